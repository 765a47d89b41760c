//! The entries that share one variable. Their [`Tags`] say which of them count.
//!
//! Each change is made where the bucket lies, and records its inverse.

use super::tags::{PLACES, Tag, Tags};
use crate::collections::holder::Holder;
use crate::collections::store::{Left, Look, Removed};
use crate::transaction::SafeReturn;
use crate::variable::Edit;
use std::array;
use std::borrow::Borrow;
use std::mem::swap;
use std::ops::ControlFlow;

/// The tag comes first, to share a cache line with the box's header.
#[derive(Clone)]
#[repr(u8)]
pub(super) enum Bucket<K, V> {
    /// There has been no entry to make fillers from.
    Unused,
    Used(Entries<K, V>),
}

/// The first places are used most, so they come first.
#[derive(Clone)]
#[repr(C)]
pub(super) struct Entries<K, V> {
    places: [(K, V); PLACES],
    /// Entries that found no free place. Their indices follow those of the places.
    spill: Vec<(Tag, (K, V))>,
}

impl<K: Holder, V: Holder> Entries<K, V> {
    #[cold]
    fn find_spilled<Q: Eq + ?Sized>(&self, tag: Tag, key: &Q) -> Option<usize>
    where
        K::Item: Borrow<Q>,
    {
        let mut spill = self.spill.iter();
        let index = spill.position(|(its, entry)| *its == tag && entry.0.item().borrow() == key);
        Some(PLACES + index?)
    }
}

impl<K: Holder, V: Holder> Bucket<K, V> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn entries(&self) -> Option<&Entries<K, V>> {
        if let Self::Used(entries) = self { Some(entries) } else { None }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn entries_mut(&mut self) -> Option<&mut Entries<K, V>> {
        if let Self::Used(entries) = self { Some(entries) } else { None }
    }

    /// An entry or a filler.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn place(&self, index: usize) -> Option<&(K, V)> {
        self.entries()?.places.get(index)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn place_mut(&mut self, index: usize) -> Option<&mut (K, V)> {
        self.entries_mut()?.places.get_mut(index)
    }

    /// The key's index and entry.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn find<Q: Eq + ?Sized>(
        &self,
        tags: Tags,
        tag: Tag,
        key: &Q,
    ) -> Option<(usize, &K, &V)>
    where
        K::Item: Borrow<Q>,
    {
        for index in tags.matching(tag) {
            if let Some((its, value)) = self.entry(index)
                && its.item().borrow() == key
            {
                return Some((index, its, value));
            }
        }
        let index =
            self.entries().filter(|_| tags.may_have_spilled(tag))?.find_spilled(tag, key)?;
        self.entry(index).map(|(key, value)| (index, key, value))
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn entry(&self, index: usize) -> Option<(&K, &V)> {
        let entries = self.entries()?;
        let (key, value) = match index.checked_sub(PLACES) {
            None => &entries.places[index],
            Some(index) => &entries.spill.get(index)?.1,
        };
        (key.get().is_some() && value.get().is_some()).then_some((key, value))
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn entry_mut(&mut self, index: usize) -> Option<&mut (K, V)> {
        let entries = self.entries_mut()?;
        match index.checked_sub(PLACES) {
            None => Some(&mut entries.places[index]),
            Some(index) => Some(&mut entries.spill.get_mut(index)?.1),
        }
    }

    #[inline]
    pub(super) fn walk<B>(
        &self,
        tags: Tags,
        visit: &mut impl FnMut(&K, &V) -> ControlFlow<B>,
    ) -> ControlFlow<B> {
        let spilled = self.entries().filter(|_| tags.has_spill()).map_or(0, |its| its.spill.len());
        let indices = tags.used().chain(PLACES..PLACES + spilled);
        indices.filter_map(|index| self.entry(index)).try_for_each(|(key, value)| visit(key, value))
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn entries_around(&mut self, entry: &(K, V)) -> &mut Entries<K, V> {
        if self.entries().is_none() {
            self.fill_around(entry);
        }
        self.entries_mut().expect("it has been filled")
    }

    #[cold]
    // With AVX on, its return would abort a hardware transaction.
    #[cfg_attr(target_feature = "avx", inline(always))]
    #[cfg_attr(not(target_feature = "avx"), inline(never))]
    fn fill_around(&mut self, entry: &(K, V)) {
        let places = array::from_fn(|_| (entry.0.filler(), entry.1.filler()));
        *self = Self::Used(Entries { places, spill: Vec::new() });
    }

    /// Adds an entry to a bucket that is in no variable yet.
    #[inline]
    pub(super) fn push(&mut self, tags: &mut Tags, tag: Tag, entry: (K, V)) {
        let entries = self.entries_around(&entry);
        match tags.add(tag) {
            Some(index) => entries.places[index] = entry,
            None => entries.spill.push((tag, entry)),
        }
    }

    /// Adds an entry whose key is not there. A panic in `Clone` changes nothing.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn add(mut bucket: Edit<'_, Self>, tags: &mut Tags, tag: Tag, entry: (K, V)) {
        // Fillers count for nothing, so they need no inverse.
        bucket.entries_around(&entry);
        match tags.add(tag) {
            Some(index) => _ = Self::exchange(bucket, index, entry),
            None => Self::spill(bucket, (tag, entry)),
        }
    }

    #[cold]
    fn spill(mut bucket: Edit<'_, Self>, entry: (Tag, (K, V))) {
        bucket.entries_around(&entry.1).spill.push(entry);
        bucket.record(None, |bucket, kept| {
            *kept = bucket.entries_mut().and_then(|its| its.spill.pop())
        });
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn exchange(bucket: Edit<'_, Self>, index: usize, other: (K, V)) -> Option<(K, V)> {
        bucket.exchange(other, move |bucket, other| {
            _ = bucket.entry_mut(index).map(|entry| swap(entry, other));
        })
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn set_value<R>(
        bucket: Edit<'_, Self>,
        index: usize,
        value: V,
        look: impl Look<K, V, R>,
    ) -> Left<R, V> {
        let seen =
            bucket.entry(index).map(|(key, value)| look(key, value, bucket.is_recording()))?;
        let left = bucket.exchange(value, move |bucket, value| {
            _ = bucket.entry_mut(index).map(|entry| swap(&mut entry.1, value));
        });
        Some((seen, left))
    }

    #[inline]
    pub(super) fn remove<R>(
        mut bucket: Edit<'_, Self>,
        tags: &mut Tags,
        index: usize,
        look: impl Look<K, V, R>,
    ) -> Removed<R, K, V> {
        let _return = SafeReturn;
        let (key, value) = bucket.entry(index)?;
        let seen = look(key, value, bucket.is_recording());
        let Some(index) = index.checked_sub(PLACES) else {
            let filler = (key.filler(), value.filler());
            tags.vacate(index);
            return Some((seen, Self::exchange(bucket, index, filler)));
        };
        let spill = &mut bucket.entries_mut()?.spill;
        let removed = Some(spill.remove(index));
        tags.set_spill(spill.iter().map(|(tag, _)| *tag));
        let left = bucket.record(removed, move |bucket, removed| {
            if let Some(Entries { spill, .. }) = bucket.entries_mut()
                && let Some(entry) = removed.take()
            {
                spill.insert(index.min(spill.len()), entry);
            }
        });
        Some((seen, left.flatten().map(|(_, entry)| entry)))
    }
}
