//! The methods that both sets have. Each wraps a map whose values are `()`.

/// Goes in an `impl` over `T`. The argument is what a borrowed value must implement.
macro_rules! set_methods {
    ($($lookup:tt)+) => {
        /// Whether the value is in the set.
        #[inline]
        pub fn contains<Q: $($lookup)+ + ?Sized>(&self, value: &Q) -> bool
        where
            T: Borrow<Q>,
        {
            self.map.contains_key(value)
        }

        /// Returns a clone of the stored value that equals this one.
        pub fn get<Q: $($lookup)+ + ?Sized>(&self, value: &Q) -> Option<T>
        where
            T: Borrow<Q>,
        {
            self.map.get_key_value(value).map(|(value, ())| value)
        }

        /// Adds the value, and says whether it is new. If it is not, nothing is written.
        #[inline]
        pub fn insert(&self, value: T) -> bool {
            self.map.insert_new(value, ())
        }

        /// Removes the value, and says whether it was there.
        #[inline]
        pub fn remove<Q: $($lookup)+ + ?Sized>(&self, value: &Q) -> bool
        where
            T: Borrow<Q>,
        {
            self.map.remove(value).is_some()
        }

        /// Removes and returns the stored value that equals this one.
        pub fn take<Q: $($lookup)+ + ?Sized>(&self, value: &Q) -> Option<T>
        where
            T: Borrow<Q>,
        {
            self.map.remove_entry(value).map(|(value, ())| value)
        }

        /// Adds all the values in one transaction. The iterator runs once, before that.
        pub fn extend(&self, values: impl IntoIterator<Item = T>) {
            self.map.extend(values.into_iter().map(|value| (value, ())));
        }

        /// Removes the values that `keep` refuses.
        pub fn retain(&self, mut keep: impl FnMut(&T) -> bool) {
            self.map.retain(|value, ()| keep(value));
        }

        /// Removes every value, without reading any.
        pub fn clear(&self) {
            self.map.clear();
        }

        /// The number of values. It conflicts with every insertion and removal.
        pub fn len(&self) -> usize {
            self.map.len()
        }

        /// Whether there are no values.
        pub fn is_empty(&self) -> bool {
            self.map.is_empty()
        }

        /// Whether two handles are to the same set.
        pub fn ptr_eq(&self, other: &Self) -> bool {
            self.map.ptr_eq(&other.map)
        }

        /// A snapshot of the values.
        pub fn iter(&self) -> Iter<T> {
            self.map.keys()
        }
    };
}
pub(super) use set_methods;
