//! Waiting for another thread, which may not be running.

use super::{limit, thread};
use std::time::Duration;

/// Burns `count` pause instructions.
pub(crate) fn spin(count: u32) {
    #[cfg(all(feature = "sim", not(tm_loom)))]
    htm_sim::machine::pause(count);
    #[cfg(not(all(feature = "sim", not(tm_loom))))]
    (0..count.min(limit(1 << 20, 1) as u32)).for_each(|_| super::spin_loop());
}

/// Spins at first, then gives the core away, then sleeps.
#[derive(Default)]
pub(crate) struct Backoff(u32);

impl Backoff {
    const SPINNING_STEPS: u32 = limit(7, 0) as u32;
    const YIELDING_STEPS: u32 = 200;

    /// Waits a little longer than last time.
    pub(crate) fn snooze(&mut self) {
        if self.is_spinning() {
            spin(1 << self.0);
        } else if self.0 < Self::YIELDING_STEPS {
            thread::yield_now();
        } else {
            thread::sleep(Duration::from_micros(100));
        }
        self.0 = self.0.saturating_add(1);
    }

    /// Says whether `condition` came true within so many waits.
    pub(crate) fn within(patience: usize, mut condition: impl FnMut() -> bool) -> bool {
        let mut backoff = Self::default();
        for _ in 0..patience {
            if condition() {
                return true;
            }
            backoff.snooze();
        }
        condition()
    }

    /// Waits for `condition`, however long that takes. Each sleep adds a sixteenth to the wait so
    /// far, so a long one costs next to no CPU.
    pub(crate) fn until(mut condition: impl FnMut() -> bool) {
        const LONGEST_SLEEP: Duration = Duration::from_millis(64);
        let mut slept = Duration::from_millis(1);
        let mut is_met =
            Self::within(limit(Self::YIELDING_STEPS as usize, usize::MAX), &mut condition);
        while !is_met {
            let sleep = LONGEST_SLEEP.min(slept / 16);
            thread::sleep(sleep);
            (slept, is_met) = (slept + sleep, condition());
        }
    }

    /// Whether the next wait would keep the core.
    pub(crate) fn is_spinning(&self) -> bool {
        self.0 < Self::SPINNING_STEPS
    }
}
