//! A request that threads hold their next transaction back for a moment.
//!
//! Each node of a linked structure holds the last handle to the next, so a chain loses one link in
//! each grace period. In a lull those cost nothing, and the collector catches up with any producer.
//! It is a courtesy: safety does not rest on it, it orders nothing, and it runs out by itself.

use crate::sync::{self, Backoff, Padded};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// The longest that one transaction is held back, in nanoseconds.
const LENGTH: u64 = 200_000;
const NONE: u64 = 0;

static UNTIL: Padded<AtomicU64> = Padded(AtomicU64::new(NONE));

/// Ends the lull when it is dropped.
#[derive(Default)]
pub(super) struct Lull(u64);

impl Lull {
    /// Begins the lull, or renews it if it has run out.
    pub(super) fn keep_up(&mut self) {
        if !is_asked_for() && !cfg!(tm_loom) {
            self.0 = sync::now() + LENGTH;
            UNTIL.store(self.0, Relaxed);
        }
    }
}

impl Drop for Lull {
    fn drop(&mut self) {
        if self.0 != NONE {
            end(self.0);
        }
    }
}

fn end(until: u64) {
    // It fails only if that lull is over already.
    let _ = UNTIL.compare_exchange(until, NONE, Relaxed, Relaxed);
}

#[inline(always)]
pub(crate) fn is_asked_for() -> bool {
    UNTIL.load(Relaxed) != NONE
}

/// Waits until the lull ends or runs out. The thread is in no transaction.
#[cold]
pub(crate) fn observe() {
    let (until, mut backoff) = (UNTIL.load(Relaxed), Backoff::default());
    while UNTIL.load(Relaxed) == until && sync::now() < until {
        backoff.snooze();
    }
    end(until);
}
