//! Searches and walks of the trie above the buckets. Its first fork is in the map's handle.

use super::bucket::Bucket;
use super::tags::{Tag, Tags};
use crate::collections::holder::Holder;
use crate::variable::trie::{self, bucket_index, child_index, fetch_bucket};
use crate::variable::{View, address_hint};
use crate::{Opener, with_guards};
use std::borrow::Borrow;
use std::ops::ControlFlow::{self, Continue};

pub(super) type Node<K, V> = trie::Node<Bucket<K, V>>;
pub(super) type Segment<K, V> = trie::Segment<Bucket<K, V>>;
pub(super) type Fork<K, V> = trie::Fork<Bucket<K, V>>;
pub(super) type OpenNode<'tx, K, V> = View<'tx, Node<K, V>>;

/// An open bucket, and the index of an entry in it.
pub(super) type Found<'tx, K, V> = (View<'tx, Bucket<K, V>>, usize);

/// An open bucket that may have a key, with its tags.
pub(super) type Candidate<'tx, K, V> = Option<(View<'tx, Bucket<K, V>>, Tags)>;

impl<K: Holder, V: Holder> Segment<K, V> {
    /// The index and the tags of the bucket that serves `hash`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn tags_for(&self, hash: u64) -> (usize, Tags) {
        let index = bucket_index(hash, self.tags().len());
        fetch_bucket(address_hint(&self.buckets()[index]));
        (index, Tags(self.tags()[index].get()))
    }

    /// Opens the bucket only if its tags say that the key may be there.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn search<'tx, Q: Eq + ?Sized>(
        &self,
        opener: Opener<'tx>,
        (index, tags): (usize, Tags),
        hash: u64,
        key: &Q,
    ) -> Option<Found<'tx, K, V>>
    where
        K::Item: Borrow<Q>,
    {
        let tag = Tag::of(hash);
        if !tags.may_have(tag) {
            return None;
        }
        let bucket = opener.view(&self.buckets()[index]);
        let (place, ..) = bucket.find(tags, tag, key)?;
        Some((bucket, place))
    }
}

impl<K: Holder, V: Holder> Node<K, V> {
    /// Opens the node that serves `hash` and is no fork.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn descend<'tx>(
        top: &Fork<K, V>,
        opener: Opener<'tx>,
        hash: u64,
    ) -> OpenNode<'tx, K, V> {
        let (mut node, mut depth) = (opener.view(&top[child_index(hash, 0)]), 1);
        while let Self::Fork(children) = &*node {
            node = opener.view(&children[child_index(hash, depth)]);
            depth += 1;
        }
        node
    }

    /// Opens the bucket that serves `hash`, if its tags say that such a key may be there.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn candidate<'tx>(
        top: &Fork<K, V>,
        opener: Opener<'tx>,
        hash: u64,
    ) -> Candidate<'tx, K, V> {
        let node = Self::descend(top, opener, hash);
        let segment = node.as_segment()?;
        let (index, tags) = segment.tags_for(hash);
        tags.may_have(Tag::of(hash)).then(|| (opener.view(&segment.buckets()[index]), tags))
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn as_segment(&self) -> Option<&Segment<K, V>> {
        if let Self::Segment(segment) = self { Some(segment) } else { None }
    }

    pub(super) fn walk<B>(
        &self,
        visit: &mut impl FnMut(&K, &V) -> ControlFlow<B>,
    ) -> ControlFlow<B> {
        match self {
            Self::Unused => Continue(()),
            Self::Segment(segment) => with_guards(|opener| {
                for (tags, bucket) in segment.tags().iter().zip(segment.buckets()) {
                    let tags = Tags(tags.get());
                    if !tags.is_empty() {
                        opener.view(bucket).walk(tags, visit)?;
                    }
                }
                Continue(())
            }),
            Self::Fork(children) => Self::walk_fork(children, visit),
        }
    }

    pub(super) fn walk_fork<B>(
        children: &Fork<K, V>,
        visit: &mut impl FnMut(&K, &V) -> ControlFlow<B>,
    ) -> ControlFlow<B> {
        with_guards(|opener| children.iter().try_for_each(|child| opener.view(child).walk(visit)))
    }
}
