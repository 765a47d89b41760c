//! The operations that change a map, for any store.
//!
//! An insertion or removal that is a transaction of its own returns the stored value itself. Inside
//! a larger transaction, which may yet be undone, it returns a clone.

use super::holder::Holder;
use super::join::{is_in_transaction, out_of_line};
use super::store::{Lookup, Spot, clone_entry, clone_value, share_entry, watching};
use crate::stats::Site;
use crate::transaction::run_bare;
use crate::{atomically, with_guards};
use std::borrow::Cow;

static READ: Site = Site::new(module_path!(), file!(), line!());
static INSERT: Site = Site::new(module_path!(), file!(), line!());
static REMOVE: Site = Site::new(module_path!(), file!(), line!());

/// Operations on a key that may be borrowed.
pub(super) trait Changes<K: Holder, V: Holder, Q: ?Sized>: Lookup<K, V, Q> {
    /// As [`Lookup::find`], in the running transaction or else in one of its own.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn read<R>(&self, key: &Q, look: impl Fn(&K, &V) -> R + Copy) -> Option<R> {
        if is_in_transaction() {
            return out_of_line(move || self.find(key, look));
        }
        out_of_line(move || match self.find_as_owner(&READ, key, look) {
            Some(seen) => seen,
            None => run_bare(&READ, move || self.find(key, look)),
        })
    }

    #[inline]
    fn take_value(&self, key: &Q) -> Option<V::Item> {
        if is_in_transaction() {
            return out_of_line(|| self.remove(key, clone_value));
        }
        let value = out_of_line(move || match self.remove_as_owner(&REMOVE, key) {
            Some(entry) => entry.map(|(_, value)| value),
            None => run_bare(&REMOVE, move || self.remove(key, |_, value| value.claim())),
        });
        value.map(V::into_item)
    }

    #[inline]
    fn take_entry(&self, key: &Q) -> Option<(K::Item, V::Item)> {
        if is_in_transaction() {
            return self.remove(key, clone_entry);
        }
        let claim = |key: &K, value: &V| (key.claim(), value.claim());
        let (key, value) = run_bare(&REMOVE, || self.remove(key, claim))?;
        Some((key.into_item(), value.into_item()))
    }

    #[inline]
    fn change<R>(&self, key: &Q, change: impl FnOnce(&mut V::Item) -> R) -> Option<R> {
        with_guards(|opener| {
            let spot = self.locate(opener, key);
            let mut value = spot.entry()?.1.item().clone();
            let (result, is_good) = watching(|| change(&mut value));
            if is_good {
                Self::overwrite(spot, V::new(value), |_, _| ());
            } else {
                drop(spot);
                self.overwrite_afresh(key, V::new(value));
            }
            Some(result)
        })
    }

    #[cold]
    fn overwrite_afresh(&self, key: &Q, value: V) {
        with_guards(|opener| Self::overwrite(self.locate(opener, key), value, |_, _| ()));
    }
}

impl<K: Holder, V: Holder, Q: ?Sized, S: Lookup<K, V, Q>> Changes<K, V, Q> for S {}

/// Operations that may add a key, or that go through all of them.
pub(super) trait Updates<K: Holder, V: Holder>: Lookup<K, V, K::Item> {
    #[inline]
    fn insert(&self, key: K::Item, value: V::Item) -> Option<V::Item> {
        if is_in_transaction() {
            return out_of_line(|| self.put(Cow::Owned(key), V::new(value), clone_value));
        }
        out_of_line(move || {
            let (mut key, mut value) = (Some(key), Some(value));
            if let Some(old) = self.insert_as_owner(&INSERT, &mut key, &mut value) {
                return old;
            }
            let (key, value) = key.zip(value.map(V::new)).expect("nothing has been stored");
            let claim = |_: &K, value: &V| value.claim();
            run_bare(&INSERT, move || self.put(Cow::Borrowed(&key), value.clone(), claim))
                .map(V::into_item)
        })
    }

    fn extend(&self, entries: impl IntoIterator<Item = (K::Item, V::Item)>) {
        let entries = Vec::from_iter(entries.into_iter().map(|(key, value)| (key, V::new(value))));
        atomically! {
            for (key, value) in &entries {
                self.put_afresh(Cow::Borrowed(key), value.clone());
            }
        };
    }

    fn share_all(&self) -> Vec<(K, V)> {
        atomically! { self.collect(share_entry) }
    }

    /// Inserts an entry. Gives what `look` makes of the one that was there.
    #[inline]
    fn put<R>(&self, key: Cow<'_, K::Item>, value: V, look: impl FnOnce(&K, &V) -> R) -> Option<R> {
        with_guards(|opener| self.put_at(self.locate(opener, &key), key, value, look))
    }

    #[inline(never)]
    fn put_afresh(&self, key: Cow<'_, K::Item>, value: V) {
        self.put(key, value, |_, _| ());
    }

    /// Inserts an entry unless its key is there, and says whether it did.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn put_new(&self, key: Cow<'_, K::Item>, value: Cow<'_, V::Item>) -> bool {
        let is_new = self.find(&key, |_, _| ()).is_none();
        if is_new {
            self.put_afresh(key, V::new(value.into_owned()));
        }
        is_new
    }

    #[inline]
    fn get_or_put(&self, key: Cow<'_, K::Item>, make: impl FnOnce() -> V::Item) -> V::Item {
        self.find(&key, clone_value).unwrap_or_else(|| {
            let value = make();
            self.put_afresh(key, V::new(value.clone()));
            value
        })
    }

    /// Lends `change` a clone of the key's value, if any, and stores what it leaves.
    #[inline]
    fn update<R>(
        &self,
        key: Cow<'_, K::Item>,
        change: impl FnOnce(&mut Option<V::Item>) -> R,
    ) -> R {
        with_guards(|opener| {
            let spot = self.locate(opener, &key);
            let mut value = spot.entry().map(|(key, value)| clone_value(key, value));
            let (result, is_good) = watching(|| change(&mut value));
            match value {
                Some(value) if is_good => _ = self.put_at(spot, key, V::new(value), |_, _| ()),
                value => {
                    drop(spot);
                    match value {
                        Some(value) => self.put_afresh(key, V::new(value)),
                        None => _ = self.remove(&key, |_, _| ()),
                    }
                }
            }
            result
        })
    }

    /// Removes the entries that `pick` chooses, after its last call, and returns them. Once `pick`
    /// has written, each key is looked up afresh.
    fn extract(&self, mut pick: impl FnMut(&K::Item, &V::Item) -> bool) -> Vec<(K, V)> {
        let (mut entries, mut is_good) = (self.collect(share_entry), true);
        entries.retain_mut(|(key, value)| {
            if !is_good {
                let Some(current) = self.find(key.item(), |_, value| value.clone()) else {
                    return false;
                };
                *value = current;
            }
            let (is_picked, wrote_nothing) = watching(|| pick(key.item(), value.item()));
            is_good &= wrote_nothing;
            is_picked
        });
        entries.retain_mut(|(key, value)| {
            self.remove(key.item(), |_, last| value.clone_from(last)).is_some()
        });
        entries
    }
}

impl<K: Holder, V: Holder, S: Lookup<K, V, K::Item>> Updates<K, V> for S {}
