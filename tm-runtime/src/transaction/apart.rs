//! Transactions that run *apart* from the one that calls them: open nesting, and initialisers.
//!
//! The thread's whole [`Tx`] trades places with a spare one, which has a record of its own. So to
//! the engines the *outer* transaction is just another thread's, except that it cannot move until
//! the inner ones are done. They therefore never wait for long while it holds locks.

use super::hooks::Payload;
use super::local::{Parked, Spare};
use super::signal::Signal;
use super::{Attention, Tx, run};
use crate::engine::snapshot::Revelation;
use crate::engine::{Attempted, CycleWatch, Route, shadow, software, waits_for};
use crate::memory::cell::RawCell;
use crate::memory::registry::{self, Record};
use crate::platform::Backoff;
use crate::platform::htm::Reason;
use crate::policy::{AbortCause, Path};
use crate::stats::{Options, Site};
use std::cell::Cell;
use std::mem::ManuallyDrop;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::ptr;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Purpose {
    OpenCall,
    Initialiser,
}

pub(super) struct Apart {
    outer: Cell<Option<(Parked, Purpose)>>,
    spare: ManuallyDrop<Cell<Option<Spare>>>,
}

impl Apart {
    pub(super) const fn new() -> Self {
        Self { outer: Cell::new(None), spare: ManuallyDrop::new(Cell::new(None)) }
    }

    pub(super) fn free(&self) {
        self.spare.take();
    }
}

/// The payload with which an open call passes its `retry` on.
struct RetryInCaller;

/// As [`run()`], but the body commits when it returns, even inside another transaction.
#[track_caller]
pub fn run_open<R>(
    site: &'static Site,
    options: Options,
    body: impl Fn() -> R,
    failed: impl Fn(&R) -> bool + Copy,
) -> R {
    struct MarkHooks<'a>(&'a Tx);
    impl Drop for MarkHooks<'_> {
        fn drop(&mut self) {
            self.0.hooks.mark_compensation();
        }
    }
    let tx = Tx::current();
    let body = || {
        let _at_the_end = MarkHooks(tx);
        body()
    };
    if !tx.is_running() {
        return run(site, options, body, failed);
    }
    tx.refuse_if_exclusive();
    tx.unwind_if_doomed();
    let inherited = if tx.route.get().is_read_only() { Options::READ_ONLY } else { Options::NONE };
    let call = || run(site, options.and(Options::OPEN).and(inherited), body, failed);
    match catch_unwind(AssertUnwindSafe(|| tx.apart(Purpose::OpenCall, call))) {
        Ok(value) => value,
        Err(payload) if payload.is::<RetryInCaller>() => tx.retry("retry"),
        Err(payload) => resume_unwind(payload),
    }
}

