//! What differs from host to host and from run to run, and what a simulated machine puts in its place.

use std::sync::LazyLock;

/// Whether this thread runs on a simulated machine.
#[inline]
pub(crate) fn is_simulated() -> bool {
    #[cfg(feature = "sim")]
    return htm_sim::machine::is_simulated();
    #[cfg(not(feature = "sim"))]
    false
}

/// A number that threads with different `entropy` are unlikely to share.
pub(crate) fn chance(entropy: usize) -> u32 {
    #[cfg(feature = "sim")]
    if let Some(random) = htm_sim::machine::random() {
        return random as u32;
    }
    (super::scatter(entropy) >> 40) as u32
}

/// Takes note of a block from the allocator, whose first use may fault. Only its start counts, so
/// a workload can still declare the parts of a large array to be fresh.
#[inline]
pub(crate) fn note_allocation(_start: usize) {
    #[cfg(feature = "sim")]
    htm_sim::machine::allocated_bytes(_start, 1);
}

/// Takes note that a body has been unwound, which takes about 2 µs, and 0.5 µs for each frame.
pub(crate) fn note_unwinding() {
    #[cfg(feature = "sim")]
    htm_sim::machine::work(std::time::Duration::from_micros(3));
}

/// Runs what only the emulator needs. A simulated machine stands for real RTM, so there it is free.
#[inline]
pub(crate) fn for_emulator<R>(work: impl FnOnce() -> R) -> R {
    #[cfg(feature = "sim")]
    return htm_sim::machine::library::aside(work);
    #[cfg(not(feature = "sim"))]
    work()
}

/// Says whether an aborted transaction `is_in_the_way`. A CPU takes one back at once, so a simulated
/// machine first gives it the time to notice.
#[inline]
pub(crate) fn lingers(is_in_the_way: impl Fn() -> bool) -> bool {
    let looks = if is_simulated() { 256 } else { 1 };
    (0..looks).all(|_| is_in_the_way())
}

/// How many threads can run at once.
pub(crate) fn parallelism() -> usize {
    static REAL: LazyLock<usize> =
        LazyLock::new(|| std::thread::available_parallelism().map_or(1, usize::from));
    #[cfg(feature = "sim")]
    if let Some(simulated) = htm_sim::machine::library::parallelism() {
        return simulated;
    }
    *REAL
}

/// How many of the `population` can run at once. A simulated machine leaves out those outside it.
pub(crate) fn running(population: impl FnOnce() -> usize) -> usize {
    #[cfg(feature = "sim")]
    if let Some(simulated) = htm_sim::machine::library::threads() {
        return simulated;
    }
    population().min(parallelism())
}

#[cfg(not(feature = "sim"))]
pub(crate) use foldhash::fast::RandomState as HashSeed;
#[cfg(feature = "sim")]
pub(crate) use foldhash::fast::SeedableRandomState as HashSeed;

/// A new seed for a hash table.
pub(crate) fn hash_seed() -> HashSeed {
    #[cfg(feature = "sim")]
    if let Some(seed) = htm_sim::machine::random() {
        return HashSeed::with_seed(seed, foldhash::SharedSeed::global_fixed());
    }
    HashSeed::default()
}
