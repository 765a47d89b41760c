//! The least that follows the protocol of `wait`: one word, and no transactions.

use crate::platform::atomic::AtomicU64;
use crate::platform::atomic::Ordering::Relaxed;
use crate::wait::{self, Waiter, WakeUps};

#[derive(Default)]
pub(super) struct Signal(AtomicU64);

impl Signal {
    pub(super) fn address(&self) -> usize {
        std::ptr::from_ref(self).addr()
    }

    /// Writes, and tells nobody.
    pub(super) fn store(&self, word: u64) {
        self.0.swap(word, Relaxed);
    }

    pub(super) fn set(&self, word: u64) {
        self.store(word);
        let mut wake_ups = WakeUps::default();
        if wait::is_anyone_asleep() {
            wait::notify(self.address(), None, &mut wake_ups);
        }
        wake_ups.fire();
    }

    /// Registers `waiter`, unless the word is `wanted`. Says whether it did.
    pub(super) fn register(&self, waiter: &mut Waiter, wanted: u64) -> bool {
        let seen = self.0.load(Relaxed);
        if seen != wanted {
            waiter.register(0, [(self.address(), Some(seen))], None);
            if self.0.load(Relaxed) != seen {
                waiter.cut_short();
            }
        }
        seen != wanted
    }

    pub(super) fn wait_for(&self, wanted: u64) -> u64 {
        let mut waiter = Waiter::default();
        while self.register(&mut waiter, wanted) {
            waiter.sleep();
        }
        wanted
    }
}
