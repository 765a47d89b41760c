//! When and how a segment grows and shrinks.
//!
//! Nothing counts a segment's entries. An operation that meets a crowded or a nearly empty bucket
//! looks at the next few instead. Each write here replaces a node by an equivalent one, so a panic
//! half way leaves the contents as they were.

use super::bucket::Bucket;
use super::node::{Fork, Node, Segment};
use super::tags::{Tag, Tags};
use crate::collections::holder::Holder;
use crate::variable::trie::{FORK_WIDTH, bucket_index, child_index};
use crate::with_guards;
use std::ops::ControlFlow::Continue;

/// A segment starts with one bucket, but does not shrink below this: so few are a poor sample.
const FEWEST_BUCKETS: usize = 4;
/// A segment that outgrows this forks, which bounds the work of one insertion.
const MOST_BUCKETS: usize = 2048;
/// Deeper forks would use the bits that pick the bucket.
const MOST_DEPTH: u32 = 10;
/// Entries for each bucket, on average: at most in a segment that is built to fit, and before growth.
const FITTING_LOAD: usize = 5;
const MOST_LOAD: u8 = 7;
/// A segment of the first fork with fewer buckets than this spreads its keys thinly, so that those
/// of a small map seldom conflict.
const SMALL_MAP: usize = 16;
const SMALL_MAP_LOAD: u8 = 2;
/// The most neighbours that are read to judge a segment.
const SAMPLE: usize = 48;

/// An entry with its hash.
pub(super) type Hashed<K, V> = (u64, K, V);

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Resize {
    Grow,
    Shrink,
}

fn buckets_for(entries: usize, depth: u32) -> usize {
    let spread = if depth == 1 { entries.min(SMALL_MAP) } else { 0 };
    let buckets = entries.div_ceil(FITTING_LOAD).max(spread);
    buckets.clamp(1, MOST_BUCKETS).next_power_of_two()
}

fn needs_fork(entries: usize, depth: u32) -> bool {
    entries > MOST_BUCKETS * FITTING_LOAD && depth < MOST_DEPTH
}

impl<K: Holder, V: Holder> Segment<K, V> {
    fn new(len: usize, entries: Vec<Hashed<K, V>>, depth: u32) -> Self {
        let (mut tags, mut buckets) = (vec![Tags::default(); len], vec![Bucket::Unused; len]);
        for (hash, key, value) in entries {
            let index = bucket_index(hash, len);
            buckets[index].push(&mut tags[index], Tag::of(hash), (key, value));
        }
        let most_load = if depth == 1 && len < SMALL_MAP { SMALL_MAP_LOAD } else { MOST_LOAD };
        Self::of(tags.into_iter().map(|tags| tags.0).collect(), buckets.into(), most_load)
    }

    /// Whether the buckets after that of `hash` hold too many entries, or under half of one each.
    ///
    /// The walk ends as soon as the evidence so far is against it, mostly within a few buckets.
    /// Keys whose hashes collide fill few buckets, so they cause no growth.
    #[inline(never)]
    pub(super) fn should(&self, resize: Resize, hash: u64) -> bool {
        let len = self.buckets().len();
        if resize == Resize::Shrink && (self.is_reserved || len <= FEWEST_BUCKETS) {
            return false;
        }
        let (mut evidence, most) = (2, 2 * isize::from(self.most_load));
        (1..len.min(SAMPLE)).all(|distance| {
            let neighbour = &self.tags()[(bucket_index(hash, len) + distance) & (len - 1)];
            let halves = 2 * Tags(neighbour.get()).load() as isize;
            evidence += if resize == Resize::Grow { halves - most } else { 1 - halves };
            evidence >= 0
        })
    }
}

impl<K: Holder, V: Holder> Node<K, V> {
    /// The empty children of a fork with room for `capacity` entries.
    pub(super) fn children_with_capacity(
        capacity: usize,
        depth: u32,
    ) -> impl Iterator<Item = Self> {
        (0..FORK_WIDTH).map(move |_| Self::with_capacity(capacity.div_ceil(FORK_WIDTH), depth + 1))
    }

