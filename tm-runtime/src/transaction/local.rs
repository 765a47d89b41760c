//! Where a thread's [`Tx`] lies.

use super::Tx;
use std::cell::UnsafeCell;
use std::ptr::{self, NonNull};

#[cfg(not(tm_loom))]
thread_local! {
    static TX: UnsafeCell<Tx> = const { UnsafeCell::new(Tx::new()) };
}
#[cfg(tm_loom)]
loom::thread_local! {
    static TX: UnsafeCell<Tx> = UnsafeCell::new(Tx::new());
}

impl Tx {
    #[inline]
    pub(crate) fn current() -> &'static Self {
        // Unlike `with`, this is inlined early enough for the optimiser to split loops of reads.
        let Ok(tx) = TX.try_with(|tx| tx.get()) else { unreachable!("it has no destructor") };
        // SAFETY: it has no destructor, so it lasts as long as the thread, and a reference to it
        // is not `Send`. It is only ever shared.
        unsafe { &*tx }
    }
}

/// Where a `Tx` lies that is not the thread's for the moment. It lasts until the thread departs.
#[derive(Clone, Copy)]
pub(super) struct Parked(NonNull<Tx>);

impl Parked {
    pub(super) fn get(self) -> &'static Tx {
        // SAFETY: it is freed only with its `Spare`, which exists only while nobody is using it.
        unsafe { self.0.as_ref() }
    }

    /// Makes it the thread's, and parks that one here.
    pub(super) fn trade_places(self) {
        // SAFETY: both are this thread's, all their fields are cells, and none lends out its contents.
        unsafe { ptr::swap(TX.with(UnsafeCell::get), self.0.as_ptr()) };
    }
}

/// Owns a parked `Tx`.
pub(super) struct Spare(Parked);

impl Spare {
    pub(super) fn new() -> Self {
        Self(Parked(Box::leak(Box::new(Tx::new())).into()))
    }

    /// The result is used only while `self` is on the stack.
    pub(super) fn place(&self) -> Parked {
        self.0
    }
}

impl Drop for Spare {
    fn drop(&mut self) {
        self.0.get().depart();
        // SAFETY: it came from the box in `new`.
        drop(unsafe { Box::from_raw(self.0.0.as_ptr()) });
    }
}
