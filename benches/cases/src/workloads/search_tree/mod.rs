//! A search tree for which counts from real RTM have been published, so it checks the simulator.

mod elision;
mod hardware;
mod supply;
mod tree;

use super::peer::OneMutex;
use super::{Peer, Workload};
use crate::harness::driver::drive;
use crate::harness::{Case, Counters, Sample};
use anyhow::{Context, Result, ensure};
use crossbeam_utils::CachePadded;
use elision::Elided;
use fastrand::Rng;
use htm_sim::machine::library::aside;
use parking_lot::Mutex;
use serde::{Deserialize, Serialize};
use std::cell::Cell;
use std::convert::Infallible;
use supply::Supply;
use tm_runtime::{TArray, atomic};
use tree::{FIRST_FREE, Field, Node, Nodes, Outcome, Request, apply};

/// So many nodes of 48 bytes fill three pages exactly. Each thread starts at a random one of them.
const NODES_IN_PERIOD: u64 = 256;

/// Look-ups, insertions and removals.
pub const SEARCH_TREE: Workload = Workload::new(
    "search-tree",
    "unbalanced search tree, half full of --keys, with --updates",
    &[Peer::Elision, Peer::Mutex],
    |case| match case.subject.peer() {
        None => run::<TArray<u64>>(case),
        Some(Peer::Mutex) => run::<OneMutex<_>>(case),
        #[cfg(target_arch = "x86_64")]
        Some(Peer::Elision) if case.hardware() == tm_runtime::Htm::Rtm => {
            run::<Elided<hardware::Rtm>>(case)
        }
        Some(Peer::Elision) => run::<Elided<hardware::Emulator>>(case),
        Some(peer) => Err(peer.unsupported()),
    },
);

/// The settings of `search-tree`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct TreeShape {
    /// How many keys there are to draw from.
    pub keys: u64,
    /// The percentage of operations that insert or remove, in equal parts.
    pub updates: u32,
}

impl TreeShape {
    /// That of the published counts.
    pub const PUBLISHED: Self = Self { keys: 10_000, updates: 10 };
}

/// Nodes, and a way to change them atomically.
trait Tree: Sync {
    /// What a thread counts, if the runtime does not.
    type Counts: Default + Send;
    /// How many nodes the threads get in all, before they must reuse any.
    const FRESH_NODES: u64 = 1 << 17;

    /// Makes `count` nodes, the first of which have these words.
    fn with_nodes(first: Vec<u64>, count: usize) -> Self;
    /// A word, while no thread is at work.
    fn word(&self, node: Node, field: Field) -> u64;
    fn perform(&self, request: Request, counts: &mut Self::Counts) -> Outcome;

    fn counters(_threads: &[Self::Counts]) -> Option<Counters> {
        None
    }
}

fn place(node: Node, field: Field) -> usize {
    3 * node as usize + field as usize
}

/// Makes a tree of a flat array whose elements have `get` and `set`.
macro_rules! nodes_in_cells {
    ($($array:ty),*) => {$(
        impl Nodes for $array {
            type Abort = Infallible;

            fn read(&self, node: Node, field: Field) -> Result<u64, Infallible> {
                Ok(self[place(node, field)].get())
            }

            fn write(&self, node: Node, field: Field, value: u64) -> Result<(), Infallible> {
                self[place(node, field)].set(value);
                Ok(())
            }

            fn allocated(&self, node: Node) {
                htm_sim::machine::allocated(&self[place(node, Field::Right)]);
            }
        }
    )*};
}
nodes_in_cells!(TArray<u64>, Vec<Cell<u64>>);

#[atomic]
fn apply_atomically(nodes: &TArray<u64>, request: Request) -> Outcome {
    let Ok(outcome) = apply(nodes, request);
    outcome
}

impl Tree for TArray<u64> {
    type Counts = ();

    fn with_nodes(mut words: Vec<u64>, count: usize) -> Self {
        words.resize(3 * count, 0);
        words.into()
    }

    fn word(&self, node: Node, field: Field) -> u64 {
        self[place(node, field)].get()
    }

    fn perform(&self, request: Request, (): &mut ()) -> Outcome {
        apply_atomically(self, request)
    }
}

impl Tree for OneMutex<Vec<Cell<u64>>> {
    type Counts = ();

    fn with_nodes(mut words: Vec<u64>, count: usize) -> Self {
        words.resize(3 * count, 0);
        Self::new(words.into_iter().map(Cell::new).collect())
    }

    fn word(&self, node: Node, field: Field) -> u64 {
        self.lock()[place(node, field)].get()
    }