    fn with_capacity(capacity: usize, depth: u32) -> Self {
        if capacity == 0 {
            return Self::Unused;
        }
        if needs_fork(capacity, depth) {
            return Self::Fork(Self::children_with_capacity(capacity, depth).collect());
        }
        let mut segment = Segment::new(buckets_for(capacity, depth), Vec::new(), depth);
        segment.is_reserved = true;
        Self::Segment(segment)
    }

    /// A node that fits `entries`, whose keys differ.
    fn of_entries(entries: Vec<Hashed<K, V>>, depth: u32) -> Self {
        match entries.len() {
            0 => Self::Unused,
            len if needs_fork(len, depth) => Self::Fork(Self::fork(entries, depth)),
            len => Self::Segment(Segment::new(buckets_for(len, depth), entries, depth)),
        }
    }

    pub(super) fn fork(entries: Vec<Hashed<K, V>>, depth: u32) -> Fork<K, V> {
        let share = entries.len() / FORK_WIDTH * 3 / 2;
        let mut parts: Vec<_> = (0..FORK_WIDTH).map(|_| Vec::with_capacity(share)).collect();
        for entry in entries {
            parts[child_index(entry.0, depth)].push(entry);
        }
        parts.into_iter().map(|part| Self::of_entries(part, depth + 1)).collect()
    }

    fn entries(&self, expected: usize, hash_of: &impl Fn(&K) -> u64) -> Vec<Hashed<K, V>> {
        let mut entries = Vec::with_capacity(expected);
        let _ = self.walk::<()>(&mut |key, value| {
            entries.push((hash_of(key), key.clone(), value.clone()));
            Continue(())
        });
        entries
    }

    fn is_smallest(&self) -> bool {
        match self {
            Self::Unused => true,
            Self::Segment(segment) => segment.buckets().len() <= FEWEST_BUCKETS,
            Self::Fork(_) => false,
        }
    }

    /// Resizes the segment that serves `hash`, under a fork with `depth` forks above it.
    pub(super) fn resize_child(
        children: &Fork<K, V>,
        resize: Resize,
        hash: u64,
        depth: u32,
        hash_of: &impl Fn(&K) -> u64,
    ) {
        let slot = &children[child_index(hash, depth)];
        let new = with_guards(|opener| opener.view(slot).resize(resize, hash, depth + 1, hash_of));
        if let Some(new) = new {
            slot.set(new);
        }
    }

    /// Gives what must replace this node, if anything must.
    fn resize(
        &self,
        resize: Resize,
        hash: u64,
        depth: u32,
        hash_of: &impl Fn(&K) -> u64,
    ) -> Option<Self> {
        let segment = |len, entries| Some(Self::Segment(Segment::new(len, entries, depth)));
        match (self, resize) {
            (Self::Unused, _) => segment(1, Vec::new()),
            (Self::Segment(old), Resize::Grow) => {
                let entries = || self.entries(old.buckets().len() * 8, hash_of);
                match old.buckets().len() {
                    len @ ..MOST_BUCKETS => segment(2 * len, entries()),
                    _ => (depth < MOST_DEPTH).then(|| Self::Fork(Self::fork(entries(), depth))),
                }
            }
            (Self::Segment(old), Resize::Shrink) => {
                let entries = self.entries(old.buckets().len(), hash_of);
                let len = buckets_for(entries.len(), depth).min(old.buckets().len() / 2);
                segment(len.max(FEWEST_BUCKETS), entries)
            }
            (Self::Fork(children), _) => {
                Self::resize_child(children, resize, hash, depth, hash_of);
                let is_sparse = resize == Resize::Shrink
                    && with_guards(|opener| {
                        children.iter().all(|it| opener.view(it).is_smallest())
                    });
                is_sparse.then(|| Self::of_entries(self.entries(0, hash_of), depth))
            }
        }
    }
}
