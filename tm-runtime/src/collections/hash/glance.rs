//! The common cases of a look-up, an insertion and a removal, where reads are plain.
//!
//! Each gives `None` for whatever is out of the ordinary, and has then changed nothing.

use super::bucket::Bucket;
use super::tags::{Tag, Tags};
use crate::collections::holder::Holder;
use crate::collections::length::Length;
use crate::transaction::Owner;
use crate::variable::{Glance, View};
use std::borrow::Borrow;
use std::mem::{needs_drop, replace};

/// An open bucket, and the place of an entry in it.
type Placed<'tx, K, V> = Option<(View<'tx, Bucket<K, V>>, usize)>;

impl<'tx, K: Holder, V: Holder> Glance<'tx, Bucket<K, V>> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn search<Q: Eq + ?Sized>(&self, tag: Tag, key: &Q) -> Option<Placed<'tx, K, V>>
    where
        K::Item: Borrow<Q>,
    {
        let tags = Tags(self.tags);
        let mut places = tags.matching(tag);
        if let Some(mut place) = places.next() {
            let bucket = self.view()?;
            loop {
                if bucket.place(place)?.0.get()?.borrow() == key {
                    return Some(Some((bucket, place)));
                }
                let Some(next) = places.next() else { break };
                place = next;
            }
        }
        (!tags.has_spill() || !tags.may_have_spilled(tag)).then_some(None)
    }

    /// Moves `entry` in and the old value out. A key that is there already stays in `entry`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn insert(
        &self,
        owner: Owner<'_>,
        (tag, length): (Tag, &Length),
        (key, value): (&mut Option<K::Item>, &mut Option<V::Item>),
    ) -> Option<Option<V::Item>>
    where
        K::Item: Eq,
    {
        let found = self.search(tag, key.as_ref()?)?.map(|(_, place)| place);
        let (mut last, mut tags) = (owner.finish()?, Tags(self.tags));
        let bucket = self.edit(&mut last)?;
        if let Some(place) = found {
            let old = replace(bucket.place_mut(place)?.1.get_mut()?, value.take()?);
            last.close();
            return Some(Some(old));
        }
        if tags.suggests_growth(self.most_load) {
            return None;
        }
        let place = bucket.place_mut(tags.add(tag)?)?;
        *place = (K::new(key.take()?), V::new(value.take()?));
        self.set_tags(&last, tags.0);
        length.add_finally(&last, 1);
        last.close();
        Some(None)
    }

    /// Moves the key's entry out.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn remove<Q: Eq + ?Sized>(
        &self,
        owner: Owner<'_>,
        (tag, length): (Tag, &Length),
        key: &Q,
    ) -> Option<Option<(K, V)>>
    where
        K::Item: Borrow<Q>,
    {
        let Some((bucket, place)) = self.search(tag, key)? else { return Some(None) };
        let (mut tags, (key, value)) = (Tags(self.tags), bucket.place(place)?);
        if tags.suggests_shrinking() || key.is_shared() || value.is_shared() {
            return None;
        }
        // With nothing to drop, these are clones, and the entry stays behind as a filler.
        let mut entry = (key.filler(), value.filler());
        drop(bucket);
        let mut last = owner.finish()?;
        if needs_drop::<(K, V)>() {
            entry = replace(self.edit(&mut last)?.place_mut(place)?, entry);
        }
        tags.vacate(place);
        self.set_tags(&last, tags.0);
        length.add_finally(&last, -1);
        last.close();
        Some(Some(entry))
    }
}
