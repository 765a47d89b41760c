//! A map's operations, in terms of finding a key's spot and writing there.
//!
//! They need a running transaction, and run the user's code before they change the contents.

use super::Iter;
use super::holder::{KeyHolder, ValueHolder};
use super::length::Length;
use crate::{Opener, with_guards};
use std::borrow::Cow;
use std::cell::Cell;

thread_local! {
    /// Counts this thread's writes to any map. A spot is stale if the count has moved.
    static WRITES: Cell<u64> = const { Cell::new(0) };
}

#[cfg_attr(not(debug_assertions), inline(always))]
fn note_write() {
    WRITES.set(WRITES.get().wrapping_add(1));
}

/// Runs the user's closure, and says whether the spots that were found before it are still good.
#[cfg_attr(not(debug_assertions), inline(always))]
fn watching<R>(closure: impl FnOnce() -> R) -> (R, bool) {
    let before = WRITES.get();
    (closure(), WRITES.get() == before)
}

#[cfg_attr(not(debug_assertions), inline(always))]
pub(super) fn clone_entry<K: KeyHolder, V: ValueHolder>(key: &K, value: &V) -> (K::Key, V::Value) {
    (key.key().clone(), value.value())
}

#[cfg_attr(not(debug_assertions), inline(always))]
pub(super) fn clone_value<K, V: ValueHolder>(_: &K, value: &V) -> V::Value {
    value.value()
}

/// Where a key is, or would go, in an open node.
pub(super) trait Spot<K, V: ValueHolder>: Sized {
    fn entry(&self) -> Option<(&K, &V)>;

    /// Replaces the holder of an entry that is there.
    fn set_value(self, value: V);

    /// Replaces the value of an entry that is there.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn overwrite(self, value: V::Value) {
        note_write();
        match self.entry().and_then(|(_, held)| held.variable()) {
            Some(variable) => variable.set(value),
            None => self.set_value(V::new(value)),
        }
    }
}

pub(super) trait Store<K: KeyHolder, V: ValueHolder> {
    type Spot<'tx>: Spot<K, V>;

    fn length(&self) -> &Length;

