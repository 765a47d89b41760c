//! The ways to run an attempt. An engine reports why it failed, and never decides what comes next.
//!
//! To add one, implement [`Engine`] in a module here, give its state a field in [`Context`], and
//! name it in [`for_strategy`].

pub(crate) mod hardware;
mod nztm;
mod read_set;
pub(crate) mod sequential;
pub(crate) mod shadow;
pub(crate) mod snapshot;
pub(crate) mod software;

pub(crate) use nztm::try_claim_word;

use crate::config::{Settings, Strategy};
use crate::memory::block::Settle;
use crate::memory::borrow::Hazard;
use crate::memory::boxed::RawBox;
use crate::memory::cell::{RawCell, RawWord};
use crate::memory::changes::Changes;
use crate::memory::orec;
use crate::memory::registry::Record;
use crate::memory::seat::Seat;
use crate::memory::undo::UndoLog;
use crate::platform::atomic::Ordering::{Acquire, Release};
use crate::platform::fence;
use crate::platform::log::Log;
use crate::platform::pause::{self, Step};
use crate::policy::AbortCause;
use crate::wait::{self, WakeUps};
use read_set::ReadSet;
pub(crate) use read_set::load_natively;
use std::cell::Cell;

/// `Err` dooms the attempt.
pub(crate) type Attempted<T = ()> = Result<T, AbortCause>;

/// An attempt with more accesses than this may have grown its logs.
pub(crate) const LARGE: usize = 1024;

/// The engine with which a strategy's transactions run side by side in software.
pub(crate) fn for_strategy(strategy: Strategy) -> &'static dyn Engine {
    match strategy {
        Strategy::Nztm => &nztm::Nztm,
        _ => &software::Software,
    }
}

/// Which accesses an engine lets inlined code make without calling it.
#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(u8)]
pub(crate) enum Route {
    /// Plain loads, and plain stores with an undo log.
    Direct,
    /// Plain loads and stores, inside RTM.
    Elided,
    /// Loads that check the orec against the attempt's time.
    Unlogged,
    /// The same with a read log, and the software engine's locks.
    Locking,
    /// The same with a read log, and the nonblocking engine's claims.
    Claiming,
    /// None.
    Calls,
}

/// Whether a box may be changed where it lies.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Editing {
    Refused,
    /// If each change's inverse is recorded.
    Recorded,
    /// The CPU undoes it.
    Free,
}

/// One variable of a static transaction. Its value is the bits of one word that are in `mask`.
#[derive(Clone, Copy)]
pub(crate) struct Exchange {
    pub(crate) cell: RawCell,
    pub(crate) expected: u64,
    pub(crate) new: u64,
    pub(crate) mask: u64,
}

/// Makes all the exchanges or none, and says which. The thread is announced, and in no attempt.
pub(crate) type ExchangeAll = fn(&Context, &mut dyn Iterator<Item = Exchange>) -> Attempted<bool>;

/// A way to run attempts. The defaults suit an attempt that no other runs beside.
///
/// A read with a hazard is of a boxed variable. If it succeeds, the hazard guards the box.
pub(crate) trait Engine: Sync {
    /// Starts an attempt of a thread that is announced.
    fn begin(&self, cx: &Context, is_first: bool) -> Attempted<Route>;

    /// Reads a value that fits all that the attempt has read.
    fn read(
        &self,
        cx: &Context,
        cell: RawCell,
        value: &mut [u64],
        hazard: Option<Hazard>,
    ) -> Attempted;

    /// Reads the attempt's own write, or else a committed value, and does not add to the read set.
    fn peek(
        &self,
        cx: &Context,
        cell: RawCell,
        value: &mut [u64],
        hazard: Option<Hazard>,
    ) -> Attempted {
        self.read(cx, cell, value, hazard)
    }

    /// Tries once to read the latest committed value, for an attempt that does not own `cell`.
    /// `false` means that its owner has yet to decide that.
    fn read_committed(
        &self,
        cx: &Context,
        cell: RawCell,
        value: &mut [u64],
        hazard: Option<Hazard>,
    ) -> bool {
        self.read(cx, cell, value, hazard).is_ok()
    }

