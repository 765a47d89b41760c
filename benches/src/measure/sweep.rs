//! Every combination of some lists of settings.

use super::{Case, Extent, Settings, Subject};
use crate::apps::Size;
use crate::workloads::{Peer, Workload};
use anyhow::{Result, anyhow, ensure};
use std::time::Duration;
use tm_runtime::{Htm, rtm_support};

/// 256 MiB, for all threads together.
const MOST_LINES: usize = 1 << 22;

/// Replaces `Auto` by what is there, and refuses what is not.
pub fn back_end(wanted: Htm) -> Result<Htm> {
    match (wanted, rtm_support()) {
        (Htm::Auto, Ok(())) => Ok(Htm::Rtm),
        (Htm::Auto, Err(_)) => Ok(Htm::Sim),
        (Htm::Rtm, Err(cause)) => Err(anyhow!(
            "the back end `rtm` was asked for (--htm or TM_HTM), but {cause}; the choices here \
             are auto, sim, off, and `tm-bench doctor` says more"
        )),
        _ => Ok(wanted),
    }
}

/// What to measure a workload on, and how.
#[derive(Clone)]
pub struct Sweep {
    pub settings: Vec<Settings>,
    /// Those that a workload lacks are left out.
    pub peers: Vec<Peer>,
    pub threads: Vec<usize>,
    /// If empty, the workload's own.
    pub footprints: Vec<usize>,
    pub size: Size,
    pub duration: Duration,
    pub seed: u64,
}

impl Sweep {
    /// One thread of small inputs, with no peers.
    pub fn new(settings: Vec<Settings>, duration: Duration, seed: u64) -> Self {
        let (peers, threads, footprints) = (Vec::new(), vec![1], Vec::new());
        Self { settings, peers, threads, footprints, size: Size::Small, duration, seed }
    }

    /// The distinct cases of `workload`, in the order in which they are shown.
    pub fn cases(&self, workload: Workload) -> Result<Vec<Case>> {
        let mut cases = Vec::new();
        self.add_cases(workload, &mut cases)?;
        Ok(cases)
    }

    /// Appends those of [`Self::cases`] that `cases` lacks.
    pub fn add_cases(&self, workload: Workload, cases: &mut Vec<Case>) -> Result<()> {
        let peers = self.peers.iter().filter(|peer| workload.peers.contains(peer));
        let runtimes = self.settings.iter().copied().map(Subject::Runtime);
        let subjects: Vec<_> = runtimes.chain(peers.copied().map(Subject::Peer)).collect();
        for footprint in self.footprints(workload) {
            for &threads in &self.threads {
                ensure!(
                    threads * footprint.unwrap_or(0) <= MOST_LINES,
                    "--threads times --footprint must be at most {MOST_LINES} cache lines"
                );
                for &subject in &subjects {
                    let case = Case {
                        workload,
                        subject,
                        threads: if subject.peer() == Some(Peer::Plain) { 1 } else { threads },
                        footprint,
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
