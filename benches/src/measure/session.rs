//! Measures groups of cases, with their repeats interleaved.

use super::{Case, Record, child, record};
use crate::output::Progress;
use anyhow::{Context, Result};

/// The measurements of one command.
pub struct Session {
    repeats: usize,
    progress: Progress,
}

impl Session {
    /// Prepares to measure so many cases in all, each `repeats` times.
    pub fn new(cases: usize, repeats: usize) -> Self {
        Self { repeats, progress: Progress::new(cases * repeats) }
    }

    /// Runs every case once, then every case again, so that noise falls on all alike.
    pub fn measure(&mut self, cases: &[Case]) -> Result<Vec<Record>> {
        let mut runs = vec![Vec::new(); cases.len()];
        for _ in 0..self.repeats {
            for (case, runs) in cases.iter().zip(&mut runs) {
                let _shown = self.progress.step(case);
                runs.push(child::measure(case).with_context(|| format!("{case} failed"))?);
            }
        }
        let records = cases.iter().zip(&runs).flat_map(|(case, runs)| Record::stages(case, runs));
        Ok(record::with_ratios(records.collect()))
    }
}