    /// Waits until [`Engine::read_committed`] is worth another try.
    fn await_owner(&self, _cx: &Context, _cell: RawCell) -> Wait {
        Wait::Over
    }

    /// Takes a variable of so many words for writing. Says whether other threads could have written
    /// it until now.
    fn acquire(
        &self,
        _cx: &Context,
        _cell: RawCell,
        _words: usize,
        _is_read: bool,
    ) -> Attempted<bool> {
        Ok(false)
    }

    /// Acquires `cell` if need be, and writes it so that the scope can be undone.
    fn write(&self, cx: &Context, cell: RawCell, value: &[u64]) -> Attempted;

    /// Reads a word that is about to be written. If the flag is set, a plain store will do for that.
    fn open_word(&self, cx: &Context, cell: RawCell) -> Attempted<(u64, bool)> {
        let mut value = [0];
        self.acquire(cx, cell, 1, true)?;
        self.peek(cx, cell, &mut value, None).map(|()| (value[0], false))
    }

    /// Takes back one entry of the undo log. Release pairs with [`load_words`].
    fn restore(&self, _cx: &Context, word: RawWord, old: u64) {
        word.get().store(old, Release);
    }

    /// For the value of an acquired variable, which an earlier transaction made.
    fn may_edit(&self, _cx: &Context, _cell: RawCell, _boxed: RawBox) -> Attempted<Editing> {
        Ok(Editing::Refused)
    }

    /// Whether the attempt has written or acquired `cell`.
    fn owns(&self, cx: &Context, cell: RawCell) -> bool {
        cx.undo.iter().any(|(word, _)| word == cell.word(0))
            || cx.changes.edits().any(|(edited, _)| edited == cell)
    }

    /// Lists the words that the attempt has written, by address, with their latest contents.
    fn list_writes(&self, cx: &Context, visit: &mut dyn FnMut(usize, u64)) {
        cx.undo.iter().for_each(|(word, _)| visit(word.address(), word.get().load(Acquire)));
    }

    /// Takes `cell` out of the read set.
    fn release(&self, cx: &Context, cell: RawCell) {
        cx.reads.remove(cell);
    }

    /// The version of the committed value of `cell`, unless that would mean waiting for its owner.
    fn version(&self, _cx: &Context, cell: RawCell) -> Option<u64> {
        Some(cell.orec().load(Acquire)).filter(|orec| !orec::is_held(*orec))
    }

    /// Checks that what was read still holds.
    fn validate(&self, _cx: &Context) -> Attempted {
        Ok(())
    }

    /// Makes sure that nothing more can fail, now that the thread has the token.
    fn become_alone(&self, _cx: &Context) -> Attempted {
        Ok(())
    }

    /// Makes sure that the commit succeeds if no more variables are used. `false` means that the
    /// engine can promise that only to an attempt that runs alone.
    fn make_certain(&self, _cx: &Context) -> Attempted<bool> {
        Ok(true)
    }

    /// Commits, and notes in `cx` whom to wake.
    fn commit(&self, cx: &Context) -> Attempted;

    /// Takes back the attempt's words and lets go of its variables. Its edits have been undone,
    /// apart from those of the variables that `is_kept`, which it must go on holding.
    fn roll_back(&self, cx: &Context, _is_kept: &dyn Fn(RawCell) -> bool) {
        cx.undo.undo_all(|word, old| self.restore(cx, word, old));
    }

    /// Whether [`Route::Locking`] and the functions of [`software`] serve its attempts.
    fn is_locking(&self) -> bool {
        false
    }

    /// A better way than an attempt to run a static transaction.
    fn exchange_all(&self) -> Option<ExchangeAll> {
        None
    }

    /// What must be done to a variable before it is freed.
    fn settle(&self) -> Option<Settle> {
        None
    }
}

