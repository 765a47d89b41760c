//! The sums that users see.

use super::{Counter, Site, SiteCounters, ThreadCounters};
use crate::config::{Htm, Settings};
use crate::policy::{AbortCause, Path};
use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::ops::Deref;
use std::panic::Location;
use std::time::Duration;

/// Commits by path, aborts by cause, and copies of whole values.
#[derive(Clone, Default, PartialEq, Eq)]
pub struct Counts {
    commits: [u64; Path::ALL.len()],
    aborts: [u64; AbortCause::ALL.len()],
    copies: u64,
    copy_nanos: u64,
}

impl Counts {
    fn of(counters: &SiteCounters) -> Self {
        Self {
            commits: counters.commits.each_ref().map(Counter::get),
            aborts: counters.aborts.each_ref().map(Counter::get),
            copies: counters.copies.get(),
            copy_nanos: counters.copy_nanos.get(),
        }
    }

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

    /// How often a write had to clone a whole value, or a whole field of one. Values of up to 256
    /// bytes that own no memory are not counted.
    pub fn copies(&self) -> u64 {
        self.copies
    }

    /// The time that those [copies](Self::copies) took. For quick ones it is estimated from a sample.
    pub fn copy_time(&self) -> Duration {
        Duration::from_nanos(self.copy_nanos)
    }

    fn combine(&self, other: &Self, operation: fn(u64, u64) -> u64) -> Self {
        Self {
            commits: zip_with(&self.commits, &other.commits, operation),
            aborts: zip_with(&self.aborts, &other.aborts, operation),
            copies: operation(self.copies, other.copies),
            copy_nanos: operation(self.copy_nanos, other.copy_nanos),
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
        if self.copies > 0 {
            write!(formatter, "; {} copies in {:.1?}", self.copies, self.copy_time())?;
        }
        match Settings::installed().is_some_and(|settings| !settings.uses_hardware()) {
            true => write!(formatter, "; no hardware path"),
            false => write!(formatter, "; fallback rate {:.1}%", 100.0 * self.fallback_rate()),
        }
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
    slowest_copy: Option<(u64, &'static Location<'static>)>,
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

    /// The line that caused the slowest of the site's [copies](Counts::copies) so far.
    pub fn slowest_copy(&self) -> Option<&'static Location<'static>> {
        self.slowest_copy.filter(|_| self.copies > 0).map(|(_, line)| line)
    }
}

impl Deref for SiteStats {
    type Target = Counts;

    fn deref(&self) -> &Counts {
        &self.counts
    }
}

/// The [`Counts`] of the whole process, and of each site. See [`stats`](crate::stats).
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
    pub(crate) fn sum(
        threads: impl Iterator<Item = &'static ThreadCounters>,
        phase_entries: [u64; Path::ALL.len()],
    ) -> Self {
        let mut stats = Self { phase_entries, ..Self::default() };
        let (mut sites, mut met) = (BTreeMap::new(), BTreeSet::new());
        for thread in threads {
            stats.abort_requests += thread.abort_requests.get();
            stats.inflations += thread.inflations.get();
            stats.deflations += thread.deflations.get();
            for counters in thread.sites.iter() {
                let (mut counts, site) = (Counts::of(counters), counters.site);
                if met.insert(site.index()) {
                    counts.commits[Path::Sequential as usize] += site.sequential_commits.get();
                }
                let site = site.alias.unwrap_or(site);
                let new = SiteStats { site, counts: Counts::default(), slowest_copy: None };
                let sum = sites.entry((site.file, site.line, site.numbered())).or_insert(new);
                sum.counts = sum.counts.combine(&counts, u64::wrapping_add);
                let slowest = counters.slowest_line.lock().map_or(None, |slowest| *slowest);
                sum.slowest_copy = sum.slowest_copy.max(slowest);
                stats.total = stats.total.combine(&counts, u64::wrapping_add);
            }
        }
        let used = sites.into_values().filter(|site| site.counts != Counts::default());
        Self { sites: used.collect(), ..stats }
    }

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
            SiteStats { counts: now.combine(&then, u64::saturating_sub), ..*now }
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
const NO_VZEROUPPER: &str = "-C llvm-args=-x86-use-vzeroupper=false";

/// Whether RTM mostly aborts for no stated cause, in a build whose compiler inserts such a cause.
fn may_run_vzeroupper(counts: &Counts) -> bool {
    let commits = counts.commits(Path::Hardware) + counts.commits(Path::Hybrid);
    cfg!(target_feature = "avx")
        && Settings::installed().is_some_and(|settings| settings.htm == Htm::Rtm)
        && counts.aborts(AbortCause::Spurious) > commits.max(3)
}

impl fmt::Display for Stats {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}; {} phase switches", self.total, self.phase_switches())?;
        for site in &self.sites {
            write!(formatter, "\n  {}: {}", site.site, site.counts)?;
            if let Some(line) = site.slowest_copy() {
                write!(formatter, "; slowest copy at {line}")?;
            }
            if may_run_vzeroupper(&site.counts) {
                write!(formatter, "; with AVX on, build with {NO_VZEROUPPER}")?;
            }
        }
        Ok(())
    }
}
