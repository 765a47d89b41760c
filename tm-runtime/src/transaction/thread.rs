//! A thread's arrival, its housekeeping between transactions, and its departure.

use super::Tx;
use super::gate::Gate;
use crate::config::{Settings, Strategy};
use crate::memory::reclaim::{Effort, Garbage};
use crate::memory::registry::Record;
use crate::phase::{self, Mode};
use crate::policy::Attempts;
use crate::stats::{Path, Site, SiteCounters};
use crate::sync::{fence, limit};
use crate::wait::table;

/// Drops now what this thread has replaced or let go of, as far as no running transaction may
/// still be reading it. Inside a transaction it does nothing.
///
/// The runtime does this by itself, in batches. Call it to count drops in a test, or to release a
/// large value before the thread goes idle.
///
/// ```
/// use std::sync::Arc;
/// use tm_runtime::{TVar, collect_garbage};
///
/// let value = Arc::new(());
/// drop(TVar::new(Arc::clone(&value)));
/// collect_garbage();
/// assert_eq!(Arc::strong_count(&value), 1);
/// ```
pub fn collect_garbage() {
    let tx = Tx::current();
    if !tx.is_running() {
        tx.collect(Effort::Full);
        tx.depart_if_exiting();
    }
}

/// What follows from the settings, where the thread can reach it quickly.
#[derive(Clone, Copy)]
pub(super) struct Setup {
    pub(super) settings: &'static Settings,
    /// What a call starts with.
    pub(super) attempts: Attempts,
    /// Whether, in the software phase, a call's first attempt needs no decision.
    pub(super) starts_in_software: bool,
    is_nonblocking: bool,
    /// Whether the owner of the sequential phase may take the short way in and out.
    has_short_way: bool,
}

#[cfg(not(tm_loom))]
thread_local! {
    static EXIT_GUARD: ExitGuard = const { ExitGuard };
}

#[cfg(not(tm_loom))]
struct ExitGuard;

#[cfg(not(tm_loom))]
impl Drop for ExitGuard {
    fn drop(&mut self) {
        let tx = Tx::current();
        tx.is_exiting.set(true);
        // `process::exit` runs this even inside a transaction.
        if !tx.is_running() {
            tx.depart_if_exiting();
        }
    }
}

impl Tx {
    /// Housekeeping comes after this many small transactions.
    const CHORE_INTERVAL: i32 = limit(64, 1 << 20) as i32;

    #[inline(always)]
    pub(super) fn record(&self) -> &'static Record {
        self.record.get().unwrap_or_else(|| self.arrive())
    }

    #[cold]
    fn arrive(&self) -> &'static Record {
        #[cfg(not(tm_loom))]
        self.is_exiting.set(self.is_exiting.get() || EXIT_GUARD.try_with(|_| ()).is_err());
        let record = Record::take();
        self.record.set(Some(record));
        self.logs.reads.set_tag(record.tag());
        self.activity_when_refused.set(record.activity());
        record
    }

    /// The first call fixes the settings, and panics if they are invalid.
    #[inline(always)]
    pub(super) fn setup(&self) -> Setup {
        self.setup.get().unwrap_or_else(|| self.set_up())
    }

    #[cold]
    fn set_up(&self) -> Setup {
        let settings = Settings::get();
        let is_plain = !settings.uses_hardware() && !settings.rerun_bodies;
        let mut attempts = Attempts::new(&settings.limits, settings.uses_hardware());
        attempts.is_rehearsal = settings.rerun_bodies;
        let setup = Setup {
            settings,
            attempts,
            starts_in_software: is_plain && settings.strategy != Strategy::Serial,
            is_nonblocking: settings.strategy == Strategy::Nztm,
            has_short_way: is_plain && fence::is_asymmetric() && settings.limits.switch_every == 0,
        };
        self.logs.hardware.set_emulated(settings.is_emulated());
        self.logs.ownership.set_up(self.record(), settings.contention_manager);
        self.setup.set(Some(setup));
        self.until_chores.set(self.chore_interval());
        setup
    }

    #[inline(always)]
    pub(super) fn is_nonblocking(&self) -> bool {
        self.setup.get().is_some_and(|setup| setup.is_nonblocking)
    }

    #[inline(always)]
    pub(super) fn counters(&self, site: &'static Site) -> &'static SiteCounters {
        self.counters.get(site.index()).flatten().unwrap_or_else(|| self.add_counters(site))
    }

    #[cold]
    fn add_counters(&self, site: &'static Site) -> &'static SiteCounters {
        let (index, counters) = (site.numbered(), self.record().sites.find_or_add(site));
        self.counters.edit(|table| {
            table.resize(table.len().max(index + 1), None);
            table[index] = Some(counters);
        });
        counters
    }

    /// Takes over variables whose last handle has gone.
    pub(crate) fn retire_variables(&self, block: Garbage) {
        self.collector.retire_unseen(block);
        if self.is_running() {
            self.note_unusual();
        } else if !self.collector.is_collecting() {
            self.collect(Effort::Amortised);
            self.depart_if_exiting();
        }
    }

    fn collect(&self, effort: Effort) {
        let record = self.record();
        self.collector.collect(effort, || Mode::is_owned_by(record));
    }

    fn chore_interval(&self) -> i32 {
        match self.setup().settings.limits.switch_every {
            0 => Self::CHORE_INTERVAL,
            forced => forced.try_into().unwrap_or(i32::MAX),
        }
    }

    #[inline(always)]
    pub(super) fn note_work(&self, accesses: usize) {
        let work = 1 + (accesses / 32).min(Self::CHORE_INTERVAL as usize) as i32;
        self.until_chores.set(self.until_chores.get().saturating_sub(work));
    }

    /// Follows every attempt that did not end by the short way.
    #[inline(always)]
    pub(super) fn do_chores(&self, made_garbage: bool) {
        if made_garbage
            || self.until_chores.get() <= 0
            || self.path.get() == Path::Sequential
            || self.is_exiting.get()
        {
            self.do_due_chores();
        }
    }

    #[inline(never)]
    fn do_due_chores(&self) {
        let (record, setup) = (self.record(), self.setup());
        let is_round_due = self.until_chores.get() <= 0;
        // A hook may have left the short way open, and a review may regain the phase after a gap.
        self.gate.set(Gate::IDLE);
        if is_round_due {
            self.until_chores.set(self.chore_interval());
            if setup.settings.strategy == Strategy::Phtm {
                phase::review(record, setup.settings.limits.switch_every > 0);
            }
        }
        if is_round_due || self.collector.has_garbage() {
            self.collect(if is_round_due { Effort::Periodic } else { Effort::Amortised });
        }
        // Nobody else can fall asleep without taking the phase away first.
        if setup.has_short_way && Mode::is_owned_by(record) && !table::is_anyone_asleep() {
            self.path.set(Path::Sequential);
            self.gate.set(Gate::IDLE_OWNER);
        }
        self.depart_if_exiting();
    }

    #[inline(always)]
    fn depart_if_exiting(&self) {
        if self.is_exiting.get() && !self.collector.is_collecting() {
            self.depart();
        }
    }

    #[cold]
    fn depart(&self) {
        self.collect(Effort::Full);
        self.collector.abandon();
        self.gate.set(Gate::IDLE);
        self.setup.set(None);
        self.logs.free();
        self.drafts.free();
        self.borrowed.take();
        self.counters.take();
        self.record.take().inspect(|record| record.release());
    }
}
