//! The STM: invisible reads at one time, and writes in place, under a lock from the first to the end.
//!
//! Only an attempt that holds no lock, or that runs alone, waits for long. Any other gives up soon,
//! and waits for its rival after it has let go. So there is no deadlock.

use super::rival::{Holder, Rival, outwait};
use super::{
    Attempted, Context, Editing, Engine, Route, Wait, load_then_orec, load_words, snapshot,
};
use crate::memory::boxed::RawBox;
use crate::memory::cell::{FlaggedCell, RawCell};
use crate::memory::hazard::{Hazard, Sharers};
use crate::memory::orec;
use crate::memory::registry::Record;
use crate::phase::{Kind, Mode};
use crate::platform::atomic::Ordering::{AcqRel, Relaxed, Release};
use crate::platform::log::Log;
use crate::platform::pause::{self, Step};
use crate::platform::{Backoff, fence, limit, prefetch};
use crate::policy::AbortCause;
use crate::wait;
use std::cell::Cell;

pub(crate) struct Software;

#[repr(C)]
pub(super) struct State {
    /// An orec while this thread holds it.
    own_lock: Cell<u64>,
    /// The flag says that the variable was not read.
    locks: Log<FlaggedCell>,
    is_certain: Cell<bool>,
    /// The transaction that this one runs apart from holds locks.
    has_outer_locks: Cell<bool>,
}

impl State {
    pub(super) const fn new() -> Self {
        Self {
            own_lock: Cell::new(0),
            locks: Log::new(),
            is_certain: Cell::new(false),
            has_outer_locks: Cell::new(false),
        }
    }

    pub(super) fn set_up(&self, record: &Record) {
        self.own_lock.set(orec::held_by(record.number()));
    }

    #[inline]
    pub(super) fn len(&self) -> usize {
        self.locks.len()
    }

    pub(super) fn cells(&self) -> impl Iterator<Item = RawCell> + '_ {
        self.locks.iter().map(FlaggedCell::cell)
    }

    /// The locked variables that were read.
    pub(super) fn reads(&self) -> impl Iterator<Item = RawCell> + '_ {
        self.locks.iter().filter(|lock| !lock.flag()).map(FlaggedCell::cell)
    }

    pub(super) fn trim(&self) {
        self.locks.trim();
    }

    pub(super) fn free(&self) {
        self.locks.take();
    }
}

pub(crate) fn set_has_outer_locks(cx: &Context, has_locks: bool) {
    cx.software.has_outer_locks.set(has_locks);
}

/// The committed first word of a variable that the attempt holds, if the undo log is short.
pub(super) fn overwritten_word(cx: &Context, cell: RawCell) -> Option<u64> {
    (cx.undo.len() <= 16 && Software.owns(cx, cell)).then(|| {
        let oldest = cx.undo.iter().find(|(word, _)| *word == cell.word(0));
        oldest.map_or_else(|| cell.word(0).get().load(Relaxed), |(_, old)| old)
    })
}

/// Whether a variable can be taken with no validation. Validation trusts our own locks.
#[inline]
fn may_lock(cx: &Context, orec: u64) -> bool {
    cx.reads.tag().accepts(orec, cx.reads.limit()) || cx.reads.is_empty() && !orec::is_held(orec)
}

/// The common case of [`Engine::acquire`], with no calls. The emulator is off.
#[inline(always)]
pub(super) fn try_acquire(cx: &Context, cell: RawCell, is_read: bool) -> Option<bool> {
    let (state, word) = (&cx.software, cell.orec().native());
    prefetch::for_writing(cell.address(), 1);
    let orec = word.load(Relaxed);
    if !may_lock(cx, orec) {
        let is_own = orec == state.own_lock.get();
        return (is_own && (!is_read || cx.reads.try_push(cell, true))).then_some(false);
    }
    if !state.locks.try_push(cell.flagged(!is_read)) {
        return None;
    }
    // Acquire pairs with `unlock`.
    if word.compare_exchange(orec, state.own_lock.get(), AcqRel, Relaxed).is_err() {
        state.locks.pop();
        return None;
    }
    Some(true)
}