    /// Fills an empty spot, all or nothing.
    fn add_at(&self, spot: Self::Spot<'_>, key: K, value: V);

    fn remove_all(&self);

    fn for_each(&self, visit: impl FnMut(&K, &V));

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn add(&self, spot: Self::Spot<'_>, key: Cow<'_, K::Key>, value: V::Value) {
        note_write();
        self.add_at(spot, K::new(key.into_owned()), V::new(value));
        self.length().add(1);
    }

    /// Inserts an entry. Gives what `look` makes of the one that was there.
    #[inline]
    fn put<R>(
        &self,
        key: Cow<'_, K::Key>,
        value: Cow<'_, V::Value>,
        look: impl FnOnce(&K, &V) -> R,
    ) -> Option<R>
    where
        Self: Lookup<K, V, K::Key>,
    {
        with_guards(|opener| {
            let spot = self.locate(opener, &key);
            let old = spot.entry().map(|(key, value)| look(key, value));
            match old {
                Some(_) => spot.overwrite(value.into_owned()),
                None => self.add(spot, key, value.into_owned()),
            }
            old
        })
    }

    /// Inserts an entry unless its key is there, and says whether it did.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn put_new(&self, key: Cow<'_, K::Key>, value: Cow<'_, V::Value>) -> bool
    where
        Self: Lookup<K, V, K::Key>,
    {
        let is_new = self.find(&key, |_, _| ()).is_none();
        if is_new {
            self.put_afresh(key, value.into_owned());
        }
        is_new
    }

    #[inline(never)]
    fn put_afresh(&self, key: Cow<'_, K::Key>, value: V::Value)
    where
        Self: Lookup<K, V, K::Key>,
    {
        self.put(key, Cow::Owned(value), |_, _| ());
    }

    #[inline]
    fn get_or_put(&self, key: Cow<'_, K::Key>, make: impl FnOnce() -> V::Value) -> V::Value
    where
        Self: Lookup<K, V, K::Key>,
    {
        self.find(&key, clone_value).unwrap_or_else(|| {
            let value = make();
            self.put_afresh(key, value.clone());
            value
        })
    }

    #[inline]
    fn upsert<R>(
        &self,
        key: Cow<'_, K::Key>,
        make: impl FnOnce() -> V::Value,
        change: impl FnOnce(&mut V::Value) -> R,
    ) -> R
    where
        Self: Lookup<K, V, K::Key>,
    {
        with_guards(|opener| {
            let spot = self.locate(opener, &key);
            let ((result, value), is_good) = watching(|| {
                let mut value = spot.entry().map_or_else(make, |(_, held)| held.value());
                (change(&mut value), value)
            });
            match spot.entry() {
                _ if !is_good => self.put_afresh(key, value),
                Some(_) => spot.overwrite(value),
                None => self.add(spot, key, value),
            }
            result
        })
    }

    /// The keys whose entries `keep` refuses. A write by `keep` spoils a walk, so
    /// from then on each key is looked up afresh.
    fn refused_by(&self, mut keep: impl FnMut(&K::Key, &V::Value) -> bool) -> Vec<K>
    where
        Self: Lookup<K, V, K::Key>,
    {
        let keys = self.snapshot(|key, _| key.clone());
        let (mut verdicts, mut is_good) = (Vec::new(), true);
        let mut refuses = |key: &K, value: &V| !value.with(|value| keep(key.key(), value));
        self.for_each(|key, value| {
            if is_good {
                is_good = watching(|| verdicts.push(refuses(key, value))).1;
            }
        });
        let mut verdicts = verdicts.into_iter();
        let is_refused = |key: &K| {
            verdicts.next().or_else(|| self.find(key.key(), &mut refuses)).unwrap_or(false)
        };
        keys.filter(is_refused).collect()
    }

    fn clear(&self) {
        note_write();
        self.length().reset();
        self.remove_all();
    }

    fn snapshot<T>(&self, item: impl Fn(&K, &V) -> T) -> Iter<T> {
        let mut items = Vec::with_capacity(self.length().get());
        self.for_each(|key, value| items.push(item(key, value)));
        Iter(items.into_iter())
    }
}

/// A store that can be searched for a `Q`.
pub(super) trait Lookup<K: KeyHolder, V: ValueHolder, Q: ?Sized>: Store<K, V> {
    fn locate<'tx>(&self, opener: Opener<'tx>, key: &Q) -> Self::Spot<'tx>;

    /// Removes the entry in the key's spot, all or nothing.
    fn remove_at(&self, spot: Self::Spot<'_>, key: &Q);

    /// Gives what `look` makes of the key's entry.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn find<R>(&self, key: &Q, look: impl FnOnce(&K, &V) -> R) -> Option<R> {
        with_guards(
            #[cfg_attr(not(debug_assertions), inline(always))]
            |opener| self.locate(opener, key).entry().map(|(key, value)| look(key, value)),
        )
    }

    #[inline]
    fn change<R>(&self, key: &Q, change: impl FnOnce(&mut V::Value) -> R) -> Option<R> {
        with_guards(|opener| {
            let spot = self.locate(opener, key);
            let mut value = spot.entry()?.1.value();
            let (result, is_good) = watching(|| change(&mut value));
            match is_good {
                true => spot.overwrite(value),
                false => self.overwrite_afresh(key, value),
            }
            Some(result)
        })
    }

    #[cold]
    fn overwrite_afresh(&self, key: &Q, value: V::Value) {
        with_guards(|opener| {
            let spot = self.locate(opener, key);
            if spot.entry().is_some() {
                spot.overwrite(value);
            }
        });
    }

    /// Removes the key's entry. Gives what `look` makes of it.
    #[inline]
    fn remove<R>(&self, key: &Q, look: impl FnOnce(&K, &V) -> R) -> Option<R> {
        with_guards(|opener| {
            let spot = self.locate(opener, key);
            let removed = spot.entry().map(|(key, value)| look(key, value))?;
            note_write();
            self.remove_at(spot, key);
            self.length().add(-1);
            Some(removed)
        })
    }
}
