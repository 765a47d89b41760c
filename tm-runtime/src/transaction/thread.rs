//! A thread's arrival, its housekeeping between transactions, and its departure.

use super::{Attention, Tx, events, sites};
use crate::config::{Settings, Strategy};
use crate::engine::sequential::Sequential;
use crate::engine::{self, Engine, Route};
use crate::memory::block::DeadBlock;
use crate::memory::handle::Retire;
use crate::memory::reclaim::Reclaimer;
use crate::memory::registry::{self, Record};
use crate::memory::{pace, pool};
use crate::phase::{self, Kind, Mode};
use crate::platform::log::Log;
use crate::platform::{fence, limit};
use crate::policy::Path;
use crate::stats::{Counter, Site, SiteCounters, Stats};
use crate::wait;
use std::cell::Cell;

/// Returns what has been counted since the process began, by threads alive or gone.
///
/// A nested call counts as part of the transaction that it joins.
///
/// ```
/// use tm_runtime::{TVar, stats};
///
/// let before = stats();
/// TVar::new(0).set(1);
/// assert_eq!(stats().since(&before).total_commits(), 1);
/// ```
pub fn stats() -> Stats {
    Stats::sum(registry::all().map(|record| &record.counters), phase::entries())
}

/// Drops now the values that another transaction was still reading when they were replaced or let
/// go of, as far as those transactions have ended. Inside a transaction it does nothing.
///
/// The runtime does this by itself within milliseconds. Call it to count drops in a test.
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
        tx.thread.reclaimer.collect_everything();
        pool::reset(tx.cx.known_record().is_some());
    }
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
        Tx::current().exit();
    }
}

/// What a thread keeps from one transaction to the next.
#[repr(C)]
pub(super) struct Thread {
    seen_mode: Cell<Mode>,
    /// In that mode, a word with a version below this can be read with no transaction.
    idle_limit: Cell<u64>,
    /// That mode again, unless a change of phase could miss an announcement that has no fence.
    unfenced_mode: Cell<Mode>,
    /// Where a read that needed no transaction is counted as one.
    lone_reads: Cell<&'static Counter>,
    /// By site index.
    counters: Log<Option<&'static SiteCounters>>,
    /// Work left before the phase is next reviewed.
    until_review: Cell<i32>,
    pub(super) reclaimer: Reclaimer,
    settings: Cell<Option<&'static Settings>>,
    /// The record's effort when the thread was last kept out by the mode.
    effort_when_refused: Cell<u64>,
    /// Atomic futures in a row that were ready at once.
    ready_futures: Cell<u8>,
    /// The thread's exit guard has run, so the record is given back after each use.
    is_exiting: Cell<bool>,
}

static UNCOUNTED: Counter = Counter::new();

impl Thread {
    /// A review comes after this many small transactions.
    const REVIEW_INTERVAL: i32 = limit(128, 1 << 20) as i32;

    pub(super) const fn new() -> Self {
        Self {
            seen_mode: Cell::new(Mode::UNSTARTED),
            idle_limit: Cell::new(0),
            unfenced_mode: Cell::new(Mode::UNSTARTED),
            lone_reads: Cell::new(&UNCOUNTED),
            counters: Log::new(),
            until_review: Cell::new(0),
            reclaimer: Reclaimer::new(),
            settings: Cell::new(None),
            effort_when_refused: Cell::new(0),
            ready_futures: Cell::new(0),
            is_exiting: Cell::new(false),
        }
    }

    #[inline]
    pub(super) fn seen_mode(&self) -> Mode {
        self.seen_mode.get()
    }

    #[inline]
    pub(super) fn unfenced_mode(&self) -> Mode {
        self.unfenced_mode.get()
    }

    #[inline]
    pub(super) fn idle_limit(&self) -> u64 {
        self.idle_limit.get()
    }

    pub(super) fn raise_idle_limit(&self, limit: u64) {
        if self.idle_limit() != 0 {
            self.idle_limit.set(self.idle_limit().max(limit));
        }
    }

