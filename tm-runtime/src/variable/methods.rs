//! The methods that every kind of variable has.

/// Gives a variable type its methods, and `Debug`.
macro_rules! variable_methods {
    ($type:ident<T: $bound:ident>) => {
        impl<T: $bound + Send + Sync + 'static> $type<T> {
            /// Returns a copy of the value.
            #[inline(always)]
            pub fn get(&self) -> T {
                super::value::get(self)
            }

            /// Writes `value`. That does not count as a read.
            #[inline(always)]
            pub fn set(&self, value: T) {
                super::value::assign(self, value);
            }

            /// Writes `value`, and returns the value before it.
            #[inline(always)]
            pub fn replace(&self, value: T) -> T {
                super::value::replace(self, value)
            }

            /// Writes what `change` makes of a copy of the value.
            ///
            /// Outside a transaction `change` may be called several times, like any body.
            #[inline(always)]
            pub fn update(&self, mut change: impl FnMut(T) -> T) {
                crate::transaction::run_joined(|| self.set(change(self.get())));
            }

            /// Lends the value to `look`, without cloning it.
            ///
            /// Outside a transaction `look` may be called several times, like any body.
            #[inline(always)]
            pub fn with<R>(&self, mut look: impl FnMut(&T) -> R) -> R {
                crate::transaction::run_joined(|| look(&super::Place::new(self)))
            }

            /// Lets `change` alter the value. A transaction's first change works on a clone.
            ///
            /// Outside a transaction `change` may be called several times, like any body.
            ///
            /// # Panics
            ///
            /// If `change` uses this variable again, as a `RefCell` would.
            #[inline(always)]
            pub fn with_mut<R>(&self, mut change: impl FnMut(&mut T) -> R) -> R {
                crate::transaction::run_joined(|| change(&mut super::Place::new(self)))
            }

            /// Returns this transaction's own write, or else a recently committed value, without
            /// adding to the read set.
            ///
            /// The value need not fit the transaction's other reads, a change to it causes no
            /// software conflict, and `retry` does not wait for one. So plan with `peek`, then
            /// check the few variables that the plan depends on with `get`.
            #[inline(always)]
            pub fn peek(&self) -> T {
                super::value::peek(self)
            }
        }

        /// Reads the variable, and shows its value.
        impl<T: $bound + Send + Sync + std::fmt::Debug + 'static> std::fmt::Debug for $type<T> {
            fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                formatter.debug_tuple(stringify!($type)).field(&self.get()).finish()
            }
        }

        // A panic rolls the transaction back, so it leaves no broken invariant behind.
        impl<T> std::panic::UnwindSafe for $type<T> {}
        impl<T> std::panic::RefUnwindSafe for $type<T> {}
    };
}
pub(super) use variable_methods;
