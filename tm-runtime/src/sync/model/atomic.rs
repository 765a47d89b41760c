//! Loom's atomics, with a bound on stale loads and a check for use after free.

use loom::sync::atomic as inner;
pub(crate) use loom::sync::atomic::{AtomicBool, Ordering, fence};
use std::cell::Cell;
use std::ops::{Deref, DerefMut};
use std::ptr;

/// No atomic ever holds this.
const IMPOSSIBLE: usize = usize::MAX / 7 * 5;

thread_local! {
    /// How many more loads of this execution may miss the latest store.
    static STALE_LOADS_LEFT: Cell<usize> = const { Cell::new(0) };
}

/// Lets up to `count` of the loads from now on be stale. Loom must be exploring, unless it is 0.
#[cfg(test)]
pub(crate) fn allow_stale_loads(count: usize) {
    STALE_LOADS_LEFT.set(count);
}

/// `latest` is an exchange that fails. Each load makes one, which also matters to the search: loom
/// reorders a store only with the atomic's last access, so a thread that loads and then stores, as
/// a commit does, would never be tried before another's earlier load.
fn load<T: PartialEq>(order: Ordering, any: impl Fn() -> T, latest: impl Fn(Ordering) -> T) -> T {
    if STALE_LOADS_LEFT.get() == 0 {
        return latest(order);
    }
    let value = any();
    // So that no other thread runs between the two.
    loom::stop_exploring();
    if latest(Ordering::Relaxed) != value {
        STALE_LOADS_LEFT.set(STALE_LOADS_LEFT.get().saturating_sub(1));
    }
    loom::explore();
    value
}

macro_rules! atomics {
    ($($name:ident$(<$target:ident>)? of $value:ty, never $never:expr;)*) => {$(
        #[repr(transparent)]
        pub(crate) struct $name$(<$target>)?(inner::$name$(<$target>)?);

        impl$(<$target>)? $name$(<$target>)? {
            pub(crate) fn new(value: $value) -> Self {
                Self(inner::$name::new(value))
            }

            pub(crate) fn load(&self, order: Ordering) -> $value {
                let latest = |order| self.0.compare_exchange($never, $never, order, order);
                let value = load(order, || self.0.load(order), |order| latest(order).unwrap_err());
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
    AtomicU64 of u64, never IMPOSSIBLE as u64;
    AtomicUsize of usize, never IMPOSSIBLE;
    AtomicPtr<T> of *mut T, never ptr::without_provenance_mut(IMPOSSIBLE);
}
