//! Whether one waiter's vain rerun may speak for others, when their variable is no word.
//!
//! Nothing can tell whether a heap value is again as a waiter saw it, nor whether two waiters want
//! the same. So this is a guess, which a patrol checks. Waiters are *alike* if they wait at one site
//! for the same variables. Once those of a long line have behaved like the consumers of a queue, a
//! sweep passes over all who are like one that has declined. If that ever proves wrong, the line
//! must behave for much longer.

/// Equal for waiters that are alike.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Kind(u64);

impl Kind {
    pub(super) fn of(site: usize, addresses: impl Iterator<Item = usize>) -> Self {
        let mix = |hash: u64, address| crate::platform::scatter(address) ^ hash.rotate_left(23);
        Self(addresses.fold(site as u64, mix))
    }
}

/// Names a thread.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Writer(pub(super) usize);

impl Writer {
    pub(super) fn current() -> Self {
        thread_local!(static PLACE: u8 = const { 0 });
        PLACE.with(|place| Self(std::ptr::from_ref(place).addr()))
    }
}

/// How often a waiter has gone ahead where one like it had declined. It outlasts a line.
#[derive(Clone, Copy)]
pub(super) struct Surprises(u32);

impl Surprises {
    pub(super) const NONE: Self = Self(0);

    fn successes_needed(self) -> u64 {
        16_u64.saturating_pow(self.0).saturating_mul(3)
    }
}

/// What one line has shown.
#[derive(Clone, Copy, Default)]
pub(super) struct Likeness {
    /// Some kinds that have declined since the latest write.
    declined: [Option<Kind>; 4],
    /// Calls that have gone ahead since the last surprise.
    successes: u64,
    /// Who has made every write after the one with this number.
    writer: (Writer, u64),
    /// Patrols since a waiter was first passed over.
    overdue: Option<u32>,
}

impl Likeness {
    /// A line no longer than this is cheap to sweep.
    const SHORT_LINE: usize = 8;
    /// Those who were passed over are called by this many patrols.
    const PATROLS: u32 = 5;

    /// `previous` numbers the write before.
    pub(super) fn note_write(&mut self, writer: Writer, previous: u64) {
        self.declined = Default::default();
        if self.writer.0 != writer {
            self.writer = (writer, previous);
        }
    }

    pub(super) fn note_declined(&mut self, kind: Kind) {
        if let Some(place) = self.declined.iter_mut().find(|it| it.is_none_or(|it| it == kind)) {
            *place = Some(kind);
        }
    }

    pub(super) fn has_declined(&self, kind: Option<Kind>) -> bool {
        kind.is_some() && self.declined.contains(&kind)
    }

    /// Whether `writer` has made every write after the one numbered `write`, given that there is one.
    pub(super) fn is_only_writer(&self, writer: Writer, write: u64) -> bool {
        self.writer.0 == writer && self.writer.1 <= write
    }

    pub(super) fn note_success(&mut self, is_surprise: bool, surprises: &mut Surprises) {
        self.successes = if is_surprise { 0 } else { self.successes + 1 };
        surprises.0 = surprises.0.saturating_add(is_surprise.into());
    }

    pub(super) fn is_trusted(&self, waiters: usize, surprises: Surprises) -> bool {
        waiters > Self::SHORT_LINE && self.successes >= surprises.successes_needed()
    }

    /// Says whether a patrol must be asked for.
    pub(super) fn note_passed_over(&mut self) -> bool {
        let is_first = self.overdue.is_none();
        self.overdue.get_or_insert(0);
        is_first
    }

    pub(super) fn needs_patrol(&self) -> bool {
        self.overdue.is_some()
    }

    /// Says whether all who were passed over must be called now.
    pub(super) fn note_patrol(&mut self) -> bool {
        self.overdue = self.overdue.map(|patrols| patrols + 1);
        self.overdue.take_if(|patrols| *patrols == Self::PATROLS).is_some()
    }
}
