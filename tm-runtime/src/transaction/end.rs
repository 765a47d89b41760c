//! Ends an attempt: commit or rollback, then the user's code that had to wait for that.

use super::hooks::{self, Payload};
use super::signal::Signal;
use super::{Attention, Tx, events};
use crate::engine::Route;
use crate::memory::changes::Undone;
use crate::phase;
use crate::platform::htm::Reason;
use crate::platform::{self, contain, host};
use crate::policy::{AbortCause, Attempts, Path, SiteHistory};
use crate::stats::Options;
use crate::wait::Waiter;
use std::panic::resume_unwind;

/// What a call carries from one attempt to the next. Hooks and destructors run other transactions
/// in between, so the thread cannot keep it.
pub(super) struct Rerun {
    pub(super) attempts: Attempts,
    pub(super) waiter: Waiter,
    pub(super) must_wait: bool,
    pub(super) joins_outer: bool,
}

/// The attempt was rolled back, and another is due.
pub(super) type Again = Box<Rerun>;

impl Tx {
    /// As [`Tx::end`], whatever the body has done.
    #[inline(never)]
    pub(super) fn end_generally(&self, failed: bool) -> Option<Again> {
        if self.attention.get().has_any(Attention::SCOPE) {
            self.end_nested(failed);
            return None;
        }
        self.end_outermost(failed)
    }

    #[inline(never)]
    fn end_outermost(&self, failed: bool) -> Option<Again> {
        self.end_forgotten_borrows();
        if failed {
            self.abort_hardware(Reason::NeedsSoftware);
        }
        let mut attempts = self.attempts();
        if attempts.is_rehearsal
            && self.attempt.path.get() != Path::Irrevocable
            && self.signal().is_none()
        {
            self.raise(Signal::Abort(AbortCause::Restart));
        }
        let hook_panic = match self.signal() {
            Some(signal) => return Some(self.roll_back_for(signal)),
            None if failed => self.roll_back_finally(&mut attempts, AbortCause::Error),
            None => match self.commit(&attempts) {
                Ok(hook_panic) => hook_panic,
                Err(cause) => return Some(self.roll_back_for(Signal::Abort(cause))),
            },
        };
        hook_panic.map(|payload| resume_unwind(payload))
    }

    /// Ends a call whose body has unwound. A nested call's unwinding goes on, as does a panic.
    #[cold]
    #[inline(never)]
    pub(super) fn end_unwound(&self, payload: Payload) -> Again {
        if self.attention.get().has_any(Attention::SCOPE) {
            self.undo_scope();
            resume_unwind(payload);
        }
        if !self.attempt.path.get().is_hardware() {
            host::note_unwinding();
        }
        self.end_forgotten_borrows();
        if let Some(signal) = self.signal() {
            return self.roll_back_for(signal);
        }
        // RTM takes the panic back and reruns the body. The emulator cannot, so it lets it stand.
        self.abort_hardware(Reason::NeedsSoftware);
        let hook_panic = self.roll_back_finally(&mut self.attempts(), AbortCause::Panic);
        contain(|| drop(hook_panic));
        resume_unwind(payload)
    }

    /// What the call has left to try. A short way has not worked that out.
    pub(super) fn attempts(&self) -> Attempts {
        let first = || self.first_attempts(self.site.get(), self.options.get());
        self.attempt.attempts.get().unwrap_or_else(first)
    }

    /// Only a forgotten guard, or a suspended or forgotten future, can carry a borrow out. What it
    /// points to is about to be freed or shared, and a panic could be caught.
    fn end_forgotten_borrows(&self) {
        let record = self.cx.record();
        if !record.has_borrows() {
            return;
        }
        // RTM keeps no list of what it has borrowed.
        if self.edits_freely() {
            self.abort_hardware(Reason::NeedsSoftware);
        }
        if record.has_escaping_borrows() {
            eprintln!(
                "tm-runtime: a borrow of `*variable` outlived its transaction, in a forgotten \
                 `Guard` or in a future that was suspended or forgotten"
            );
            std::process::abort();
        }
        self.cx.changes.forget_borrows();
        record.forget_borrows();
    }

    /// Returns the first panic of a hook.
    #[inline]
    fn commit(&self, attempts: &Attempts) -> Result<Option<Payload>, AbortCause> {
        let (cx, site, path) = (&self.cx, self.site.get(), self.attempt.path.get());
        let (accesses, wrote) = (cx.accesses(), cx.has_writes());
        match self.is_apart() {
            true => self.commit_apart()?,
            false => self.engine().commit(cx)?,
        }
        self.count_commit(path, self.route.get().is_read_only());
        cx.record().counters.writing_commits.add(u64::from(wrote));
        self.note_hardware_outcome(attempts);
        let again = self.attempt.again.take();
        let hook_panic = self.leave(true, accesses);
        drop(again);
        if !self.is_apart() {
            events::report(site, attempts, path);
        }
        Ok(hook_panic)
    }

