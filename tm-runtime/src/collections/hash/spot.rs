//! A key's bucket, and its place there.

use super::node::{Found, Node, Segment};
use super::resize::Resize;
use super::tags::{Tag, Tags};
use crate::collections::holder::{KeyHolder, ValueHolder};
use crate::collections::store::Spot;
use crate::{Guard, Opener, TSlot, with_guards};
use std::borrow::Borrow;
use std::mem::needs_drop;

const FOUND: &str = "the keys' `Hash` or `Eq` is inconsistent";

pub(super) struct TableSpot<'tx, K: KeyHolder, V: ValueHolder> {
    segment: Guard<'tx, TSlot<Node<K, V>>>,
    pub(super) hash: u64,
    /// The bucket's index in the segment.
    index: usize,
    tags: Tags,
    found: Option<Found<'tx, K, V>>,
}

impl<'tx, K: KeyHolder, V: ValueHolder> TableSpot<'tx, K, V> {
    /// The spot of a key that is not there.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn empty(segment: Guard<'tx, TSlot<Node<K, V>>>, hash: u64) -> Self {
        let (index, tags) = segment.as_segment().tags_for(hash);
        Self { segment, hash, index, tags, found: None }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn segment(&self) -> &Segment<K, V> {
        self.segment.as_segment()
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn search<Q: Eq + ?Sized>(mut self, opener: Opener<'tx>, key: &Q) -> Self
    where
        K::Key: Borrow<Q>,
    {
        self.found = self.segment().search(opener, (self.index, self.tags), self.hash, key);
        self
    }

    /// Whether the segment should be resized before an entry is added or removed here.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn should(&self, resize: Resize) -> bool {
        let is_suspect = match resize {
            Resize::Grow => self.tags.load() > usize::from(self.segment().most_load) + 1,
            Resize::Shrink => self.tags.load() == 1,
        };
        is_suspect && self.segment().should(resize, self.hash)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn add(self, key: K, value: V) {
        let (segment, mut tags) = (self.segment(), self.tags);
        with_guards(|opener| {
            opener.open(&segment.buckets[self.index]).add(
                &mut tags,
                Tag::of(self.hash),
                key,
                value,
            );
        });
        segment.tags[self.index].set(tags.0);
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn remove(mut self) {
        let ((mut bucket, place), mut tags) = (self.found.take().expect(FOUND), self.tags);
        match needs_drop::<(K, V)>() || tags.has_spill() {
            true => bucket.remove(&mut tags, place),
            // The entry stays behind as a filler.
            false => tags.set(place, None),
        }
        self.segment().tags[self.index].set(tags.0);
    }
}

impl<K: KeyHolder, V: ValueHolder> Spot<K, V> for TableSpot<'_, K, V> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn entry(&self) -> Option<(&K, &V)> {
        let (bucket, place) = self.found.as_ref()?;
        let (key, value) = bucket.entry(*place);
        Some((key, value))
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn set_value(self, value: V) {
        let (mut bucket, place) = self.found.expect(FOUND);
        bucket.set_value(place, value);
    }
}
