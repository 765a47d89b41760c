//! Atomics whose accesses a simulated machine charges for.

use htm_sim::machine::library::{self, Touch};
use std::ops::{Deref, DerefMut};
use std::sync::atomic as real;
pub(crate) use std::sync::atomic::Ordering;

#[inline(always)]
pub(crate) fn fence(order: Ordering) {
    if matches!(order, Ordering::SeqCst) && htm_sim::is_in_use() {
        library::fence();
    }
    real::fence(order);
}

#[inline(always)]
pub(super) fn charge<T>(object: &T, touch: Touch) {
    #[cold]
    #[inline(never)]
    fn on_machine(address: usize, touch: Touch) {
        library::touch(address, touch);
    }
    if htm_sim::is_in_use() {
        on_machine(std::ptr::from_ref(object).addr(), touch);
    }
}

#[inline(always)]
pub(in crate::platform) fn charge_word(word: &AtomicWord, touch: Touch) {
    #[cold]
    #[inline(never)]
    fn on_machine(address: usize, touch: Touch) {
        library::touch_word(address, touch);
    }
    if htm_sim::is_in_use() {
        on_machine(std::ptr::from_ref(word).addr(), touch);
    }
}

macro_rules! atomics {
    ($(
        $name:ident$(<$target:ident>)? as $real:ident of $value:ty,
        by $charge:ident, with $($update:ident)*;
    )*) => {$(
        #[repr(transparent)]
        #[derive(Default)]
        pub(crate) struct $name$(<$target>)?(real::$real$(<$target>)?);

        #[allow(dead_code, reason = "it stands in for std's type")]
        impl$(<$target>)? $name$(<$target>)? {
            #[inline(always)]
            pub(crate) const fn new(value: $value) -> Self {
                Self(real::$real::new(value))
            }

            #[inline(always)]
            pub(crate) fn load(&self, order: Ordering) -> $value {
                $charge(self, Touch::Load);
                self.0.load(order)
            }

            #[inline(always)]
            pub(crate) fn store(&self, value: $value, order: Ordering) {
                let is_locked = matches!(order, Ordering::SeqCst);
                $charge(self, if is_locked { Touch::Update } else { Touch::Store });
                self.0.store(value, order);
            }

            #[inline(always)]
            pub(crate) fn compare_exchange(
                &self,
                current: $value,
                new: $value,
                success: Ordering,
                failure: Ordering,
            ) -> Result<$value, $value> {
                $charge(self, Touch::Update);
                self.0.compare_exchange(current, new, success, failure)
            }

            #[inline(always)]
            pub(crate) fn fetch_update(
                &self,
                success: Ordering,
                failure: Ordering,
                change: impl FnMut($value) -> Option<$value>,
            ) -> Result<$value, $value> {
                $charge(self, Touch::Update);
                self.0.fetch_update(success, failure, change)
            }

            $(
                #[inline(always)]
                pub(crate) fn $update(&self, value: $value, order: Ordering) -> $value {
                    $charge(self, Touch::Update);
                    self.0.$update(value, order)
                }
            )*
        }

        impl$(<$target>)? Deref for $name$(<$target>)? {
            type Target = real::$real$(<$target>)?;

            #[inline(always)]
            fn deref(&self) -> &Self::Target {
                &self.0
            }
        }

        impl$(<$target>)? DerefMut for $name$(<$target>)? {
            #[inline(always)]
            fn deref_mut(&mut self) -> &mut Self::Target {
                &mut self.0
            }
        }
    )*};
}

atomics! {
    AtomicBool as AtomicBool of bool, by charge, with swap fetch_or fetch_and;
    AtomicU32 as AtomicU32 of u32, by charge, with fetch_add fetch_sub;
    AtomicU64 as AtomicU64 of u64, by charge,
        with swap fetch_add fetch_sub fetch_or fetch_and fetch_max fetch_min;
    AtomicUsize as AtomicUsize of usize, by charge,
        with swap fetch_add fetch_sub fetch_or fetch_and fetch_max fetch_min;
    AtomicPtr<T> as AtomicPtr of *mut T, by charge, with swap;
    AtomicWord as AtomicU64 of u64, by charge_word,
        with swap fetch_add fetch_or fetch_and fetch_max;
}
