//! Short transactions that seldom conflict.

use super::Workload;
use super::accounts::{ACCOUNTS, Accounts, PEERS, on_accounts, opening_balance};
use crate::measure::driver::{Run, Worker, drive};
use crate::measure::{Case, Sample};
use anyhow::{Result, ensure};

/// Transfers between random accounts.
pub const BANK: Workload = Workload::new(
    "bank",
    "transfer between two random accounts of 4,096",
    PEERS,
    on_accounts!(run),
);

pub(super) fn run(case: &Case, accounts: &impl Accounts) -> Result<Vec<Sample>> {
    audit(accounts, drive(case, |worker| transfer(accounts, worker)))
}

/// Makes one random transfer.
#[inline(always)]
pub(super) fn transfer(accounts: &impl Accounts, worker: &mut Worker) {
    let (from, to) = pick(worker);
    accounts.transfer(from, to);
}

/// Draws two different accounts, and tallies how far the unit is to move.
#[inline(always)]
pub(super) fn pick(worker: &mut Worker) -> (usize, usize) {
    const COUNT: u64 = ACCOUNTS as u64;
    let bits = worker.random.u64(..);
    let from = bits % COUNT;
    let to = (from + 1 + (((bits >> 32) * (COUNT - 1)) >> 32)) % COUNT;
    worker.tally = worker.tally.wrapping_add(to).wrapping_sub(from);
    (from as usize, to as usize)
}

/// The total shows half a transfer. The distance shows a whole one that was lost or repeated.
pub(super) fn audit(accounts: &impl Accounts, run: Run) -> Result<Vec<Sample>> {
    let (mut total, mut distance) = (0, 0);
    for (account, balance) in accounts.balances().into_iter().enumerate() {
        let gain = balance - opening_balance(account);
        total += gain;
        distance += gain * account as i64;
    }
    ensure!(total == 0, "invariant broken: the bank's total changed by {total}");
    ensure!(distance as u64 == run.tally, "invariant broken: a transfer was lost or repeated");
    Ok(run.samples)
}
