//! Leaving a body early.
//!
//! The body is left by unwinding, but what happens next depends on the signal alone. So a
//! `catch_unwind` in the body cannot save an attempt.

use super::{Attention, Tx};
use crate::engine::shadow::{self, Shadow};
use crate::engine::{Route, hardware};
use crate::platform::htm::Reason;
use crate::policy::{AbortCause, Path};
use std::cell::Cell;
use std::{panic, thread};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Signal {
    /// Ends the innermost `or_else` branch, or else the attempt.
    Retry,
    Abort(AbortCause),
    /// Runs the call again as part of the transaction that it was apart from.
    Join,
}

pub(super) struct Signals {
    raised: Cell<Option<Signal>>,
    /// The user's code is being run to undo a change, and must get to its end.
    is_undoing: Cell<bool>,
    /// The closure of `with_exclusive` is running.
    is_exclusive: Cell<bool>,
}

impl Signals {
    pub(super) const fn new() -> Self {
        Self {
            raised: Cell::new(None),
            is_undoing: Cell::new(false),
            is_exclusive: Cell::new(false),
        }
    }

    #[inline]
    pub(super) fn stop_accesses(&self) -> bool {
        self.raised.get().is_some() || self.is_exclusive.get()
    }

    pub(super) fn is_exclusive(&self) -> bool {
        self.is_exclusive.get()
    }

    #[inline]
    pub(super) fn set_exclusive(&self, is_exclusive: bool) {
        self.is_exclusive.set(is_exclusive);
    }

    #[inline]
    pub(super) fn is_undoing(&self) -> bool {
        self.is_undoing.get()
    }

    #[inline]
    pub(super) fn clear(&self) {
        self.raised.set(None);
    }
}

/// The payload with which a transaction's body is left.
struct TransactionAborted;

/// Whether unwinding is possible at all. In a destructor that unwinding has called, a second one
/// would end the process.
#[inline]
pub(super) fn can_unwind() -> bool {
    cfg!(panic = "unwind") && !thread::panicking()
}

impl Tx {
    #[inline]
    pub(super) fn signal(&self) -> Option<Signal> {
        self.signals.raised.get()
    }

    pub(super) fn set_signal(&self, signal: Option<Signal>) {
        self.signals.raised.set(signal);
        self.attend(Attention::UNUSUAL);
        self.refresh_route();
    }

    /// Sets the signal, without unwinding. The first cause of an abort stands.
    #[cold]
    pub(super) fn raise(&self, signal: Signal) {
        if matches!(self.signal(), None | Some(Signal::Retry)) {
            self.set_signal(Some(signal));
        }
    }

    pub(super) fn can_leave_body(&self) -> bool {
        can_unwind() && !self.signals.is_undoing.get()
    }

    /// Whether the body may be left, and run again.
    pub(crate) fn can_start_over(&self) -> bool {
        self.is_running()
            && self.attempt.path.get() != Path::Irrevocable
            && !self.signals.is_exclusive()
            && self.can_leave_body()
    }

    #[inline]
    pub(super) fn unwind_if_doomed(&self) {
        if self.signal().is_some() && self.can_leave_body() {
            unwind();
        }
    }

    /// Runs `undo`, whose accesses then never unwind.
    pub(super) fn undoing<R>(&self, undo: impl FnOnce() -> R) -> R {
        let was_undoing = self.signals.is_undoing.replace(true);
        let result = undo();
        self.signals.is_undoing.set(was_undoing);
        result
    }

    /// Aborts the hardware transaction, if this is one, and says so. RTM does not return then.
    #[inline]
    pub(super) fn abort_hardware(&self, reason: Reason) -> bool {
        let in_hardware = self.attempt.path.get().is_hardware();
        if in_hardware {
            self.raise(Signal::Abort(hardware::abort(&self.cx, reason)));
        }
        in_hardware
    }

    /// Raises a signal that only software can act on, and leaves the body.
    pub(super) fn leave_body(&self, signal: Signal) -> ! {
        if !self.abort_hardware(Reason::NeedsSoftware) {
            self.raise(signal);
        }
        unwind()
    }

    /// Lets go of the variables of a doomed attempt, which runs on with a view of its own.
    #[cold]
    pub(super) fn surrender(&self) {
        if shadow::has_surrendered(&self.cx) {
            return;
        }
        if self.route.get().is(Route::DIRECT) {
            self.cx.reads.set_alone();
        }
        shadow::surrender_words(
            &self.cx,
            self.attempt.engine.replace(&Shadow),
            self.software_engine(),
        );
        self.route.set(Route::CALLS.read_only_if(self.route.get().is_read_only()));
        self.refresh_route();
        self.merge_scopes();
        self.undoing(|| shadow::surrender_edits(&self.cx));
    }

    /// Runs `work`, which may use no variable, in an attempt that is then certain to commit.
    pub(crate) fn exclusively<R>(&self, work: impl FnOnce() -> R) -> thread::Result<R> {
        self.make_certain();
        let set_exclusive = |is_exclusive| {
            self.signals.is_exclusive.set(is_exclusive);
            self.refresh_route();
        };
        set_exclusive(true);
        let outcome = panic::catch_unwind(panic::AssertUnwindSafe(work));
        set_exclusive(false);
        outcome
    }

    #[inline]
    fn make_certain(&self) {
        let certain =
            self.engine().make_certain(&self.cx).and_then(|is_certain| match is_certain {
                true => Ok(()),
                false => self.become_alone(),
            });
        if let Err(cause) = certain {
            // An attempt that cannot unwind runs alone, and does not come here.
            self.leave_body(Signal::Abort(cause));
        }
    }

    #[inline]
    #[track_caller]
    pub(super) fn refuse_if_exclusive(&self) {
        assert!(
            !self.signals.is_exclusive.get(),
            "the closure of `with_exclusive` used a variable or a transaction; use `with_mut`, \
             which can be part of a larger one"
        );
    }
}

fn unwind() -> ! {
    panic::resume_unwind(Box::new(TransactionAborted))
}
