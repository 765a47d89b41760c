//! What a body can do about its own transaction.

use super::Tx;
use super::hooks::Payload;
use super::signal::Signal;
use crate::platform::htm::Reason;
use crate::policy::{AbortCause, Path};
use crate::stats::Options;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::time::Instant;

/// How the running attempt executes, or `None` outside a transaction.
#[inline]
pub fn current_path() -> Option<Path> {
    let tx = Tx::current();
    tx.is_running().then(|| tx.attempt.path.get())
}

/// Rolls the whole transaction back and runs it again at once.
///
/// # Panics
///
/// Outside a transaction, and in an irrevocable one.
#[track_caller]
pub fn restart() -> ! {
    let tx = running("restart");
    assert!(
        tx.attempt.path.get() != Path::Irrevocable,
        "`restart` in {}, which cannot run again",
        tx.kind_that_runs_once()
    );
    require_unwinding("restart");
    tx.leave_body(Signal::Abort(AbortCause::Restart))
}

/// Rolls the transaction back, and runs it again once something that it read has changed. The
/// thread sleeps meanwhile; in an `#[atomic] async fn`, the task is suspended.
///
/// ```
/// use tm_runtime::{TVar, atomic, retry};
///
/// #[atomic]
/// fn acquire(permits: &TVar<u32>) {
///     if *permits == 0 {
///         retry();
///     }
///     *permits -= 1;
/// }
///
/// let permits = TVar::new(0);
/// std::thread::scope(|scope| {
///     scope.spawn(|| acquire(&permits));
///     permits.set(1);
/// });
/// assert_eq!(permits.get(), 0);
/// ```
///
/// # Panics
///
/// Outside a transaction; if nothing was read, since nothing could end the wait; and in an
/// irrevocable transaction, unless an [`or_else`] that began after the last irrevocable call
/// catches it.
#[track_caller]
pub fn retry() -> ! {
    running("retry").retry("retry")
}

/// Returns if `deadline` has passed. Otherwise it is [`retry`], with a wait that ends at the
/// deadline at the latest.
///
/// Work the deadline out before the transaction: one taken from the clock inside the body moves on
/// with each attempt.
///
/// ```
/// use std::time::{Duration, Instant};
/// use tm_runtime::{TVar, atomically, retry_until};
///
/// let reply: TVar<Option<u32>> = TVar::new(None);
/// let deadline = Instant::now() + Duration::from_millis(5);
/// let answer = atomically! {
///     if (*reply).is_none() {
///         retry_until(deadline);
///     }
///     *reply
/// };
/// assert_eq!(answer, None);
/// ```
///
/// # Panics
///
/// Outside a transaction, and before the deadline in an irrevocable one.
#[track_caller]
pub fn retry_until(deadline: Instant) {
    let tx = running("retry_until");
    if crate::platform::instant() < deadline {
        tx.wake_by(deadline);
        tx.retry("retry_until");
    }
}

/// Runs `first`. If that calls [`retry`], undoes its writes and runs `second`. If both do, the
/// transaction waits on what either has read.
///
/// What `first` changes through a captured `&mut` is not undone, even if that borrows a variable.
///
/// ```
/// use tm_runtime::{TVar, atomically, or_else, retry};
///
/// let take = |slot: &TVar<Option<u32>>| slot.replace(None).unwrap_or_else(|| retry());
/// let (urgent, routine) = (TVar::new(None), TVar::new(Some(7)));
/// assert_eq!(atomically! { or_else(|| take(&urgent), || take(&routine)) }, 7);
/// ```
///
/// # Panics
///
/// Outside a transaction.
#[track_caller]
pub fn or_else<R>(first: impl FnOnce() -> R, second: impl FnOnce() -> R) -> R {
    let tx = running("or_else");
    let branch = tx.open_branch();
    match catch_unwind(AssertUnwindSafe(first)) {
        Ok(value) if !tx.close_branch(&branch, None) => return value,
        Ok(_) => {}
        Err(payload) => _ = tx.close_branch(&branch, Some(payload)),
    }
    second()
}

#[track_caller]
fn running(function: &str) -> &'static Tx {
    let tx = Tx::current();
    assert!(
        tx.is_running(),
        "`{function}` outside a transaction: call it from an `#[atomic]` function or `atomically!`"
    );
    tx.refuse_if_exclusive();
    tx
}

#[track_caller]
fn require_unwinding(function: &str) {
    if cfg!(panic = "abort") {
        panic!(
            "`{function}` leaves the body by unwinding, which `panic = \"abort\"` turns off; to wait, \
             call a queue's `push` or `pop` outside any transaction"
        );
    }
}

/// The first branch of an `or_else`.
struct Branch {
    was_in_undoable_branch: bool,
    /// In a destructor that unwinding has called, a `retry` from before may still be on its way.
    earlier_signal: Option<Signal>,
}

impl Tx {
    #[track_caller]
    pub(super) fn retry(&self, function: &str) -> ! {
        assert!(
            self.attempt.path.get() != Path::Irrevocable || self.attempt.in_undoable_branch.get(),
            "`{function}` in {}, which cannot be rolled back to wait",
            self.kind_that_runs_once()
        );
        require_unwinding(function);
        self.leave_body(Signal::Retry)
    }

    fn kind_that_runs_once(&self) -> &'static str {
        match self.options.get().has(Options::SNAPSHOT) {
            true => "a snapshot",
            false => "an irrevocable transaction",
        }
    }

    pub(super) fn wake_by(&self, deadline: Instant) {
        let earliest = &self.attempt.deadline;
        earliest.set(Some(earliest.get().map_or(deadline, |other| other.min(deadline))));
    }

    fn open_branch(&self) -> Branch {
        let earlier_signal = self.signal();
        self.unwind_if_doomed();
        if earlier_signal == Some(Signal::Retry) {
            self.set_signal(None);
        }
        self.open_scope(false);
        Branch {
            was_in_undoable_branch: self.attempt.in_undoable_branch.replace(true),
            earlier_signal,
        }
    }

    /// Says whether the branch retried. Any other unwinding goes on.
    fn close_branch(&self, branch: &Branch, unwinding: Option<Payload>) -> bool {
        let in_undoable_branch = &self.attempt.in_undoable_branch;
        in_undoable_branch.set(in_undoable_branch.get() && branch.was_in_undoable_branch);
        let asked_to_retry = self.signal() == Some(Signal::Retry);
        // The `retry` ends here even if the undoing panics.
        if asked_to_retry || self.signal().is_none() {
            self.set_signal(branch.earlier_signal);
        }
        match unwinding.is_some() || asked_to_retry {
            true => self.undo_scope(),
            false => self.close_scope(),
        }
        let retried = asked_to_retry && matches!(self.signal(), None | Some(Signal::Retry));
        match unwinding {
            Some(payload) if !retried => resume_unwind(payload),
            _ => self.unwind_if_doomed(),
        }
        retried
    }
}

/// Whether the attempt has met a conflict but cannot be left, because a destructor is running. What
/// it reads from then on need not fit together, and none of its writes will count.
#[inline]
pub(crate) fn is_inconsistent() -> bool {
    matches!(Tx::current().signal(), Some(Signal::Abort(_)))
}

/// As [`retry`], without unwinding: the outermost body must return at once, with any value.
pub(crate) fn retry_on_return() {
    let tx = running("retry");
    if !tx.abort_hardware(Reason::NeedsSoftware) {
        tx.raise(Signal::Retry);
    }
}
