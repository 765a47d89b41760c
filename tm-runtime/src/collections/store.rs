//! What the two kinds of map have in common: finding a key's spot, and writing there.
//!
//! All of it needs a running transaction. A destructor that runs during a conflict may meet parts of
//! a store from different moments. So nothing here or in a store trusts one variable to agree with
//! another: where they do not, an entry counts as missing.

use super::holder::Holder;
use super::length::Length;
use crate::stats::Site;
use crate::transaction::is_inconsistent;
use crate::{Opener, with_guards};
use std::borrow::Cow;
use std::cell::Cell;
use std::ops::ControlFlow::{self, Break, Continue};

thread_local! {
    /// Counts this thread's writes to any map. A spot is stale if the count has moved.
    static WRITES: Cell<u64> = const { Cell::new(0) };
}

#[cfg_attr(not(debug_assertions), inline(always))]
fn note_write() {
    // Unlike `set`, this is always inlined.
    _ = WRITES.try_with(|writes| writes.set(writes.get().wrapping_add(1)));
}

/// Runs the user's closure, and says whether what was found before it is still good.
#[cfg_attr(not(debug_assertions), inline(always))]
pub(super) fn watching<R>(closure: impl FnOnce() -> R) -> (R, bool) {
    let before = WRITES.get();
    (closure(), WRITES.get() == before)
}

#[cfg_attr(not(debug_assertions), inline(always))]
pub(super) fn clone_entry<K: Holder, V: Holder>(key: &K, value: &V) -> (K::Item, V::Item) {
    (key.item().clone(), value.item().clone())
}

#[cfg_attr(not(debug_assertions), inline(always))]
pub(super) fn clone_value<K, V: Holder>(_: &K, value: &V) -> V::Item {
    value.item().clone()
}

/// Clones no value that is dear to clone.
#[cfg_attr(not(debug_assertions), inline(always))]
pub(super) fn share_entry<K: Holder, V: Holder>(key: &K, value: &V) -> (K, V) {
    (key.clone(), value.clone())
}

/// Is shown an entry that is about to change, once its node is open for editing. The flag says that
/// what leaves the node is kept for a rollback, and so will not be [handed over](Left).
pub(super) trait Look<K, V, R>: FnOnce(&K, &V, bool) -> R {}
impl<K, V, R, F: FnOnce(&K, &V, bool) -> R> Look<K, V, R> for F {}

#[cfg_attr(not(debug_assertions), inline(always))]
pub(super) fn ignore<K, V>(_: &K, _: &V, _: bool) {}

/// What a [`Look`] gave, and what has left the node unless that is kept. Its destructors may use
/// the map, so it is dropped last.
pub(super) type Left<R, T> = Option<(R, Option<T>)>;
pub(super) type Removed<R, K, V> = Left<R, (K, V)>;

/// Where a key is, or would go, in an open node.
pub(super) trait Spot<K, V>: Sized {
    fn entry(&self) -> Option<(&K, &V)>;

    /// Replaces the value of an entry that is there.
    fn set_value<R>(self, value: V, look: impl Look<K, V, R>) -> Left<R, V>;
}

pub(super) trait Store<K: Holder, V: Holder> {
    type Spot<'tx>: Spot<K, V>;

    fn length(&self) -> &Length;

    /// Fills an empty spot, all or nothing.
    fn add_at(&self, spot: Self::Spot<'_>, key: K, value: V);

    /// As [`Lookup::find_as_owner`], for an insertion that gives the old value. It takes out of the
    /// options what it stores.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn insert_as_owner(
        &self,
        _: &'static Site,
        _key: &mut Option<K::Item>,
        _value: &mut Option<V::Item>,
    ) -> Option<Option<V::Item>> {
        None
    }

    fn remove_all(&self);

    /// Visits whatever the nodes hold, until `visit` breaks.
    fn walk<B>(&self, visit: impl FnMut(&K, &V) -> ControlFlow<B>) -> ControlFlow<B>;