    fn perform(&self, request: Request, (): &mut ()) -> Outcome {
        let Ok(outcome) = apply(&*self.lock(), request);
        outcome
    }
}

/// The words of a tree into which half of the keys went in random order, and their tally.
fn fill(keys: u64, random: &mut Rng) -> (Vec<u64>, u64) {
    let mut chosen: Vec<_> = (0..keys).collect();
    random.shuffle(&mut chosen);
    chosen.truncate(chosen.len() / 2);
    let mut words = tree::EMPTY.concat().into_iter().map(Cell::new).collect::<Vec<_>>();
    words.resize(3 * (FIRST_FREE + keys) as usize, Cell::new(0));
    for (&key, node) in chosen.iter().zip((FIRST_FREE..).step_by(2)) {
        let Ok(_) = apply(&words, Request::Insert(key, [node, node + 1]));
    }
    (words.into_iter().map(Cell::into_inner).collect(), chosen.iter().map(|key| key + 1).sum())
}

/// The tally follows the sum of the keys in the tree, each counted as one more so that 0 shows.
fn run<T: Tree>(case: &Case) -> Result<Vec<Sample>> {
    let TreeShape { keys, updates } = case.tree.context("the tree has no shape")?;
    let (threads, mut random) = (case.threads as u64, Rng::with_seed(case.seed));
    let share = (T::FRESH_NODES / threads).max(4 * NODES_IN_PERIOD);
    let start_of = |thread| FIRST_FREE + keys + thread * share;
    // Off a simulated machine, on which a large tree would take long to fill and to check.
    let (words, filled) = aside(|| fill(keys, &mut random));
    let tree = T::with_nodes(words, start_of(threads) as usize);
    // Each thread takes only its own lock, so none waits.
    let own = |thread| {
        let fresh = start_of(thread) + random.u64(..NODES_IN_PERIOD)..start_of(thread + 1);
        CachePadded::new(Mutex::new((Supply::new(fresh), T::Counts::default())))
    };
    let own: Vec<_> = (0..threads).map(own).collect();

    let mut run = drive(case, |worker| {
        let (supply, counts) = &mut *own[worker.index].lock();
        let (key, lot) = (worker.random.u64(..keys), worker.random.u32(..200));
        let request = match supply.next() {
            Some(nodes) if lot < updates => Request::Insert(key, nodes),
            _ if (updates..2 * updates).contains(&lot) => Request::Remove(key),
            _ => Request::Find(key),
        };
        match tree.perform(request, counts) {
            Outcome::Unchanged { has_key } => _ = std::hint::black_box(has_key),
            Outcome::Inserted => {
                supply.use_up();
                worker.tally = worker.tally.wrapping_add(key + 1);
            }
            Outcome::Removed(nodes) => {
                supply.give_back(nodes);
                worker.tally = worker.tally.wrapping_sub(key + 1);
            }
        }
        if worker.is_warming_up {
            *counts = T::Counts::default();
        }
    });

    let counts: Vec<_> = own.into_iter().map(|it| it.into_inner().into_inner().1).collect();
    if let Some(counters) = T::counters(&counts) {
        run.samples[0].counters = counters;
    }
    let found = aside(|| tree::keys(|node, field| tree.word(node, field)));
    ensure!(
        found.iter().map(|key| key + 1).sum::<u64>() == filled.wrapping_add(run.tally),
        "invariant broken: the tree does not hold what was inserted and not removed"
    );
    Ok(run.samples)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Has so few nodes that it soon reuses them. If `FORGETS`, it only claims to insert some keys.
    struct Cramped<const FORGETS: bool>(OneMutex<Vec<Cell<u64>>>);

    impl<const FORGETS: bool> Tree for Cramped<FORGETS> {
        type Counts = ();
        const FRESH_NODES: u64 = 0;

        fn with_nodes(first: Vec<u64>, count: usize) -> Self {
            Self(Tree::with_nodes(first, count))
        }

        fn word(&self, node: Node, field: Field) -> u64 {
            self.0.word(node, field)
        }

        fn perform(&self, request: Request, (): &mut ()) -> Outcome {
            match request {
                Request::Insert(key, _) if FORGETS && key % 8 == 7 => Outcome::Inserted,
                _ => self.0.perform(request, &mut ()),
            }
        }
    }

    #[test]
    fn reused_nodes_keep_the_tree_whole_and_a_lost_key_is_caught() {
        let case = Case::for_test(2, 10_000);
        run::<Cramped<false>>(&case).unwrap();
        assert!(run::<Cramped<true>>(&case).unwrap_err().to_string().contains("does not hold"));
    }
}
