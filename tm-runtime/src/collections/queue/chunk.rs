//! Where a queue's items lie: a chain of arrays, each used once.

use crate::collections::holder::Data;
use crate::{TSlice, TSlot, TVar};

/// Slots that have not been pushed to are `None`, so the front never has to look at the back.
#[derive(Clone)]
pub(super) struct Chunk<T> {
    /// Set by the push that fills this chunk. It comes first, so that a dropped chain's slots are
    /// freed link by link and do not pile up.
    pub(super) next: TVar<Option<Chunk<T>>>,
    slots: TSlice<Option<T>>,
}

impl<T: Data> Chunk<T> {
    /// Each slot has room for an item from the start, so large items get short chunks.
    const LEN: usize = match size_of::<T>() {
        ..=128 => 32,
        129..=1024 => 8,
        _ => 1,
    };

    pub(super) fn empty() -> Self {
        Self::new(std::iter::empty(), None)
    }

    fn new(items: impl Iterator<Item = T>, next: Option<Self>) -> Self {
        let mut slots = Vec::with_capacity(Self::LEN);
        slots.extend(items.map(Some));
        slots.resize_with(Self::LEN, || None);
        Self { slots: slots.into(), next: TVar::new(next) }
    }

    /// The first and the last chunk of a chain that holds `items` from position 0.
    pub(super) fn chain(mut items: Vec<T>) -> (Self, Self) {
        let last = Self::new(items.drain(items.len() / Self::LEN * Self::LEN..), None);
        let mut first = last.clone();
        while !items.is_empty() {
            first = Self::new(items.drain(items.len() - Self::LEN..), Some(first));
        }
        (first, last)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn slot(&self, position: u64) -> &TSlot<Option<T>> {
        &self.slots[position as usize % Self::LEN]
    }

    /// Whether `position` is the last one of its chunk.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn ends_at(position: u64) -> bool {
        position as usize % Self::LEN == Self::LEN - 1
    }
}
