//! No hardware transaction is sure to get far, so each check repeats until one has.

use std::time::{Duration, Instant};
use tm_runtime::{AbortCause, Path, current_path, stats};

/// How long a check may repeat, or wait for another thread.
pub const PATIENCE: Duration = Duration::from_secs(30);

/// What the run may expect of hardware transactions.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Hardware {
    /// Some commit.
    Working,
    /// None does.
    Aborting,
}

impl Hardware {
    /// Repeats `round` until it reports a hardware commit. If none can be, it must never do so.
    #[track_caller]
    pub fn commits(self, mut round: impl FnMut() -> bool) {
        match self {
            Self::Working => repeat_until("a hardware commit", round),
            Self::Aborting => assert!((0..3).all(|_| !round()), "hardware committed"),
        }
    }

    /// Repeats `round` until one of its attempts has aborted for one of `causes`.
    #[track_caller]
    pub fn aborts_for(self, causes: &[AbortCause], mut round: impl FnMut()) {
        let count = || causes.iter().map(|cause| stats().aborts(*cause)).sum::<u64>();
        let before = count();
        repeat_until(&format!("an abort for one of {causes:?}"), || {
            round();
            self == Self::Aborting || count() > before
        });
    }
}

/// Whether the running attempt is a hardware one.
pub fn in_hardware() -> bool {
    current_path().is_some_and(Path::is_hardware)
}

/// Repeats `round` until it says that `goal` has been reached.
#[track_caller]
pub fn repeat_until(goal: &str, mut round: impl FnMut() -> bool) {
    let deadline = Instant::now() + PATIENCE;
    while !round() {
        assert!(Instant::now() < deadline, "gave up on {goal}: {}", stats());
        std::thread::yield_now();
    }
}
