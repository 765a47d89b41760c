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
            open!(self, |store| store.read(key, clone_value))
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
            open!(self, |store| store.read(key, |_, _| ()).is_some())
        }

        /// Lends the key's value to `look`, without cloning it. Gives `None` if there is none.
        #[inline]
        #[track_caller]
        pub fn with<Q: $($lookup)+ + ?Sized, R>(
            &self,
            key: &Q,
            look: impl FnMut(&V) -> R,
        ) -> Option<R>
        where
            K: Borrow<Q>,
        {
            open!(self, |store| store.lend(key, look))
        }

        /// Lets `change` alter the key's value. Gives `None` if there is none.
        ///
        /// `change` works on a clone, which is stored when it returns. That overwrites whatever
        /// `change` itself has stored under this key.
        #[inline]
        #[track_caller]
        pub fn with_mut<Q: $($lookup)+ + ?Sized, R>(
            &self,
            key: &Q,
            mut change: impl FnMut(&mut V) -> R,
        ) -> Option<R>
        where
            K: Borrow<Q>,
        {
            joined!(for caller: open!(self, |store| store.change(key, &mut change)))
        }

        /// Sets the key's value, and returns the one before. A key that is there already is kept.
        #[inline]
        pub fn insert(&self, key: K, value: V) -> Option<V> {
            open!(self, |store| store.insert(key, value))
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
        #[track_caller]
        pub fn get_or_insert_with(&self, key: K, mut make: impl FnMut() -> V) -> V {
            joined!(for caller: key => open!(self, |store| store.get_or_put(key, &mut make)))
        }

        /// As [`with_mut`](Self::with_mut), but a key with no value first gets `make()`. It stands
        /// in for `std`'s `entry(key).or_insert_with(make)`. For a closure that gives away what it
        /// has captured, use [`with_entry`](Self::with_entry).
        #[inline]
        #[track_caller]
        pub fn upsert<R>(
            &self,
            key: K,
            mut make: impl FnMut() -> V,
            mut change: impl FnMut(&mut V) -> R,
        ) -> R {
            let mut update = |value: &mut Option<V>| change(value.get_or_insert_with(&mut make));
            joined!(for caller: key => open!(self, |store| store.update(key, &mut update)))
        }

        /// Lets `change` insert, alter or remove the key's value: the map gets whatever it leaves in
        /// the `Option`. It stands in for all of `std`'s `entry`.
        ///
        /// `change` is called once, so it may give away what it has captured. Outside a transaction
        /// that takes an irrevocable one, which holds up other writers; [`upsert`](Self::upsert)
        /// does not. As in [`with_mut`](Self::with_mut), `change` works on a clone.
        ///
        /// ```
        /// # let inboxes = tm_runtime::collections::THashMap::<_, Vec<_>>::new();
        /// let letter = String::from("hello");
        /// inboxes.with_entry("ada", |inbox| inbox.get_or_insert_default().push(letter));
        /// inboxes.with_entry("ada", |inbox| inbox.take_if(|letters| letters.is_empty()));
        /// assert_eq!(inboxes.get("ada").unwrap(), ["hello"]);
        /// ```
        #[inline]
        pub fn with_entry<R>(&self, key: K, change: impl FnOnce(&mut Option<V>) -> R) -> R {
            once(|| open!(self, |store| store.update(Cow::Owned(key), change)))
        }

        /// Removes the key, and returns its value.
        #[inline]
        pub fn remove<Q: $($lookup)+ + ?Sized>(&self, key: &Q) -> Option<V>
        where
            K: Borrow<Q>,
        {
            open!(self, |store| store.take_value(key))
        }

        /// Removes the key, and returns it with its value.
        pub fn remove_entry<Q: $($lookup)+ + ?Sized>(&self, key: &Q) -> Option<(K, V)>
        where
            K: Borrow<Q>,
        {
            open!(self, |store| store.take_entry(key))
        }

        /// Inserts all the entries in one transaction. The iterator runs once, before that.
        pub fn extend(&self, entries: impl IntoIterator<Item = (K, V)>) {
            open!(self, |store| store.extend(entries));
        }

        /// Moves all the entries of `other` into this map, in one transaction.
        #[track_caller]
        pub fn append(&self, other: &Self) {
            for_caller(|| self.extend(other.drain()));
        }

        /// Removes the entries that `keep` refuses, after its last call.
        ///
        /// If `keep` changes the map, it is shown the current values of the keys that were there at
        /// the start and still are.
        #[track_caller]
        pub fn retain(&self, mut keep: impl FnMut(&K, &V) -> bool) {
            for_caller(|| open!(self, |store| drop(store.extract(|key, value| !keep(key, value)))));
        }

        /// Removes and returns the entries that `pick` chooses, under the rules of
        /// [`retain`](Self::retain). They are gone whether or not the iterator is used.
        #[track_caller]
        pub fn extract_if(&self, mut pick: impl FnMut(&K, &V) -> bool) -> Iter<(K, V)> {
            for_caller(|| open!(self, |store| {
                let picked = store.extract(&mut pick).into_iter();
                Iter::of(picked.map(|(key, value)| (key.into_item(), value.into_item())).collect())
            }))
        }

        /// Removes and returns every entry. They are gone whether or not the iterator is used.
        pub fn drain(&self) -> Iter<(K, V)> {
            joined!({
                let entries = self.iter();
                self.clear();
                entries
            })
        }

        /// Removes every entry, without reading any.
        pub fn clear(&self) {
            joined!(open!(self, |store| store.clear()));
        }

        /// The number of entries. It conflicts with every insertion and removal.
        pub fn len(&self) -> usize {
            joined!(open!(self, |store| store.len()))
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
            Iter::of(joined!(open!(self, |store| store.collect(clone_entry))))
        }

        /// A snapshot of the keys.
        pub fn keys(&self) -> Iter<K> {
            Iter::of(joined!(open!(self, |store| store.collect(|key, _| key.item().clone()))))
        }

        /// A snapshot of the values.
        pub fn values(&self) -> Iter<V> {
            Iter::of(joined!(open!(self, |store| store.collect(clone_value))))
        }

        /// As [`keys`](Self::keys). Other handles keep the entries.
        pub fn into_keys(self) -> Iter<K> {
            self.keys()
        }

        /// As [`values`](Self::values). Other handles keep the entries.
        pub fn into_values(self) -> Iter<V> {
            self.values()
        }

        /// Whether `test` holds for every entry. A transaction must be running.
        pub(in crate::collections) fn all(&self, mut test: impl FnMut(&K, &V) -> bool) -> bool {
            open!(self, |store| store.all(|key, value| test(key.item(), value.item())))
        }

        /// Lends `show` the entries of one moment, once, without cloning large values.
        pub(in crate::collections) fn show<R>(
            &self,
            show: impl FnOnce(&mut dyn ExactSizeIterator<Item = (&K, &V)>) -> R,
        ) -> R {
            open!(self, |store| {
                let entries = store.share_all();
                show(&mut entries.iter().map(|(key, value)| (key.item(), value.item())))
            })
        }
    };
}
pub(super) use map_methods;
