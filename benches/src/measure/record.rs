//! The repeats of a case, summed up and compared.

use super::{Case, Sample};
use crate::workloads::Peer;
use std::fmt;

/// One stage of one case, over all its repeats.
#[derive(Clone, Debug)]
pub struct Record {
    pub case: Case,
    /// The repeat with the median throughput, but with the longest latency of any.
    pub median: Sample,
    /// The throughput of the slowest repeat.
    pub least: f64,
    /// The throughput of the fastest repeat.
    pub most: f64,
    pub repeats: usize,
    /// The median throughput over each baseline's.
    pub ratios: Vec<(Baseline, f64)>,
}

/// What a throughput is compared with.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Baseline {
    /// The same work on a peer.
    Peer(Peer),
    /// The first stage of the same case.
    FirstStage,
}

impl Baseline {
    /// Every value.
    pub fn all() -> impl Iterator<Item = Self> {
        Peer::ALL.iter().copied().map(Self::Peer).chain([Self::FirstStage])
    }
}

impl fmt::Display for Baseline {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Peer(peer) => peer.name(),
            Self::FirstStage => "first-stage",
        })
    }
}

impl AsRef<Self> for Record {
    fn as_ref(&self) -> &Self {
        self
    }
}

impl Record {
    /// A record for each stage of `runs`, of which there is at least one.
    pub(super) fn stages(case: &Case, runs: &[Vec<Sample>]) -> Vec<Self> {
        let record = |stage: usize| {
            let mut samples: Vec<_> = runs.iter().map(|run| &run[stage]).collect();
            samples.sort_by(|a, b| a.ops_per_sec().total_cmp(&b.ops_per_sec()));
            let mut median = samples[(runs.len() - 1) / 2].clone();
            if let Some(latency) = &mut median.latency {
                let all = samples.iter().filter_map(|sample| sample.latency);
                latency.most = all.fold(0, |most, other| other.most.max(most));
            }
            let (least, most) = (samples[0].ops_per_sec(), samples[runs.len() - 1].ops_per_sec());
            Self { case: case.clone(), median, least, most, repeats: runs.len(), ratios: vec![] }
        };
        (0..runs[0].len()).map(record).collect()
    }

    /// The range of the repeats' throughputs, as a share of the median.
    pub fn spread(&self) -> f64 {
        (self.most - self.least) / self.median.ops_per_sec().max(f64::EPSILON)
    }

    /// The median throughput over that of `baseline`, if that was measured.
    pub fn ratio(&self, baseline: Baseline) -> Option<f64> {
        self.ratios.iter().find(|(other, _)| *other == baseline).map(|(_, ratio)| *ratio)
    }

    /// The record that stands for `baseline`. An emulator's speed is never set against a peer's.
    fn baseline_among<'a>(&self, baseline: Baseline, records: &'a [Self]) -> Option<&'a Self> {
        let (case, stage) = (&self.case, &self.median.stage);
        match baseline {
            Baseline::FirstStage => {
                let first = records.iter().find(|other| other.case == *case);
                first.filter(|first| first.median.stage != *stage)
            }
            Baseline::Peer(_) if case.subject.settings()?.is_emulated() => None,
            Baseline::Peer(peer) => records.iter().find(|other| {
                other.case.subject.peer() == Some(peer)
                    && (other.case.threads == case.threads || peer == Peer::Plain)
                    && (other.case.footprint, &other.median.stage) == (case.footprint, stage)
            }),
        }
    }
}

/// Compares the records of one workload with each other.
pub(super) fn with_ratios(records: Vec<Record>) -> Vec<Record> {
    let compared = records.iter().map(|record| {
        let ratios = Baseline::all().filter_map(|baseline| {
            let other = record.baseline_among(baseline, &records)?;
            let ratio = record.median.ops_per_sec() / other.median.ops_per_sec();
            ratio.is_finite().then_some((baseline, ratio))
        });
        Record { ratios: ratios.collect(), ..record.clone() }
    });
    compared.collect()
}
