//! The operations that change a map, for any store.
//!
//! An insertion or removal that is a transaction of its own returns the stored value itself. Inside
//! a larger transaction, which may yet be undone, it returns a clone, unless nothing
//! needs the original.

use super::holder::Holder;
use super::join::{Argument, is_in_transaction, out_of_line, site};
use super::store::{
    Left, Look, Lookup, Spot, clone_entry, clone_value, ignore, share_entry, watching,
};
use crate::stats::Site;
use crate::transaction::{callers_site, run_bare};
use crate::{atomically, with_guards};
use std::borrow::Cow;
use std::convert::identity;

static READ: Site = site!();
static INSERT: Site = site!();
static REMOVE: Site = site!();

/// A [`Look`] that has `copy` see a value which cannot be moved out.
#[cfg_attr(not(debug_assertions), inline(always))]
fn unless_moved<K, V: Holder, T>(copy: impl FnOnce(&V) -> T) -> impl Look<K, V, Option<T>> {
    move |_: &K, value: &V, is_kept: bool| (is_kept || value.is_shared()).then(|| copy(value))
}

/// The copy, or else what `moved` makes of the original.
#[cfg_attr(not(debug_assertions), inline(always))]
fn copied_or<T, U>(left: Left<Option<T>, U>, moved: impl FnOnce(U) -> T) -> Option<T> {
    let (copy, original) = left?;
    copy.or_else(|| original.map(moved))
}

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

    /// As [`Changes::read`] with the user's closure, whose site is the line that called the method.
    #[cfg_attr(not(debug_assertions), inline(always))]
    #[track_caller]
    fn lend<R>(&self, key: &Q, mut look: impl FnMut(&V::Item) -> R) -> Option<R> {
        let mut look = move |_: &K, value: &V| look(value.item());
        if is_in_transaction() {
            return out_of_line(move || self.find(key, look));
        }
        let site = callers_site();
        out_of_line(move || match self.find_as_owner(site, key, &mut look) {
            Some(seen) => seen,
            None => run_bare(site, move || self.find(key, &mut look)),
        })
    }

    #[inline]
    fn take_value(&self, key: &Q) -> Option<V::Item> {
        if is_in_transaction() {
            let look = unless_moved(|value: &V| value.item().clone());
            return out_of_line(|| copied_or(self.remove(key, look), |entry| entry.1.into_item()));
        }
        out_of_line(move || match self.remove_as_owner(&REMOVE, key) {
            Some(entry) => entry.map(|(_, value)| value.into_item()),
            None => {
                let left = run_bare(&REMOVE, move || self.remove(key, unless_moved(V::claim)));
                copied_or(left, |entry| entry.1).map(V::into_item)
            }
        })
    }

    #[inline]
    fn take_entry(&self, key: &Q) -> Option<(K::Item, V::Item)> {
        let must_copy =
            |key: &K, value: &V, is_kept| is_kept || key.is_shared() || value.is_shared();
        let items = |(key, value): (K, V)| (key.into_item(), value.into_item());
        if is_in_transaction() {
            let look = |key: &K, value: &V, is_kept| {
                must_copy(key, value, is_kept).then(|| clone_entry(key, value))
            };
            return copied_or(self.remove(key, look), items);
        }
        let look = |key: &K, value: &V, is_kept| {
            must_copy(key, value, is_kept).then(|| (key.claim(), value.claim()))
        };
        copied_or(run_bare(&REMOVE, || self.remove(key, look)), identity).map(items)
    }

    #[inline]
    fn change<R>(&self, key: &Q, change: impl FnOnce(&mut V::Item) -> R) -> Option<R> {
        with_guards(|opener| {
            let spot = self.locate(opener, key);
            let mut value = spot.entry()?.1.item().clone();
            let (result, is_good) = watching(|| change(&mut value));
            if is_good {
                Self::overwrite(spot, V::new(value), ignore);
            } else {
                drop(spot);
                self.overwrite_afresh(key, V::new(value));
            }
            Some(result)
        })
    }

    #[cold]
    fn overwrite_afresh(&self, key: &Q, value: V) {
        with_guards(|opener| Self::overwrite(self.locate(opener, key), value, ignore));
    }
}

impl<K: Holder, V: Holder, Q: ?Sized, S: Lookup<K, V, Q>> Changes<K, V, Q> for S {}

/// Operations that may add a key, or that go through all of them.
pub(super) trait Updates<K: Holder, V: Holder>: Lookup<K, V, K::Item> {
    #[inline]
    fn insert(&self, key: K::Item, value: V::Item) -> Option<V::Item> {
        if is_in_transaction() {
            let look = unless_moved(|value: &V| value.item().clone());
            return out_of_line(|| {
                copied_or(self.put(Cow::Owned(key), V::new(value), look), V::into_item)
            });
        }
        out_of_line(move || {
            let (mut key, mut value) = (Some(key), Some(value));
            if let Some(old) = self.insert_as_owner(&INSERT, &mut key, &mut value) {
                return old;
            }
            let (key, value) = key.zip(value.map(V::new)).expect("nothing has been stored");
            let (mut key, mut value) = (Argument::new(key), Argument::new(value));
            let put = move || self.put(key.get(), value.get().into_owned(), unless_moved(V::claim));
            copied_or(run_bare(&INSERT, put), identity).map(V::into_item)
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

    #[inline]
    fn put<R>(&self, key: Cow<'_, K::Item>, value: V, look: impl Look<K, V, R>) -> Left<R, V> {
        with_guards(|opener| self.put_at(self.locate(opener, &key), key, value, look))
    }

    #[inline(never)]
    fn put_afresh(&self, key: Cow<'_, K::Item>, value: V) {
        self.put(key, value, ignore);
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
                Some(value) if is_good => _ = self.put_at(spot, key, V::new(value), ignore),
                value => {
                    drop(spot);
                    match value {
                        Some(value) => self.put_afresh(key, V::new(value)),
                        None => _ = self.remove(&key, ignore),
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
            self.remove(key.item(), |_: &K, last: &V, _| value.clone_from(last)).is_some()
        });
        entries
    }
}

impl<K: Holder, V: Holder, S: Lookup<K, V, K::Item>> Updates<K, V> for S {}
