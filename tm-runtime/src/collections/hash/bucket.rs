//! The entries that share one variable. Their [`Tags`] say which of them count.

use super::tags::{PLACES, Tag, Tags};
use crate::collections::holder::{Element, KeyHolder};
use std::borrow::Borrow;

const FILLED: &str = "a bucket with a tag has entries";

type Spilled<K, V> = (Tag, (K, V));

/// `None` until there has been an entry to make fillers from.
#[derive(Clone)]
pub(super) struct Bucket<K, V>(Option<Entries<K, V>>);

/// The first places, which are used most, share a cache line with the version's header.
#[derive(Clone)]
#[repr(C)]
struct Entries<K, V> {
    places: [(K, V); PLACES],
    /// Further entries, only while no place is free. Their indices follow those of the places.
    spill: Option<Box<[Spilled<K, V>]>>,
}

impl<K: KeyHolder, V> Entries<K, V> {
    fn spilled(&self) -> &[Spilled<K, V>] {
        self.spill.as_deref().unwrap_or_default()
    }

    #[cold]
    fn find_spilled<Q: Eq + ?Sized>(&self, tag: Tag, key: &Q) -> Option<usize>
    where
        K::Key: Borrow<Q>,
    {
        let matches =
            |(other, entry): &Spilled<K, V>| *other == tag && entry.0.key().borrow() == key;
        self.spilled().iter().position(matches).map(|index| PLACES + index)
    }

    #[cold]
    fn edit_spill<R>(
        &mut self,
        tags: &mut Tags,
        edit: impl FnOnce(&mut Vec<Spilled<K, V>>) -> R,
    ) -> R {
        let mut spill = self.spill.take().map_or_else(Vec::new, Vec::from);
        let result = edit(&mut spill);
        tags.set_spill(spill.iter().map(|(tag, _)| *tag));
        self.spill = (!spill.is_empty()).then(|| spill.into());
        result
    }
}

impl<K: KeyHolder, V: Element> Bucket<K, V> {
    pub(super) const EMPTY: Self = Self(None);

    /// The key's index. It waits for the entries only if the tags point to one.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn find<Q: Eq + ?Sized>(&self, tags: Tags, tag: Tag, key: &Q) -> Option<usize>
    where
        K::Key: Borrow<Q>,
    {
        for index in tags.matching(tag) {
            if self.0.as_ref()?.places[index].0.key().borrow() == key {
                return Some(index);
            }
        }
        if tags.may_have_spilled(tag) { self.0.as_ref()?.find_spilled(tag, key) } else { None }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn entry(&self, index: usize) -> &(K, V) {
        let entries = self.0.as_ref().expect(FILLED);
        entries.places.get(index).unwrap_or_else(|| &entries.spilled()[index - PLACES].1)
    }

    #[inline]
    pub(super) fn for_each(&self, tags: Tags, mut visit: impl FnMut(&K, &V)) {
        let spilled = if tags.has_spill() { self.0.as_ref().expect(FILLED).spilled() } else { &[] };
        for (key, value) in tags.used().map(|index| self.entry(index)) {
            visit(key, value);
        }
        spilled.iter().for_each(|(_, (key, value))| visit(key, value));
    }

    /// Adds an entry whose key is not there. A panic in `Clone` leaves the bucket as it was.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn add(&mut self, tags: &mut Tags, tag: Tag, key: K, value: V) {
        let entries = self.0.get_or_insert_with(|| {
            let places = std::array::from_fn(|_| (key.filler(), value.filler()));
            Entries { places, spill: None }
        });
        match tags.free().next() {
            Some(index) => {
                entries.places[index] = (key, value);
                tags.set(index, Some(tag));
            }
            None => entries.edit_spill(tags, |spill| spill.push((tag, (key, value)))),
        }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn set_value(&mut self, index: usize, value: V) {
        let entries = self.0.as_mut().expect(FILLED);
        match (index.checked_sub(PLACES), &mut entries.spill) {
            (Some(index), Some(spill)) => spill[index].1.1 = value,
            _ => entries.places[index].1 = value,
        }
    }

    #[inline]
    pub(super) fn remove(&mut self, tags: &mut Tags, index: usize) {
        let entries = self.0.as_mut().expect(FILLED);
        if index >= PLACES {
            entries.edit_spill(tags, |spill| spill.swap_remove(index - PLACES));
        } else if tags.has_spill()
            && let Some((tag, entry)) = entries.edit_spill(tags, Vec::pop)
        {
            tags.set(index, Some(tag));
            entries.places[index] = entry;
        } else {
            tags.set(index, None);
            entries.places[index].0.vacate();
            entries.places[index].1.vacate();
        }
    }
}
