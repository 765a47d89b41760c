//! The entries that share one variable.

use crate::collections::holder::{Element, KeyHolder};
use std::borrow::Borrow;
use std::num::NonZero;

/// Entries that fit without a second allocation.
pub(super) const PLACES: usize = 7;
const LOW_BITS: u64 = u64::from_le_bytes([1, 1, 1, 1, 1, 1, 1, 0]);
const HIGH_BITS: u64 = LOW_BITS << 7;
/// Set while there is a spill, so that a search need not look.
const SPILLS: u64 = 1 << 57;
/// The tags of a bucket whose places are all free.
const NO_TAGS: NonZero<u64> = NonZero::new(1 << 56).unwrap();

/// Seven bits of a key's hash, under a set high bit.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Tag(u8);

impl Tag {
    pub(super) const BITS: u32 = 7;

    #[inline(always)]
    pub(super) fn of(hash: u64) -> Self {
        Self(hash as u8 | 0x80)
    }
}

type Spilled<K, V> = (Tag, (K, V));

/// `None` until there has been an entry to make fillers from.
#[derive(Clone)]
pub(super) struct Bucket<K, V>(Option<Entries<K, V>>);

/// The tags come first, to share a cache line with the version's header.
#[derive(Clone)]
#[repr(C)]
struct Entries<K, V> {
    /// A byte for each place: its tag, or zero if it is free.
    tags: NonZero<u64>,
    places: [(K, V); PLACES],
    /// Further entries, only while no place is free. Their indices follow those of the places.
    spill: Option<Box<[Spilled<K, V>]>>,
}

impl<K, V> Entries<K, V> {
    #[inline(always)]
    fn set_tag(&mut self, index: usize, tag: u8) {
        let others = self.tags.get() & !(0xFF << (8 * index));
        self.tags = NO_TAGS | others | u64::from(tag) << (8 * index);
    }

    fn spilled(&self) -> &[Spilled<K, V>] {
        self.spill.as_deref().unwrap_or_default()
    }

    #[cold]
    fn find_spilled<Q: Eq + ?Sized>(&self, tag: Tag, key: &Q) -> Option<usize>
    where
        K: KeyHolder<Key: Borrow<Q>>,
    {
        let matches =
            |(other, entry): &Spilled<K, V>| *other == tag && entry.0.key().borrow() == key;
        self.spilled().iter().position(matches).map(|index| PLACES + index)
    }

    #[cold]
    fn edit_spill<R>(&mut self, edit: impl FnOnce(&mut Vec<Spilled<K, V>>) -> R) -> R {
        let mut spill = self.spill.take().map_or_else(Vec::new, Vec::from);
        let result = edit(&mut spill);
        self.tags = NO_TAGS | self.tags.get() & !SPILLS | (SPILLS * u64::from(!spill.is_empty()));
        self.spill = (!spill.is_empty()).then(|| spill.into());
        result
    }
}

/// The indices of the bytes whose high bit is set.
#[inline(always)]
fn indices(mut bits: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lowest = NonZero::new(bits)?;
        bits &= bits - 1;
        Some(lowest.trailing_zeros() as usize / 8)
    })
}

impl<K: KeyHolder, V: Element> Bucket<K, V> {
    pub(super) const EMPTY: Self = Self(None);

    /// The number of places in use, which leaves out the spill.
    #[inline(always)]
    pub(super) fn load(&self) -> usize {
        let used = self.0.as_ref().map_or(0, |entries| entries.tags.get() >> 7 & LOW_BITS);
        (used.wrapping_mul(u64::MAX / 0xFF) >> 56) as usize
    }

    /// The key's index.
    #[inline(always)]
    pub(super) fn find<Q: Eq + ?Sized>(&self, tag: Tag, key: &Q) -> Option<usize>
    where
        K::Key: Borrow<Q>,
    {
        let entries = self.0.as_ref()?;
        // A byte's high bit is set if it matches, and rarely if the byte below it does. That of a
        // free place never is.
        let differences = entries.tags.get() ^ (LOW_BITS * u64::from(tag.0));
        for index in indices(differences.wrapping_sub(LOW_BITS) & !differences & HIGH_BITS) {
            if entries.places[index].0.key().borrow() == key {
                return Some(index);
            }
        }
        if entries.tags.get() & SPILLS == 0 {
            return None;
        }
        entries.find_spilled(tag, key)
    }

    #[inline(always)]
    pub(super) fn entry(&self, index: usize) -> Option<&(K, V)> {
        let entries = self.0.as_ref()?;
        entries.places.get(index).or_else(|| Some(&entries.spilled()[index - PLACES].1))
    }

    pub(super) fn for_each(&self, mut visit: impl FnMut(&K, &V)) {
        let Some(entries) = &self.0 else { return };
        let placed = indices(entries.tags.get() & HIGH_BITS).map(|index| &entries.places[index]);
        let spilled = entries.spilled().iter().map(|(_, entry)| entry);
        placed.chain(spilled).for_each(|(key, value)| visit(key, value));
    }

    /// Adds an entry whose key is not there. A panic in `Clone` leaves the bucket as it was.
    #[inline(always)]
    pub(super) fn add(&mut self, tag: Tag, key: K, value: V) {
        let entries = self.0.get_or_insert_with(|| {
            let places = std::array::from_fn(|_| (key.filler(), value.filler()));
            Entries { tags: NO_TAGS, spill: None, places }
        });
        match indices(!entries.tags.get() & HIGH_BITS).next() {
            Some(index) => {
                entries.places[index] = (key, value);
                entries.set_tag(index, tag.0);
            }
            None => entries.edit_spill(|spill| spill.push((tag, (key, value)))),
        }
    }

    #[inline(always)]
    fn entries(&mut self) -> &mut Entries<K, V> {
        self.0.as_mut().expect("an index was found in the bucket")
    }

    #[inline(always)]
    pub(super) fn set_value(&mut self, index: usize, value: V) {
        let entries = self.entries();
        match (index.checked_sub(PLACES), &mut entries.spill) {
            (Some(index), Some(spill)) => spill[index].1.1 = value,
            _ => entries.places[index].1 = value,
        }
    }

    #[inline(always)]
    pub(super) fn remove(&mut self, index: usize) {
        let entries = self.entries();
        if index >= PLACES {
            entries.edit_spill(|spill| spill.swap_remove(index - PLACES));
        } else if entries.spill.is_some()
            && let Some((tag, entry)) = entries.edit_spill(Vec::pop)
        {
            entries.set_tag(index, tag.0);
            entries.places[index] = entry;
        } else {
            entries.set_tag(index, 0);
            entries.places[index].0.vacate();
            entries.places[index].1.vacate();
        }
    }
}
