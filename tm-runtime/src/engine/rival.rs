//! Waiting for another thread that holds a variable.

use super::{Context, Wait};
use crate::memory::cell::RawCell;
use crate::memory::orec;
use crate::memory::registry::{self, Attempt, Record};
use crate::platform::atomic::Ordering::{Acquire, Relaxed};
use crate::{platform, wait};
use std::cell::Cell;
use std::time::Duration;

/// Whom a failed attempt has given way to.
#[derive(Clone, Copy)]
pub(crate) enum Rival {
    Holder(Holder),
    /// An emulated hardware transaction. Its claim on a box does not name it.
    Claimant,
}

impl Rival {
    /// Waits until it has had its way. The caller holds no lock, and is in no attempt, so the
    /// variable may have been freed.
    pub(crate) fn outwait(self) {
        let Self::Holder(Holder { attempt, address, rollbacks }) = self else {
            return platform::thread::sleep(Duration::from_millis(10));
        };
        let has_let_go = || attempt.record().rollbacks.load(Relaxed) != rollbacks;
        wait::until_released(address, || !attempt.has_ended() && !has_let_go());
    }
}

/// Another thread's attempt, which has locked a variable.
#[derive(Clone, Copy)]
pub(crate) struct Holder {
    attempt: Attempt,
    address: usize,
    rollbacks: u64,
}

impl Holder {
    pub(super) fn of(cell: RawCell, orec: u64) -> Option<Self> {
        // Pairs with the taking of the orec, and shows the holder's announcement.
        platform::atomic::fence(Acquire);
        let record = registry::numbered(orec::holder(orec))?;
        // Acquire pairs with `roll_back`, so a count that includes the release shows a changed orec.
        let (attempt, rollbacks) = (record.running_attempt()?, record.rollbacks.load(Acquire));
        let holder = Self { attempt, address: cell.address(), rollbacks };
        (cell.orec().load(Acquire) == orec).then_some(holder)
    }
}

/// Whether `waiter` is one that `is_ours`, or waits for one, however indirectly.
pub(crate) fn waits_for(waiter: &'static Record, is_ours: impl Fn(&Record) -> bool) -> bool {
    std::iter::successors(Some(waiter), |record| record.awaits.get()).take(64).any(is_ours)
}

/// Tells a deadlock from a cycle of waits in which a thread has yet to notice that it may go on.
pub(crate) struct CycleWatch {
    last_without: Cell<u64>,
}

impl CycleWatch {
    const CERTAIN_NANOS: u64 = 2_000_000_000;

    pub(crate) fn new() -> Self {
        Self { last_without: Cell::new(platform::now()) }
    }

    pub(crate) fn is_certain(&self, is_cycle: bool) -> bool {
        if !is_cycle {
            self.last_without.set(platform::now());
        }
        platform::now() - self.last_without.get() > Self::CERTAIN_NANOS
    }
}

/// Sleeps until the attempt that holds `cell` lets go. If it `may_stop`, it does so at a deadlock.
pub(super) fn outwait(cx: &Context, cell: RawCell, orec: u64, may_stop: bool) -> Wait {
    let (me, Some(Holder { attempt: rival, address, .. })) = (cx.record(), Holder::of(cell, orec))
    else {
        return Wait::Over;
    };
    let watch = CycleWatch::new();
    let is_deadlocked = || watch.is_certain(waits_for(rival.record(), |record| record.is(me)));
    let is_held = || cell.orec().load(Relaxed) == orec && !rival.has_ended();
    me.awaits.set(Some(rival.record()));
    wait::until_released(address, || is_held() && !(may_stop && is_deadlocked()));
    me.awaits.set(None);
    if may_stop && is_held() { Wait::Deadlocked } else { Wait::Over }
}
