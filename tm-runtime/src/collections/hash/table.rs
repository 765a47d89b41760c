//! The hash map's store.

use super::bucket::Bucket;
use super::node::{Fork, Node};
use super::resize::{Hashed, Resize};
use super::spot::TableSpot;
use super::tags::Tag;
use crate::collections::holder::Holder;
use crate::collections::join::nested;
use crate::collections::length::Length;
use crate::collections::store::{Look, Lookup, Removed, Store};
use crate::stats::Site;
use crate::transaction::{from_body, try_as_owner};
use crate::{Opener, with_guards};
use std::borrow::Borrow;
use std::hash::{BuildHasher, Hash};
use std::ops::ControlFlow;

#[derive(Clone)]
pub(super) struct Table<K, V, S> {
    top: Fork<K, V>,
    length: Length,
    pub(super) hasher: S,
    capacity: usize,
}

/// Both ends of the hash are used, so a weak hasher's bits are spread over all of it.
#[cfg_attr(not(debug_assertions), inline(always))]
fn hash_with<Q: Hash + ?Sized>(hasher: &impl BuildHasher, key: &Q) -> u64 {
    let product = u128::from(hasher.hash_one(key)) * 0x9E37_79B9_7F4A_7C15;
    (product >> 64) as u64 ^ product as u64
}

/// Evaluates `$work` with a glance at the key's bucket, under [`try_as_owner`].
macro_rules! as_owner {
    ($table:expr, $site:expr, $key:expr, |$owner:ident, $glance:ident, $tag:ident| $work:expr) => {
        try_as_owner(
            $site,
            #[cfg_attr(not(debug_assertions), inline(always))]
            |$owner| {
                let hash = hash_with(&$table.hasher, $key);
                $table.top.glance(
                    hash,
                    #[cfg_attr(not(debug_assertions), inline(always))]
                    |glance| {
                        let ($glance, $tag) = (glance?, Tag::of(hash));
                        $work
                    },
                )
            },
        )
    };
}

impl<K: Holder<Item: Hash + Eq>, V: Holder, S: BuildHasher> Table<K, V, S> {
    pub(super) fn new(capacity: usize, hasher: S) -> Self {
        let bytes = capacity.checked_mul(size_of::<Bucket<K, V>>());
        assert!(bytes.is_some_and(|bytes| bytes <= isize::MAX as usize), "capacity overflow");
        Self {
            top: Node::children_with_capacity(capacity, 0).collect(),
            length: Length::new(0),
            hasher,
            capacity,
        }
    }

    /// Writes no variable, so no rollback can empty the table.
    pub(super) fn of_entries(entries: impl Iterator<Item = (K::Item, V::Item)>, hasher: S) -> Self {
        let mut hashed: Vec<_> =
            entries.map(|(key, value)| (hash_with(&hasher, &key), key, value)).collect();
        hashed.sort_by_key(|entry| entry.0);
        let mut distinct: Vec<Hashed<K, V>> = Vec::with_capacity(hashed.len());
        for (hash, key, value) in hashed {
            let mut colliding = distinct.iter_mut().rev().take_while(|other| other.0 == hash);
            match colliding.find(|other| *other.1.item() == key) {
                Some(earlier) => earlier.2 = V::new(value),
                None => distinct.push((hash, K::new(key), V::new(value))),
            }
        }
        let length = Length::new(distinct.len());
        Self { top: Node::fork(distinct, 0), length, hasher, capacity: 0 }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn empty_spot<'tx>(&self, opener: Opener<'tx>, hash: u64) -> TableSpot<'tx, K, V> {
        TableSpot::empty(Node::descend(&self.top, opener, hash), hash)
    }

    #[inline(never)]
    fn find_by_borrows<Q: Eq + ?Sized, R>(
        &self,
        hash: u64,
        key: &Q,
        look: impl FnOnce(&K, &V) -> R,
    ) -> Option<R>
    where
        K::Item: Borrow<Q>,
    {
        with_guards(
            #[cfg_attr(not(debug_assertions), inline(always))]
            |opener| {
                let (bucket, tags) = Node::candidate(&self.top, opener, hash)?;
                let (_, key, value) = bucket.find(tags, Tag::of(hash), key)?;
                Some(look(key, value))
            },
        )
    }

    #[cold]
    fn resize(&self, resize: Resize, hash: u64) {
        Node::resize_child(&self.top, resize, hash, 0, &|key| hash_with(&self.hasher, key.item()));
    }

    #[cold]
    fn grow_and_add(&self, hash: u64, key: K, value: V) {
        self.resize(Resize::Grow, hash);
        with_guards(|opener| self.empty_spot(opener, hash).add(key, value));
    }
}

