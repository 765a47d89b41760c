//! The trie above the buckets.
//!
//! From the top down, a hash's bits pick a child at each fork. From the bottom up, they give the
//! tag and then the bucket.

use super::bucket::{Bucket, Tag};
use crate::collections::holder::{Element, KeyHolder};
use crate::{Opener, TSlice, TSlot, with_guards};

const FORK_BITS: u32 = 6;
pub(super) const FORK_WIDTH: usize = 1 << FORK_BITS;

#[derive(Clone)]
pub(super) enum Node<K, V> {
    Segment(Segment<K, V>),
    Fork(TSlice<Node<K, V>>),
}

#[derive(Clone)]
pub(super) struct Segment<K, V> {
    /// A power of two of them.
    pub(super) buckets: TSlice<Bucket<K, V>>,
    /// Whether the user asked for this room, so that it is not to be given back.
    pub(super) is_reserved: bool,
}

/// The child that serves `hash`, in a fork with `depth` forks above it.
#[inline(always)]
pub(super) fn child_index(hash: u64, depth: u32) -> usize {
    (hash << (depth * FORK_BITS) >> (u64::BITS - FORK_BITS)) as usize
}

#[inline(always)]
pub(super) fn bucket_index(hash: u64, buckets: usize) -> usize {
    (hash >> Tag::BITS) as usize & (buckets - 1)
}

impl<K: KeyHolder, V: Element> Node<K, V> {
    /// Lends the segment that serves `hash`.
    #[inline(always)]
    pub(super) fn with_segment<R>(
        root: &TSlot<Self>,
        opener: Opener<'_>,
        hash: u64,
        work: impl FnOnce(&Segment<K, V>) -> R,
    ) -> R {
        let (mut node, mut depth) = (opener.open(root), 0);
        loop {
            match &*node {
                Self::Segment(segment) => return work(segment),
                Self::Fork(children) => node = opener.open(&children[child_index(hash, depth)]),
            }
            depth += 1;
        }
    }

    pub(super) fn for_each(&self, visit: &mut impl FnMut(&K, &V)) {
        with_guards(|opener| match self {
            Self::Segment(segment) => {
                for bucket in &segment.buckets {
                    opener.open(bucket).for_each(&mut *visit);
                }
            }
            Self::Fork(children) => {
                children.iter().for_each(|child| opener.open(child).for_each(visit));
            }
        });
    }
}
