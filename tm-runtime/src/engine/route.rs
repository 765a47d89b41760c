//! The one byte that tells inlined code what it may do without calling the engine.

/// Which accesses are inlined, with flags. Between transactions, it says how the next may begin.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Route(u8);

impl Route {
    /// Plain loads, and plain stores with an undo log.
    pub(crate) const DIRECT: Self = Self(0);
    /// Loads that check the orec against the attempt's time.
    pub(crate) const UNLOGGED: Self = Self(2);
    /// The same with a read log, and the software engine's locks.
    pub(crate) const LOCKING: Self = Self(4);
    /// The same with a read log, and the nonblocking engine's claims.
    pub(super) const CLAIMING: Self = Self(6);
    /// None.
    pub(crate) const CALLS: Self = Self(8);
    /// Plain loads and stores, inside RTM.
    pub(crate) const ELIDED: Self = Self(Self::DIRECT.0 | Self::RTM);
    /// Loads that check that the orec is free, inside RTM.
    pub(super) const CHECKED: Self = Self(Self::UNLOGGED.0 | Self::RTM);

    /// No transaction is running, and the policy decides how the next begins.
    pub(crate) const IDLE: Self = Self(0x80);
    /// In the mode last seen, the thread has the sequential phase and nobody is asleep.
    pub(crate) const IDLE_OWNER: Self = Self(0x82);
    /// In the mode last seen, transactions run on the software engine.
    pub(crate) const IDLE_LOCKING: Self = Self(0x84);
    /// In the mode last seen, they begin on another engine.
    pub(crate) const IDLE_ENGINE: Self = Self(0x86);

    const READ_ONLY: u8 = 0x20;
    const RTM: u8 = 0x10;
    /// Each access may have to be refused, so none is inlined.
    const GUARDED: u8 = 1;

    /// Whether it is `route`, whatever its flags.
    #[inline]
    pub(crate) fn is(self, route: Self) -> bool {
        self.read_only_if(false).guarded_if(false) == route
    }

    #[inline]
    pub(crate) fn is_idle(self) -> bool {
        self.0 & Self::IDLE.0 != 0
    }

    #[inline]
    pub(crate) fn is_in_rtm(self) -> bool {
        self.0 & Self::RTM != 0
    }

    #[inline]
    pub(crate) fn is_read_only(self) -> bool {
        self.0 & Self::READ_ONLY != 0
    }

    #[inline]
    pub(crate) fn is_guarded(self) -> bool {
        self.0 & Self::GUARDED != 0
    }

    /// Whether a read is a plain load. A simulated machine cannot see those.
    #[inline]
    pub(crate) fn reads_plainly(self) -> bool {
        self.for_reads() == Self::DIRECT && !crate::platform::host::is_simulated()
    }

    /// Without what makes no difference to a read of a word.
    #[inline]
    pub(super) fn for_reads(self) -> Self {
        self.with(Self::READ_ONLY | Self::RTM, false)
    }

    #[inline]
    pub(crate) fn read_only_if(self, on: bool) -> Self {
        self.with(Self::READ_ONLY, on)
    }

    #[inline]
    pub(crate) fn guarded_if(self, on: bool) -> Self {
        self.with(Self::GUARDED, on)
    }

    #[inline]
    fn with(self, flags: u8, on: bool) -> Self {
        Self(self.0 & !flags | if on { flags } else { 0 })
    }
}
