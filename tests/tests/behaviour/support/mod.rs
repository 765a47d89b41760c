//! What the modules share.

pub mod heap;
mod values;

pub use tm_tests::*;
pub use values::{Ledger, OnDrop, Tracked, while_unwinding};

use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};
use tm_runtime::{AbortCause, Htm, Path, Stats, Strategy, TVar};
use tm_runtime::{atomic, atomically, current_path, retry, stats};

/// The plain setups, less those that never use their emulator: for tests that take long.
pub fn distinct_setups() -> impl Iterator<Item = Setup> {
    plain_setups().filter(|setup| setup.htm == Htm::Off || setup.uses_hardware())
}

/// Runs `body` with each kind of variable, under every setup.
pub fn for_each_kind(body: impl Fn(&AnyVar) + Sync) {
    everywhere(|| AnyVar::of_each_kind().iter().for_each(&body));
}

/// Runs `body` wherever a transaction can commit while another stands still in its body.
pub fn overlapping(body: impl FnOnce() + Send) {
    let overlaps = |setup: &Setup| match setup.strategy {
        Strategy::Phtm => setup.htm == Htm::Sim && setup.variant == Variant::Plain,
        other => other != Strategy::Serial,
    };
    under(setups().filter(overlaps), |setup| {
        if setup.strategy == Strategy::Phtm {
            commit_on(Path::Hardware, || ());
        }
        body();
    });
}

/// Commits small transactions until one runs on `path`, and does `work` in that one.
pub fn commit_on(path: Path, work: impl Fn()) {
    let filler = TVar::new(0_u64);
    while !atomically! {
        *filler += 1;
        (current_path() == Some(path)).then(&work).is_some()
    } {}
}

#[atomic(software)]
pub fn in_software<R>(work: &dyn Fn() -> R) -> R {
    work()
}

#[atomic(read_only)]
pub fn reading<R>(work: &dyn Fn() -> R) -> R {
    work()
}

#[atomic(irrevocable)]
pub fn irrevocably<R>(work: impl FnOnce() -> R) -> R {
    work()
}

/// Does `work` in a transaction that returns `Err`.
pub fn undone(work: impl Fn()) {
    let outcome = atomically! {
        work();
        Err::<(), _>("undone")
    };
    assert_eq!(outcome, Err("undone"));
}

/// Retries while `variable` is 0, and returns its value.
#[atomic]
pub fn await_nonzero(variable: &AnyVar) -> u64 {
    match variable.get() {
        0 => retry(),
        number => number,
    }
}

/// How many attempts have gone to sleep so far.
pub fn retries() -> u64 {
    stats().aborts(AbortCause::Retry)
}

/// Runs `waiter` on a thread, and `meanwhile` once a transaction has retried.
pub fn while_asleep<R: Send>(waiter: impl FnOnce() -> R + Send, meanwhile: impl FnOnce()) -> R {
    let before = retries();
    beside(waiter, || {
        wait_until(|| retries() > before);
        meanwhile();
    })
}

/// Runs `work` while `threads` others call `load` with their number, over and over.
pub fn under_load(threads: usize, load: impl Fn(usize) + Sync, work: impl FnOnce()) {
    let (started, done) = (Latch::new(), Latch::new());
    let repeat = |number| {
        started.open();
        while !done.is_open() {
            load(number);
        }
    };
    beside(
        || on_threads(threads, repeat),
        || {
            let _stop = OnDrop::new(|| _ = done.open());
            started.wait();
            work();
        },
    );
}

/// What the runtime counts during `work`.
pub fn counted(work: impl FnOnce()) -> Stats {
    let before = stats();
    work();
    stats().since(&before)
}

pub fn in_millis(millis: u64) -> Instant {
    Instant::now() + Duration::from_millis(millis)
}

/// A deadline that no test lives to see.
pub fn distant() -> Instant {
    in_millis(86_400_000)
}

#[track_caller]
pub fn assert_mentions(message: &str, words: &[&str]) {
    assert!(words.iter().all(|word| message.contains(word)), "{message:?} lacks one of {words:?}");
}

/// A count that no rollback undoes.
#[derive(Default)]
pub struct Tally(AtomicU64);

impl Tally {
    pub const fn new() -> Self {
        Self(AtomicU64::new(0))
    }

    /// Counts one more, and returns the count before that.
    pub fn next(&self) -> u64 {
        self.0.fetch_add(1, SeqCst)
    }

    pub fn get(&self) -> u64 {
        self.0.load(SeqCst)
    }
}

/// What hooks have done, in order.
#[derive(Clone, Default)]
pub struct Diary(Arc<Mutex<Vec<&'static str>>>);

impl Diary {
    /// A hook that enters `line`, and must run outside any transaction.
    pub fn entry(&self, line: &'static str) -> impl FnOnce() + use<> {
        let diary = self.clone();
        move || {
            assert_eq!(current_path(), None);
            diary.0.lock().unwrap().push(line);
        }
    }

    pub fn take(&self) -> Vec<&'static str> {
        std::mem::take(&mut self.0.lock().unwrap())
    }
}