/// The common case of [`Engine::may_edit`].
#[inline]
pub(super) fn is_unwatched(cx: &Context, cell: RawCell) -> bool {
    Sharers::of(cell).are_only(cx.record()) && Mode::current().is_ordinary()
}

/// The common case of [`Engine::commit`]. If it gives `false`, it has changed nothing.
#[inline(always)]
pub(crate) fn try_commit(cx: &Context) -> bool {
    if cx.software.locks.is_empty() {
        return true;
    }
    pause::at(Step::Locked);
    orec::finish_stores();
    let is_valid = Mode::current().is_ordinary() && !wait::is_anyone_asleep() && is_valid(cx);
    if is_valid {
        pause::at(Step::Validated);
        let version = cx.reads.tag().stamp_when_finished();
        // SAFETY: only this thread changes the log, which was not empty above.
        unsafe { std::hint::assert_unchecked(!cx.software.locks.is_empty()) };
        unlock(cx, version);
        cx.undo.clear();
        cx.software.is_certain.set(false);
        cx.record().counters.writing_commits.add(1);
    }
    is_valid
}

#[inline]
fn is_valid(cx: &Context) -> bool {
    // A fence has followed the last look at the clock, and the last lock.
    cx.reads.is_empty() || cx.reads.are_unchanged(cx.software.own_lock.get())
}

/// Release pairs with the load of the orec by the next reader or writer.
#[inline]
fn unlock(cx: &Context, version: u64) {
    // SAFETY: nothing is pushed before the loop ends.
    let locks = unsafe { cx.software.locks.as_slice() };
    cx.software.locks.clear();
    for lock in locks {
        pause::at(Step::Committed);
        lock.cell().orec().store(version, Release);
    }
}

/// Waits for another thread to release `cell`, for as long as that cannot end in a deadlock.
#[cold]
fn await_holder(cx: &Context, cell: RawCell, orec: u64) -> Attempted {
    let state = &cx.software;
    let is_held = || cell.orec().load(Relaxed) == orec;
    // Of two that wait for each other, one gives up first, and so the other need not.
    let patience = if state.own_lock.get() < orec { limit(24, 1) } else { limit(10, 0) };
    if Backoff::within(patience, || !is_held()) {
        return Ok(());
    }
    if cx.reads.is_alone() || state.locks.is_empty() && !state.has_outer_locks.get() {
        outwait(cx, cell, orec, false);
        return Ok(());
    }
    cx.give_way_to(Holder::of(cell, orec).map(Rival::Holder));
    Err(AbortCause::Conflict)
}

/// Loads the attempt's own write or a committed value. Returns the orec, and a limit that it fits.
#[inline(always)]
fn load(
    cx: &Context,
    cell: RawCell,
    value: &mut [u64],
    hazard: Option<Hazard>,
) -> Attempted<(u64, u64)> {
    let (mut limit, mut rounds) = (cx.reads.limit(), 0);
    loop {
        let mut orec = cell.orec().load(Relaxed);
        if orec == cx.software.own_lock.get() {
            load_words(cell, value);
            hazard.inspect(|hazard| hazard.note(value[0]));
            return Ok((orec, limit));
        }
        if orec < limit || cx.reads.tag().wrote(orec) {
            orec = load_then_orec(cell, value, hazard);
            if orec < limit || cx.reads.tag().wrote(orec) {
                return Ok((orec, limit));
            }
            hazard.inspect(|hazard| hazard.clear());
        }
        cx.count_round(&mut rounds)?;
        match orec::is_held(orec) {
            true => await_holder(cx, cell, orec)?,
            false => limit = orec::time_covering(orec) + 1,
        }
    }
}

