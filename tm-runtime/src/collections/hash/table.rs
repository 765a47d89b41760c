//! The hash map's store.

use super::bucket::{Bucket, PLACES, Tag};
use super::node::{Node, bucket_index};
use super::resize::{Hashed, Resize};
use crate::collections::holder::{KeyHolder, ValueHolder};
use crate::collections::length::Length;
use crate::collections::store::{Lookup, Spot, Store};
use crate::{Guard, Opener, TSlice, TSlot, with_guards};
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
#[inline(always)]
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

    #[inline(always)]
    fn bucket<'tx>(&self, opener: Opener<'tx>, hash: u64) -> Guard<'tx, TSlot<Bucket<K, V>>> {
        Node::with_segment(&self.root[0], opener, hash, |segment| {
            opener.open(&segment.buckets[bucket_index(hash, segment.buckets.len())])
        })
    }

    /// Resizes the segment that serves `hash` if it is due, and says whether it was.
    #[inline(never)]
    fn resize_if_due(&self, resize: Resize, hash: u64) -> bool {
        with_guards(|opener| {
            let (root, hash_of) = (&self.root[0], |key: &K| hash_with(&self.hasher, key.key()));
            let is_due = Node::with_segment(root, opener, hash, |segment| {
                segment.should(resize, hash, opener)
            });
            if is_due && let Some(new) = opener.open(root).resize(resize, hash, 0, &hash_of) {
                root.set(new);
            }
            is_due
        })
    }
}

pub(super) struct TableSpot<'tx, K: KeyHolder, V: ValueHolder> {
    bucket: Guard<'tx, TSlot<Bucket<K, V>>>,
    hash: u64,
    index: Option<usize>,
}

impl<K: KeyHolder, V: ValueHolder> Spot<K, V> for TableSpot<'_, K, V> {
    #[inline(always)]
    fn entry(&self) -> Option<(&K, &V)> {
        self.bucket.entry(self.index?).map(|(key, value)| (key, value))
    }

    #[inline(always)]
    fn set_value(mut self, value: V) {
        self.bucket.set_value(self.index.expect("the key is there"), value);
    }
}

impl<K: KeyHolder<Key: Hash + Eq>, V: ValueHolder, S: BuildHasher> Store<K, V> for Table<K, V, S> {
    type Spot<'tx> = TableSpot<'tx, K, V>;

    #[inline(always)]
    fn length(&self) -> &Length {
        &self.length
    }

    #[inline(always)]
    fn add_at(&self, TableSpot { mut bucket, hash, .. }: Self::Spot<'_>, key: K, value: V) {
        if bucket.load() == PLACES && self.resize_if_due(Resize::Grow, hash) {
            with_guards(|opener| self.bucket(opener, hash).add(Tag::of(hash), key, value));
        } else {
            bucket.add(Tag::of(hash), key, value);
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
    #[inline(always)]
    fn locate<'tx>(&self, opener: Opener<'tx>, key: &Q) -> Self::Spot<'tx> {
        let hash = hash_with(&self.hasher, key);
        let bucket = self.bucket(opener, hash);
        TableSpot { index: bucket.find(Tag::of(hash), key), bucket, hash }
    }

    #[inline(always)]
    fn remove_at(&self, spot: Self::Spot<'_>, key: &Q) {
        let remove = |mut spot: TableSpot<'_, K, V>| {
            spot.bucket.remove(spot.index.expect("the keys' `Hash` or `Eq` is inconsistent"));
        };
        if spot.bucket.load() == 1 && self.resize_if_due(Resize::Shrink, spot.hash) {
            with_guards(|opener| remove(self.locate(opener, key)));
        } else {
            remove(spot);
        }
    }
}
