//! Busy threads taking turns at the sequential phase, first come, first served.
//!
//! All of this is about when to ask. Safety rests on `switch` alone, so nothing here orders memory.

use super::mode;
use crate::config::Settings;
use crate::platform::{self, Mutex, Parker, lock, shared, thread};
use crate::policy::Phase;
use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

const NO_TURNS: u64 = u64::MAX;
/// An owner that starts no transaction for this many nanoseconds loses the rest of its turn. Each
/// look costs it a cache miss.
const IDLE: u64 = 10_000;

shared! {
    static TURN_BEGAN: AtomicU64 = AtomicU64::new(NO_TURNS);
    static LINE: Mutex<VecDeque<Arc<Parker>>> = Mutex::new(VecDeque::new());
}

/// Whether so many steps of activity make a thread a busy one, and not a visitor.
pub(super) fn is_busy(steps: u64) -> bool {
    steps >= 64
}

pub(super) fn note_phase(phase: Phase) {
    TURN_BEGAN.store(if phase == Phase::Turns { platform::now() } else { NO_TURNS }, Relaxed);
}

/// A place in the line. Dropping it calls the next thread, or all of them if turns are over.
pub(super) struct Head(Arc<Parker>);

impl Drop for Head {
    fn drop(&mut self) {
        let mut line = lock(&LINE);
        line.retain(|place| !Arc::ptr_eq(place, &self.0));
        let called = match TURN_BEGAN.load(Relaxed) {
            NO_TURNS => Vec::from_iter(line.drain(..)),
            _ => Vec::from_iter(line.front().cloned()),
        };
        drop(line);
        called.iter().for_each(|next| next.unpark());
    }
}

/// Whether a thread with so many recent steps waits for its turn. A visitor does not: it ends the
/// taking of turns.
pub(super) fn must_queue(steps: u64) -> bool {
    is_busy(steps) || Settings::get().limits.switch_every > 0
}

/// Turns get shorter as the line grows from 8 threads to 64, so that a round takes no longer.
fn turn_length(full: u64, in_line: usize) -> u64 {
    full * 8 / in_line.clamp(8, 64) as u64
}

/// Waits until the owner's turn is over, if threads are taking turns and this one must.
pub(super) fn wait_for_turn(steps: u64) -> Option<Head> {
    let limits = &Settings::get().limits;
    if TURN_BEGAN.load(Relaxed) == NO_TURNS || !must_queue(steps) {
        return None;
    }
    let me = Arc::new(Parker::new());
    lock(&LINE).push_back(me.clone());
    while lock(&LINE).iter().skip(1).any(|place| Arc::ptr_eq(place, &me)) {
        me.park(None);
    }
    let length = turn_length(limits.turn_length, lock(&LINE).len());
    let mut last_activity = None;
    while let Some(owner) = mode::owner() {
        let (began, activity) = (TURN_BEGAN.load(Relaxed), owner.activity());
        let is_idle = last_activity.replace(activity) == Some(activity) && activity % 2 == 0;
        let now = platform::now();
        if began == NO_TURNS || is_idle || now >= began + length {
            break;
        }
        while mode::owner().is_some() && platform::now() < now + IDLE {
            thread::yield_now();
        }
    }
    Some(Head(me))
}
