//! What the runtime has done so far. Each thread counts for itself; [`stats`] adds up.

mod kinds;
mod site;

pub use kinds::{AbortCause, Path};
pub(crate) use site::{Counter, CounterList, SiteCounters};
pub use site::{Options, Site};

use crate::memory::registry;
use crate::phase;
use std::collections::BTreeMap;
use std::fmt;
use std::ops::Deref;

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
    let mut stats = Stats { phase_entries: phase::entries(), ..Stats::default() };
    let mut sites = BTreeMap::new();
    for record in registry::records() {
        stats.abort_requests += record.abort_requests.get();
        stats.inflations += record.inflations.get();
        stats.deflations += record.deflations.get();
        for counters in record.sites.iter() {
            let counts = Counts {
                commits: counters.commits.each_ref().map(Counter::get),
                aborts: counters.aborts.each_ref().map(Counter::get),
            };
            let site = counters.site;
            let sum: &mut SiteStats = sites
                .entry((site.file, site.line, site.index()))
                .or_insert(SiteStats { site, counts: Counts::default() });
            sum.counts = sum.counts.combine(&counts, u64::wrapping_add);
            stats.total = stats.total.combine(&counts, u64::wrapping_add);
        }
    }
    stats.sites = sites.into_values().collect();
    stats
}

/// Commits by path and aborts by cause.
#[derive(Clone, Default, PartialEq, Eq)]
pub struct Counts {
    commits: [u64; Path::ALL.len()],
    aborts: [u64; AbortCause::ALL.len()],
}

impl Counts {
    /// The transactions that committed on `path`.
    pub fn commits(&self, path: Path) -> u64 {
        self.commits[path as usize]
    }

    /// The attempts that were rolled back for `cause`.
    pub fn aborts(&self, cause: AbortCause) -> u64 {
        self.aborts[cause as usize]
    }

    /// The transactions that committed.
    pub fn total_commits(&self) -> u64 {
        self.commits.iter().sum()
    }

    /// The attempts that were rolled back.
    pub fn total_aborts(&self) -> u64 {
        self.aborts.iter().sum()
    }

    /// The share of commits that were on neither [`Path::Hardware`] nor [`Path::Hybrid`], from 0
    /// to 1. It is 0 while nothing has committed.
    pub fn fallback_rate(&self) -> f64 {
        let in_hardware = self.commits(Path::Hardware) + self.commits(Path::Hybrid);
        (self.total_commits() - in_hardware) as f64 / self.total_commits().max(1) as f64
    }

    fn combine(&self, other: &Self, operation: fn(u64, u64) -> u64) -> Self {
        Self {
            commits: zip_with(&self.commits, &other.commits, operation),
            aborts: zip_with(&self.aborts, &other.aborts, operation),
        }
    }
}

fn zip_with<const N: usize>(
    a: &[u64; N],
    b: &[u64; N],
    operation: fn(u64, u64) -> u64,
) -> [u64; N] {
    std::array::from_fn(|index| operation(a[index], b[index]))
}

/// One line, with the paths and causes that occurred.
impl fmt::Display for Counts {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{} commits", self.total_commits())?;
        for path in Path::ALL.iter().filter(|path| self.commits(**path) > 0) {
            write!(formatter, ", {} {path}", self.commits(*path))?;
        }
        write!(formatter, "; {} aborts", self.total_aborts())?;
        for cause in AbortCause::ALL.iter().filter(|cause| self.aborts(**cause) > 0) {
            write!(formatter, ", {} {cause}", self.aborts(*cause))?;
        }
        write!(formatter, "; fallback rate {:.1}%", 100.0 * self.fallback_rate())
    }
}

impl fmt::Debug for Counts {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "Counts({self})")
    }
}

/// The [`Counts`] of one `#[atomic]` function or `atomically!` block.
#[derive(Clone, Debug)]
pub struct SiteStats {
    site: &'static Site,
    counts: Counts,
}

impl SiteStats {
    /// The module path and name of the function. Variables' methods that were called outside a
    /// transaction share one site, `tm_runtime::variable`.
    pub fn name(&self) -> &'static str {
        self.site.name
    }

    /// The source file.
    pub fn file(&self) -> &'static str {
        self.site.file
    }

    /// The line in that file.
    pub fn line(&self) -> u32 {
        self.site.line
    }
}

impl Deref for SiteStats {
    type Target = Counts;

    fn deref(&self) -> &Counts {
        &self.counts
    }
}

/// The [`Counts`] of the whole process, and of each site. See [`stats`].
#[derive(Clone, Debug, Default)]
pub struct Stats {
    total: Counts,
    sites: Vec<SiteStats>,
    phase_entries: [u64; Path::ALL.len()],
    abort_requests: u64,
    inflations: u64,
    deflations: u64,
}

impl Stats {
    /// The sites that have started a transaction, by file and line.
    pub fn sites(&self) -> &[SiteStats] {
        &self.sites
    }

    /// How often the process changed phase. A turn that passes between threads counts too.
    pub fn phase_switches(&self) -> u64 {
        self.phase_entries.iter().sum()
    }

    /// How often the process switched to `phase`.
    pub fn phase_switches_to(&self, phase: Path) -> u64 {
        self.phase_entries[phase as usize]
    }

    /// NZTM: how often a transaction asked a variable's owner to abort.
    pub fn abort_requests(&self) -> u64 {
        self.abort_requests
    }

    /// NZTM: how often a variable was taken from an owner that did not answer.
    pub fn inflations(&self) -> u64 {
        self.inflations
    }

    /// NZTM: how often an inflated variable went back to being updated in place.
    pub fn deflations(&self) -> u64 {
        self.deflations
    }

    /// What was counted after `earlier` was taken. Sites with nothing new are left out.
    pub fn since(&self, earlier: &Self) -> Self {
        let sites = self.sites.iter().map(|now| {
            let then = earlier.sites.iter().find(|then| std::ptr::eq(then.site, now.site));
            let then = then.map(|then| then.counts.clone()).unwrap_or_default();
            SiteStats { site: now.site, counts: now.combine(&then, u64::saturating_sub) }
        });
        Self {
            total: self.total.combine(earlier, u64::saturating_sub),
            sites: sites.filter(|site| site.counts != Counts::default()).collect(),
            phase_entries: zip_with(
                &self.phase_entries,
                &earlier.phase_entries,
                u64::saturating_sub,
            ),
            abort_requests: self.abort_requests.saturating_sub(earlier.abort_requests),
            inflations: self.inflations.saturating_sub(earlier.inflations),
            deflations: self.deflations.saturating_sub(earlier.deflations),
        }
    }
}

impl Deref for Stats {
    type Target = Counts;

    fn deref(&self) -> &Counts {
        &self.total
    }
}

/// A line for the total, then one for each site.
impl fmt::Display for Stats {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}; {} phase switches", self.total, self.phase_switches())?;
        self.sites
            .iter()
            .try_for_each(|SiteStats { site, counts }| write!(formatter, "\n  {site}: {counts}"))
    }
}
