//! Wakes tasks at their deadlines, on a thread that exists only while there are some.

use super::{Sleeper, wake_all};
use std::collections::BTreeMap;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

/// How long the thread waits for new deadlines before it ends.
const LINGER: Duration = Duration::from_millis(250);

struct Timer {
    deadlines: BTreeMap<(Instant, usize), Arc<Sleeper>>,
    is_running: bool,
}

static TIMER: Mutex<Timer> = Mutex::new(Timer { deadlines: BTreeMap::new(), is_running: false });
static CHANGED: Condvar = Condvar::new();

fn lock() -> MutexGuard<'static, Timer> {
    TIMER.lock().unwrap_or_else(PoisonError::into_inner)
}

pub(super) fn add(deadline: Instant, sleeper: &Arc<Sleeper>) {
    let mut timer = lock();
    if !timer.is_running {
        let started = std::thread::Builder::new().name("tm-timer".into()).spawn(run);
        if let Err(cause) = started {
            drop(timer);
            panic!("`retry_until` in an async function could not start its timer thread: {cause}");
        }
        timer.is_running = true;
    }
    if timer.deadlines.first_key_value().is_none_or(|((first, _), _)| deadline < *first) {
        CHANGED.notify_one();
    }
    timer.deadlines.insert((deadline, Arc::as_ptr(sleeper).addr()), Arc::clone(sleeper));
}

pub(super) fn remove(deadline: Instant, sleeper: &Arc<Sleeper>) {
    let mut timer = lock();
    timer.deadlines.remove(&(deadline, Arc::as_ptr(sleeper).addr()));
    if timer.deadlines.is_empty() {
        CHANGED.notify_one();
    }
}

fn run() {
    let mut timer = lock();
    loop {
        let now = Instant::now();
        let later = timer.deadlines.split_off(&(now, usize::MAX));
        let due = std::mem::replace(&mut timer.deadlines, later);
        if !due.is_empty() {
            drop(timer);
            wake_all(due.into_values().collect());
            timer = lock();
            continue;
        }
        let next = timer.deadlines.first_key_value().map(|((deadline, _), _)| *deadline - now);
        let woken = CHANGED.wait_timeout(timer, next.unwrap_or(LINGER));
        let (relocked, wait) = woken.unwrap_or_else(PoisonError::into_inner);
        timer = relocked;
        if next.is_none() && wait.timed_out() && timer.deadlines.is_empty() {
            timer.is_running = false;
            return;
        }
    }
}
