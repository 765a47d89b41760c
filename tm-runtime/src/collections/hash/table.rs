//! The hash map's store.

use super::bucket::Bucket;
use super::node::Node;
use super::resize::{Hashed, Resize};
use super::spot::TableSpot;
use crate::collections::holder::{KeyHolder, ValueHolder};
use crate::collections::join::out_of_line;
use crate::collections::length::Length;
use crate::collections::store::{Lookup, Store};
use crate::{Opener, TSlice, with_guards};
use std::borrow::Borrow;
use std::hash::{BuildHasher, Hash};

#[derive(Clone)]
pub(super) struct Table<K, V, S> {
    /// One slot, so that a descent meets only one kind of variable.
    root: TSlice<Node<K, V>>,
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

impl<K: KeyHolder<Key: Hash + Eq>, V: ValueHolder, S: BuildHasher> Table<K, V, S> {
    pub(super) fn new(capacity: usize, hasher: S) -> Self {
        let bytes = capacity.checked_mul(size_of::<Bucket<K, V>>());
        assert!(bytes.is_some_and(|bytes| bytes <= isize::MAX as usize), "capacity overflow");
        let root = [Node::with_capacity(capacity, 0)].into();
        Self { root, length: Length::new(0), hasher, capacity }
    }

    /// Writes no variable, so no rollback can empty the table.
    pub(super) fn of_entries(entries: impl Iterator<Item = (K::Key, V::Value)>, hasher: S) -> Self {
        let mut hashed: Vec<_> =
            entries.map(|(key, value)| (hash_with(&hasher, &key), key, value)).collect();
        hashed.sort_by_key(|entry| entry.0);
        let mut distinct: Vec<Hashed<K, V>> = Vec::with_capacity(hashed.len());
        for (hash, key, value) in hashed {
            let mut colliding = distinct.iter_mut().rev().take_while(|other| other.0 == hash);
            match colliding.find(|other| *other.1.key() == key) {
                Some(earlier) => earlier.2 = V::new(value),
                None => distinct.push((hash, K::new(key), V::new(value))),
            }
        }
        let length = Length::new(distinct.len());
        Self { root: [Node::of_entries(distinct, 0)].into(), length, hasher, capacity: 0 }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn empty_spot<'tx>(&self, opener: Opener<'tx>, hash: u64) -> TableSpot<'tx, K, V> {
        TableSpot::empty(Node::descend(&self.root[0], opener, hash), hash)
    }

    #[cold]
    fn resize(&self, resize: Resize, hash: u64) {
        let (root, hash_of) = (&self.root[0], |key: &K| hash_with(&self.hasher, key.key()));
        if let Some(new) = with_guards(|opener| opener.open(root).resize(resize, hash, 0, &hash_of))
        {
            root.set(new);
        }
    }

    #[cold]
    fn grow_and_add(&self, hash: u64, key: K, value: V) {
        self.resize(Resize::Grow, hash);
        with_guards(|opener| self.empty_spot(opener, hash).add(key, value));
    }
}

impl<K: KeyHolder<Key: Hash + Eq>, V: ValueHolder, S: BuildHasher> Store<K, V> for Table<K, V, S> {
    type Spot<'tx> = TableSpot<'tx, K, V>;

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn length(&self) -> &Length {
        &self.length
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn add_at(&self, spot: Self::Spot<'_>, key: K, value: V) {
        match spot.should(Resize::Grow) {
            true => self.grow_and_add(spot.hash, key, value),
            false => spot.add(key, value),
        }
    }

    fn remove_all(&self) {
        self.root[0].set(Node::with_capacity(self.capacity, 0));
    }

    fn for_each(&self, mut visit: impl FnMut(&K, &V)) {
        with_guards(|opener| opener.open(&self.root[0]).for_each(&mut visit));
    }
}

impl<K, V, S, Q> Lookup<K, V, Q> for Table<K, V, S>
where
    K: KeyHolder<Key: Hash + Eq + Borrow<Q>>,
    V: ValueHolder,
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
        with_guards(
            #[cfg_attr(not(debug_assertions), inline(always))]
            |opener| {
                let node = Node::descend(&self.root[0], opener, hash);
                let (index, tags) = node.as_segment().tags_for(hash);
                let (bucket, place) = node.as_segment().search(opener, (index, tags), hash, key)?;
                let (key, value) = bucket.entry(place);
                Some(look(key, value))
            },
        )
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn remove_at(&self, spot: Self::Spot<'_>, key: &Q) {
        if !spot.should(Resize::Shrink) {
            return spot.remove();
        }
        self.resize(Resize::Shrink, spot.hash);
        out_of_line(|| with_guards(|opener| self.locate(opener, key).remove()));
    }
}