impl Engine for Software {
    fn begin(&self, cx: &Context, _is_first: bool) -> Attempted<Route> {
        cx.reads.begin();
        Ok(cx.natively(if cx.reads.is_logged() { Route::LOCKING } else { Route::UNLOGGED }))
    }

    fn read(
        &self,
        cx: &Context,
        cell: RawCell,
        value: &mut [u64],
        hazard: Option<Hazard>,
    ) -> Attempted {
        // The value comes first, since a busy variable would change again during a long validation.
        let (orec, limit) = load(cx, cell, value, hazard)?;
        let validate = || {
            pause::at(Step::Revalidating);
            self.validate(cx)?;
            // The log lacks this read so far. The look at the others' activity orders the load.
            if cell.orec().load(Relaxed) != orec {
                cx.reads.forget_quiet();
            }
            Ok(())
        };
        if limit != cx.reads.limit() {
            cx.reads.extend(limit, validate)?;
        }
        if cx.reads.is_worth_validating(cx.record()) {
            validate()?;
        }
        cx.reads.push(cell, hazard.is_some() || value.len() != 1);
        cx.reads.note_version(orec, || self.validate(cx));
        Ok(())
    }

    fn peek(
        &self,
        cx: &Context,
        cell: RawCell,
        value: &mut [u64],
        hazard: Option<Hazard>,
    ) -> Attempted {
        let (orec, _) = load(cx, cell, value, hazard)?;
        cx.reads.note_version(orec, || self.validate(cx));
        Ok(())
    }

    fn read_committed(
        &self,
        _cx: &Context,
        cell: RawCell,
        value: &mut [u64],
        hazard: Option<Hazard>,
    ) -> bool {
        let orec = cell.orec().load(Relaxed);
        !orec::is_held(orec) && orec::time_covering(orec) >= load_then_orec(cell, value, hazard)
    }

    fn await_owner(&self, cx: &Context, cell: RawCell) -> Wait {
        let orec = cell.orec().load(Relaxed);
        let is_over = !orec::is_held(orec)
            || Backoff::within(limit(10, 1), || cell.orec().load(Relaxed) != orec);
        if is_over { Wait::Over } else { outwait(cx, cell, orec, cx.holds_locks()) }
    }

    fn acquire(
        &self,
        cx: &Context,
        cell: RawCell,
        _words: usize,
        is_read: bool,
    ) -> Attempted<bool> {
        let (state, mut rounds) = (&cx.software, 0);
        loop {
            let orec = cell.orec().load(Relaxed);
            if orec == state.own_lock.get() {
                if is_read {
                    cx.reads.push(cell, true);
                }
                return Ok(false);
            }
            let fits = may_lock(cx, orec);
            if orec::is_held(orec) {
                await_holder(cx, cell, orec)?;
            } else if !(fits || cx.reads.is_alone() || cx.reads.cells().all(|read| read != cell)) {
                return Err(AbortCause::Conflict);
            } else if cell.orec().replace_if(orec, state.own_lock.get()) {
                state.locks.push(cell.flagged(!is_read));
                // The lock has come first, for the same reason as the value does in `read`.
                match fits {
                    true => {}
                    // What was read still holds, now that the variable is ours. A later time would
                    // only spare later checks, and advancing the clock costs every thread a miss.
                    false if cx.reads.len() <= limit(8, 1) && !cx.reads.is_alone() => {
                        self.validate(cx)?;
                    }
                    false => {
                        cx.reads.extend(orec::time_covering(orec) + 1, || self.validate(cx))?
                    }
                }
                return Ok(true);
            }
            cx.count_round(&mut rounds)?;
        }
    }

    fn write(&self, cx: &Context, cell: RawCell, value: &[u64]) -> Attempted {
        self.acquire(cx, cell, value.len(), false)?;
        for (index, new) in value.iter().enumerate() {
            let word = cell.word(index);
            cx.undo.push(word, word.get().load(Relaxed));
            // Release pairs with `load_words`.
            word.get().store(*new, Release);
            pause::at(Step::WordStored);
        }
        Ok(())
    }

