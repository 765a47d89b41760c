//! Every combination of some lists of settings.

use super::{Build, Case, Extent, Settings, Subject};
use crate::apps::Size;
use crate::workloads::{Peer, SEARCH_TREE, Threads, TreeShape, Workload};
use anyhow::{Result, anyhow, ensure};
use htm_sim::machine::Machine;
use std::time::Duration;
use tm_runtime::{Htm, RtmUnavailable, rtm_support};

/// 256 MiB, for all threads together.
const MOST_LINES: usize = 1 << 22;

/// Replaces `Auto` by what is there, and refuses what is not.
pub fn back_end(wanted: Htm) -> Result<Htm> {
    match (wanted, rtm_support()) {
        (Htm::Auto, Ok(())) => Ok(Htm::Rtm),
        (Htm::Auto, Err(_)) => Ok(if cfg!(feature = "sim") { Htm::Sim } else { Htm::Off }),
        (Htm::Rtm, Err(cause)) if cause != RtmUnavailable::Errata => Err(anyhow!(
            "the back end `rtm` was asked for (--htm or TM_HTM), but {cause}; the choices here \
             are auto, sim, off, and `tm-bench doctor` says more"
        )),
        _ => Ok(wanted),
    }
}

/// As [`back_end`], but `Auto` means what it does for a program without the emulator.
pub fn real_back_end(wanted: Htm) -> Result<Htm> {
    if wanted == Htm::Auto && rtm_support().is_err() { Ok(Htm::Off) } else { back_end(wanted) }
}

/// What the threads run on.
#[derive(Clone, Copy, PartialEq)]
pub enum Cores {
    /// This machine.
    Real,
    /// So many simulated cores.
    Simulated(usize),
    /// The simulated socket of the published counts, or a core for each thread if they need more.
    SimulatedToFit,
}

impl Cores {
    /// The socket on which the counts that check the simulator were taken.
    pub const PUBLISHED: usize = 18;

    fn for_threads(self, threads: usize) -> Result<Option<usize>> {
        let cores = match self {
            Self::Real => return Ok(None),
            Self::Simulated(cores) => cores,
            Self::SimulatedToFit if threads <= 2 * Self::PUBLISHED => Self::PUBLISHED,
            Self::SimulatedToFit => threads.min(Machine::MAX_CORES),
        };
        ensure!(cfg!(feature = "sim"), "simulated cores need a build with the feature `sim`");
        ensure!(
            threads <= 2 * cores,
            "{threads} threads do not fit on {cores} simulated cores, at two threads a core"
        );
        Ok(Some(cores))
    }
}

/// What to measure a workload on, and how.
#[derive(Clone)]
pub struct Sweep {
    pub settings: Vec<Settings>,
    /// Those that a workload lacks, or that cannot be simulated, are left out.
    pub peers: Vec<Peer>,
    pub build: Build,
    pub threads: Vec<usize>,
    pub cores: Cores,
    pub tree: TreeShape,
    /// If empty, the workload's own.
    pub footprints: Vec<usize>,
    pub size: Size,
    pub duration: Duration,
    pub seed: u64,
}

impl Sweep {
    /// One real thread of small inputs, with no peers.
    pub fn new(settings: Vec<Settings>, duration: Duration, seed: u64) -> Self {
        let (peers, threads, footprints) = (Vec::new(), vec![1], Vec::new());
        let (cores, tree, size) = (Cores::Real, TreeShape::PUBLISHED, Size::Small);
        Self {
            settings,
            peers,
            build: Build::Own,
            threads,
            cores,
            tree,
            footprints,
            size,
            duration,
            seed,
        }
    }

    /// The distinct cases of `workloads`, in the order in which they are shown.
    pub fn cases(&self, workloads: &[Workload]) -> Result<Vec<Case>> {
        let mut cases = Vec::new();
        workloads.iter().try_for_each(|workload| self.add_cases(*workload, &mut cases))?;
        Ok(cases)
    }

    /// Appends those of [`Self::cases`] that `cases` lacks.
    pub fn add_cases(&self, workload: Workload, cases: &mut Vec<Case>) -> Result<()> {
        let peers = self.peers.iter().filter(|peer| workload.peers.contains(peer));
        let peers = peers.filter(|peer| self.cores == Cores::Real || **peer == Peer::Elision);
        let runtimes = self.settings.iter().copied().map(Subject::Runtime);
        let subjects: Vec<_> = runtimes.chain(peers.copied().map(Subject::Peer)).collect();
        for footprint in self.footprints(workload) {
            for &threads in &self.threads {
                ensure!(
                    threads * footprint.unwrap_or(0) <= MOST_LINES,
                    "--threads times --footprint must be at most {MOST_LINES} cache lines"
                );
                let (threads, extra) = match workload.threads {
                    Threads::Any => (threads, 0),
                    Threads::AnyAndOneMore => (threads, 1),
                    Threads::Pair => (2, 0),
                };
                let cores = self.cores.for_threads(threads + extra)?;
                for &subject in &subjects {
                    let case = Case {
                        workload,
                        subject,
                        build: self.build,
                        threads: if subject.peer() == Some(Peer::Plain) { 1 } else { threads },
                        cores,
                        footprint,
                        tree: (workload == SEARCH_TREE).then_some(self.tree),
                        input: self.size,
                        extent: Extent::Time(self.duration),
                        seed: self.seed,
                    };
                    if !cases.contains(&case) {
                        cases.push(case);
                    }
                }
            }
        }
        Ok(())
    }

    fn footprints(&self, workload: Workload) -> Vec<Option<usize>> {
        match (workload.footprints, self.footprints.as_slice()) {
            ([], _) => vec![None],
            (lines, []) | (_, lines) => lines.iter().copied().map(Some).collect(),
        }
    }
}
