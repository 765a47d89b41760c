//! The methods that both maps have.

/// Goes in an `impl` over `K` and `V`. The argument is what a borrowed key must implement.
macro_rules! map_methods {
    ($($lookup:tt)+) => {
        /// Returns a clone of the key's value.
        #[inline]
        pub fn get<Q: $($lookup)+ + ?Sized>(&self, key: &Q) -> Option<V>
        where
            K: Borrow<Q>,
        {
            joined!(open!(self, |store| store.find(key, clone_value)))
        }

        /// Returns clones of the stored key and of its value.
        pub fn get_key_value<Q: $($lookup)+ + ?Sized>(&self, key: &Q) -> Option<(K, V)>
        where
            K: Borrow<Q>,
        {
            joined!(open!(self, |store| store.find(key, clone_entry)))
        }

        /// Whether the key has a value.
        #[inline]
        pub fn contains_key<Q: $($lookup)+ + ?Sized>(&self, key: &Q) -> bool
        where
            K: Borrow<Q>,
        {
            joined!(open!(self, |store| store.find(key, |_, _| ()).is_some()))
        }

        /// Lends the key's value to `look`, without cloning it. Gives `None` if there is none.
        #[inline]
        pub fn with<Q: $($lookup)+ + ?Sized, R>(
            &self,
            key: &Q,
            mut look: impl FnMut(&V) -> R,
        ) -> Option<R>
        where
            K: Borrow<Q>,
        {
            joined!(by undoable: open!(self, |store| store.find(key, |_, value| value.with(&mut look))))
        }

        /// Lets `change` alter the key's value. Gives `None` if there is none.
        ///
        /// `change` works on a clone, which is stored when it returns. That overwrites whatever
        /// `change` itself has stored under this key.
        #[inline]
        pub fn with_mut<Q: $($lookup)+ + ?Sized, R>(
            &self,
            key: &Q,
            mut change: impl FnMut(&mut V) -> R,
        ) -> Option<R>
        where
            K: Borrow<Q>,
        {
            joined!(by undoable: open!(self, |store| store.change(key, &mut change)))
        }

        /// Sets the key's value, and returns the one before. A key that is there already is kept.
        #[inline]
        pub fn insert(&self, key: K, value: V) -> Option<V> {
            joined!(key, value => open!(self, |store| store.put(key, value, clone_value)))
        }

        /// Inserts unless the key is there already, and says whether it did.
        #[inline]
        pub(in crate::collections) fn insert_new(&self, key: K, value: V) -> bool {
            joined!(key, value => open!(self, |store| store.put_new(key, value)))
        }

        /// Returns a clone of the key's value, after inserting `value` if there is none.
        pub fn get_or_insert(&self, key: K, value: V) -> V {
            self.get_or_insert_with(key, || value.clone())
        }

        /// Returns a clone of the key's value, after inserting `make()` if there is none.
        pub fn get_or_insert_with(&self, key: K, mut make: impl FnMut() -> V) -> V {
            joined!(by undoable: key => open!(self, |store| store.get_or_put(key, &mut make)))
        }

        /// As [`with_mut`](Self::with_mut), but a key with no value first gets `make()`. It stands
        /// in for `std`'s `entry(key).or_insert_with(make)`.
        #[inline]
        pub fn upsert<R>(
            &self,
            key: K,
            mut make: impl FnMut() -> V,
            mut change: impl FnMut(&mut V) -> R,
        ) -> R {
            joined!(by undoable: key => open!(self, |store| store.upsert(key, &mut make, &mut change)))
        }

        /// Removes the key, and returns its value.
        #[inline]
        pub fn remove<Q: $($lookup)+ + ?Sized>(&self, key: &Q) -> Option<V>
        where
            K: Borrow<Q>,
        {
            joined!(open!(self, |store| store.remove(key, clone_value)))
        }

        /// Removes the key, and returns it with its value.
        pub fn remove_entry<Q: $($lookup)+ + ?Sized>(&self, key: &Q) -> Option<(K, V)>
        where
            K: Borrow<Q>,
        {
            joined!(open!(self, |store| store.remove(key, clone_entry)))
        }

        /// Inserts all the entries in one transaction. The iterator runs once, before that.
        pub fn extend(&self, entries: impl IntoIterator<Item = (K, V)>) {
            let entries = Vec::from_iter(entries);
            undoable!(open!(self, |store| for (key, value) in &entries {
                store.put(Cow::Borrowed(key), Cow::Borrowed(value), |_, _| ());
            }));
        }

        /// Removes the entries that `keep` refuses, after its last call.
        ///
        /// If `keep` changes the map, it is shown the current values of the keys that were there at
        /// the start and still are.
        pub fn retain(&self, mut keep: impl FnMut(&K, &V) -> bool) {
            undoable!(open!(self, |store| for key in store.refused_by(&mut keep) {
                store.remove(key.key(), |_, _| ());
            }));
        }

        /// Removes every entry, without reading any.
        pub fn clear(&self) {
            joined!(open!(self, |store| store.clear()));
        }

        /// The number of entries. It conflicts with every insertion and removal.
        pub fn len(&self) -> usize {
            joined!(self.length().get())
        }

        /// Whether two handles are to the same map.
        pub fn ptr_eq(&self, other: &Self) -> bool {
            self.length().ptr_eq(other.length())
        }

        fn length(&self) -> &Length {
            open!(self, |store| store.length())
        }

        /// A snapshot of the entries.
        pub fn iter(&self) -> Iter<(K, V)> {
            joined!(open!(self, |store| store.snapshot(clone_entry)))
        }

        /// A snapshot of the keys.
        pub fn keys(&self) -> Iter<K> {
            joined!(open!(self, |store| store.snapshot(|key, _| key.key().clone())))
        }

        /// A snapshot of the values.
        pub fn values(&self) -> Iter<V> {
            joined!(open!(self, |store| store.snapshot(clone_value)))
        }
    };
}
pub(super) use map_methods;
