//! Forcing schedules, and catching panics.

use core_affinity::CoreId;
use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Barrier, LazyLock};
use std::time::Duration;
use std::{process, thread};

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

/// Runs `work` on a new thread and `meanwhile` on this one, and waits until that thread has gone.
pub fn beside<R: Send>(work: impl FnOnce() -> R + Send, meanwhile: impl FnOnce()) -> R {
    let mut result = None;
    run_jobs(vec![Box::new(|| result = Some(work()))], Box::new(meanwhile));
    result.expect("the thread has returned")
}

/// Runs `work` on a new thread, and waits until that thread has gone.
pub fn elsewhere<R: Send>(work: impl FnOnce() -> R + Send) -> R {
    beside(work, || ())
}

/// Runs `work(0)` to `work(count - 1)` on threads that start together on different cores, and
/// waits until all have gone.
pub fn on_threads<R: Send>(count: usize, work: impl Fn(usize) -> R + Sync) -> Vec<R> {
    let (start, work) = (&Barrier::new(count), &work);
    let mut results: Vec<_> = (0..count).map(|_| None).collect();
    let jobs = results.iter_mut().enumerate().map(|(index, result)| -> Job<'_> {
        Box::new(move || {
            pin_to_core(index);
            start.wait();
            *result = Some(work(index));
        })
    });
    run_jobs(jobs.collect(), Box::new(|| ()));
    results.into_iter().flatten().collect()
}

/// Boxed, so that the code that starts threads is compiled once and not for each test.
type Job<'a> = Box<dyn FnOnce() + Send + 'a>;

fn run_jobs(jobs: Vec<Job<'_>>, meanwhile: Box<dyn FnOnce() + '_>) {
    thread::scope(|scope| {
        let threads: Vec<_> = jobs.into_iter().map(|job| scope.spawn(job)).collect();
        meanwhile();
        // The end of the scope alone would not wait for the destructors of thread-locals.
        for thread in threads {
            thread.join().unwrap_or_else(|payload| panic::resume_unwind(payload));
        }
    });
}

/// Keeps this thread on one of the cores, chosen by `number`, where the system allows that. Left
/// alone, threads that live for milliseconds mostly share a core and never run at the same time.
fn pin_to_core(number: usize) {
    // A new thread inherits its parent's one core, so the list is taken only once.
    static CORES: LazyLock<Vec<CoreId>> =
        LazyLock::new(|| core_affinity::get_core_ids().unwrap_or_default());
    // The process's number keeps tests that run side by side from all taking the first cores.
    if let Some(index) = (number + process::id() as usize).checked_rem(CORES.len()) {
        core_affinity::set_for_current(CORES[index]);
    }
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
