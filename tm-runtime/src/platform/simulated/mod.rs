//! What stands behind the shim with the feature `sim`. On a simulated machine each primitive takes
//! virtual time, and lets the machine's other threads run. Anywhere else it is std's.

pub(crate) mod atomic;
mod background;
mod mutex;
mod parker;

pub(crate) use background::Background;
pub(crate) use mutex::{Mutex, MutexGuard};
pub(crate) use parker::Parker;

pub(crate) mod thread {
    use htm_sim::machine;
    pub(crate) use machine::sleep;
    use std::time::Duration;

    pub(crate) fn yield_now() {
        if machine::is_simulated() { sleep(Duration::ZERO) } else { std::thread::yield_now() }
    }
}