    #[inline]
    pub(super) fn lone_reads(&self) -> &'static Counter {
        self.lone_reads.get()
    }

    /// Says whether a word that was just loaded between transactions stands, and counts it if so.
    #[inline]
    pub(super) fn confirm_lone_read(&self) -> bool {
        let stands = self.seen_mode().is_current();
        if stands {
            self.lone_reads.get().add(1);
        }
        stands
    }

    pub(super) fn steps_since_refusal(&self, record: &Record) -> u64 {
        record.effort() - self.effort_when_refused.replace(record.effort())
    }

    pub(super) fn note_work(&self, accesses: usize) {
        let work = 1 + (accesses / 32).min(1 << 10) as i32;
        self.until_review.set(self.until_review.get().saturating_sub(work));
    }

    /// Says whether a review is due. None was before.
    #[inline]
    pub(super) fn note_small_work(&self) -> bool {
        self.until_review.set(self.until_review.get().wrapping_sub(1));
        self.until_review.get() == 0
    }

    fn schedule_review(&self, settings: &Settings) {
        self.until_review.set(match settings.limits.switch_every {
            0 => Self::REVIEW_INTERVAL,
            forced => forced.try_into().unwrap_or(i32::MAX),
        });
    }
}

/// Leaves variables to the thread that drops their last handle.
pub enum ThisThread {}

impl Retire for ThisThread {
    #[inline]
    fn retire(block: DeadBlock) {
        Tx::current().retire_variables(block);
    }
}

