//! The trie above the buckets.
//!
//! From the top down, a hash's bits pick a child at each fork. From the bottom up, they give the
//! tag and then the bucket.

use super::bucket::Bucket;
use super::tags::{Tag, Tags};
use crate::collections::holder::{Element, KeyHolder};
use crate::{Guard, Opener, TArray, TSlice, TSlot, with_guards};
use std::borrow::Borrow;

const FORK_BITS: u32 = 6;
pub(super) const FORK_WIDTH: usize = 1 << FORK_BITS;

#[derive(Clone)]
pub(super) enum Node<K, V> {
    Segment(Segment<K, V>),
    Fork(TSlice<Node<K, V>>),
}

#[derive(Clone)]
pub(super) struct Segment<K, V> {
    /// The [`Tags`] of each bucket.
    pub(super) tags: TArray<u64>,
    /// A power of two of them.
    pub(super) buckets: TSlice<Bucket<K, V>>,
    /// The segment should grow once its buckets hold more than this many entries on average.
    pub(super) most_load: u8,
    /// Whether the user asked for this room, so that it is not to be given back.
    pub(super) is_reserved: bool,
}

/// The child that serves `hash`, in a fork with `depth` forks above it.
#[cfg_attr(not(debug_assertions), inline(always))]
pub(super) fn child_index(hash: u64, depth: u32) -> usize {
    (hash << (depth * FORK_BITS) >> (u64::BITS - FORK_BITS)) as usize
}

#[cfg_attr(not(debug_assertions), inline(always))]
pub(super) fn bucket_index(hash: u64, buckets: usize) -> usize {
    (hash >> Tag::BITS) as usize & (buckets - 1)
}

/// An open bucket, and the index of an entry in it.
pub(super) type Found<'tx, K, V> = (Guard<'tx, TSlot<Bucket<K, V>>>, usize);

impl<K: KeyHolder, V: Element> Segment<K, V> {
    /// The index and the tags of the bucket that serves `hash`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn tags_for(&self, hash: u64) -> (usize, Tags) {
        let index = bucket_index(hash, self.tags.len());
        (index, Tags(self.tags[index].get()))
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn search<'tx, Q: Eq + ?Sized>(
        &self,
        opener: Opener<'tx>,
        (index, tags): (usize, Tags),
        hash: u64,
        key: &Q,
    ) -> Option<Found<'tx, K, V>>
    where
        K::Key: Borrow<Q>,
    {
        // Fetched whatever the tags say, so that its cache misses overlap theirs.
        let bucket = opener.open(&self.buckets[index]);
        Guard::prefetch(&bucket);
        let place = bucket.find(tags, Tag::of(hash), key)?;
        Some((bucket, place))
    }
}

impl<K: KeyHolder, V: Element> Node<K, V> {
    /// Opens the segment that serves `hash`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn descend<'tx>(
        root: &TSlot<Self>,
        opener: Opener<'tx>,
        hash: u64,
    ) -> Guard<'tx, TSlot<Self>> {
        let (mut node, mut depth) = (opener.open(root), 0);
        while let Self::Fork(children) = &*node {
            node = opener.open(&children[child_index(hash, depth)]);
            depth += 1;
        }
        node
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn as_segment(&self) -> &Segment<K, V> {
        let Self::Segment(segment) = self else { unreachable!("a descent ends at a segment") };
        segment
    }

    pub(super) fn for_each(&self, visit: &mut impl FnMut(&K, &V)) {
        with_guards(|opener| match self {
            Self::Segment(segment) => {
                for (tags, bucket) in segment.tags.iter().zip(&segment.buckets) {
                    opener.open(bucket).for_each(Tags(tags.get()), &mut *visit);
                }
            }
            Self::Fork(children) => {
                children.iter().for_each(|child| opener.open(child).for_each(visit));
            }
        });
    }
}
