//! Sleeping until a variable changes, or until its lock is released.
//!
//! A variable appears here only as an even address, so a sleeper keeps no memory alive.
//!
//! - A transaction that retries calls [`Waiter::register`], validates its reads, rolls back, and
//!   sleeps or suspends its task.
//! - One that commits locks what it writes and then, if [`is_anyone_asleep`], calls [`notify`] for
//!   each variable. It fires the [`WakeUps`] when it has ended.
//!
//! Waiters take turns (`lines`). A thread that is stopped anywhere in here stops no other: every
//! lock can be done without (`table`, `timer`), and a patrol takes over the turns that it holds.

mod brief_lock;
mod few;
mod likeness;
mod lines;
mod pool;
mod sleeper;
mod table;
mod timer;
mod waiter;

pub(crate) use sleeper::WakeUps;
pub(crate) use waiter::Waiter;

use crate::platform::atomic::Ordering::Relaxed;
use crate::platform::{self, Backoff, Padded, Word, fence, limit, shared};
use std::time::Duration;
use table::{Bucket, Call};

shared! {
    static SLEEPERS: Padded<Word> = Padded(Word::new(0));
}

/// Added to an address, it stands for the variable's lock.
const LOCK: usize = 1;

/// The number of sleepers, for a hardware transaction to subscribe to.
#[inline]
pub(crate) fn sleepers() -> &'static Word {
    &SLEEPERS
}

/// For a transaction that has locked what it writes.
#[inline]
pub(crate) fn is_anyone_asleep() -> bool {
    // Pairs with the fence in `Waiter::register`.
    fence::after_rmw();
    SLEEPERS.load(Relaxed) != 0
}

/// A word that is 0 only while nobody waits for `address`, for a hardware transaction to subscribe
/// to. Many addresses share it.
#[inline]
pub(crate) fn watchers(address: usize) -> &'static Word {
    &Bucket::of(address).len
}

/// Whether somebody may be waiting for `address`.
#[inline]
pub(crate) fn is_watched(address: usize) -> bool {
    watchers(address).load(Relaxed) != 0
}

#[inline]
fn call(address: usize, call: Call, wake_ups: &mut WakeUps) {
    if is_watched(address) {
        table::note_write(address, call, wake_ups);
    }
}

/// Reports a committed write. `word` spares those who saw the same a rerun. Give it only if it is
/// the whole new value, and only while no other writer can come between.
#[inline]
pub(crate) fn notify(address: usize, word: Option<u64>, wake_ups: &mut WakeUps) {
    call(address, Call::InTurn(word), wake_ups);
}

/// Reports a write that is about to commit, to a variable that the caller holds. The waiters get
/// their turns even if the caller is stopped for good right after its commit.
#[inline]
pub(crate) fn notify_before_commit(address: usize, wake_ups: &mut WakeUps) {
    call(address, Call::Insured, wake_ups);
}

/// Reports that a variable's lock has been released, to all who sleep behind it.
#[inline]
pub(crate) fn notify_released(address: usize, wake_ups: &mut WakeUps) {
    call(address + LOCK, Call::All, wake_ups);
}

/// Waits for as long as a lock is `still_held`: spins at first, then sleeps until
/// [`notify_released`]. It runs no user code, so a transaction may be running.
#[cold]
pub(crate) fn until_released(address: usize, still_held: impl Fn() -> bool) {
    /// A holder does not fence between its release and its look at the sleepers, so it can miss one
    /// that has only just come.
    const FIRST_SLEEP: Duration = Duration::from_millis(1);
    const LONGEST_SLEEP: Duration = Duration::from_millis(128);
    let mut timeout = FIRST_SLEEP;
    Backoff::within(limit(16, usize::MAX), || !still_held());
    while still_held() {
        let mut waiter = Waiter::default();
        waiter.register(0, [(address + LOCK, None)], platform::instant().checked_add(timeout));
        if still_held() {
            waiter.block();
        }
        // All are called at once here, so nobody depends on this one for a turn.
        waiter.withdraw();
        timeout = LONGEST_SLEEP.min(timeout * 2);
    }
}

/// The number of sleepers, and of their entries.
#[cfg(test)]
pub(crate) fn population() -> (u64, usize) {
    let sleepers = SLEEPERS.load(Relaxed);
    assert!(sleepers != 0 || sleeper::occupied_beds() == 0, "a bed was not given back");
    (sleepers, table::entries())
}