impl Tx {
    #[inline]
    pub(crate) fn record(&self) -> &'static Record {
        self.cx.known_record().unwrap_or_else(|| self.arrive())
    }

    #[inline]
    pub(crate) fn has_record(&self, record: &Record) -> bool {
        self.cx.known_record().is_some_and(|own| own.is(record))
    }

    #[cold]
    fn arrive(&self) -> &'static Record {
        #[cfg(not(tm_loom))]
        if EXIT_GUARD.try_with(|_| ()).is_err() {
            self.thread.is_exiting.set(true);
        }
        pool::reset(true);
        let record = self.cx.arrive();
        self.thread.effort_when_refused.set(record.effort());
        record
    }

    /// The first call fixes the settings, and panics if they are invalid.
    #[inline]
    pub(super) fn settings(&self) -> &'static Settings {
        self.thread.settings.get().unwrap_or_else(|| self.set_up())
    }

    #[cold]
    fn set_up(&self) -> &'static Settings {
        let settings = Settings::get();
        phase::start(settings);
        self.record();
        self.cx.set_up(settings);
        if settings.uses_hardware() {
            self.scopes.reserve();
            self.borrowed_words.reserve();
        }
        self.thread.settings.set(Some(settings));
        self.thread.schedule_review(settings);
        settings
    }

    #[inline]
    pub(super) fn software_engine(&self) -> &'static dyn Engine {
        engine::for_strategy(self.settings().strategy)
    }

    /// The site's counters, if this thread has been there before.
    #[inline]
    pub(super) fn known_counters(&self, site: &'static Site) -> Option<&'static SiteCounters> {
        self.thread.counters.get(site.index()).flatten()
    }

    #[inline]
    pub(super) fn counters(&self, site: &'static Site) -> &'static SiteCounters {
        self.known_counters(site).unwrap_or_else(|| self.add_counters(site))
    }

    #[cold]
    fn add_counters(&self, site: &'static Site) -> &'static SiteCounters {
        let (index, counters) = (site.numbered(), self.record().counters.sites.find_or_add(site));
        self.thread.counters.edit(|table| {
            table.resize(table.len().max(index + 1), None);
            table[index] = Some(counters);
        });
        counters
    }

    /// Whether an atomic future should let its executor run other tasks before it begins.
    #[inline]
    pub(super) fn is_yield_due(&self) -> bool {
        const MOST_IN_A_ROW: u8 = 128;
        let ready = &self.thread.ready_futures;
        ready.set(ready.get() % MOST_IN_A_ROW + 1);
        ready.get() == MOST_IN_A_ROW && !self.is_running()
    }

    pub(super) fn note_yield(&self) {
        self.thread.ready_futures.set(0);
    }

    fn retire_variables(&self, block: DeadBlock) {
        let settle = Settings::installed()
            .and_then(|settings| engine::for_strategy(settings.strategy).settle());
        self.thread.reclaimer.add_variables(block.settled_by(settle));
        if self.is_running() {
            self.attend(Attention::BOXES);
        } else {
            self.thread.reclaimer.collect(self.record(), phase::unchecked_attempt);
            self.depart_if_exiting();
        }
    }

    /// Wakes waiters, drops garbage, has the phase reviewed if that is due, and opens a short way for
    /// the next transaction. None is running.
    #[inline(never)]
    pub(super) fn keep_house(&self) {
        self.cx.fire_wake_ups();
        self.thread.reclaimer.collect(self.record(), phase::unchecked_attempt);
        pace::keep();
        let (thread, record, settings) = (&self.thread, self.record(), self.settings());
        let is_review_due = thread.until_review.get() <= 0;
        if is_review_due {
            thread.schedule_review(settings);
            if settings.strategy == Strategy::Phtm && !self.is_apart() {
                phase::review(record, settings.limits.switch_every > 0);
                events::report_phases();
            }
        }
        if self.route.get() == Route::IDLE
            || !thread.seen_mode().is_current()
            || is_review_due && thread.unfenced_mode() != thread.seen_mode()
        {
            self.route.set(self.choose_short_way(self.record(), settings));
        }
        self.depart_if_exiting();
    }

    /// Also sets what an attempt that begins by that way leaves unset.
    fn choose_short_way(&self, record: &Record, settings: &Settings) -> Route {
        self.thread.idle_limit.set(0);
        let is_special = settings.rerun_bodies || settings.limits.switch_every > 0;
        if is_special
            || settings.strategy == Strategy::Serial
            || self.is_apart()
            || self.thread.is_exiting.get()
        {
            return Route::IDLE;
        }
        let mode = Mode::current();
        let (route, engine, path): (_, &dyn Engine, _) = match mode.kind() {
            Kind::Hardware | Kind::Hybrid if !mode.has_snapshots() => {
                self.thread.seen_mode.set(mode);
                self.aim_at_hardware(mode);
                return Route::IDLE_ENGINE;
            }
            // An owner on its short way has the phase reviewed no more.
            _ if settings.tests_hardware() => return Route::IDLE,
            // Nobody else can fall asleep without taking the phase away first.
            _ if phase::is_owner(record, mode)
                && fence::is_asymmetric()
                && !wait::is_anyone_asleep() =>
            {
                (Route::IDLE_OWNER, &Sequential, Path::Sequential)
            }
            Kind::Software if !settings.is_emulated() => {
                let engine = self.software_engine();
                let has_short_way = engine.is_locking() && cfg!(panic = "unwind");
                (
                    if has_short_way { Route::IDLE_LOCKING } else { Route::IDLE_ENGINE },
                    engine,
                    Path::Software,
                )
            }
            _ => return Route::IDLE,
        };
        let is_owner = route == Route::IDLE_OWNER;
        self.thread.seen_mode.set(mode);
        self.thread.idle_limit.set(if is_owner { u64::MAX } else { self.cx.reads.limit().max(1) });
        let needs_fence = settings.strategy == Strategy::Phtm && !fence::is_asymmetric();
        self.thread.unfenced_mode.set(if needs_fence { Mode::UNSTARTED } else { mode });
        self.thread.lone_reads.set(&self.counters(&sites::VARIABLE).commits[path as usize]);
        self.attempt.engine.set(engine);
        self.attempt.path.set(path);
        route
    }

    /// Called when the thread ends.
    pub(crate) fn exit(&self) {
        self.thread.is_exiting.set(true);
        // `process::exit` runs this even inside a transaction.
        if !self.is_running() {
            self.depart_if_exiting();
        }
    }

    #[inline]
    fn depart_if_exiting(&self) {
        if self.thread.is_exiting.get() && !self.thread.reclaimer.is_collecting() {
            self.depart();
        }
    }

    #[cold]
    pub(super) fn depart(&self) {
        self.apart.free();
        self.thread.reclaimer.free();
        pool::reset(false);
        self.route.set(Route::IDLE);
        self.thread.idle_limit.set(0);
        self.thread.settings.set(None);
        self.thread.counters.take();
        self.scopes.free();
        self.hooks.take();
        self.borrowed_words.free();
        self.cx.depart();
    }
}
