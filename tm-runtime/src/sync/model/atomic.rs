//! Loom's atomics, which also report a use after free, and hide no race from loom's search.

use loom::sync::atomic as inner;
pub(crate) use loom::sync::atomic::{Ordering, fence};
use std::ops::{Deref, DerefMut};

loom::lazy_static! {
    static ref SHADOWS: [inner::AtomicBool; 31] = std::array::from_fn(|_| false.into());
}

#[cfg(test)]
pub(super) fn begin() {
    let _ = &*SHADOWS;
}

/// Loom reorders a store only with the atomic's latest access. So a thread that loads and then
/// stores, as every commit does, would never be tried before another thread's earlier load. This
/// failing exchange orders no memory, but makes loom try the loads of one atomic in every order.
fn contend_for<T>(atomic: &T) {
    const { assert!(size_of::<T>() == size_of::<usize>()) };
    // SAFETY: loom's atomic is only an index, which unlike an address is the same in each replay.
    let index: usize = unsafe { std::mem::transmute_copy(atomic) };
    let shadow = &SHADOWS[index % SHADOWS.len()];
    let _ = shadow.compare_exchange(true, true, Ordering::Relaxed, Ordering::Relaxed);
}

macro_rules! atomics {
    ($($name:ident$(<$target:ident>)? of $value:ty;)*) => {$(
        #[repr(transparent)]
        pub(crate) struct $name$(<$target>)?(inner::$name$(<$target>)?);

        impl$(<$target>)? $name$(<$target>)? {
            #[track_caller]
            pub(crate) fn new(value: $value) -> Self {
                Self(inner::$name::new(value))
            }

            #[track_caller]
            pub(crate) fn load(&self, order: Ordering) -> $value {
                contend_for(&**self);
                let value = self.0.load(order);
                super::heap::assert_allocated(self);
                value
            }
        }

        impl$(<$target>)? Deref for $name$(<$target>)? {
            type Target = inner::$name$(<$target>)?;

            fn deref(&self) -> &Self::Target {
                super::heap::assert_allocated(self);
                &self.0
            }
        }

        impl$(<$target>)? DerefMut for $name$(<$target>)? {
            fn deref_mut(&mut self) -> &mut Self::Target {
                &mut self.0
            }
        }
    )*};
}

atomics! {
    AtomicBool of bool;
    AtomicU64 of u64;
    AtomicUsize of usize;
    AtomicPtr<T> of *mut T;
}
