//! The one door to atomics, locks and threads, so that loom and the simulated machine run the code
//! that ships.

#[cfg(not(tm_loom))]
mod background;
mod backoff;
pub(crate) mod fence;
pub(crate) mod host;
pub(crate) mod htm;
pub(crate) mod log;
#[cfg(not(tm_loom))]
pub(crate) mod membarrier;
#[cfg(tm_loom)]
pub(crate) mod model;
mod parker;
pub(crate) mod pause;
pub(crate) mod prefetch;
#[cfg(all(feature = "sim", not(tm_loom)))]
mod simulated;
mod time;
mod word;

pub(crate) use backoff::{Backoff, spin};
pub(crate) use time::{instant, now};
pub(crate) use word::Word;
// A simulated machine tells the words of variables from bookkeeping.
#[cfg(any(not(feature = "sim"), tm_loom))]
pub(crate) use atomic::AtomicU64 as AtomicWord;
#[cfg(all(feature = "sim", not(tm_loom)))]
pub(crate) use atomic::AtomicWord;
#[cfg(feature = "sim")]
pub(crate) use word::route_through_emulator;

#[cfg(all(feature = "sim", not(tm_loom)))]
pub(crate) use simulated::{Background, Mutex, MutexGuard, Parker, atomic, thread};
#[cfg(not(tm_loom))]
pub(crate) use std::alloc::dealloc;
#[cfg(not(any(feature = "sim", tm_loom)))]
pub(crate) use {
    background::Background,
    parker::Parker,
    std::hint::spin_loop,
    std::sync::{Mutex, MutexGuard, atomic},
    std::thread,
};
#[cfg(tm_loom)]
pub(crate) use {
    model::{Background, Mutex, MutexGuard, atomic, dealloc, leak, spin_loop, thread},
    parker::Parker,
};

use std::ops::Deref;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{PoisonError, TryLockError};

/// Declares statics. Under loom each execution gets fresh ones.
macro_rules! shared {
    ($($(#[$meta:meta])* static $name:ident: $type:ty = $value:expr;)*) => {$(
        #[cfg(not(tm_loom))]
        $(#[$meta])*
        static $name: $type = $value;
        #[cfg(tm_loom)]
        loom::lazy_static! { static ref $name: $type = $value; }
    )*};
}
pub(crate) use shared;

/// Declares a function that is `const`, except under loom, whose constructors are not.
macro_rules! const_fn {
    ($(#[$meta:meta])* $vis:vis fn $($rest:tt)*) => {
        #[cfg(not(tm_loom))]
        $(#[$meta])*
        $vis const fn $($rest)*
        #[cfg(tm_loom)]
        $(#[$meta])*
        $vis fn $($rest)*
    };
}
pub(crate) use const_fn;

/// Picks a limit. The second is for loom, where tiny tests must reach the overflow paths.
pub(crate) const fn limit(normal: usize, modelled: usize) -> usize {
    if cfg!(tm_loom) { modelled } else { normal }
}

/// Moves `value` to memory that is never freed.
#[cfg(not(tm_loom))]
pub(crate) fn leak<T>(value: T) -> &'static mut T {
    Box::leak(Box::new(value))
}

/// Locks `mutex`. No user code runs under our locks, so poison carries no meaning.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Locks `mutex` if it is free.
pub(crate) fn try_lock<T>(mutex: &Mutex<T>) -> Option<MutexGuard<'_, T>> {
    match mutex.try_lock() {
        Ok(guard) => Some(guard),
        Err(TryLockError::Poisoned(poison)) => Some(poison.into_inner()),
        Err(TryLockError::WouldBlock) => None,
    }
}

/// Tells the optimiser that a branch is seldom taken.
#[cold]
#[inline(always)]
pub(crate) fn cold_path() {}

/// Spreads addresses over the high bits of a word.
#[inline]
pub(crate) fn scatter(address: usize) -> u64 {
    (address as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15)
}

/// Keeps a value apart from its neighbours. CPUs fetch cache lines in pairs.
#[repr(align(128))]
pub(crate) struct Padded<T>(pub(crate) T);

impl<T> Deref for Padded<T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        &self.0
    }
}

/// Runs user code whose panic has nobody to go to. The panic hook has reported it.
#[inline]
pub(crate) fn contain(work: impl FnOnce()) {
    if let Err(payload) = catch_unwind(AssertUnwindSafe(work)) {
        catch_unwind(AssertUnwindSafe(|| drop(payload))).unwrap_or_else(std::mem::forget);
    }
}
