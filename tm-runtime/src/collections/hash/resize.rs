//! When and how a segment grows and shrinks.
//!
//! Nothing counts a segment's entries. An operation that meets a full or a nearly empty bucket
//! looks at the next few instead. Each write here replaces a node by an equivalent one, so a panic
//! half way leaves the contents as they were.

use super::bucket::{Bucket, Tag};
use super::node::{FORK_WIDTH, Node, Segment, bucket_index, child_index};
use crate::collections::holder::{Element, KeyHolder};
use crate::{Opener, with_guards};

const FEWEST_BUCKETS: usize = 8;
/// A segment that outgrows this forks, which bounds the work of one insertion.
const MOST_BUCKETS: usize = 1024;
/// Deeper forks would use the bits that pick the bucket.
const MOST_DEPTH: u32 = 7;
/// The most entries for each bucket in a segment that is built to fit.
const FITTING_LOAD: usize = 3;
/// The most neighbours that are read to judge a segment.
const SAMPLE: usize = 48;

/// An entry with its hash.
pub(super) type Hashed<K, V> = (u64, K, V);

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Resize {
    Grow,
    Shrink,
}

fn buckets_for(entries: usize) -> usize {
    entries.div_ceil(FITTING_LOAD).clamp(FEWEST_BUCKETS, MOST_BUCKETS).next_power_of_two()
}

fn needs_fork(entries: usize, depth: u32) -> bool {
    entries > MOST_BUCKETS * FITTING_LOAD && depth < MOST_DEPTH
}

impl<K: KeyHolder, V: Element> Segment<K, V> {
    /// Whether the buckets after that of `hash` hold over 4.25 entries each, or under 0.5.
    ///
    /// The walk ends as soon as the evidence so far is against it, mostly within a few buckets.
    /// Keys whose hashes collide fill few buckets, so they cause no growth.
    pub(super) fn should(&self, resize: Resize, hash: u64, opener: Opener<'_>) -> bool {
        let len = self.buckets.len();
        if resize == Resize::Shrink && (self.is_reserved || len == FEWEST_BUCKETS) {
            return false;
        }
        let mut evidence = 4;
        (1..len.min(SAMPLE)).all(|distance| {
            let neighbour = &self.buckets[(bucket_index(hash, len) + distance) & (len - 1)];
            let quarters = 4 * opener.open(neighbour).load() as isize;
            evidence += if resize == Resize::Grow { quarters - 17 } else { 2 - quarters };
            evidence >= 0
        })
    }
}

impl<K: KeyHolder, V: Element> Node<K, V> {
    /// An empty node with room for `capacity` entries.
    pub(super) fn with_capacity(capacity: usize, depth: u32) -> Self {
        if needs_fork(capacity, depth) {
            let child = |_| Self::with_capacity(capacity.div_ceil(FORK_WIDTH), depth + 1);
            return Self::Fork((0..FORK_WIDTH).map(child).collect());
        }
        let buckets = vec![Bucket::EMPTY; buckets_for(capacity)].into();
        Self::Segment(Segment { buckets, is_reserved: capacity > 0 })
    }

    /// A node that fits `entries`, whose keys differ.
    pub(super) fn of_entries(entries: Vec<Hashed<K, V>>, depth: u32) -> Self {
        match needs_fork(entries.len(), depth) {
            true => Self::fork(entries, depth),
            false => Self::segment(buckets_for(entries.len()), entries),
        }
    }

    fn fork(entries: Vec<Hashed<K, V>>, depth: u32) -> Self {
        let share = entries.len() / FORK_WIDTH * 3 / 2;
        let mut parts: Vec<_> = (0..FORK_WIDTH).map(|_| Vec::with_capacity(share)).collect();
        for entry in entries {
            parts[child_index(entry.0, depth)].push(entry);
        }
        Self::Fork(parts.into_iter().map(|part| Self::of_entries(part, depth + 1)).collect())
    }

    fn segment(len: usize, entries: Vec<Hashed<K, V>>) -> Self {
        let mut buckets = vec![Bucket::EMPTY; len];
        for (hash, key, value) in entries {
            buckets[bucket_index(hash, len)].add(Tag::of(hash), key, value);
        }
        Self::Segment(Segment { buckets: buckets.into(), is_reserved: false })
    }

    fn entries(&self, expected: usize, hash_of: &impl Fn(&K) -> u64) -> Vec<Hashed<K, V>> {
        let mut entries = Vec::with_capacity(expected);
        self.for_each(&mut |key, value| entries.push((hash_of(key), key.clone(), value.clone())));
        entries
    }

    fn is_smallest(&self) -> bool {
        matches!(self, Self::Segment(Segment { buckets, .. }) if buckets.len() == FEWEST_BUCKETS)
    }

    /// Resizes the segment that serves `hash`. Gives what must replace this node, if anything must.
    pub(super) fn resize(
        &self,
        resize: Resize,
        hash: u64,
        depth: u32,
        hash_of: &impl Fn(&K) -> u64,
    ) -> Option<Self> {
        match (self, resize) {
            (Self::Segment(Segment { buckets, .. }), Resize::Grow) => {
                let entries = || self.entries(buckets.len() * 5, hash_of);
                match buckets.len() {
                    len @ ..MOST_BUCKETS => Some(Self::segment(2 * len, entries())),
                    _ => (depth < MOST_DEPTH).then(|| Self::fork(entries(), depth)),
                }
            }
            (Self::Segment(Segment { buckets, .. }), Resize::Shrink) => {
                let entries = self.entries(buckets.len(), hash_of);
                Some(Self::segment(buckets_for(entries.len()).min(buckets.len() / 2), entries))
            }
            (Self::Fork(children), _) => with_guards(|opener| {
                let slot = &children[child_index(hash, depth)];
                slot.set(opener.open(slot).resize(resize, hash, depth + 1, hash_of)?);
                let is_sparse = opener.open(slot).is_smallest()
                    && children.iter().all(|child| opener.open(child).is_smallest());
                is_sparse.then(|| Self::of_entries(self.entries(0, hash_of), depth))
            }),
        }
    }
}
