//! The part of a transaction that other threads see, and through which they abort it.
//!
//! A thread's state word is its attempt's serial number times four, plus a phase:
//!
//! | Phase | Meaning | Left by |
//! |---|---|---|
//! | `RUNNING` | Its claims hold | A compare-and-swap, by anybody |
//! | `COMMITTING` | Past the point of no return, writing back | The owner |
//! | `OVER` | Committed or aborted | The owner, who starts the next serial number |
//!
//! So one store voids all of an attempt's claims, and a doomed attempt has nothing to release.

use std::sync::atomic::Ordering::{AcqRel, Acquire, Release};

use crate::sync::{AtomicU64, Immortal, Lock, Pool};

const RUNNING: u64 = 0;
const COMMITTING: u64 = 1;
const OVER: u64 = 2;
const NEXT_SERIAL: u64 = 4;

/// Stale claims may point to a `Core` for ever, so those of exited threads are reused, not freed.
static SPARES: Pool<Attempt> = Pool::new();

#[repr(align(64))]
struct Core {
    state: AtomicU64,
    /// Held throughout `COMMITTING`, for others to wait on.
    write_back: Lock<()>,
}

/// Names one attempt of one thread.
pub(crate) struct Attempt {
    core: Immortal<Core>,
    serial: u64,
}

impl Attempt {
    /// A finished attempt, on a core that no other thread owns.
    pub(crate) fn acquire() -> Self {
        SPARES.take().unwrap_or_else(|| {
            let core = Core { state: AtomicU64::new(OVER), write_back: Lock::new(()) };
            Self { core: Immortal::new(core), serial: 0 }
        })
    }

    /// Gives the core to a later thread. The attempt is over, and the owner starts no other.
    pub(crate) fn recycle(&self) {
        SPARES.give(self.share());
    }

    #[inline(always)]
    pub(crate) fn share(&self) -> Self {
        Self { core: self.core.share(), serial: self.serial }
    }

    #[inline(always)]
    pub(crate) fn same_thread(&self, other: &Self) -> bool {
        self.core.is(&other.core)
    }

    #[inline(always)]
    pub(crate) fn same_serial(&self, other: &Self) -> bool {
        self.serial == other.serial
    }

    /// Becomes the owner's next attempt.
    #[inline(always)]
    pub(crate) fn start_next(&mut self) {
        self.serial += NEXT_SERIAL;
        // Release pairs with Acquire in `is_over` and `evict`: it publishes the last write-back.
        self.core.state.store(self.serial + RUNNING, Release);
    }

    /// Whether nobody has aborted it. Whoever overwrites one of its lines aborts it first, so
    /// a value that was loaded with Acquire before this said yes is consistent with all earlier ones.
    #[inline(always)]
    pub(crate) fn is_running(&self) -> bool {
        // Acquire pairs with the Release half of `leave_running`.
        self.core.state.load(Acquire) == self.serial + RUNNING
    }

    /// Whether its claims are void, and its writes, if it committed, visible to the caller.
    #[inline(always)]
    pub(crate) fn is_over(&self) -> bool {
        // Acquire pairs with Release in `commit` and `start_next`.
        self.core.state.load(Acquire) >= self.serial + OVER
    }

    /// Ends it without writing anything; false if it was over already.
    #[inline(always)]
    pub(crate) fn end(&self) -> bool {
        self.leave_running(OVER).is_ok()
    }

    /// Runs `write_back` as one step, unless the attempt was aborted. `write_back` takes no lock.
    #[inline(always)]
    pub(crate) fn commit(&self, write_back: impl FnOnce()) -> bool {
        self.core.write_back.with(|()| {
            let won = self.leave_running(COMMITTING).is_ok();
            if won {
                write_back();
                // Release pairs with Acquire in `is_over` and `evict`.
                self.core.state.store(self.serial + OVER, Release);
            }
            won
        })
    }

    /// Aborts it or, if it is too late for that, waits for its write-back.
    pub(crate) fn evict(&self) {
        // Looking first spares the owner's cache line when the claim is stale, as most are.
        if !self.is_over() && self.leave_running(OVER) == Err(self.serial + COMMITTING) {
            self.core.write_back.with(|()| ());
        }
    }

    #[inline(always)]
    fn leave_running(&self, phase: u64) -> Result<u64, u64> {
        // Release pairs with Acquire in `is_running` and `is_over`; Acquire with `commit`'s Release.
        let running = self.serial + RUNNING;
        self.core.state.compare_exchange(running, self.serial + phase, AcqRel, Acquire)
    }
}
