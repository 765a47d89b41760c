//! Fences, among them an asymmetric pair: a nearly free one for every transaction, and a costly one
//! for the rare thread that must see them all.
//!
//! | State | [`light`] | [`heavy`] |
//! |---|---|---|
//! | `UNPREPARED`, `REGISTERING`, `UNAVAILABLE` | A full fence | A full fence |
//! | `ASYMMETRIC` | A compiler fence | Interrupts the other threads |
//! | `FAILING` | A full fence | Waits for the last compiler fences to take effect |

use super::atomic::{Ordering::SeqCst, fence};
#[cfg(not(tm_loom))]
use super::membarrier;
#[cfg(tm_loom)]
use super::model::membarrier;
use super::{Background, Padded, shared};
use std::sync::atomic::Ordering::{Acquire, Relaxed};
use std::sync::atomic::{AtomicU8, compiler_fence};
use std::time::Duration;

// The state only ever rises.
const UNPREPARED: u8 = 0;
const REGISTERING: u8 = 1;
const ASYMMETRIC: u8 = 2;
const FAILING: u8 = 3;
const UNAVAILABLE: u8 = 4;

/// Longer than any store stays in a core's buffer. A core empties that within microseconds, and at
/// the latest at the scheduler's tick, which comes every 10 ms or sooner.
const STORES_SETTLE: Duration = Duration::from_millis(20);

shared! {
    static STATE: Padded<AtomicU8> = Padded(AtomicU8::new(UNPREPARED));
}
static REGISTRAR: Background = Background::new("tm-membarrier", register);

/// Sets about making the pair asymmetric, without making the caller wait for it.
pub(crate) fn prepare() {
    let is_done_here = match STATE.load(Relaxed) {
        UNPREPARED => {
            STATE.fetch_max(REGISTERING, Relaxed);
            membarrier::registers_at_once() || REGISTRAR.request(Duration::ZERO).is_err()
        }
        // A fork may have left the registering thread behind.
        REGISTERING => REGISTRAR.request(Duration::ZERO).is_err(),
        _ => false,
    };
    if is_done_here {
        register();
    }
}

fn register() -> Option<Duration> {
    if STATE.load(Relaxed) == REGISTERING {
        let outcome = if membarrier::register() { ASYMMETRIC } else { UNAVAILABLE };
        // SeqCst pairs with `light`, and with the fence in a `heavy` that finds the old state.
        let _ = STATE.compare_exchange(REGISTERING, outcome, SeqCst, Relaxed);
    }
    None
}

/// Whether [`light`] is only a compiler fence. That can end at any time, as when the process enters
/// a sandbox. The pair stays correct.
#[inline]
pub(crate) fn is_asymmetric() -> bool {
    STATE.load(Acquire) == ASYMMETRIC
}

/// Acts as a `SeqCst` fence towards [`heavy`].
#[inline(always)]
pub(crate) fn light() {
    // The caller's stores are issued before the state is read, which `outwait_light_fences` needs.
    compiler_fence(SeqCst);
    if is_asymmetric() {
        #[cfg(tm_loom)]
        membarrier::allow_interrupt();
    } else {
        full();
    }
}

/// As [`light`], for a caller that knows the pair to be asymmetric.
#[inline]
pub(crate) fn light_while_asymmetric() {
    compiler_fence(SeqCst);
    #[cfg(tm_loom)]
    membarrier::allow_interrupt();
}

#[cold]
#[inline]
fn full() {
    fence(SeqCst);
}

/// Acts as a `SeqCst` fence towards [`light`].
pub(crate) fn heavy() {
    fence(SeqCst);
    match STATE.load(SeqCst) {
        ASYMMETRIC if membarrier::interrupt_all() => {}
        ASYMMETRIC | FAILING => outwait_light_fences(),
        _ => {}
    }
}

/// The other threads can no longer be interrupted. One that sees the new state uses a full fence.
/// One that saw the old state had issued its stores by then, so those only need time to arrive.
#[cold]
fn outwait_light_fences() {
    STATE.fetch_max(FAILING, SeqCst);
    std::thread::sleep(STORES_SETTLE);
    // SeqCst pairs with the load in `heavy`.
    STATE.store(UNAVAILABLE, SeqCst);
    fence(SeqCst);
}

/// A `SeqCst` fence for ordering earlier loads and read-modify-writes, but not plain stores.
/// x86 keeps that order anyway.
#[inline]
pub(crate) fn after_rmw() {
    if cfg!(all(any(target_arch = "x86", target_arch = "x86_64"), not(tm_loom))) {
        compiler_fence(SeqCst);
    } else {
        fence(SeqCst);
    }
}
