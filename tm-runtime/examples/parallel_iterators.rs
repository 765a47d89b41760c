//! Transactions under rayon: a greedy matching of a graph, with the edges tried in parallel.
//!
//! Put the transaction inside the parallel iterator, never the other way round: a transaction
//! belongs to one thread, and must not wait for others.

use rayon::prelude::*;
use tm_runtime::{TArray, atomic};

const NODES: usize = 2_000;

/// Pairs two nodes if both are still single.
#[atomic]
fn try_to_pair(partners: &TArray<Option<usize>>, a: usize, b: usize) -> bool {
    let both_are_single = (*partners[a]).is_none() && (*partners[b]).is_none();
    if both_are_single {
        *partners[a] = Some(b);
        *partners[b] = Some(a);
    }
    both_are_single
}

fn main() {
    let edges: Vec<_> =
        (0..NODES).flat_map(|a| [1, 7, NODES / 2].map(|step| (a, (a + step) % NODES))).collect();
    let partners: TArray<Option<usize>> = vec![None; NODES].into();

    let pairs = edges.par_iter().filter(|&&(a, b)| try_to_pair(&partners, a, b)).count();

    let partners = partners.to_vec();
    assert_eq!(partners.iter().flatten().count(), 2 * pairs);
    assert!((0..NODES).all(|a| partners[a].is_none_or(|b| partners[b] == Some(a))));
    assert!(edges.iter().all(|&(a, b)| partners[a].or(partners[b]).is_some()));
    println!("{pairs} pairs among {NODES} nodes, and no edge is left between singles");
}
