//! Forcing schedules, and catching panics.

use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::thread;
use std::time::Duration;

/// Waits until `condition` holds. A wait that never ends is left to the watchdog.
pub fn wait_until(mut condition: impl FnMut() -> bool) {
    while !condition() {
        thread::sleep(Duration::from_micros(50));
    }
}

/// A flag that is raised once. A rollback does not lower it.
#[derive(Debug, Default)]
pub struct Latch(AtomicBool);

impl Latch {
    /// A closed latch.
    pub const fn new() -> Self {
        Self(AtomicBool::new(false))
    }

    /// Opens the latch, and says whether this call was the first to.
    pub fn open(&self) -> bool {
        !self.0.swap(true, SeqCst)
    }

    /// Whether it has been opened.
    pub fn is_open(&self) -> bool {
        self.0.load(SeqCst)
    }

    /// Waits until it has been opened.
    pub fn wait(&self) {
        wait_until(|| self.is_open());
    }
}

/// Runs `work` on a new thread, and waits until that thread has gone.
pub fn elsewhere<R: Send>(work: impl FnOnce() -> R + Send) -> R {
    thread::scope(|scope| scope.spawn(work).join())
        .unwrap_or_else(|panic| panic::resume_unwind(panic))
}

/// Runs `work(0)` to `work(count - 1)` on threads that start together, and waits until they have gone.
pub fn on_threads<R: Send>(count: usize, work: impl Fn(usize) -> R + Sync) -> Vec<R> {
    let (start, work) = (&std::sync::Barrier::new(count), &work);
    thread::scope(|scope| {
        let run = |index| {
            scope.spawn(move || {
                start.wait();
                work(index)
            })
        };
        let threads: Vec<_> = (0..count).map(run).collect();
        let outcomes = threads.into_iter().map(|thread| thread.join());
        outcomes
            .map(|outcome| outcome.unwrap_or_else(|panic| panic::resume_unwind(panic)))
            .collect()
    })
}

/// Panics with `message`, and prints nothing.
pub fn quiet_panic(message: &'static str) -> ! {
    panic::resume_unwind(Box::new(message))
}

/// The message with which `work` panics.
///
/// # Panics
///
/// If `work` returns. A payload that is no text, such as a conflict's, is passed on.
#[track_caller]
pub fn panic_message<R>(work: impl FnOnce() -> R) -> String {
    let Err(payload) = panic::catch_unwind(AssertUnwindSafe(work)) else {
        panic!("expected a panic");
    };
    let text = payload.downcast_ref::<&str>().map(|text| (*text).to_owned());
    text.or_else(|| payload.downcast_ref().cloned())
        .unwrap_or_else(|| panic::resume_unwind(payload))
}
