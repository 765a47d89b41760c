//! The way that an access takes if it is not inlined.

use super::{Attention, Tx};
use crate::engine::{self, Attempted, Context, Engine, Route};
use crate::memory::cell::RawCell;
use crate::policy::AbortCause;

impl Tx {
    /// Sends the running attempt's accesses down `route`.
    #[inline]
    pub(super) fn set_route(&self, route: Route) {
        self.route.set(route);
        self.refresh_plain_reads();
        self.cx.reads.follow(route);
    }

    /// Follows any change in what [`Tx::admit`] looks for.
    #[inline]
    pub(super) fn refresh_route(&self) {
        let is_guarded =
            self.signals.stop_accesses() || !self.borrowed_words.is_empty() || self.is_apart();
        self.set_route(self.route.get().guarded_if(is_guarded));
    }

    #[inline]
    pub(super) fn refresh_plain_reads(&self) {
        self.reads_plainly.set(self.route.get().reads_plainly());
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
        if self.route.get().is_guarded() {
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
    #[inline]
    #[track_caller]
    pub(super) fn require_writable(&self) {
        if !self.is_running() || self.route.get().is_read_only() {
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
        match self.options.get().has(crate::stats::Options::SNAPSHOT) {
            true => panic!(
                "a variable was written inside an `#[atomic(snapshot)]` function, which only reads"
            ),
            false => panic!(
                "a variable was written inside an `#[atomic(read_only)]` function; remove `read_only`"
            ),
        }
    }
}
