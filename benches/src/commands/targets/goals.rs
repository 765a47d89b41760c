//! The speed that the project has set itself.

use crate::measure::Baseline;
use crate::workloads::{BANK, BTREE_MAP, COUNTER, HASH_MAP, Peer, SCAN, STALL, Workload};
use tm_runtime::Strategy::{self, Nztm, Phtm, Stm};

/// How many applications must reach [`Need::Some`]'s ratio.
pub const ENOUGH_APPLICATIONS: usize = 3;

/// A least ratio of throughputs, with default settings and no hardware.
#[derive(Clone, Copy)]
pub struct Target {
    pub workload: Workload,
    pub strategy: Strategy,
    pub threads: usize,
    pub stage: Option<&'static str>,
    pub baseline: Baseline,
    pub ratio: f64,
    pub need: Need,
}

/// Which workloads must reach a target.
#[derive(Clone, Copy, PartialEq)]
pub enum Need {
    /// This one.
    Each,
    /// Enough of the applications.
    Some,
}

/// Every target, those of one workload together.
pub fn all() -> Vec<Target> {
    let target = |(workload, strategy, threads, peer, ratio)| {
        let baseline = Baseline::Peer(peer);
        Target { workload, strategy, threads, stage: None, baseline, ratio, need: Need::Each }
    };
    let mut targets = Vec::from(
        [
            (BANK, Phtm, 1, Peer::Mutex, 1.5),
            (BANK, Phtm, 2, Peer::Mutex, 1.5),
            (BANK, Phtm, 2, Peer::Locks, 0.7),
            (BANK, Phtm, 8, Peer::Mutex, 1.0),
            (BANK, Stm, 1, Peer::FastStm, 9.0),
            (BANK, Stm, 2, Peer::FastStm, 7.0),
            (BANK, Nztm, 1, Peer::FastStm, 5.0),
            (BANK, Nztm, 2, Peer::FastStm, 4.0),
            (COUNTER, Phtm, 2, Peer::Mutex, 1.5),
            (SCAN, Phtm, 1, Peer::FastStm, 200.0),
            (SCAN, Phtm, 2, Peer::FastStm, 150.0),
            (BTREE_MAP, Phtm, 1, Peer::SkipMap, 2.0),
            (BTREE_MAP, Phtm, 2, Peer::SkipMap, 1.5),
            (HASH_MAP, Phtm, 1, Peer::DashMap, 0.7),
            (HASH_MAP, Phtm, 1, Peer::DashMapSipHash, 0.7),
            (HASH_MAP, Phtm, 2, Peer::DashMap, 0.7),
            (HASH_MAP, Phtm, 2, Peer::DashMapSipHash, 0.7),
        ]
        .map(target),
    );
    for threads in [1, 2] {
        targets.extend(["frozen", "preempted"].map(|stage| Target {
            workload: STALL,
            strategy: Nztm,
            threads,
            stage: Some(stage),
            baseline: Baseline::FirstStage,
            ratio: 0.8,
            need: Need::Each,
        }));
    }
    for application in Workload::all().into_iter().filter(Workload::is_application) {
        targets.extend([
            // At most 1.3 times the plain program's time.
            target((application, Phtm, 1, Peer::Plain, 1.0 / 1.3)),
            target((application, Phtm, 2, Peer::Mutex, 1.0)),
            Target { need: Need::Some, ..target((application, Phtm, 2, Peer::Plain, 1.3)) },
        ]);
    }
    targets
}
