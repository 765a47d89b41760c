//! Long transactions that only read.

use super::Workload;
use super::accounts::{ACCOUNTS, Accounts, PEERS, WINDOW, on_accounts, opening_balance};
use crate::measure::driver::drive;
use crate::measure::{Case, Sample};
use anyhow::{Result, ensure};

/// Sums of neighbouring accounts.
pub const SCAN: Workload =
    Workload::new("scan", "sum 256 neighbouring accounts, read-only", PEERS, on_accounts!(run));

pub(super) fn run(case: &Case, accounts: &impl Accounts) -> Result<Vec<Sample>> {
    let expected: i64 = (0..WINDOW).map(opening_balance).sum();
    let run = drive(case, |worker| {
        let first = worker.random.usize(..=ACCOUNTS - WINDOW);
        worker.tally += u64::from(accounts.sum(first) != expected);
    });
    ensure!(run.tally == 0, "invariant broken: {} scans saw a wrong sum", run.tally);
    Ok(run.samples)
}
