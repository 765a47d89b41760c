//! What one thread counts. Only that thread writes any of it.

use super::Site;
use crate::policy::{AbortCause, Path, SiteHistory};
use std::panic::Location;
use std::sync::atomic::{AtomicU32, AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, OnceLock};

/// A count with one writer, so that adding needs no locked instruction. It orders nothing.
#[derive(Debug, Default)]
pub(crate) struct Counter(AtomicU64);

impl Counter {
    pub(crate) const fn new() -> Self {
        Self(AtomicU64::new(0))
    }

    #[inline]
    pub(crate) fn add(&self, amount: u64) {
        self.set(self.get().wrapping_add(amount));
    }

    #[inline]
    pub(crate) fn get(&self) -> u64 {
        self.0.load(Relaxed)
    }

    #[inline]
    pub(crate) fn set(&self, value: u64) {
        self.0.store(value, Relaxed);
    }
}

pub(crate) struct ThreadCounters {
    /// These four are for the choice of phase.
    pub(crate) writing_commits: Counter,
    pub(crate) hardware_commits: Counter,
    pub(crate) fallback_commits: Counter,
    /// Nanoseconds spent keeping out of other threads' way.
    pub(crate) stood_back: Counter,
    pub(crate) abort_requests: Counter,
    pub(crate) inflations: Counter,
    pub(crate) deflations: Counter,
    pub(crate) sites: CounterList,
}

impl ThreadCounters {
    pub(crate) const fn new() -> Self {
        Self {
            writing_commits: Counter::new(),
            hardware_commits: Counter::new(),
            fallback_commits: Counter::new(),
            stood_back: Counter::new(),
            abort_requests: Counter::new(),
            inflations: Counter::new(),
            deflations: Counter::new(),
            sites: CounterList(OnceLock::new()),
        }
    }

    pub(crate) fn for_phases(&self) -> [&Counter; 4] {
        [&self.writing_commits, &self.hardware_commits, &self.fallback_commits, &self.stood_back]
    }
}

/// What one thread has seen at one site.
#[repr(align(64))]
pub(crate) struct SiteCounters {
    pub(crate) commits: [Counter; Path::ALL.len()],
    history: [AtomicU32; 3],
    pub(crate) aborts: [Counter; AbortCause::ALL.len()],
    pub(super) copies: Counter,
    pub(super) copy_nanos: Counter,
    slowest_copy: Counter,
    /// Its thread never waits for it.
    pub(super) slowest_line: Mutex<Option<(u64, &'static Location<'static>)>>,
    pub(super) site: &'static Site,
    next: CounterList,
}

impl SiteCounters {
    #[inline]
    pub(crate) fn history(&self) -> SiteHistory {
        let [fallbacks, hardware_pause, logged_runs] = &self.history;
        SiteHistory {
            fallbacks: fallbacks.load(Relaxed),
            hardware_pause: hardware_pause.load(Relaxed),
            logged_runs: logged_runs.load(Relaxed),
        }
    }

    /// Runs and counts a copy of a whole value. Reading the clock costs as much as a quick copy, so
    /// most of those are taken to cost the mean.
    pub(crate) fn time_copy<R>(
        &self,
        line: &'static Location<'static>,
        copy: impl FnOnce() -> R,
    ) -> R {
        const SAMPLE: u64 = 16;
        const QUICK_NANOS: u64 = 1_000;
        let (copies, nanos) = (self.copies.get(), self.copy_nanos.get());
        self.copies.add(1);
        // A simulated schedule must not depend on what earlier runs have counted.
        let is_sampled = copies.is_multiple_of(SAMPLE) || crate::platform::host::is_simulated();
        if copies > SAMPLE && !is_sampled && nanos < copies * QUICK_NANOS {
            self.copy_nanos.add(nanos / copies);
            return copy();
        }
        let start = crate::platform::now();
        let copied = copy();
        let nanos = crate::platform::now() - start;
        self.copy_nanos.add(nanos);
        if nanos >= self.slowest_copy.get()
            && let Ok(mut slowest) = self.slowest_line.try_lock()
        {
            self.slowest_copy.set(nanos);
            *slowest = Some((nanos, line));
        }
        copied
    }

    #[inline]
    pub(crate) fn note_logged_reads(&self, reads: usize, threads: fn() -> usize) {
        if reads >= SiteHistory::READS_WORTH_NO_LOG {
            self.with_history(|history| history.note_many_logged_reads(reads, threads()));
        }
    }

    /// Whether a `read_only` call should do without a read log.
    #[inline]
    pub(crate) fn skips_log(&self) -> bool {
        self.history[2].load(Relaxed) == 0
    }

    /// Makes the site look new to the policy. A race with the thread costs at most a hint.
    #[cfg(feature = "sim")]
    pub(crate) fn forget_history(&self) {
        self.with_history(|history| *history = SiteHistory::NEW);
        self.site.forget_history();
    }

    /// Lets the policy consult and amend what is remembered of the site.
    #[inline]
    pub(crate) fn with_history<R>(&self, decide: impl FnOnce(&mut SiteHistory) -> R) -> R {
        let mut history = self.history();
        let decision = decide(&mut history);
        self.history[0].store(history.fallbacks, Relaxed);
        self.history[1].store(history.hardware_pause, Relaxed);
        self.history[2].store(history.logged_runs, Relaxed);
        decision
    }
}

/// A list that one thread appends to while any other reads it.
#[derive(Default)]
pub(crate) struct CounterList(OnceLock<&'static SiteCounters>);

impl CounterList {
    pub(crate) fn iter(&self) -> impl Iterator<Item = &'static SiteCounters> {
        std::iter::successors(self.0.get().copied(), |counters| counters.next.0.get().copied())
    }

    pub(crate) fn find_or_add(&self, site: &'static Site) -> &'static SiteCounters {
        let mut list = self;
        loop {
            let counters = *list.0.get_or_init(|| {
                let counters = SiteCounters {
                    commits: Default::default(),
                    history: Default::default(),
                    aborts: Default::default(),
                    copies: Counter::new(),
                    copy_nanos: Counter::new(),
                    slowest_copy: Counter::new(),
                    slowest_line: Mutex::new(None),
                    site,
                    next: Self::default(),
                };
                counters.with_history(|history| *history = SiteHistory::NEW);
                crate::platform::leak(counters)
            });
            if std::ptr::eq(counters.site, site) {
                return counters;
            }
            list = &counters.next;
        }
    }
}
