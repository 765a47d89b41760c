//! What every access looks at first, and the way that it takes if it is not inlined.

use super::{Attention, Tx};
use crate::engine::{self, Attempted, Context, Engine, Route};
use crate::memory::cell::RawCell;
use crate::platform::host;
use crate::policy::AbortCause;

/// A [`Route`] with flags, or else how the next transaction may begin.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Dispatch(u8);

impl Dispatch {
    pub(super) const DIRECT: Self = Self::of(Route::Direct);
    pub(super) const ELIDED: Self = Self::of(Route::Elided);
    pub(super) const LOCKING: Self = Self::of(Route::Locking);
    /// The state of an [`Alone`](super::Alone).
    pub(super) const ALONE: Self = Self(Self::DIRECT.0 | Self::GUARDED);
    pub(super) const CLAIMING: Self = Self::of(Route::Claiming);
    pub(super) const IDLE: Self = Self(0x87);
    /// In the mode last seen, the thread has the sequential phase and nobody is asleep.
    pub(super) const IDLE_OWNER: Self = Self(0x97);
    /// In the mode last seen, every transaction keeps the orecs up.
    pub(super) const IDLE_SHARED: Self = Self(0xA7);
    /// The same, and the next one runs on the software engine.
    pub(super) const IDLE_LOCKING: Self = Self(0xB7);
    /// In the mode last seen, transactions begin in hardware.
    pub(super) const IDLE_HARDWARE: Self = Self(0x8F);

    const ROUTE: u8 = 7;
    const READ_ONLY: u8 = 8;
    /// Each access must pass [`Tx::admit`].
    const GUARDED: u8 = 0x40;

    #[inline(always)]
    pub(super) const fn of(route: Route) -> Self {
        Self(route as u8)
    }

    #[inline(always)]
    pub(super) fn is_idle(self) -> bool {
        self.0 & 0x80 != 0
    }

    #[inline(always)]
    pub(super) fn has_route(self, route: Route) -> bool {
        self.0 & Self::ROUTE == route as u8
    }

    #[inline(always)]
    pub(super) fn is_read_only(self) -> bool {
        self.0 & Self::READ_ONLY != 0
    }

    #[inline(always)]
    pub(super) fn is_guarded(self) -> bool {
        self.0 & Self::GUARDED != 0
    }

    #[inline(always)]
    pub(super) fn read_only_if(self, on: bool) -> Self {
        self.with(Self::READ_ONLY, on)
    }

    #[inline(always)]
    fn with(self, flag: u8, on: bool) -> Self {
        Self(self.0 & !flag | if on { flag } else { 0 })
    }
}

impl Tx {
    /// Sends the running attempt's accesses down `route`.
    #[inline]
    pub(super) fn set_route(&self, route: Route, is_read_only: bool) {
        self.dispatch.set(Dispatch::of(route).read_only_if(is_read_only));
        self.refresh_dispatch();
    }

    /// Follows any change in what [`Tx::admit`] looks for.
    #[inline]
    pub(super) fn refresh_dispatch(&self) {
        let is_guarded =
            self.signals.stop_accesses() || !self.borrowed_words.is_empty() || self.is_apart();
        let dispatch = self.dispatch.get().with(Dispatch::GUARDED, is_guarded);
        let is = |route| !is_guarded && dispatch.has_route(route);
        self.dispatch.set(dispatch);
        self.refresh_plain_reads();
        self.cx.reads.inline(is(Route::Unlogged), is(Route::Locking) || is(Route::Claiming));
    }

    #[inline(always)]
    pub(super) fn refresh_plain_reads(&self) {
        let dispatch = self.dispatch.get().read_only_if(false);
        let is_direct = dispatch == Dispatch::DIRECT && !host::is_simulated();
        self.reads_plainly.set(is_direct || dispatch == Dispatch::ELIDED);
    }

    /// Stops an access that must not happen.
    #[cold]
    #[track_caller]
    fn admit(&self, cell: RawCell) {
        self.unwind_if_doomed();
        self.refuse_if_exclusive();
        self.borrowed_words.refuse(cell);
        self.avoid_clash(cell);
    }

    /// Has the engine do something with `cell`. If that fails, the body is left; and if it cannot
    /// be, the attempt surrenders, and `operation` is called again.
    #[inline(always)]
    #[track_caller]
    pub(super) fn access<R>(
        &self,
        cell: RawCell,
        mut operation: impl FnMut(&dyn Engine, &Context) -> Attempted<R>,
    ) -> R {
        if self.dispatch.get().is_guarded() {
            self.admit(cell);
        }
        loop {
            let outcome = operation(self.engine(), &self.cx);
            self.note_growth();
            match outcome {
                Ok(result) => return result,
                Err(cause) => self.fail(cause),
            }
        }
    }

    #[cold]
    pub(super) fn fail(&self, cause: AbortCause) {
        self.raise(super::signal::Signal::Abort(cause));
        self.unwind_if_doomed();
        if self.is_apart() {
            // From now on each read waits for as long as its variable is held.
            self.make_way();
        }
        self.surrender();
    }

    /// Follows whatever may have made a log grow.
    #[inline]
    pub(super) fn note_growth(&self) {
        if self.cx.accesses() > engine::LARGE {
            self.attend(Attention::LARGE);
        }
    }

    /// Comes before each write that is not inline. Panics unless a transaction that may write is
    /// running.
    #[inline(always)]
    #[track_caller]
    pub(super) fn require_writable(&self) {
        if !self.is_running() || self.dispatch.get().is_read_only() {
            self.refuse_write();
        }
    }

    #[cold]
    #[track_caller]
    fn refuse_write(&self) -> ! {
        assert!(
            self.is_running(),
            "`*variable` was changed in place outside a transaction, by a closure that outlived \
             its transaction or ran on another thread; put `atomically!` inside the closure"
        );
        match self.attempt.options.get().has(crate::stats::Options::SNAPSHOT) {
            true => panic!(
                "a variable was written inside an `#[atomic(snapshot)]` function, which only reads"
            ),
            false => panic!(
                "a variable was written inside an `#[atomic(read_only)]` function; remove `read_only`"
            ),
        }
    }
}
