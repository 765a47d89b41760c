//! Work that waits for the end of the attempt.

use super::{Attention, Tx};
use crate::platform::contain;
use crate::platform::log::Log;
use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};

/// What a panic carries.
pub(super) type Payload = Box<dyn Any + Send>;

/// Runs `hook` after the transaction has committed, outside it. Hooks run in the order in which
/// they were added. Outside a transaction, `hook` runs at once.
///
/// An attempt, nested call or [`or_else`](crate::or_else) branch that is undone takes its hooks
/// with it. If a hook panics the others still run, and then the panic goes on to the caller.
///
/// ```
/// use tm_runtime::{TVar, atomically, on_commit};
///
/// let stock = TVar::new(3);
/// atomically! {
///     *stock -= 1;
///     let left = *stock;
///     on_commit(move || println!("{left} left"));
/// };
/// ```
pub fn on_commit(hook: impl FnOnce() + 'static) {
    let tx = Tx::current();
    if tx.is_running() { tx.add_hook(When::Committed, Box::new(hook)) } else { hook() }
}

/// Runs `hook` after this attempt has been rolled back, for any cause, outside the transaction.
/// Outside a transaction, `hook` is dropped.
///
/// If only the nested call or [`or_else`](crate::or_else) branch that added it is undone, it runs
/// when the attempt ends, however that ends. Hardware may discard an attempt without a trace, its
/// hooks included. Panics are treated as in [`on_commit`].
///
/// In an `#[atomic(open)]` function, the hook makes up for the call: it runs if the call has
/// committed and its caller is then rolled back. It is dropped if the call itself has to run again,
/// as after a conflict. It does run if the call ends in `Err` or a panic, so add it last.
pub fn on_abort(hook: impl FnOnce() + 'static) {
    let tx = Tx::current();
    if tx.is_running() {
        tx.add_hook(When::Aborted, Box::new(hook));
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum When {
    Committed,
    Aborted,
    /// An open call's own hook for a rollback, until that call commits.
    Compensating,
    /// The same from then on, among its caller's hooks.
    Owed,
    Always,
    /// It is kept so that its destructor too runs outside the transaction.
    Never,
}

pub(super) struct Hook {
    when: When,
    work: Box<dyn FnOnce()>,
}

pub(super) struct Hooks(Log<Hook>);

impl Hooks {
    pub(super) const fn new() -> Self {
        Self(Log::new())
    }

    #[inline]
    pub(super) fn len(&self) -> usize {
        self.0.len()
    }

    /// Settles the fate of the hooks from `mark` on, whose scope has been undone.
    pub(super) fn roll_back(&self, mark: usize) {
        self.0.edit(|hooks| {
            for hook in &mut hooks[mark..] {
                hook.when = match hook.when {
                    When::Committed | When::Never => When::Never,
                    When::Aborted | When::Compensating | When::Owed | When::Always => When::Always,
                };
            }
        });
    }

    /// Hands the hooks for a rollback to `outer`.
    pub(super) fn pass_compensation(&self, outer: &Self) {
        self.relabel(When::Compensating, When::Owed);
        self.0.edit(|hooks| {
            hooks.extract_if(.., |hook| hook.when == When::Owed).for_each(|hook| outer.0.push(hook))
        });
    }

    /// For the end of an open call's body.
    pub(super) fn mark_compensation(&self) {
        self.relabel(When::Aborted, When::Compensating);
    }

    /// For an attempt that is to be repeated, and so has left nothing to make up for.
    pub(super) fn cancel_compensation(&self) {
        self.relabel(When::Compensating, When::Never);
    }

    fn relabel(&self, from: When, to: When) {
        self.0.edit(|hooks| {
            hooks.iter_mut().filter(|hook| hook.when == from).for_each(|hook| hook.when = to)
        });
    }

    pub(super) fn take(&self) -> Vec<Hook> {
        self.0.take()
    }
}

/// Runs the hooks that are due, and returns the first panic.
pub(super) fn run(hooks: Vec<Hook>, committed: bool) -> Option<Payload> {
    let mut first_panic = None;
    for Hook { when, work } in hooks {
        let is_due = match when {
            When::Committed => committed,
            When::Aborted | When::Compensating | When::Owed => !committed,
            When::Always => true,
            When::Never => false,
        };
        match catch_unwind(AssertUnwindSafe(|| if is_due { work() } else { drop(work) })) {
            Err(payload) if first_panic.is_none() => first_panic = Some(payload),
            outcome => contain(|| drop(outcome)),
        }
    }
    first_panic
}

impl Tx {
    fn add_hook(&self, when: When, work: Box<dyn FnOnce()>) {
        self.attend(Attention::UNUSUAL);
        self.hooks.0.push(Hook { when, work });
    }
}