impl Tx {
    /// Runs `work` as if no transaction were running.
    pub(crate) fn apart<R>(&self, purpose: Purpose, work: impl FnOnce() -> R) -> R {
        struct ComeBack<'a>(&'a Tx, Option<Spare>);
        impl Drop for ComeBack<'_> {
            fn drop(&mut self) {
                self.0.apart.outer.set(None);
                self.1.as_ref().inspect(|spare| spare.place().trade_places());
                // It has got a second spare if it has been the thread's meanwhile.
                self.0.apart.free();
                self.0.apart.spare.set(self.1.take());
            }
        }
        if !self.is_running() {
            return work();
        }
        let come_back = ComeBack(self, Some(self.step_aside(purpose)));
        let result = work();
        drop(come_back);
        self.unwind_if_doomed();
        result
    }

    fn step_aside(&self, purpose: Purpose) -> Spare {
        self.prepare_to_stand_still();
        // Inner transactions cannot see the borrows that only a lock or the phase guards.
        self.cx.record().share_borrowed().for_each(|share| self.cx.changes.keep(share));
        // They may leave hooks, reads and sleeping tasks behind, which no short way looks for.
        self.attend(Attention::BOXES.and(Attention::UNUSUAL));
        let spare = self.apart.spare.take().unwrap_or_else(Spare::new);
        spare.place().trade_places();
        self.apart.outer.set(Some((spare.place(), purpose)));
        software::set_has_outer_locks(&self.cx, self.has_outer_locks());
        spare
    }

    /// Comes before the attempt waits for an inner transaction or an initialiser. Hardware cannot.
    /// Nor could it make way with a borrow of a value that it has changed in place, so it then runs
    /// alone, and nobody whom it would have to wait for can be waiting for that value.
    pub(crate) fn prepare_to_stand_still(&self) {
        let cx = &self.cx;
        if self.is_running() && self.abort_hardware(Reason::NeedsSoftware) {
            self.unwind_if_doomed();
            self.surrender();
        } else if cx.changes.edits().any(|(_, boxed)| cx.record().is_using(boxed))
            && !shadow::has_surrendered(cx)
            && self.become_alone().is_err()
            && !self.signals.is_exclusive()
        {
            self.fail(AbortCause::Upgrade);
        }
    }

    #[inline]
    pub(super) fn is_apart(&self) -> bool {
        self.apart.outer.get().is_some()
    }

    /// The transactions that this one runs apart from, the nearest first.
    fn outers(&self) -> impl Iterator<Item = &'static Self> {
        self.parked_outers().map(Parked::get)
    }

    fn parked_outers(&self) -> impl Iterator<Item = Parked> {
        let outer_of = |tx: &Self| tx.apart.outer.get().map(|(parked, _)| parked);
        std::iter::successors(outer_of(self), move |parked| outer_of(parked.get()))
    }

    pub(super) fn has_outer_locks(&self) -> bool {
        self.outers().any(|outer| outer.cx.holds_locks())
    }

    /// If an outer transaction runs alone, so do the inner ones. Says whether it does without orecs.
    #[inline]
    pub(super) fn outer_exclusion(&self) -> Option<bool> {
        self.outers()
            .find(|outer| outer.is_alone())
            .map(|outer| outer.route.get().is(Route::DIRECT))
    }

    /// Whether this thread, while it waits, holds others up in a way that [`Tx::make_way`] cannot end.
    pub(crate) fn excludes_others(&self) -> bool {
        let excludes = |tx: &Self| tx.is_alone() || tx.signals.is_exclusive();
        self.is_running() && excludes(self) || self.outers().any(excludes)
    }

    /// Comes before a wait that may be long. This thread's attempts give up the locks that others
    /// may be waiting for.
    pub(crate) fn make_way(&self) {
        let is_in_the_way =
            |tx: &Self| tx.cx.holds_locks() && !tx.is_alone() && !tx.signals.is_exclusive();
        let give_up = || {
            self.raise(Signal::Abort(AbortCause::Conflict));
            self.surrender();
            self.cx.fire_wake_ups();
        };
        if is_in_the_way(self) {
            give_up();
        }
        for outer in self.parked_outers().filter(|outer| is_in_the_way(outer.get())) {
            // A surrender runs the user's code, whose accesses belong to the doomed attempt.
            outer.trade_places();
            give_up();
            outer.trade_places();
        }
    }

    /// Makes way, and says whether the thread may then wait for the token's holder as any other would.
    /// If an outer transaction has had to keep a variable, it waits here until `is_over`, and panics
    /// if that holder needs the variable.
    pub(super) fn make_way_for_token(&self, mut is_over: impl FnMut() -> bool) -> bool {
        self.make_way();
        if !self.has_outer_locks() {
            return true;
        }
        let is_ours = |record: &Record| self.outers().any(|outer| outer.has_record(record));
        let is_stuck =
            |record: &'static Record| record.has_token.get() != 0 && waits_for(record, is_ours);
        let (watch, mut backoff) = (CycleWatch::new(), Backoff::default());
        while !is_over() {
            if watch.is_certain(registry::living().any(is_stuck)) {
                shadow::deadlock();
            }
            backoff.snooze();
        }
        false
    }

    /// Comes before each access of an inner transaction, which must not touch what an outer one has written.
    #[track_caller]
    pub(super) fn avoid_clash(&self, cell: RawCell) {
        let Some((nearest, purpose)) = self.apart.outer.get() else { return };
        for outer in self.outers() {
            outer.borrowed_words.refuse(cell);
            let has_written = || outer.engine().owns(&outer.cx, cell);
            if purpose == Purpose::Initialiser
                && has_written()
                && !shadow::has_surrendered(&outer.cx)
            {
                if outer.attempt.path.get() != Path::Irrevocable && !outer.signals.is_exclusive() {
                    outer.raise(Signal::Abort(AbortCause::Restart));
                    outer.surrender();
                } else if ptr::eq(outer, nearest.get()) && self.can_start_over() {
                    self.leave_body(Signal::Join);
                }
            }
            assert!(
                !has_written(),
                "{} used a variable that the calling transaction has written, and has not committed",
                if purpose == Purpose::OpenCall {
                    "an `#[atomic(open)]` function"
                } else {
                    "a static's initialiser"
                }
            );
        }
    }

    /// Starts a call of an initialiser as a nested one of the irrevocable transaction that it has
    /// clashed with.
    pub(super) fn join_outer(&self, options: Options) {
        let (outer, _) = self.apart.outer.get().expect("only an inner transaction joins");
        outer.get().refuse_if_exclusive();
        outer.trade_places();
        self.open_joined_scope(options.has(Options::READ_ONLY), outer);
    }

    /// Commits an inner transaction. The outer ones go on as if they had not read what it wrote.
    pub(super) fn commit_apart(&self) -> Attempted {
        let written: Vec<_> = self.cx.acquired().collect();
        let reveal = |outer: &Self| Revelation::of(&self.cx, self.engine(), &outer.cx);
        let revelations: Vec<_> = self.outers().map(reveal).collect();
        self.engine().commit(&self.cx)?;
        for (outer, revelation) in self.outers().zip(revelations) {
            written.iter().for_each(|cell| outer.engine().release(&outer.cx, *cell));
            revelation.show(&outer.cx);
        }
        if let Some(caller) = self.outers().next().filter(|_| self.options.get().has(Options::OPEN))
        {
            self.hooks.pass_compensation(&caller.hooks);
        }
        Ok(())
    }

    /// Makes the caller of an open call wait for what that has read.
    pub(super) fn hand_retry_to_caller(&self) -> Payload {
        let caller = self.outers().next().expect("an open call has a caller");
        caller.cx.adopt_reads(&self.cx);
        self.attempt.deadline.get().inspect(|deadline| caller.wake_by(*deadline));
        Box::new(RetryInCaller)
    }
}
