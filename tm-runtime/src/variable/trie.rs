//! The nodes above a hash map's buckets, and a walk down them that borrows nothing.
//!
//! Where reads are plain, a borrow only guards a box against its own thread's writes. The walk runs
//! no code but its own, so it needs none. That is why these types are here and not with the map.
//!
//! From the top down, a hash's bits pick a child at each fork. From the bottom up, they give a tag
//! and then the bucket.

use super::view::View;
use super::{TArray, TCell, TSlice, TSlot, Variable};
use crate::memory::cell::RawCell;
use crate::platform::{self, prefetch};
use crate::transaction::{Final, Tx};
use std::marker::PhantomData;
use std::ops::Deref;

pub(crate) const TAG_BITS: u32 = 6;
const FORK_BITS: u32 = 4;
pub(crate) const FORK_WIDTH: usize = 1 << FORK_BITS;

/// `B` is a bucket.
#[derive(Clone)]
#[repr(u8)]
pub(crate) enum Node<B> {
    Segment(Segment<B>),
    Fork(Fork<B>),
    /// A segment that has had no need of buckets yet.
    Unused,
}

/// Exactly [`FORK_WIDTH`] nodes.
#[derive(Clone)]
pub(crate) struct Fork<B>(TSlice<Node<B>>);

/// A power of two of buckets, and a word of tags for each.
#[derive(Clone)]
pub(crate) struct Segment<B> {
    tags: TArray<u64>,
    buckets: TSlice<B>,
    /// The segment should grow once its buckets hold more than this many entries on average.
    pub(crate) most_load: u8,
    /// Whether the user asked for this room, so that it is not to be given back.
    pub(crate) is_reserved: bool,
}

/// The child that serves `hash`, in a fork with `depth` forks above it.
#[cfg_attr(not(debug_assertions), inline(always))]
pub(crate) fn child_index(hash: u64, depth: u32) -> usize {
    (hash << (depth * FORK_BITS) >> (u64::BITS - FORK_BITS)) as usize
}

#[cfg_attr(not(debug_assertions), inline(always))]
pub(crate) fn bucket_index(hash: u64, buckets: usize) -> usize {
    (hash >> TAG_BITS) as usize & (buckets - 1)
}

/// Fetches a bucket early, so that the cache misses overlap whichever way the search is predicted to
/// go. Two lines hold the box's header and its first entries.
#[cfg_attr(not(debug_assertions), inline(always))]
pub(crate) fn fetch_bucket(address: usize) {
    prefetch::for_reading(address, 72);
}

impl<B: Clone + Send + Sync + 'static> Segment<B> {
    pub(crate) fn of(tags: TArray<u64>, buckets: TSlice<B>, most_load: u8) -> Self {
        assert!(tags.len() == buckets.len() && tags.len().is_power_of_two());
        Self { tags, buckets, most_load, is_reserved: false }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn tags(&self) -> &[TCell<u64>] {
        &self.tags
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn buckets(&self) -> &[TSlot<B>] {
        &self.buckets
    }
}

impl<B: Clone + Send + Sync + 'static> FromIterator<Node<B>> for Fork<B> {
    fn from_iter<I: IntoIterator<Item = Node<B>>>(children: I) -> Self {
        let children = TSlice::from_iter(children);
        assert_eq!(children.len(), FORK_WIDTH);
        Self(children)
    }
}

impl<B> Deref for Fork<B> {
    type Target = [TSlot<Node<B>>; FORK_WIDTH];

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn deref(&self) -> &Self::Target {
        // SAFETY: `from_iter` has checked the length.
        unsafe { &*self.0.as_ptr().cast() }
    }
}

impl<B: Clone + Send + Sync + 'static> Fork<B> {
    /// Lends `work` the way to the bucket that serves `hash`, if there is one, and a transaction is
    /// running whose reads are plain.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn glance<R>(&self, hash: u64, work: impl FnOnce(Option<Glance<'_, B>>) -> R) -> R {
        work(self.walk(hash))
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn walk<'tx>(&self, hash: u64) -> Option<Glance<'tx, B>> {
        let plain = Tx::current().plain_reads()?;
        // SAFETY: the box holds a node, and no code that could write it runs before the walk ends.
        let child = |fork: &Self, bits: u64| unsafe {
            Some(plain.read_box(fork[child_index(bits, 0)].cell())?.value::<Node<B>>().as_ref())
        };
        let segment = match child(self, hash)? {
            Node::Segment(segment) => segment,
            mut node => {
                platform::cold_path();
                let mut bits = hash;
                while let Node::Fork(fork) = node {
                    bits <<= FORK_BITS;
                    node = child(fork, bits)?;
                }
                let Node::Segment(segment) = node else { return None };
                segment
            }
        };
        let index = bucket_index(hash, segment.tags.len());
        // SAFETY: both arrays have that length, which is not zero.
        let (tags_cell, bucket) = unsafe {
            (segment.tags.get_unchecked(index).cell(), segment.buckets.get_unchecked(index).cell())
        };
        fetch_bucket(plain.read(bucket) as usize);
        let (tags, most_load) = (plain.read(tags_cell), segment.most_load);
        Some(Glance { tags, most_load, tags_cell, bucket, value: PhantomData })
    }
}

/// A bucket that a walk has come to. Its variables last until the attempt ends, even with no handle.
pub(crate) struct Glance<'tx, B> {
    /// As they were then.
    pub(crate) tags: u64,
    pub(crate) most_load: u8,
    tags_cell: RawCell,
    bucket: RawCell,
    value: PhantomData<fn(&'tx B) -> &'tx B>,
}

impl<'tx, B> Glance<'tx, B> {
    /// Opens the bucket, if that takes no call.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn view(&self) -> Option<View<'tx, B>> {
        let borrow = Tx::current().plain_reads()?.try_view(self.bucket)?;
        // SAFETY: it is a view of that variable, which holds a `B`.
        Some(unsafe { View::new(borrow, self.bucket) })
    }

    /// Opens the bucket for a change that is never undone, unless somebody is looking at it.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn edit<'a>(&self, last: &'a mut Final<'_>) -> Option<&'a mut B> {
        // SAFETY: the variable holds a `B`, and nothing else reaches a box while `last` is borrowed.
        Some(unsafe { last.unshared_box(self.bucket)?.value().as_mut() })
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn set_tags(&self, last: &Final<'_>, tags: u64) {
        last.store(self.tags_cell, tags);
    }
}
