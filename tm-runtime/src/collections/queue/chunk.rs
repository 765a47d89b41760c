//! Where a queue's items lie: a chain of arrays, each used once.

use crate::collections::holder::Data;
use crate::{TSlice, TVar, with_guards};
use std::mem::needs_drop;
use std::sync::Arc;

#[derive(Clone)]
pub(super) struct Chunk<T> {
    /// Set by the push that fills this chunk. It comes first, so that a dropped chain's slots are
    /// freed link by link and do not pile up.
    pub(super) next: TVar<Option<Chunk<T>>>,
    items: Items<T>,
}

#[derive(Clone)]
enum Items<T> {
    /// Those that have not been pushed to are `None`, so the front never has to look at the back.
    Slots(TSlice<Option<T>>),
    /// Items that were all there from the start and need no dropping, so they are never written.
    Fixed(Arc<[T]>),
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
        Self { items: Items::Slots(slots.into()), next: TVar::new(next) }
    }

    /// The first and the last chunk of a chain that holds `items` from position 0.
    pub(super) fn chain(mut items: Vec<T>) -> (Self, Self) {
        let last = Self::new(items.drain(items.len() / Self::LEN * Self::LEN..), None);
        let mut first = last.clone();
        while !items.is_empty() {
            let full = items.drain(items.len() - Self::LEN..);
            first = match needs_drop::<T>() {
                true => Self::new(full, Some(first)),
                false => Self { items: Items::Fixed(full.collect()), next: TVar::new(Some(first)) },
            };
        }
        (first, last)
    }

    /// Lends `look` the item at `position`, if one has been pushed there.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn with<R>(&self, position: u64, look: impl FnOnce(&T) -> R) -> Option<R> {
        let index = position as usize % Self::LEN;
        match &self.items {
            Items::Slots(slots) => {
                with_guards(|opener| opener.open(&slots[index]).as_ref().map(look))
            }
            Items::Fixed(items) => Some(look(&items[index])),
        }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn set(&self, position: u64, item: Option<T>) {
        let Items::Slots(slots) = &self.items else { unreachable!("the chunk is never written") };
        slots[position as usize % Self::LEN].set(item);
    }

    /// Whether `position` is the last one of its chunk.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn ends_at(position: u64) -> bool {
        position as usize % Self::LEN == Self::LEN - 1
    }
}
