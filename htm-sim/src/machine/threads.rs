//! Starting and joining simulated threads.
//!
//! Real threads start and exit one at a time, while the machine stands still. So the allocator sees
//! the same calls in the same order in every run.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::{Condvar, Mutex, PoisonError};
use std::thread::{self, ScopedJoinHandle};
use std::time::Duration;

use super::seat::{Seat, Stage, if_seated};
use super::service;
use super::world::{Activity, Timing, World};

/// Runs `main` as thread 0 of `world`, while the caller watches for a hang.
pub(super) fn run<R: Send>(world: World, main: impl FnOnce() -> R + Send) -> R {
    const PATIENCE: Duration = Duration::from_secs(10);
    assert!(!super::is_simulated(), "a simulated thread cannot run a machine of its own");
    crate::note_use();
    let (seed, timing) = (world.machine.seed, world.timing);
    let (stage, is_done, finished) = (Stage::new(world), Mutex::new(false), Condvar::new());
    let lock = || is_done.lock().unwrap_or_else(PoisonError::into_inner);
    let outcome = thread::scope(|scope| {
        let mut watching = lock();
        let main = scope.spawn(|| {
            drop(lock());
            // SAFETY: this is the only call.
            let outcome = unsafe { stage.run_main(|seat| service::beside(seat, main)) };
            *lock() = true;
            finished.notify_one();
            outcome
        });
        while !*watching {
            let before = stage.progress();
            let waited = finished.wait_timeout_while(watching, PATIENCE, |is_done| !*is_done);
            watching = waited.unwrap_or_else(PoisonError::into_inner).0;
            if !*watching && (timing == Timing::Random || stage.progress() == before) {
                eprintln!(
                    "htm-sim: the run with seed {seed} seems to hang. A simulated thread may be \
                     looping, or blocked on a lock, channel or barrier of std's, which stops them all."
                );
                break;
            }
        }
        drop(watching);
        join(main)
    });
    stage.into_world().jobs.into_iter().for_each(|(_, job)| job());
    outcome.unwrap_or_else(|panic| resume_unwind(panic))
}

fn join<R>(thread: ScopedJoinHandle<'_, R>) -> R {
    thread.join().unwrap_or_else(|panic| resume_unwind(panic))
}

/// Runs `work(0)` on this thread, and `work(1)` and so on beside it, and returns their results.
///
/// On a machine, thread `i` runs on core `i % cores`: cores are shared only when all are in use.
///
/// # Panics
///
/// If any `work` does, once all have ended. On a machine, also if there are more than two threads
/// a core, or if it is called from inside another `on_cores`.
#[track_caller]
pub fn on_cores<R: Send>(threads: usize, work: impl Fn(usize) -> R + Sync) -> Vec<R> {
    if threads == 0 {
        return Vec::new();
    }
    let check = |seat: Seat<'_>| {
        seat.with(|world| (world.machine.cores, seat.me != 0 || world.present() > 1))
    };
    if let Some((cores, is_nested)) = if_seated(check) {
        assert!(!is_nested, "`on_cores` cannot be nested on a simulated machine");
        assert!(threads <= 2 * cores, "{threads} threads do not fit on {cores} cores, at two each");
    }
    let work = &work;
    if_seated(|seat| simulate(seat, threads, work)).unwrap_or_else(|| {
        thread::scope(|scope| {
            let others: Vec<_> = (1..threads).map(|i| scope.spawn(move || work(i))).collect();
            std::iter::once(work(0)).chain(others.into_iter().map(join)).collect()
        })
    })
}

/// `seat` is thread 0's, and no other thread is present.
fn simulate<R: Send>(
    seat: Seat<'_>,
    threads: usize,
    work: &(impl Fn(usize) -> R + Sync),
) -> Vec<R> {
    // Later panics are often only the consequences of the first.
    let panics = Mutex::new(Vec::<Box<dyn Any + Send>>::new());
    let note = |panic| panics.lock().unwrap_or_else(PoisonError::into_inner).push(panic);
    let attempt = &|index| catch_unwind(AssertUnwindSafe(|| work(index))).map_err(&note).ok();
    let stage = seat.stage();
    let mut results = Vec::with_capacity(threads);
    thread::scope(|scope| {
        let mut others = Vec::with_capacity(threads);
        let spawned = (1..threads).try_for_each(|index| {
            others.push(thread::Builder::new().spawn_scoped(scope, move || {
                // SAFETY: thread 0 goes straight on to await this offer.
                unsafe { stage.run_other(index, || attempt(index)) }.flatten()
            })?);
            seat.await_offer(index);
            Ok::<_, std::io::Error>(())
        });
        if spawned.is_ok() {
            seat.step(|world| (1..threads).for_each(|i| world.start(i, world.threads[0].clock)));
            results.push(attempt(0));
            seat.suspend(Activity::Joining, None);
        }
        for (index, other) in (1..).zip(others) {
            // SAFETY: it has finished or was never started, and it is joined at once.
            unsafe { seat.release(index) };
            results.push(join(other));
        }
        spawned.unwrap_or_else(|cause| panic!("a simulated thread could not be started: {cause}"));
    });
    match panics.into_inner().unwrap_or_else(PoisonError::into_inner).into_iter().next() {
        Some(first) => resume_unwind(first),
        None => results.into_iter().flatten().collect(),
    }
}