    fn may_edit(&self, cx: &Context, cell: RawCell, boxed: RawBox) -> Attempted<Editing> {
        let me = cx.record();
        if Mode::current().has_snapshots() && !snapshot::is_preserved(cell, u64::MAX) {
            return Ok(Editing::Refused);
        }
        // A reader is probably done sooner than a large value is copied.
        let patience = if boxed.may_be_large() { limit(12, 0) } else { 0 };
        let is_free = Sharers::of(cell).are_only(me)
            || !Sharers::forget_idle(cell, me, boxed)
            || Backoff::within(patience, || !Sharers::of(cell).watch_beside(me, boxed));
        Ok(if is_free { Editing::Recorded } else { Editing::Refused })
    }

    fn is_locking(&self) -> bool {
        true
    }

    fn owns(&self, cx: &Context, cell: RawCell) -> bool {
        cell.orec().load(Relaxed) == cx.software.own_lock.get()
    }

    fn validate(&self, cx: &Context) -> Attempted {
        fence::after_rmw();
        let is_valid = cx.reads.validate_unless_quiet(cx.record(), || is_valid(cx));
        if is_valid { Ok(()) } else { Err(AbortCause::Conflict) }
    }

    fn become_alone(&self, cx: &Context) -> Attempted {
        self.validate(cx)?;
        snapshot::check_edits(cx, Mode::current())
    }

    fn make_certain(&self, cx: &Context) -> Attempted<bool> {
        pause::at(Step::Locked);
        orec::finish_stores();
        let mode = Mode::current();
        if !cx.reads.is_alone() {
            if mode.kind() == Kind::Irrevocable {
                return Err(AbortCause::Phase);
            }
            self.validate(cx)?;
        }
        snapshot::preserve(cx, mode, || cx.undo.iter().map(|(word, old)| (word.address(), old)))?;
        pause::at(Step::Validated);
        cx.software.is_certain.set(true);
        Ok(true)
    }

    fn commit(&self, cx: &Context) -> Attempted {
        let state = &cx.software;
        if !state.locks.is_empty() {
            match state.is_certain.get() {
                true => orec::finish_stores(),
                false => _ = self.make_certain(cx)?,
            }
            let version = cx.reads.tag().stamp_when_finished();
            state.is_certain.set(false);
            if wait::is_anyone_asleep() {
                cx.wake(|wake_ups| {
                    state
                        .cells()
                        .for_each(|cell| super::context::notify(cell.word(0), true, wake_ups))
                });
            }
            unlock_and_notify(cx, version);
        }
        Ok(())
    }

    fn roll_back(&self, cx: &Context, is_kept: &dyn Fn(RawCell) -> bool) {
        let state = &cx.software;
        cx.undo.undo_all(|word, old| self.restore(cx, word, old));
        state.is_certain.set(false);
        if !state.locks.is_empty() {
            let kept: Vec<_> = state
                .locks
                .edit(|locks| locks.extract_if(.., |lock| is_kept(lock.cell())).collect());
            // A reader may have loaded a word of ours, so the old version cannot come back.
            unlock_and_notify(cx, cx.reads.tag().stamp());
            cx.record().rollbacks.fetch_add(1, Release);
            kept.into_iter().for_each(|lock| state.locks.push(lock));
        }
    }
}

fn unlock_and_notify(cx: &Context, version: u64) {
    if !wait::is_anyone_asleep() {
        return unlock(cx, version);
    }
    let cells: Vec<_> = cx.software.cells().collect();
    unlock(cx, version);
    cx.wake(|wake_ups| {
        cells.iter().for_each(|cell| wait::notify_released(cell.address(), wake_ups))
    });
}
