//! A key's bucket, and its place there.

use super::bucket::Bucket;
use super::node::{Found, OpenNode};
use super::resize::Resize;
use super::tags::{PLACES, Tag, Tags};
use crate::collections::holder::Holder;
use crate::collections::store::{Left, Look, Removed, Spot};
use crate::transaction::from_body;
use crate::{Opener, with_guards};
use std::borrow::Borrow;
use std::mem::needs_drop;

pub(super) struct TableSpot<'tx, K: Holder, V: Holder> {
    /// A segment, used or not.
    node: OpenNode<'tx, K, V>,
    pub(super) hash: u64,
    /// The bucket's index in the segment.
    index: usize,
    tags: Tags,
    found: Option<Found<'tx, K, V>>,
}

impl<'tx, K: Holder, V: Holder> TableSpot<'tx, K, V> {
    /// The spot of a key that is not there.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn empty(node: OpenNode<'tx, K, V>, hash: u64) -> Self {
        let (index, tags) = match node.as_segment() {
            Some(segment) => segment.tags_for(hash),
            None => Default::default(),
        };
        Self { node, hash, index, tags, found: None }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn search<Q: Eq + ?Sized>(mut self, opener: Opener<'tx>, key: &Q) -> Self
    where
        K::Item: Borrow<Q>,
    {
        if let Some(segment) = self.node.as_segment() {
            self.found = segment.search(opener, (self.index, self.tags), self.hash, key);
        }
        self
    }

    /// Whether the segment should be resized, given that an entry is added or removed here.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn should(&self, resize: Resize) -> bool {
        let Some(segment) = self.node.as_segment() else { return resize == Resize::Grow };
        let is_suspect = match resize {
            Resize::Grow => self.tags.suggests_growth(segment.most_load),
            Resize::Shrink => self.tags.suggests_shrinking(),
        };
        let hash = self.hash;
        is_suspect && from_body!(segment.should(resize, hash))
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn add(&self, key: K, value: V) {
        let (Some(segment), mut tags) = (self.node.as_segment(), self.tags) else { return };
        with_guards(
            #[cfg_attr(not(debug_assertions), inline(always))]
            |opener| {
                let bucket = opener.edit(&segment.buckets()[self.index]);
                Bucket::add(bucket, &mut tags, Tag::of(self.hash), (key, value));
            },
        );
        segment.tags()[self.index].set(tags.0);
    }

    /// Drops it part by part, which takes no call.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn close(self) {
        let Self { node: _node, found: _found, .. } = self;
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn remove<R>(self, look: impl Look<K, V, R>) -> Removed<R, K, V> {
        let ((bucket, place), mut tags) = (self.found?, self.tags);
        let removed = if needs_drop::<(K, V)>() || place >= PLACES {
            Bucket::remove(bucket.edit(), &mut tags, place, look)?
        } else {
            // The entry stays behind as a filler.
            tags.vacate(place);
            bucket.entry(place).map(|(key, value)| (look(key, value, true), None))?
        };
        self.node.as_segment()?.tags()[self.index].set(tags.0);
        Some(removed)
    }
}

impl<K: Holder, V: Holder> Spot<K, V> for TableSpot<'_, K, V> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn entry(&self) -> Option<(&K, &V)> {
        let (bucket, place) = self.found.as_ref()?;
        bucket.entry(*place)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn set_value<R>(self, value: V, look: impl Look<K, V, R>) -> Left<R, V> {
        let (bucket, place) = self.found?;
        Bucket::set_value(bucket.edit(), place, value, look)
    }
}
