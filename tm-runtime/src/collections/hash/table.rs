//! A hash map's operations. All but the constructors need a running transaction, and run the
//! user's code before they change the contents.

use super::bucket::{Bucket, PLACES, Tag};
use super::node::{Node, Segment};
use super::resize::{Hashed, Resize};
use crate::TVar;
use crate::collections::Iter;
use crate::collections::holder::{KeyHolder, ValueHolder};
use crate::collections::join::{once, once_mut};
use crate::collections::length::Length;
use crate::collections::map_methods::IfPresent;
use std::borrow::{Borrow, Cow};
use std::hash::{BuildHasher, Hash};

#[derive(Clone)]
pub(super) struct Table<K, V, S> {
    root: TVar<Node<K, V>>,
    pub(super) length: Length,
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
        let root = TVar::new(Node::with_capacity(capacity, 0));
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
        Self { root: TVar::new(Node::of_entries(distinct, 0)), length, hasher, capacity: 0 }
    }

    #[inline(always)]
    fn with_segment<R>(&self, hash: u64, work: impl FnOnce(&Segment<K, V>) -> R) -> R {
        self.root.with(once(|root: &Node<K, V>| root.with_segment(hash, 0, work)))
    }

    #[cold]
    fn resize(&self, resize: Resize, hash: u64) {
        let hash_of = |key: &K| hash_with(&self.hasher, key.key());
        if let Some(root) = self.root.with(|root| root.resize(resize, hash, 0, &hash_of)) {
            self.root.set(root);
        }
    }

    #[inline]
    pub(super) fn find<Q: Hash + Eq + ?Sized, R>(
        &self,
        key: &Q,
        mut look: impl FnMut(&K, &V) -> R,
    ) -> Option<R>
    where
        K::Key: Borrow<Q>,
    {
        let hash = hash_with(&self.hasher, key);
        self.with_segment(hash, |segment| {
            segment.bucket(hash).with(|bucket| {
                bucket.find(Tag::of(hash), key).map(|(_, (key, value))| look(key, value))
            })
        })
    }

    /// Replaces the key's holder, if the key is there.
    #[inline]
    pub(super) fn overwrite<Q: Hash + Eq + ?Sized>(&self, key: &Q, value: V)
    where
        K::Key: Borrow<Q>,
    {
        let hash = hash_with(&self.hasher, key);
        self.with_segment(hash, |segment| {
            segment.bucket(hash).with_mut(once_mut(|bucket: &mut Bucket<K, V>| {
                if let Some((index, _)) = bucket.find(Tag::of(hash), key) {
                    bucket.set_value(index, value);
                }
            }));
        });
    }

    /// Inserts an entry. Gives what `look` makes of the value that was there.
    #[inline]
    pub(super) fn put<R>(
        &self,
        key: Cow<'_, K::Key>,
        value: Cow<'_, V::Value>,
        if_present: IfPresent,
        mut look: impl FnMut(&V) -> R,
    ) -> Option<R> {
        let hash = hash_with(&self.hasher, &*key);
        let (mut old, mut value) = (None, Some(value));
        let crowded_out = self.with_segment(hash, |segment| {
            let slot = segment.bucket(hash);
            let place = slot.with(|bucket| {
                let (index, (_, held)) = bucket.find(Tag::of(hash), &*key).ok_or(bucket.load())?;
                old = Some(look(held));
                if if_present == IfPresent::Keep {
                    value = None;
                } else if let Some(variable) = held.variable() {
                    variable.set(value.take().expect("the bucket is read once").into_owned());
                }
                Ok(index)
            });
            let value = V::new(value?.into_owned());
            match place {
                Ok(index) => slot.with_mut(once_mut(|bucket: &mut Bucket<K, V>| {
                    bucket.set_value(index, value);
                })),
                Err(PLACES) if segment.should(Resize::Grow, hash) => {
                    return Some((K::new(key.into_owned()), value));
                }
                Err(_) => self.add(segment, hash, K::new(key.into_owned()), value),
            }
            None
        });
        if let Some((key, value)) = crowded_out {
            self.grow_and_add(hash, key, value);
        }
        old
    }

    #[inline(always)]
    fn add(&self, segment: &Segment<K, V>, hash: u64, key: K, value: V) {
        let add = |bucket: &mut Bucket<K, V>| bucket.add(Tag::of(hash), key, value);
        segment.bucket(hash).with_mut(once_mut(add));
        self.length.add(1);
    }

    #[cold]
    fn grow_and_add(&self, hash: u64, key: K, value: V) {
        self.resize(Resize::Grow, hash);
        self.with_segment(hash, |segment| self.add(segment, hash, key, value));
    }

    /// Removes an entry. Gives what `look` makes of it.
    #[inline]
    pub(super) fn remove<Q: Hash + Eq + ?Sized, R>(
        &self,
        key: &Q,
        mut look: impl FnMut(&K, &V) -> R,
    ) -> Option<R>
    where
        K::Key: Borrow<Q>,
    {
        let hash = hash_with(&self.hasher, key);
        let (mut removed, mut may_shrink) = (None, true);
        let mut try_remove = |segment: &Segment<K, V>| {
            let slot = segment.bucket(hash);
            let place = slot.with(|bucket| {
                let (index, (key, value)) = bucket.find(Tag::of(hash), key)?;
                removed = Some(look(key, value));
                Some((index, bucket.load()))
            });
            let Some((index, load)) = place else { return true };
            if load == 1 && std::mem::take(&mut may_shrink) && segment.should(Resize::Shrink, hash)
            {
                return false;
            }
            slot.with_mut(|bucket| bucket.remove(index));
            self.length.add(-1);
            true
        };
        while !self.with_segment(hash, &mut try_remove) {
            self.resize(Resize::Shrink, hash);
        }
        removed
    }

    pub(super) fn clear(&self) {
        self.length.reset();
        self.root.set(Node::with_capacity(self.capacity, 0));
    }

    pub(super) fn for_each(&self, mut visit: impl FnMut(&K, &V)) {
        self.root.with(|root| root.for_each(&mut visit));
    }

    pub(super) fn snapshot<T>(&self, item: impl Fn(&K, &V) -> T) -> Iter<T> {
        let mut items = Vec::with_capacity(self.length.get());
        self.for_each(|key, value| items.push(item(key, value)));
        Iter(items.into_iter())
    }
}
