//! The clock. On a simulated machine it shows virtual time.

use std::sync::OnceLock;
use std::time::{Duration, Instant};

/// Nanoseconds on a monotonic clock. It stands still under loom, which must be able to replay.
///
/// A simulated machine has a clock of its own, so another thread's reading may be later than ours.
pub(crate) fn now() -> u64 {
    #[cfg(feature = "sim")]
    if let Some(time) = htm_sim::machine::library::virtual_time() {
        return nanoseconds(time);
    }
    if cfg!(tm_loom) { 0 } else { real_now() }
}

pub(super) fn real_now() -> u64 {
    nanoseconds(start().elapsed())
}

fn start() -> Instant {
    static START: OnceLock<Instant> = OnceLock::new();
    *START.get_or_init(Instant::now)
}

fn nanoseconds(time: Duration) -> u64 {
    time.as_secs() * 1_000_000_000 + u64::from(time.subsec_nanos())
}

/// The time, for deadlines. It too stands still under loom.
pub(crate) fn instant() -> Instant {
    if cfg!(tm_loom) {
        return start();
    }
    #[cfg(feature = "sim")]
    return htm_sim::machine::instant();
    #[cfg(not(feature = "sim"))]
    Instant::now()
}
