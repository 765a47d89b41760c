//! Calls inside a transaction: closed nesting, and becoming irrevocable.

use super::local::Parked;
use super::signal::Signal;
use super::{Attention, Tx};
use crate::engine::{Attempted, Route, shadow};
use crate::memory::changes::{Marks, Undone};
use crate::phase::Token;
use crate::platform::htm::Reason;
use crate::platform::log::Log;
use crate::policy::{AbortCause, Path};
use crate::stats::Options;
use std::cell::Cell;

/// What is needed to undo or end a nested call or branch.
#[derive(Clone, Copy)]
struct Scope {
    /// The marks of the scope around it.
    undo: usize,
    changes: Marks,
    hooks: usize,
    epoch: u64,
    was_read_only: bool,
    /// For a call that has joined the transaction that it was apart from: where to go back to.
    returns_to: Option<Parked>,
}

pub(super) struct Scopes {
    stack: Log<Scope>,
    epoch: Cell<u64>,
}

impl Scopes {
    pub(super) const fn new() -> Self {
        Self { stack: Log::new(), epoch: Cell::new(0) }
    }

    /// So that a hardware transaction need not allocate.
    pub(super) fn reserve(&self) {
        self.stack.grow();
    }

    pub(super) fn free(&self) {
        self.stack.take();
    }
}

impl Tx {
    /// Grows whenever the innermost scope changes.
    #[inline]
    pub(crate) fn scope_epoch(&self) -> u64 {
        self.scopes.epoch.get()
    }

    /// Whether the innermost scope began after `epoch`.
    pub(super) fn has_scope_since(&self, epoch: u64) -> bool {
        self.scopes.stack.last().is_some_and(|scope| scope.epoch > epoch)
    }

    /// Starts a nested call.
    #[inline]
    pub(super) fn begin_nested(&self, options: Options) {
        if options.has(Options::IRREVOCABLE.and(Options::SOFTWARE)) || self.route.get().is_guarded()
        {
            self.meet_demands(options);
        }
        self.open_scope(options.has(Options::READ_ONLY));
    }

    #[inline(always)]
    pub(super) fn open_scope(&self, is_read_only: bool) {
        let (route, epoch) = (self.route.get(), self.scope_epoch() + 1);
        self.scopes.epoch.set(epoch);
        self.scopes.stack.push(Scope {
            undo: self.cx.undo.open(),
            changes: self.cx.changes.open(),
            hooks: self.hooks.len(),
            epoch,
            was_read_only: route.is_read_only(),
            returns_to: None,
        });
        self.route.set(route.read_only_if(is_read_only || route.is_read_only()));
        self.attend(Attention::SCOPE);
    }

    /// Opens a scope for an initialiser's call, which may write whatever its first user may.
    pub(super) fn open_joined_scope(&self, is_read_only: bool, returns_to: Parked) {
        self.open_scope(is_read_only);
        self.route.set(self.route.get().read_only_if(is_read_only));
        let scope = self.scopes.stack.pop().expect("it has just been opened");
        self.scopes.stack.push(Scope { returns_to: Some(returns_to), ..scope });
    }

    /// Ends the innermost scope, and keeps what it did.
    #[inline(always)]
    pub(super) fn close_scope(&self) {
        let scope = self.scopes.stack.pop().expect("a scope is open");
        self.scopes.epoch.set(self.scope_epoch() + 1);
        self.cx.undo.close(scope.undo);
        self.cx.changes.close(scope.changes);
        self.route.set(self.route.get().read_only_if(scope.was_read_only));
        if self.scopes.stack.is_empty() {
            self.attention.set(self.attention.get().without(Attention::SCOPE));
        }
        if let Some(parked) = scope.returns_to {
            parked.trade_places();
        }
    }

    /// Ends the innermost scope, and undoes it. Hardware cannot, so there the attempt is doomed.
    #[cold]
    pub(super) fn undo_scope(&self) {
        let (cx, scope) = (&self.cx, self.scopes.stack.last().expect("a scope is open"));
        let may_have_written = !self.route.get().is_read_only();
        let mut undone = Undone::Wholly;
        if may_have_written
            && (shadow::has_surrendered(cx) || !self.abort_hardware(Reason::NeedsSoftware))
        {
            undone = self.undoing(|| cx.changes.undo_edits(cx.record(), false));
            cx.undo.undo_scope(|word, old| self.engine().restore(cx, word, old));
            cx.changes.undo_swaps(cx.record(), false);
            self.revoke_word_borrows(scope.epoch);
        }
        self.hooks.roll_back(scope.hooks);
        let is_revocable = self.attempt.path.get() != Path::Irrevocable;
        if undone != Undone::Wholly && is_revocable && !shadow::has_surrendered(cx) {
            let mut attempts = self.attempts();
            attempts.must_copy = true;
            self.attempt.attempts.set(Some(attempts));
            self.raise(Signal::Abort(AbortCause::Restart));
        }
        self.close_scope();
        assert!(
            is_revocable || undone != Undone::NotUnderSharedBorrow,
            "a nested call of an irrevocable transaction could not be undone, because a value that \
             it had changed is still borrowed; end that borrow inside the call"
        );
    }

    /// Makes every open scope start at the beginning of logs that have been emptied.
    pub(super) fn merge_scopes(&self) {
        self.cx.undo.close(0);
        self.cx.changes.close(Marks::START);
        let merge = |scope: &mut Scope| (scope.undo, scope.changes) = (0, Marks::START);
        self.scopes.stack.edit(|scopes| scopes.iter_mut().for_each(merge));
    }

    /// Ends a nested call that has returned.
    #[inline]
    pub(super) fn end_nested(&self, failed: bool) {
        if failed {
            self.undo_scope()
        } else {
            self.close_scope()
        }
        self.unwind_if_doomed();
        self.tidy();
    }

    /// Gives a nested call the path that its options ask for.
    #[cold]
    fn meet_demands(&self, options: Options) {
        self.refuse_if_exclusive();
        if options.has(Options::IRREVOCABLE) {
            if !self.abort_hardware(Reason::Upgrade) && self.signal().is_none() {
                match self.become_alone() {
                    Ok(()) => self.become_irrevocable(),
                    Err(_) => self.raise(Signal::Abort(AbortCause::Upgrade)),
                }
            }
        } else if options.has(Options::SOFTWARE) {
            self.abort_hardware(Reason::NeedsSoftware);
        }
        self.unwind_if_doomed();
    }

    pub(super) fn become_irrevocable(&self) {
        self.attempt.path.set(Path::Irrevocable);
        self.attempt.in_undoable_branch.set(false);
        self.attend(Attention::UNUSUAL);
    }

    /// Whether no other transaction can commit until this attempt has ended.
    pub(super) fn is_alone(&self) -> bool {
        self.route.get().is(Route::DIRECT) || self.cx.reads.is_alone()
    }

    /// Takes the token in mid-flight, which works if what was read still holds.
    pub(super) fn become_alone(&self) -> Attempted {
        if self.is_alone() || self.attempt.path.get() == Path::Irrevocable {
            return Ok(());
        }
        if !self.cx.reads.is_logged() {
            return Err(AbortCause::Upgrade);
        }
        let token = match self.cx.holds_locks() || self.has_outer_locks() {
            true => Token::try_take(self.cx.record()).ok_or(AbortCause::Upgrade)?,
            false => Token::take(self.cx.record()),
        };
        self.attend(Attention::UNUSUAL);
        self.engine().become_alone(&self.cx)?;
        self.attempt.token.set(Some(token));
        self.cx.reads.set_alone();
        Ok(())
    }
}
