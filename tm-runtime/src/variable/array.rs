//! Many variables in one allocation.

use super::methods::variable_methods;
use super::{TCell, TSlot, Variable};
use crate::memory::handle::Row;
use crate::transaction::ThisThread;
use std::ops::Deref;
use std::{fmt, slice};

macro_rules! array {
    ($(#[$doc:meta])* $array:ident of $element:ident<T: $bound:ident>) => {
        $(#[$doc])*
        pub struct $array<T>(Row<$element<T>, ThisThread>);

        impl<T> $array<T> {
            /// Whether two handles are to the same array.
            pub fn ptr_eq(&self, other: &Self) -> bool {
                self.as_ptr() == other.as_ptr()
            }
        }

        impl<T: $bound + Send + Sync + 'static> $array<T> {
            /// Copies all the values out, as they stand at one moment.
            #[track_caller]
            pub fn to_vec(&self) -> Vec<T> {
                crate::transaction::run_joined(|| self.iter().map($element::get).collect())
            }
        }

        impl<T> Deref for $array<T> {
            type Target = [$element<T>];

            #[inline(always)]
            fn deref(&self) -> &[$element<T>] {
                &self.0
            }
        }

        impl<T: $bound + Send + Sync + 'static> Variable for $element<T> {}

        variable_methods!($element<T: $bound>);

        impl<T: $bound + Send + Sync + 'static> From<Vec<T>> for $array<T> {
            fn from(values: Vec<T>) -> Self {
                Self(values.into())
            }
        }

        impl<T: $bound + Send + Sync + 'static, const N: usize> From<[T; N]> for $array<T> {
            fn from(values: [T; N]) -> Self {
                Vec::from(values).into()
            }
        }

        impl<T: $bound + Send + Sync + 'static> FromIterator<T> for $array<T> {
            fn from_iter<I: IntoIterator<Item = T>>(values: I) -> Self {
                Vec::from_iter(values).into()
            }
        }

        impl<T: $bound + Send + Sync + 'static> Default for $array<T> {
            fn default() -> Self {
                Vec::new().into()
            }
        }

        impl<'a, T> IntoIterator for &'a $array<T> {
            type Item = &'a $element<T>;
            type IntoIter = slice::Iter<'a, $element<T>>;

            #[inline(always)]
            fn into_iter(self) -> Self::IntoIter {
                self.iter()
            }
        }

        /// Gives another handle to the same array.
        impl<T> Clone for $array<T> {
            #[inline]
            fn clone(&self) -> Self {
                Self(self.0.clone())
            }
        }

        /// Reads every element, and shows the values.
        impl<T: $bound + Send + Sync + fmt::Debug + 'static> fmt::Debug for $array<T> {
            fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
                self.to_vec().fmt(formatter)
            }
        }

        impl<T> std::panic::UnwindSafe for $array<T> {}
        impl<T> std::panic::RefUnwindSafe for $array<T> {}
    };
}

array! {
    /// A fixed number of variables of a `Copy` type, side by side.
    ///
    /// Each value lies in place beside its orec, so a `TArray<u64>` takes 16 bytes an element and
    /// a write allocates nothing. The array dereferences to a slice of [`TCell`]s, which gives it
    /// `len`, `iter` and indexing.
    ///
    /// ```
    /// use tm_runtime::{TArray, atomically};
    ///
    /// let accounts: TArray<i64> = (0..4).map(|_| 100).collect();
    /// atomically! {
    ///     *accounts[0] -= 30;
    ///     *accounts[3] += 30;
    /// };
    /// assert_eq!(accounts.to_vec(), [70, 100, 100, 130]);
    /// ```
    TArray of TCell<T: Copy>
}

array! {
    /// A fixed number of variables of any `Clone` type, side by side, with their values on the heap.
    ///
    /// It saves the allocation and the pointer that each variable of a `Vec<TVar<T>>` costs, which
    /// suits the buckets of a table. It dereferences to a slice of [`TSlot`]s.
    ///
    /// ```
    /// use tm_runtime::{TSlice, atomically};
    ///
    /// let buckets: TSlice<Vec<&str>> = (0..2).map(|_| Vec::new()).collect();
    /// atomically! { (*buckets[1]).push("pear") };
    /// assert_eq!(buckets.to_vec(), [vec![], vec!["pear"]]);
    /// ```
    TSlice of TSlot<T: Clone>
}

impl<T: Copy + Send + Sync + 'static> TArray<T> {
    /// Replaces the contents of `values` with what [`TCell::peek`] gives for each element. The
    /// values need not be from one moment.
    #[track_caller]
    pub fn peek_into(&self, values: &mut Vec<T>) {
        crate::transaction::run_joined(|| {
            values.clear();
            values.extend(self.iter().map(TCell::peek));
        });
    }
}
