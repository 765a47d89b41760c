//! Which pages a plain access has touched, for first-touch faults.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use crate::sync::{self, Lock, PAGE_SHARDS, PAGE_SHIFT};
use crate::table::Table;

/// One bit a page, for runs of 64 pages.
type Shard = Lock<Table<u64>>;

sync::global! { static SHARDS: [Shard; PAGE_SHARDS] = Lock::new(Table::new()); }
// Relaxed throughout: it guards no data, and a touch that is missed costs one more abort.
sync::global! { static TRACKING: AtomicBool = AtomicBool::new(false); }

/// Starts tracking with every page untouched, or stops.
pub(crate) fn reset(tracking: bool) {
    if TRACKING.swap(tracking, Relaxed) || tracking {
        SHARDS.iter().for_each(|shard| shard.with(|runs| *runs = Table::new()));
    }
}

/// Records a plain access to `line`.
#[inline(always)]
pub(crate) fn touch(line: usize) {
    if TRACKING.load(Relaxed) {
        let (shard, run, bit) = locate(line);
        shard.with(|runs| *runs.entry(run) |= bit);
    }
}

/// Whether a transaction would fault on `line`.
pub(crate) fn is_untouched(line: usize) -> bool {
    let (shard, run, bit) = locate(line);
    shard.with(|runs| runs.get(run).unwrap_or(0) & bit == 0)
}

fn locate(line: usize) -> (&'static Shard, usize, u64) {
    let page = line >> PAGE_SHIFT;
    let run = page / 64;
    (&SHARDS[run & const { PAGE_SHARDS - 1 }], run, 1 << (page % 64))
}