    /// Whether a search for the key finds an entry.
    fn leads_to(&self, key: &K) -> bool;

    /// Whether a key that a walk has met counts. One that no search finds could not be removed, and
    /// a loop that empties the map would never end.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn counts(&self, key: &K) -> bool {
        !is_inconsistent() || self.leads_to(key)
    }

    /// Whether `test` holds for every entry. It must not change the store.
    fn all(&self, mut test: impl FnMut(&K, &V) -> bool) -> bool {
        let visit = |key: &K, value: &V| match !self.counts(key) || test(key, value) {
            true => Continue(()),
            false => Break(()),
        };
        self.walk(visit).is_continue()
    }

    /// Whatever the count says, it is zero exactly if there is nothing to remove.
    #[inline]
    fn len(&self) -> usize {
        let count = self.length().get();
        match is_inconsistent() {
            false => count,
            true if self.all(|_, _| false) => 0,
            true => count.cast_signed().max(1).cast_unsigned(),
        }
    }

    fn collect<T>(&self, item: impl Fn(&K, &V) -> T) -> Vec<T> {
        let mut items = Vec::with_capacity(self.len());
        self.all(|key, value| {
            items.push(item(key, value));
            true
        });
        items
    }

    fn clear(&self) {
        note_write();
        self.length().reset();
        self.remove_all();
    }

    /// Stores a value in the key's spot.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn put_at<R>(
        &self,
        spot: Self::Spot<'_>,
        key: Cow<'_, K::Item>,
        value: V,
        look: impl Look<K, V, R>,
    ) -> Left<R, V> {
        if spot.entry().is_some() {
            return Self::overwrite(spot, value, look);
        }
        note_write();
        self.add_at(spot, K::new(key.into_owned()), value);
        self.length().add(1);
        None
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn overwrite<R>(spot: Self::Spot<'_>, value: V, look: impl Look<K, V, R>) -> Left<R, V> {
        note_write();
        spot.set_value(value, look)
    }
}

/// A store that can be searched for a `Q`.
pub(super) trait Lookup<K: Holder, V: Holder, Q: ?Sized>: Store<K, V> {
    fn locate<'tx>(&self, opener: Opener<'tx>, key: &Q) -> Self::Spot<'tx>;

    /// Removes the entry in the key's spot, all or nothing.
    fn remove_at<R>(
        &self,
        spot: Self::Spot<'_>,
        key: &Q,
        look: impl Look<K, V, R>,
    ) -> Removed<R, K, V>;

    /// Gives what `look` makes of the key's entry.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn find<R>(&self, key: &Q, look: impl FnOnce(&K, &V) -> R) -> Option<R> {
        with_guards(
            #[cfg_attr(not(debug_assertions), inline(always))]
            |opener| self.locate(opener, key).entry().map(|(key, value)| look(key, value)),
        )
    }

    /// Makes a whole transaction of [`Lookup::find`], if the store has a short way for that and the
    /// thread may take it. Otherwise it gives `None`. It needs no running transaction.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn find_as_owner<R>(
        &self,
        _: &'static Site,
        _key: &Q,
        _look: impl FnOnce(&K, &V) -> R,
    ) -> Option<Option<R>> {
        None
    }

    /// The same for a removal. Nobody else has a share in the entry.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn remove_as_owner(&self, _: &'static Site, _key: &Q) -> Option<Option<(K, V)>> {
        None
    }

    /// Removes the key's entry.
    #[inline]
    fn remove<R>(&self, key: &Q, look: impl Look<K, V, R>) -> Removed<R, K, V> {
        with_guards(|opener| {
            let spot = self.locate(opener, key);
            spot.entry()?;
            note_write();
            let removed = self.remove_at(spot, key, look)?;
            self.length().add(-1);
            Some(removed)
        })
    }
}
