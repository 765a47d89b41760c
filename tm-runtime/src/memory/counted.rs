//! An `Arc` whose memory comes from the thread's pool.
//!
//! It has no weak count either. So a sole owner makes, changes and frees it with no call to the
//! allocator and no write to the count, which suits a hardware transaction.

use super::pool::Room;
use std::marker::PhantomData;
use std::mem::ManuallyDrop;
use std::ops::Deref;
use std::ptr::NonNull;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicUsize, fence};

struct Inner<T> {
    owners: AtomicUsize,
    value: T,
}

pub(crate) struct Counted<T>(NonNull<Inner<T>>, PhantomData<Inner<T>>);

// SAFETY: as for `Arc`. A room may be given back on any thread.
unsafe impl<T: Send + Sync> Send for Counted<T> {}
// SAFETY: as for `Send`.
unsafe impl<T: Send + Sync> Sync for Counted<T> {}

impl<T> Counted<T> {
    #[inline]
    pub(crate) fn new(value: T) -> Self {
        let inner = Room::new().into_raw();
        // SAFETY: the room is ours.
        unsafe { inner.write(Inner { owners: AtomicUsize::new(1), value }) };
        Self(inner, PhantomData)
    }

    #[inline]
    fn inner(&self) -> &Inner<T> {
        // SAFETY: `self` is counted.
        unsafe { self.0.as_ref() }
    }

    /// Acquire pairs with the drop of another owner.
    #[inline]
    pub(crate) fn is_shared(&self) -> bool {
        self.inner().owners.load(Acquire) != 1
    }

    #[inline]
    pub(crate) fn get_mut(&mut self) -> Option<&mut T> {
        // SAFETY: the only owner is borrowed mutably, so no other can be made.
        if self.is_shared() { None } else { Some(unsafe { &mut self.0.as_mut().value }) }
    }

    #[inline]
    pub(crate) fn unwrap_or_clone(self) -> T
    where
        T: Clone,
    {
        if self.is_shared() {
            return T::clone(&self);
        }
        // SAFETY: the only owner gives up the value and the room.
        unsafe { Room::from_raw(ManuallyDrop::new(self).0).as_ptr().read().value }
    }
}

impl<T> Deref for Counted<T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        &self.inner().value
    }
}

impl<T> Clone for Counted<T> {
    #[inline]
    fn clone(&self) -> Self {
        // Relaxed as in `Arc`: `self` keeps it alive.
        if self.inner().owners.fetch_add(1, Relaxed) > isize::MAX as usize {
            std::process::abort();
        }
        Self(self.0, PhantomData)
    }
}

impl<T> Drop for Counted<T> {
    #[inline]
    fn drop(&mut self) {
        // Release and Acquire pair with each other, as in `Arc`.
        if !self.is_shared() || self.inner().owners.fetch_sub(1, Release) == 1 {
            fence(Acquire);
            // SAFETY: this was the last owner. The room goes even if the destructor panics.
            unsafe { Room::from_raw(self.0).as_ptr().drop_in_place() };
        }
    }
}