impl<K: Holder<Item: Hash + Eq>, V: Holder, S: BuildHasher> Store<K, V> for Table<K, V, S> {
    type Spot<'tx> = TableSpot<'tx, K, V>;

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn length(&self) -> &Length {
        &self.length
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn add_at(&self, spot: Self::Spot<'_>, key: K, value: V) {
        if !spot.should(Resize::Grow) {
            spot.add(key, value);
            return spot.close();
        }
        let hash = spot.hash;
        drop(spot);
        self.grow_and_add(hash, key, value);
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn insert_as_owner(
        &self,
        site: &'static Site,
        key: &mut Option<K::Item>,
        value: &mut Option<V::Item>,
    ) -> Option<Option<V::Item>> {
        as_owner!(self, site, key.as_ref()?, |owner, glance, tag| {
            glance.insert(owner, (tag, &self.length), (key, value))
        })
    }

    fn remove_all(&self) {
        let empty = Node::children_with_capacity(self.capacity, 0);
        self.top.iter().zip(empty).for_each(|(slot, node)| slot.set(node));
    }

    fn walk<B>(&self, mut visit: impl FnMut(&K, &V) -> ControlFlow<B>) -> ControlFlow<B> {
        Node::walk_fork(&self.top, &mut visit)
    }

    #[cold]
    fn leads_to(&self, key: &K) -> bool {
        self.find(key.item(), |_, _| ()).is_some()
    }
}

impl<K, V, S, Q> Lookup<K, V, Q> for Table<K, V, S>
where
    K: Holder<Item: Hash + Eq + Borrow<Q>>,
    V: Holder,
    S: BuildHasher,
    Q: Hash + Eq + ?Sized,
{
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn locate<'tx>(&self, opener: Opener<'tx>, key: &Q) -> Self::Spot<'tx> {
        self.empty_spot(opener, hash_with(&self.hasher, key)).search(opener, key)
    }

    /// Makes no spot, so that everything stays in registers.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn find<R>(&self, key: &Q, look: impl FnOnce(&K, &V) -> R) -> Option<R> {
        let hash = hash_with(&self.hasher, key);
        self.top.glance(
            hash,
            #[cfg_attr(not(debug_assertions), inline(always))]
            |glance| {
                let Some(found) = glance.and_then(|it| it.search(Tag::of(hash), key)) else {
                    return from_body!(self.find_by_borrows(hash, key, look));
                };
                let (bucket, place) = found?;
                bucket.place(place).map(|(key, value)| look(key, value))
            },
        )
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn find_as_owner<R>(
        &self,
        site: &'static Site,
        key: &Q,
        look: impl FnOnce(&K, &V) -> R,
    ) -> Option<Option<R>> {
        as_owner!(self, site, key, |_owner, glance, tag| {
            let Some((bucket, place)) = glance.search(tag, key)? else { return Some(None) };
            bucket.place(place).map(|(key, value)| Some(look(key, value)))
        })
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn remove_as_owner(&self, site: &'static Site, key: &Q) -> Option<Option<(K, V)>> {
        as_owner!(self, site, key, |owner, glance, tag| {
            glance.remove(owner, (tag, &self.length), key)
        })
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn remove_at<R>(
        &self,
        spot: Self::Spot<'_>,
        key: &Q,
        look: impl Look<K, V, R>,
    ) -> Removed<R, K, V> {
        if !spot.should(Resize::Shrink) {
            return spot.remove(look);
        }
        let hash = spot.hash;
        drop(spot);
        nested(|| {
            let removed = with_guards(|opener| self.locate(opener, key).remove(look));
            self.resize(Resize::Shrink, hash);
            removed
        })
    }
}
