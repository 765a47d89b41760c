//! Loom models of the shipped code. `.ci/loom` runs them.
//!
//! What they cannot show:
//!
//! - RTM. Hardware here is the emulator, with one word to a cache line.
//! - More than three threads, or schedules beyond the limits in `bound`.
//! - Some weak-memory faults. Loom never lets a load see a later store, remembers seven stores to
//!   a word, and makes `SeqCst` fences synchronise with each other, which can hide a missing
//!   `Acquire` or `Release`. The emulator's accesses are sequentially consistent.
//! - That x86 may leave out `fence::after_rmw`. Here it is a fence.
//! - Time: deadlines, turns, the governor's reviews, and contention managers, for which a rule of
//!   always asking the owner to abort stands in.
//! - What goes through std's `OnceLock`, `Arc` and `Cell`, such as a box's mark of a mutable
//!   borrow. The pool of spare memory is off, and no background thread runs.

mod apart;
mod bare;
mod bound;
mod clock;
mod heap;
mod helping;
mod in_place;
mod isolation;
mod model;
mod nztm;
mod pair;
mod phases;
mod reclamation;
mod snapshots;
mod surrender;
mod waiting;

use super::{PLAIN, commit, edit, half, nonzero, open, snapshot, switch_to, undo, wide};
use crate::policy::Phase;
use crate::stats::Options;
use crate::{Config, Htm, Strategy, TVar};

type Two = [TVar<u64>; 2];

fn two() -> Two {
    [TVar::new(0), TVar::new(0)]
}

/// Few attempts keep the executions short, and let them reach each fallback.
fn config(strategy: Strategy, htm: Htm) -> Config {
    Config::new().strategy(strategy).htm(htm).hardware_attempts(1).software_attempts(2)
}

/// Enters `phase`, and runs a transaction so that the next one can go the short way.
fn settle_in(phase: Phase) {
    switch_to(phase);
    commit(PLAIN, || ());
}

/// Sets `to` to one more than `from`, and returns what it read.
fn step(options: Options, from: &TVar<u64>, to: &TVar<u64>) -> u64 {
    commit(options, || {
        let seen = from.get();
        to.set(seen + 1);
        seen
    })
}

fn set_both(options: Options, variables: &Two, value: u64) -> u64 {
    commit(options, || variables.iter().for_each(|variable| variable.set(value)));
    value
}

/// Checks inside the body, so that a doomed attempt is held to it too.
fn read_both(options: Options, [x, y]: &Two) -> u64 {
    commit(options, || {
        let seen = x.get();
        assert_eq!(seen, y.get(), "an attempt saw half a commit");
        seen
    })
}
