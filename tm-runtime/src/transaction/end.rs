//! Ends an attempt: commit or rollback, then the user's code that had to wait for that.

use super::dispatch::Dispatch;
use super::hooks::{self, Payload};
use super::signal::Signal;
use super::{Attention, Tx, events, from_body};
use crate::engine::{Route, software};
use crate::memory::changes::Undone;
use crate::memory::registry::{self, Record};
use crate::phase;
use crate::platform::htm::Reason;
use crate::platform::{self, contain, host};
use crate::policy::{AbortCause, Attempts, Path, SiteHistory};
use crate::stats::{Counter, Options, Site};
use crate::wait::Waiter;
use std::panic::resume_unwind;
use std::time::Duration;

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
    /// Ends a call whose body has returned. `None` means that its value stands.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn end(&self, site: &Site, failed: bool) -> Option<Again> {
        if failed {
            return self.end_generally(true);
        }
        if self.attention.get() == Attention::NONE {
            self.commit_as_owner(site, !self.cx.undo.is_empty());
            return None;
        }
        from_body!(self.end_otherwise())
    }

    #[inline(always)]
    pub(super) fn commit_as_owner(&self, site: &Site, wrote: bool) {
        let record = self.cx.record();
        if wrote {
            self.cx.undo.clear();
            record.counters.writing_commits.add(1);
        }
        site.sequential_commits.add(1);
        self.set_state(Dispatch::IDLE_OWNER, Attention::NONE);
        record.step();
    }

    #[inline(never)]
    fn end_otherwise(&self) -> Option<Again> {
        match self.attention.get() {
            Attention::LOCKS => self.commit_locking(false),
            _ => self.end_with_borrows(),
        }
    }

    #[inline(never)]
    fn end_with_borrows(&self) -> Option<Again> {
        let attention = self.attention.get().and(Attention::BORROWS);
        if attention.has_any(Attention::GENERAL) || self.cx.record().has_borrows() {
            self.end_generally(false)
        } else if attention == Attention::BORROWS {
            self.commit_as_owner(self.site.get(), !self.cx.undo.is_empty());
            None
        } else if attention == Attention::BOXES {
            self.commit_boxes_as_owner()
        } else if attention == Attention::LOCKS.and(Attention::BORROWS) {
            self.commit_locking(false)
        } else if attention.without(Attention::BOXES) == Attention::READS {
            self.commit_reading()
        } else if attention.without(Attention::BOXES) == Attention::ENGINE {
            self.commit_by_engine()
        } else {
            self.commit_boxes_locking()
        }
    }

    #[inline(never)]
    fn commit_boxes_as_owner(&self) -> Option<Again> {
        let wrote = self.cx.has_writes();
        self.end_changes();
        self.commit_as_owner(self.site.get(), wrote);
        if self.thread.reclaimer.has_garbage() { self.end_with_housekeeping() } else { None }
    }

    #[inline(never)]
    fn commit_boxes_locking(&self) -> Option<Again> {
        self.commit_locking(true)
    }

    #[inline(always)]
    fn commit_locking(&self, has_boxes: bool) -> Option<Again> {
        let record = self.cx.record();
        match self.known_counters(self.site.get()) {
            Some(counters) if software::try_commit(&self.cx, record) => {
                self.cx.reads.end_inline();
                self.leave_locking(record, &counters.commits[Path::Software as usize], has_boxes)
            }
            _ => self.end_generally(false),
        }
    }

    #[inline(never)]
    fn commit_reading(&self) -> Option<Again> {
        let Some(counters) = self.known_counters(self.site.get()) else {
            return self.end_generally(false);
        };
        counters.note_logged_reads(self.cx.reads.len(), registry::population);
        self.cx.reads.end();
        let has_boxes = self.attention.get().has_any(Attention::BOXES.without(Attention::BORROWS));
        self.leave_locking(self.cx.record(), &counters.commits[Path::Software as usize], has_boxes)
    }

    #[inline(never)]
    fn commit_by_engine(&self) -> Option<Again> {
        let cx = &self.cx;
        if let Err(cause) = self.engine().commit(cx) {
            return Some(self.roll_back_for(Signal::Abort(cause)));
        }
        let counters = self.counters(self.site.get());
        counters.commits[Path::Software as usize].add(1);
        if self.dispatch.get().is_read_only() {
            counters.note_logged_reads(cx.reads.len(), registry::population);
        }
        if self.attention.get() != Attention::ENGINE {
            self.end_changes();
        }
        cx.undo.clear();
        cx.reads.end();
        cx.record().step();
        self.set_state(Dispatch::IDLE_SHARED, Attention::NONE);
        cx.fire_wake_ups();
        if self.thread.note_small_work() || self.thread.reclaimer.has_garbage() {
            self.keep_house();
        }
        None
    }

    /// Follows the commit of an attempt that the software engine began by the short way.
    #[inline(always)]
    pub(super) fn leave_locking(
        &self,
        record: &Record,
        commits: &Counter,
        has_boxes: bool,
    ) -> Option<Again> {
        commits.add(1);
        if has_boxes {
            self.end_changes();
        }
        record.step();
        self.set_state(Dispatch::IDLE_LOCKING, Attention::NONE);
        if self.thread.note_small_work() || has_boxes && self.thread.reclaimer.has_garbage() {
            return self.end_with_housekeeping();
        }
        None
    }

    /// Its callers can jump here, and so need no stack frame.
    #[inline(never)]
    fn end_with_housekeeping(&self) -> Option<Again> {
        self.keep_house();
        std::hint::black_box(None)
    }

    #[inline(always)]
    pub(super) fn end_changes(&self) {
        match self.cx.changes.owns_nothing() {
            true => self.cx.changes.clear(),
            false => self.cx.changes.end(&self.thread.reclaimer),
        }
    }

    #[inline(never)]
    fn end_generally(&self, failed: bool) -> Option<Again> {
        if self.attention.get().has_any(Attention::SCOPE) {
            self.end_nested(failed);
            return None;
        }
        if !failed && self.attention.get().without(Attention::BOXES) == Attention::HARDWARE {
            return self.commit_in_hardware();
        }
        self.end_outermost(failed)
    }

    #[inline(never)]
    pub(super) fn end_outermost(&self, failed: bool) -> Option<Again> {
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

    /// A short way keeps no options. So a call that began by one in software stays there, as its
    /// options may have demanded.
    fn attempts(&self) -> Attempts {
        self.attempt.attempts.get().unwrap_or_else(|| {
            let in_hardware = self.attempt.path.get().is_hardware();
            let options = if in_hardware { Options::NONE } else { Options::SOFTWARE };
            self.first_attempts(self.site.get(), options)
        })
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
        let counters = self.counters(site);
        counters.commits[path as usize].add(1);
        cx.record().counters.writing_commits.add(u64::from(wrote));
        if self.dispatch.get().is_read_only() {
            counters.note_logged_reads(cx.reads.len(), registry::population);
        }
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
            (self.attempt.deadline.get(), self.dispatch.get().is_read_only());
        let cause = match signal {
            Signal::Abort(cause) => cause,
            Signal::Join => AbortCause::Restart,
            Signal::Retry
                if self.dispatch.get().has_route(Route::Direct) || !cx.reads.is_logged() =>
            {
                AbortCause::Unlogged
            }
            Signal::Retry if self.attempt.options.get().has(Options::OPEN) => {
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
        let (rival, has_met_claim) = (software::take_rival(cx), self.attempt.has_met_claim.take());
        if let Some(payload) = self.roll_back(&mut again.attempts, cause) {
            resume_unwind(payload);
        }
        match rival {
            Some(rival) => {
                self.make_way();
                rival.outwait();
                _ = phase::stand_back(cx.record(), again.attempts.losses(cause));
            }
            None if has_met_claim => platform::thread::sleep(Duration::from_millis(10)),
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
        software::take_rival(cx);
        self.note_failure(attempts, self.site.get(), cause, accesses);
        self.leave(false, accesses)
    }

    /// Forgets the attempt, tells the other threads that it is over, and runs the user's code that
    /// has waited for that. Returns the first panic of a hook.
    #[inline]
    fn leave(&self, committed: bool, accesses: usize) -> Option<Payload> {
        let (cx, record, attempt) = (&self.cx, self.cx.record(), &self.attempt);
        let attention = self.attention.replace(Attention::NONE);
        self.end_changes();
        cx.undo.clear();
        cx.reads.end();
        self.dispatch.set(Dispatch::IDLE);
        self.reads_plainly.set(false);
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
        attempt.options.set(Options::NONE);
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
