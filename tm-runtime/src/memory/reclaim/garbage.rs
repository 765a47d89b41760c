//! One object that waits to be freed.

use std::mem;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::ptr::NonNull;

/// An allocation that no new transaction can reach.
pub(crate) struct Garbage {
    object: NonNull<u8>,
    destroy: unsafe fn(NonNull<u8>),
}

// SAFETY: by the contract of `Garbage::new`.
unsafe impl Send for Garbage {}

impl Garbage {
    /// # Safety
    ///
    /// Once running transactions have ended, any thread may call `destroy(object)`, once.
    #[inline(always)]
    pub(crate) unsafe fn new(object: NonNull<u8>, destroy: unsafe fn(NonNull<u8>)) -> Self {
        Self { object, destroy }
    }

    /// Runs the user's destructor, which may unwind.
    ///
    /// # Safety
    ///
    /// No transaction can reach the object.
    #[inline(always)]
    pub(crate) unsafe fn destroy(self) {
        // SAFETY: by both contracts, and `self` is consumed.
        unsafe { (self.destroy)(self.object) }
    }
}

/// Runs user code whose panic has nobody to go to. The panic hook has reported it.
#[inline(always)]
pub(crate) fn contain(work: impl FnOnce()) {
    if let Err(payload) = catch_unwind(AssertUnwindSafe(work)) {
        catch_unwind(AssertUnwindSafe(|| drop(payload))).unwrap_or_else(mem::forget);
    }
}
