//! Waiting for another thread that holds a variable.

use super::{Context, Wait};
use crate::memory::cell::RawCell;
use crate::memory::orec;
use crate::memory::registry::{self, Attempt};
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

/// Sleeps until the attempt that holds `cell` lets go. If it `may_stop`, it does so at a deadlock.
pub(super) fn outwait(cx: &Context, cell: RawCell, orec: u64, may_stop: bool) -> Wait {
    /// A thread that has been released needs some time to notice.
    const CERTAIN_NANOS: u64 = 2_000_000_000;
    let (me, Some(Holder { attempt: rival, address, .. })) = (cx.record(), Holder::of(cell, orec))
    else {
        return Wait::Over;
    };
    let last_without_cycle = Cell::new(platform::now());
    let is_deadlocked = || {
        let mut chain =
            std::iter::successors(Some(rival.record()), |record| record.awaits.get()).take(64);
        if !chain.any(|record| record.is(me)) {
            last_without_cycle.set(platform::now());
        }
        platform::now() - last_without_cycle.get() > CERTAIN_NANOS
    };
    let is_held = || cell.orec().load(Relaxed) == orec && !rival.has_ended();
    me.awaits.set(Some(rival.record()));
    wait::until_released(address, || is_held() && !(may_stop && is_deadlocked()));
    me.awaits.set(None);
    if may_stop && is_held() { Wait::Deadlocked } else { Wait::Over }
}