    #[inline]
    fn note_hardware_outcome(&self, attempts: &Attempts) {
        let (settings, in_hardware) = (self.settings(), self.attempt.path.get().is_hardware());
        if !settings.uses_hardware() {
            return;
        }
        let counters = &self.cx.record().counters;
        if in_hardware { &counters.hardware_commits } else { &counters.fallback_commits }.add(1);
        if in_hardware || attempts.tried_hardware {
            let note =
                |history: &mut SiteHistory| history.note_hardware(in_hardware, &settings.limits);
            self.counters(self.site.get()).with_history(note);
        }
    }

    /// Rolls back an attempt after which another is due.
    #[cold]
    fn roll_back_for(&self, signal: Signal) -> Again {
        self.hooks.cancel_compensation();
        let (cx, attempts) = (&self.cx, self.attempts());
        let fresh = || {
            Box::new(Rerun {
                attempts,
                waiter: Waiter::default(),
                must_wait: false,
                joins_outer: false,
            })
        };
        let mut again = self.attempt.again.take().unwrap_or_else(fresh);
        again.attempts = attempts;
        let (deadline, is_read_only) =
            (self.attempt.deadline.get(), self.route.get().is_read_only());
        let cause = match signal {
            Signal::Abort(cause) => cause,
            Signal::Join => AbortCause::Restart,
            Signal::Retry if self.route.get().is(Route::DIRECT) || !cx.reads.is_logged() => {
                AbortCause::Unlogged
            }
            Signal::Retry if self.options.get().has(Options::OPEN) => {
                let handover = self.hand_retry_to_caller();
                let hook_panic = self.roll_back_finally(&mut again.attempts, AbortCause::Retry);
                resume_unwind(hook_panic.unwrap_or(handover));
            }
            Signal::Retry if cx.awaited().next().is_none() && deadline.is_none() => {
                let site = self.site.get();
                drop(self.roll_back_finally(&mut again.attempts, AbortCause::Panic));
                panic!("`retry` in {site} had read no variable, so nothing could ever wake it");
            }
            Signal::Retry => {
                again.waiter.register(
                    std::ptr::from_ref(self.site.get()).addr(),
                    cx.awaited(),
                    deadline,
                );
                if !cx.may_sleep(self.engine()) {
                    again.waiter.cut_short();
                }
                AbortCause::Retry
            }
        };
        (again.must_wait, again.joins_outer) = (cause == AbortCause::Retry, signal == Signal::Join);
        if is_read_only && cause == AbortCause::Conflict && cx.accesses() > Attempts::LONG {
            // A snapshot costs less than a second try of that length.
            again.attempts.escalate();
        }
        let rival = cx.take_rival();
        if let Some(payload) = self.roll_back(&mut again.attempts, cause) {
            resume_unwind(payload);
        }
        match rival {
            Some(rival) => {
                self.make_way();
                rival.outwait();
                _ = phase::stand_back(self.record(), again.attempts.losses(cause));
            }
            None => self.back_off(&again.attempts, cause),
        }
        again
    }

    /// Rolls back the call's last attempt, and returns the first panic of a hook.
    fn roll_back_finally(&self, attempts: &mut Attempts, cause: AbortCause) -> Option<Payload> {
        if !self.attempt.path.get().is_hardware() {
            self.note_hardware_outcome(attempts);
        }
        let _again = self.attempt.again.take();
        self.roll_back(attempts, cause)
    }

    fn roll_back(&self, attempts: &mut Attempts, cause: AbortCause) -> Option<Payload> {
        let (cx, record) = (&self.cx, self.cx.record());
        let accesses = cx.accesses();
        if cx.changes.has_edits() {
            // The user's code that this runs may itself borrow, and forget to stop.
            while self.undoing(|| cx.changes.undo_edits(record, true)) != Undone::Wholly {
                self.end_forgotten_borrows();
            }
            self.end_forgotten_borrows();
        }
        self.engine().roll_back(cx, &|_| false);
        cx.changes.undo_swaps(record, true);
        cx.take_rival();
        self.note_failure(attempts, self.site.get(), cause, accesses);
        self.leave(false, accesses)
    }

    /// Forgets the attempt, tells the other threads that it is over, and runs the user's code that
    /// has waited for that. Returns the first panic of a hook.
    #[inline]
    fn leave(&self, committed: bool, accesses: usize) -> Option<Payload> {
        let (cx, record, attempt) = (&self.cx, self.cx.record(), &self.attempt);
        let attention = self.attention.get();
        cx.changes.end(&self.thread.reclaimer);
        cx.undo.clear();
        cx.reads.end();
        self.set_idle(Route::IDLE);
        record.step();
        if let Some(began) = attempt.began_as_owner.take() {
            record.set_keeps_orecs(false);
            if !self.site.get().has_proved_short() {
                self.site.get().note_run(platform::now() - began);
            }
        }
        attempt.token.take();
        self.signals.clear();
        attempt.deadline.set(None);
        attempt.attempts.set(None);
        if attention.has_any(Attention::LARGE) {
            cx.trim();
        }
        let hooks = (self.hooks.len() != 0).then(|| self.hooks.take());
        cx.fire_wake_ups();
        let hook_panic = hooks.and_then(|hooks| hooks::run(hooks, committed));
        self.thread.note_work(accesses);
        self.keep_house();
        if attention.has_any(Attention::LARGE) {
            self.thread.reclaimer.trim();
        }
        hook_panic
    }
}
