//! A bucket's summary: one word, kept in a dense array apart from the entries.
//!
//! It tells a search where to look, and most often that a missing key is missing. So the branches
//! of a search do not wait for the entries, and the CPU can overlap one search with the next.
//!
//! | Bits | Meaning |
//! |---|---|
//! | 0 to 59 | Six for each place: its entry's tag, or zero if it is free |
//! | 60 to 63 | Bit `60 + tag % 4` is set for each tag in the spill |

use crate::variable::trie::TAG_BITS;
use std::num::NonZero;

/// Entries that fit a bucket without a second allocation.
pub(super) const PLACES: usize = 10;
const TAG_MASK: u64 = (1 << TAG_BITS) - 1;
const FILTER_SHIFT: u32 = PLACES as u32 * TAG_BITS;
/// The lowest and the highest bit of each place.
const LOW_BITS: u64 = ((1 << FILTER_SHIFT) - 1) / TAG_MASK;
const HIGH_BITS: u64 = LOW_BITS << (TAG_BITS - 1);

/// The lowest bits of a key's hash, but at least 2, in every place.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Tag(u64);

impl Tag {
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn of(hash: u64) -> Self {
        /// One load takes the place of six instructions.
        const ALL: &[u64; 1 << TAG_BITS] = &{
            let (mut all, mut tag) = ([2 * LOW_BITS; 1 << TAG_BITS], 3);
            while tag < all.len() {
                all[tag] = tag as u64 * LOW_BITS;
                tag += 1;
            }
            all
        };
        Self(ALL[(hash & TAG_MASK) as usize])
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn filter_bit(self) -> u64 {
        1 << FILTER_SHIFT << (self.0 % 4)
    }
}

/// A set of places, as their high bits.
#[derive(Clone, Copy)]
pub(super) struct Places(u64);

impl Iterator for Places {
    type Item = usize;

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn next(&mut self) -> Option<usize> {
        let lowest = NonZero::new(self.0)?.trailing_zeros();
        self.0 &= self.0 - 1;
        Some((lowest / TAG_BITS) as usize)
    }
}

#[derive(Clone, Copy, Default)]
pub(super) struct Tags(pub(super) u64);

impl Tags {
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn used(self) -> Places {
        // The sum carries into a place's high bit unless its other bits are all zero.
        const OTHER_BITS: u64 = HIGH_BITS - LOW_BITS;
        Places((((self.0 & OTHER_BITS) + OTHER_BITS) | self.0) & HIGH_BITS)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn free(self) -> Places {
        Places(self.used().0 ^ HIGH_BITS)
    }

    /// The places with this tag. The subtraction's borrow may add one whose tag differs in the lowest
    /// bit, but no free one, since no tag is 1.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn matching(self, tag: Tag) -> Places {
        let differences = self.0 ^ tag.0;
        Places(differences.wrapping_sub(LOW_BITS) & !differences & HIGH_BITS)
    }

    /// The number of places in use, which leaves out the spill.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn load(self) -> usize {
        // The product sums all the places in the last one.
        let sums = (self.used().0 >> (TAG_BITS - 1)).wrapping_mul(LOW_BITS);
        (sums >> (FILTER_SHIFT - TAG_BITS) & TAG_MASK) as usize
    }

    /// Whether an addition here is a reason to look at the segment's load.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn suggests_growth(self, most_load: u8) -> bool {
        self.load() > usize::from(most_load) + 1
    }

    /// The same for a removal.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn suggests_shrinking(self) -> bool {
        self.used().nth(1).is_none()
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn has_spill(self) -> bool {
        self.0 >> FILTER_SHIFT != 0
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn may_have_spilled(self, tag: Tag) -> bool {
        self.0 & tag.filter_bit() != 0
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn may_have(self, tag: Tag) -> bool {
        self.matching(tag).0 | self.0 & tag.filter_bit() != 0
    }

    pub(super) fn is_empty(self) -> bool {
        self.0 == 0
    }

    /// Gives a new entry a free place, or else notes that it has spilled.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn add(&mut self, tag: Tag) -> Option<usize> {
        let place = self.free().next();
        self.0 |= match place {
            Some(place) => (tag.0 & TAG_MASK) << (place as u32 * TAG_BITS),
            None => tag.filter_bit(),
        };
        place
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn vacate(&mut self, place: usize) {
        self.0 &= !(TAG_MASK << (place as u32 * TAG_BITS));
    }

    pub(super) fn set_spill(&mut self, spilled: impl Iterator<Item = Tag>) {
        let places = self.0 & ((1 << FILTER_SHIFT) - 1);
        self.0 = spilled.fold(places, |bits, tag| bits | tag.filter_bit());
    }
}
