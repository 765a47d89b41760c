//! The tree under one spin lock that hardware elides, as in the published measurements.

use super::Tree;
use super::hardware::Hardware;
use super::tree::{Field, Node, Nodes, Outcome, Request, apply};
use crate::harness::Counters;
use crossbeam_utils::CachePadded;
use htm_sim::{Status, machine};
use std::alloc::{Layout, alloc_zeroed, handle_alloc_error};
use std::marker::PhantomData;
// Relaxed: the start and the end of the threads order it.
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use tm_runtime::{AbortCause, Path};

/// They are all made, whatever the status of the last.
const ATTEMPTS: usize = 20;

/// 48 bytes: a value, the three [`Field`]s, and two words that stay unused.
type Words = [AtomicU64; 6];

pub struct Elided<H> {
    lock: CachePadded<AtomicU64>,
    nodes: &'static [Words],
    hardware: PhantomData<fn() -> H>,
}

/// How one thread's attempts ended.
#[derive(Default)]
pub struct Attempts {
    elided: u64,
    locked: u64,
    /// In the order of `CAUSES`.
    aborts: [u64; 4],
}

const CAUSES: [AbortCause; 4] =
    [AbortCause::Busy, AbortCause::HardwareConflict, AbortCause::Capacity, AbortCause::Spurious];

impl Attempts {
    fn count_abort(&mut self, status: Status) {
        let stated = [status.is_explicit(), status.is_conflict(), status.is_capacity()];
        self.aborts[stated.into_iter().take_while(|is_it| !is_it).count()] += 1;
    }
}

impl<H: Hardware> Tree for Elided<H> {
    type Counts = Attempts;
    /// Enough for several seconds. Pages that are never touched cost nothing.
    const FRESH_NODES: u64 = 1 << 23;

    fn with_nodes(first: Vec<u64>, count: usize) -> Self {
        let nodes = untouched(count);
        let words = nodes.iter().flat_map(|words| &words[1..4]);
        words.zip(first).for_each(|(word, value)| word.store(value, Relaxed));
        Self { lock: CachePadded::default(), nodes, hardware: PhantomData }
    }

    fn word(&self, node: Node, field: Field) -> u64 {
        self.nodes[node as usize][1 + field as usize].load(Relaxed)
    }

    fn perform(&self, request: Request, attempts: &mut Attempts) -> Outcome {
        for _ in 0..ATTEMPTS {
            self.await_free_lock();
            match self.attempt(request) {
                Ok(outcome) => {
                    attempts.elided += 1;
                    return outcome;
                }
                Err(status) => attempts.count_abort(status),
            }
        }
        self.await_free_lock();
        while !H::acquire(&self.lock) {
            self.await_free_lock();
        }
        let outcome = apply(&Section { tree: self, holds_lock: true }, request);
        H::store_outside(&self.lock, 0);
        attempts.locked += 1;
        outcome.expect("nothing aborts under the lock")
    }

    fn counters(threads: &[Attempts]) -> Option<Counters> {
        let commits = |path| match path {
            Path::Hardware => threads.iter().map(|thread| thread.elided).sum(),
            Path::Irrevocable => threads.iter().map(|thread| thread.locked).sum(),
            _ => 0,
        };
        let aborts = |cause| {
            let index = CAUSES.iter().position(|known| *known == cause);
            index.map_or(0, |index| threads.iter().map(|thread| thread.aborts[index]).sum())
        };
        Some(Counters::new(commits, aborts))
    }
}

impl<H: Hardware> Elided<H> {
    fn await_free_lock(&self) {
        while H::load_outside(&self.lock) != 0 {
            machine::pause(1);
        }
    }

    fn attempt(&self, request: Request) -> Result<Outcome, Status> {
        H::begin()?;
        if H::load(&self.lock)? != 0 {
            return Err(H::abort());
        }
        let outcome = apply(&Section { tree: self, holds_lock: false }, request)?;
        H::commit().map(|()| outcome)
    }
}

/// Nodes on pages that the system has not mapped yet. They last as long as the process.
fn untouched(count: usize) -> &'static [Words] {
    let layout = Layout::array::<Words>(count.max(1)).expect("the count is bounded");
    // SAFETY: the size is not zero. The block fits `count` nodes, for which zero is a valid value,
    // and it is never freed.
    unsafe {
        let start = alloc_zeroed(layout);
        if start.is_null() {
            handle_alloc_error(layout);
        }
        std::slice::from_raw_parts(start.cast(), count)
    }
}

/// The critical section, in a hardware transaction or under the lock.
struct Section<'a, H> {
    tree: &'a Elided<H>,
    holds_lock: bool,
}

impl<H: Hardware> Section<'_, H> {
    fn word(&self, node: Node, field: Field) -> &'static AtomicU64 {
        &self.tree.nodes[node as usize][1 + field as usize]
    }

    fn store(&self, word: &'static AtomicU64, value: u64) -> Result<(), Status> {
        if !self.holds_lock {
            return H::store(word, value);
        }
        H::store_outside(word, value);
        Ok(())
    }
}

impl<H: Hardware> Nodes for Section<'_, H> {
    type Abort = Status;

    fn read(&self, node: Node, field: Field) -> Result<u64, Status> {
        let word = self.word(node, field);
        if self.holds_lock { Ok(H::load_outside(word)) } else { H::load(word) }
    }

    fn write(&self, node: Node, field: Field, value: u64) -> Result<(), Status> {
        self.store(self.word(node, field), value)
    }

    fn allocated(&self, node: Node) {
        H::allocated(&self.tree.nodes[node as usize]);
    }

    fn create(&self, node: Node, [key, left, right]: [u64; 3]) -> Result<(), Status> {
        let words = &self.tree.nodes[node as usize];
        self.allocated(node);
        let values = [key, key, left, right, 0, 0];
        words.iter().zip(values).try_for_each(|(word, value)| self.store(word, value))
    }
}
