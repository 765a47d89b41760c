//! What the engines keep for one thread.

use super::read_set::ReadSet;
use super::{Attempted, Engine, Ownership, Rival, Route, hardware, shadow, snapshot, software};
use crate::config::Settings;
use crate::memory::cell::{RawCell, RawWord};
use crate::memory::changes::Changes;
use crate::memory::registry::Record;
use crate::memory::seat::Seat;
use crate::memory::undo::UndoLog;
use crate::platform::log::Log;
use crate::wait::{self, WakeUps};
use std::cell::Cell;

/// One thread's logs, and each engine's own state. The logs are empty between attempts.
#[repr(C)]
pub(crate) struct Context {
    record: Seat,
    pub(crate) undo: UndoLog,
    pub(crate) reads: ReadSet,
    pub(super) software: software::State,
    pub(crate) changes: Changes,
    wake_ups: Log<WakeUps>,
    rival: Cell<Option<Rival>>,
    pub(super) hardware: hardware::State,
    pub(super) nonblocking: Ownership,
    pub(super) snapshot: snapshot::State,
    pub(super) shadow: shadow::State,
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
            rival: Cell::new(None),
            hardware: hardware::State::new(),
            nonblocking: Ownership::new(),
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

    #[inline]
    pub(crate) fn known_record(&self) -> Option<&'static Record> {
        self.record.get()
    }

    /// For a thread that has arrived, as any in an attempt has.
    #[inline]
    pub(crate) fn record(&self) -> &'static Record {
        self.record.occupant()
    }

    /// `route`, unless every access must go through the emulator.
    #[inline]
    pub(super) fn natively(&self, route: Route) -> Route {
        if self.is_emulated() { Route::CALLS } else { route }
    }

    #[inline]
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
    pub(super) fn count_round(&self, rounds: &mut usize) -> Attempted {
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

    /// Says whom to wait for once the failed attempt has been rolled back.
    pub(crate) fn give_way_to(&self, rival: Option<Rival>) {
        self.rival.set(rival);
    }

    pub(crate) fn take_rival(&self) -> Option<Rival> {
        self.rival.take()
    }

    pub(super) fn wake(&self, call: impl FnOnce(&mut WakeUps)) {
        let mut wake_ups = WakeUps::default();
        call(&mut wake_ups);
        self.wake_ups.push(wake_ups);
    }

    /// Calls those who wait for a word in the undo log, or for a variable that was edited.
    pub(super) fn notify_writes(&self, excludes_writers: bool) {
        let edits = self.changes.edits().map(|(cell, _)| cell.word(0));
        let words = self.undo.iter().map(|(word, _)| word).chain(edits);
        self.wake(|wake_ups| words.for_each(|word| notify(word, excludes_writers, wake_ups)));
    }

    /// Wakes those whom the attempt has called. It runs the user's wakers, so the attempt is over.
    #[inline]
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
pub(super) fn notify(word: RawWord, excludes_writers: bool, wake_ups: &mut WakeUps) {
    wait::notify(word.address(), excludes_writers.then(|| word.get().load_alone()), wake_ups);
}
