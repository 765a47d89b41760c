//! A whole transaction of a few steps, which the owner of the sequential phase makes with no logs.

use super::Tx;
use crate::engine::{Route, boxes, sequential};
use crate::memory::boxed::RawBox;
use crate::memory::cell::RawCell;
use crate::phase;
use crate::policy::Path;
use crate::stats::Site;

/// While it lives no other transaction runs, nobody is asleep, and any other use of a variable
/// panics. Nothing can be undone, so its holder checks first, then writes, and runs no user code.
pub(crate) struct Alone(&'static Tx);

/// For a thread that is about to wait, outside a transaction, for what another must commit. If it
/// kept its turn at the sequential phase, that other would first have to find it idle.
pub(crate) fn pass_turn() {
    let tx = Tx::current();
    if tx.route.get() == Route::IDLE_OWNER {
        phase::pass_turn(tx.cx.record());
    }
}

impl Alone {
    /// Gives `None` inside a transaction, and to a thread that does not own the sequential phase.
    #[inline(always)]
    pub(crate) fn try_begin() -> Option<Self> {
        let tx = Tx::current();
        if tx.route.get() != Route::IDLE_OWNER {
            return None;
        }
        tx.cx.record().announce_to_interrupts();
        if !tx.thread.seen_mode().is_current() {
            tx.cx.record().step();
            return None;
        }
        tx.route.set(Route::DIRECT.guarded_if(true));
        tx.signals.set_exclusive(true);
        Some(Self(tx))
    }

    /// Ends a transaction that has written, and counts it. One that has not is just dropped.
    #[inline(always)]
    pub(crate) fn commit(self, site: &'static Site) {
        self.0.counters(site).commits[Path::Sequential as usize].add(1);
        self.0.cx.record().counters.writing_commits.add(1);
    }

    #[inline(always)]
    pub(crate) fn load(&self, cell: RawCell) -> u64 {
        cell.word(0).get().load_alone()
    }

    #[inline(always)]
    pub(crate) fn store(&self, cell: RawCell, word: u64) {
        sequential::store(cell, word);
    }

    /// The box of a variable, unless somebody has a share in it. It lasts as long as `self`.
    #[inline(always)]
    pub(crate) fn unshared_box(&self, cell: RawCell) -> Option<RawBox> {
        boxes::read_alone(cell).filter(|boxed| !boxed.is_shared())
    }
}

impl Drop for Alone {
    #[inline(always)]
    fn drop(&mut self) {
        self.0.signals.set_exclusive(false);
        self.0.route.set(Route::IDLE_OWNER);
        self.0.cx.record().step();
    }
}
