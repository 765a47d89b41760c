//! Static transactions that need no attempt.

use super::{Tx, sites};
use crate::engine::Exchange;
use crate::phase;
use crate::policy::Path;

impl Tx {
    /// Makes all of `exchanges` or none, and says which. `None` means that the caller must use an
    /// ordinary transaction: one is running, the engine has no better way, or transactions that
    /// run alone have kept coming between.
    pub(crate) fn try_exchange_all(
        &self,
        exchanges: impl Iterator<Item = Exchange> + Clone,
    ) -> Option<bool> {
        if self.is_running() || self.is_apart() {
            return None;
        }
        let exchange_all = self.software_engine().exchange_all()?;
        (0..self.settings().limits.software_attempts).find_map(|_| {
            phase::wait_out_token();
            // On a thread that is ending, each round needs a record anew.
            self.settings();
            let (record, counters) = (self.record(), self.counters(&sites::VARIABLE));
            record.announce();
            let outcome = exchange_all(&self.cx, &mut exchanges.clone());
            record.step();
            match outcome {
                Ok(_) => counters.commits[Path::Software as usize].add(1),
                Err(cause) => counters.aborts[cause as usize].add(1),
            }
            self.keep_house();
            outcome.ok()
        })
    }
}