/// How [`Engine::await_owner`] ended.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Wait {
    Over,
    /// The owner waits for us, and neither can give way.
    Deadlocked,
}

/// One thread's logs, and each engine's own state. The logs are empty between attempts.
#[repr(C)]
pub(crate) struct Context {
    record: Seat,
    pub(crate) undo: UndoLog,
    pub(crate) reads: ReadSet,
    software: software::State,
    pub(crate) changes: Changes,
    wake_ups: Log<WakeUps>,
    hardware: hardware::State,
    nonblocking: nztm::Ownership,
    snapshot: snapshot::State,
    shadow: shadow::State,
    is_emulated: Cell<bool>,
}

impl Context {
    pub(crate) const fn new() -> Self {
        Self {
            record: Seat::new(),
            undo: UndoLog::new(),
            reads: ReadSet::new(),
            software: software::State::new(),
            changes: Changes::new(),
            wake_ups: Log::new(),
            hardware: hardware::State::new(),
            nonblocking: nztm::Ownership::new(),
            snapshot: snapshot::State::new(),
            shadow: shadow::State::new(),
            is_emulated: Cell::new(false),
        }
    }

    /// Gives the thread a record.
    pub(crate) fn arrive(&self) -> &'static Record {
        let record = Record::take();
        self.record.set(Some(record));
        self.reads.set_tag(record.tag());
        self.software.set_up(record);
        record
    }

    pub(crate) fn set_up(&self, settings: &Settings) {
        self.is_emulated.set(settings.is_emulated());
        self.nonblocking.set_up(settings.contention_manager);
    }

    /// Gives back the record and all memory.
    pub(crate) fn depart(&self) {
        self.undo.free();
        self.reads.free();
        self.software.free();
        self.changes.free();
        self.wake_ups.take();
        self.hardware.free();
        if let Some(record) = self.record.get() {
            self.record.set(None);
            self.nonblocking.free(record);
            record.release();
        }
    }

    #[inline(always)]
    pub(crate) fn known_record(&self) -> Option<&'static Record> {
        self.record.get()
    }

    /// For a thread that has arrived, as any in an attempt has.
    #[inline(always)]
    pub(crate) fn record(&self) -> &'static Record {
        self.record.occupant()
    }

    /// `route`, unless every access must go through the emulator.
    #[inline(always)]
    fn natively(&self, route: Route) -> Route {
        if self.is_emulated() { Route::Calls } else { route }
    }

    #[inline(always)]
    pub(crate) fn is_emulated(&self) -> bool {
        cfg!(feature = "sim") && self.is_emulated.get()
    }

    /// How much work the attempt is known to have done.
    #[inline]
    pub(crate) fn accesses(&self) -> usize {
        self.reads.len() + self.undo.len() + self.software.len() + self.changes.len()
    }

    /// Whether the attempt is known to have written. RTM lists its writes only for sleepers.
    #[inline]
    pub(crate) fn has_writes(&self) -> bool {
        !self.undo.is_empty() || self.changes.has_edits()
    }

    /// Whether other threads may be waiting for a variable that the attempt holds.
    pub(crate) fn holds_locks(&self) -> bool {
        self.software.len() != 0
    }

    /// Counts one more try of an access. One may be needed without any rival.
    fn count_round(&self, rounds: &mut usize) -> Attempted {
        self.reads.count_round(rounds)?;
        if *rounds > 1 && !(self.holds_locks() || self.has_writes() || self.reads.is_alone()) {
            crate::phase::stand_back(self.record(), *rounds)?;
        }
        Ok(())
    }

    /// The variables whose change should end a `retry`, as [`wait::Waiter::register`] takes them.
    pub(crate) fn awaited(&self) -> impl Iterator<Item = (usize, Option<u64>)> + '_ {
        self.reads
            .awaited(|cell| software::overwritten_word(self, cell))
            .chain(self.reads_of_acquired().map(|cell| (cell.address(), None)))
    }

    /// The reads that need no entry in the read set, since their variables were taken.
    fn reads_of_acquired(&self) -> impl Iterator<Item = RawCell> + '_ {
        self.software.reads().chain(self.nonblocking.reads())
    }

    /// Whether nothing that is [awaited](Self::awaited) has changed.
    pub(crate) fn may_sleep(&self, engine: &dyn Engine) -> bool {
        (self.reads.is_alone() || engine.validate(self).is_ok())
            && self.reads.are_adopted_unchanged(|cell| engine.version(self, cell))
    }

    /// Makes a `retry` also wait for all that `inner` awaits.
    pub(crate) fn adopt_reads(&self, inner: &Self) {
        let cells = inner.reads.cells().chain(inner.reads_of_acquired());
        cells.for_each(|cell| self.reads.adopt(cell, &inner.reads));
        self.reads.adopt_all(&inner.reads);
    }

    /// The variables that the software engines have taken.
    pub(crate) fn acquired(&self) -> impl Iterator<Item = RawCell> + '_ {
        self.software.cells().chain(self.nonblocking.cells())
    }

    /// Whether an emulated hardware transaction other than ours is changing `boxed`.
    #[inline(always)]
    pub(crate) fn is_claimed_by_another(&self, boxed: RawBox) -> bool {
        self.is_emulated() && {
            // Pairs with the fence after a claim: we see that, or its maker finds itself aborted.
            fence::after_rmw();
            crate::platform::host::lingers(|| {
                boxed.is_claimed() && !self.hardware.has_claimed(boxed)
            })
        }
    }

    fn wake(&self, call: impl FnOnce(&mut WakeUps)) {
        let mut wake_ups = WakeUps::default();
        call(&mut wake_ups);
        self.wake_ups.push(wake_ups);
    }

    /// Calls those who wait for a word in the undo log, or for a variable that was edited.
    fn notify_writes(&self, excludes_writers: bool) {
        let edits = self.changes.edits().map(|(cell, _)| cell.word(0));
        let words = self.undo.iter().map(|(word, _)| word).chain(edits);
        self.wake(|wake_ups| words.for_each(|word| notify(word, excludes_writers, wake_ups)));
    }

    /// Wakes those whom the attempt has called. It runs the user's wakers, so the attempt is over.
    #[inline(always)]
    pub(crate) fn fire_wake_ups(&self) {
        if !self.wake_ups.is_empty() {
            self.fire_each();
        }
    }

    #[inline(never)]
    fn fire_each(&self) {
        while let Some(wake_ups) = self.wake_ups.pop() {
            wake_ups.fire();
        }
    }

    /// Gives back the memory of a large transaction.
    #[cold]
    pub(crate) fn trim(&self) {
        self.undo.trim();
        self.reads.trim();
        self.software.trim();
        self.changes.trim();
    }
}

/// Calls those who wait for `word`. A waiter compares its contents only if that is a whole value.
#[inline]
fn notify(word: RawWord, excludes_writers: bool, wake_ups: &mut WakeUps) {
    wait::notify(word.address(), excludes_writers.then(|| word.get().load_alone()), wake_ups);
}

/// Loads a value's words. Acquire pairs with the stores of a writer that holds the orec, so that
/// whoever sees one of them finds the orec changed afterwards.
#[inline(always)]
fn load_words(cell: RawCell, value: &mut [u64]) {
    for (index, word) in value.iter_mut().enumerate() {
        *word = cell.word(index).get().load(Acquire);
        pause::at(Step::WordLoaded);
    }
}

/// Loads a value, guards its box, and then returns the orec. The value is whole and committed if that
/// is free, and no later than a time from before the call.
#[inline(always)]
fn load_then_orec(cell: RawCell, value: &mut [u64], hazard: Option<Hazard>) -> u64 {
    load_words(cell, value);
    pause::at(Step::ValueLoaded);
    if let Some(hazard) = hazard {
        hazard.publish(cell, value[0]);
    }
    // Acquire pairs with the store that freed the orec.
    cell.orec().load(Acquire)
}
