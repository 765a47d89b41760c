//! Stores that stay private until their transaction commits.

use std::sync::atomic::Ordering::Release;

use crate::sync::{AtomicU64, identity};
use crate::table::Table;

pub(crate) struct WriteBuffer {
    stores: Vec<(*const AtomicU64, u64)>,
    /// Each word's index in `stores`.
    positions: Table<Option<u32>>,
}

impl WriteBuffer {
    pub(crate) const fn new() -> Self {
        Self { stores: Vec::new(), positions: Table::new() }
    }

    #[inline(always)]
    pub(crate) fn clear(&mut self) {
        self.stores.clear();
        self.positions.clear();
    }

    #[inline(always)]
    pub(crate) fn is_empty(&self) -> bool {
        self.stores.is_empty()
    }

    #[inline(always)]
    pub(crate) fn get(&self, word: &AtomicU64) -> Option<u64> {
        let position = self.positions.get(identity(word))??;
        Some(self.stores[position as usize].1)
    }

    /// # Safety
    ///
    /// `word` must still be allocated at any `write_back` before the next `clear`.
    #[inline(always)]
    pub(crate) unsafe fn put(&mut self, word: &AtomicU64, value: u64) {
        match self.positions.entry(identity(word)) {
            Some(position) => self.stores[*position as usize] = (word, value),
            vacant => {
                // A profile's limit on written lines keeps this far below `u32::MAX`.
                *vacant = Some(self.stores.len() as u32);
                self.stores.push((word, value));
            }
        }
    }

    #[inline(always)]
    pub(crate) fn write_back(&self) {
        for &(word, value) in &self.stores {
            // SAFETY: the caller of `put` keeps the word allocated.
            // Release pairs with Acquire in `Transaction::load` and SeqCst in `Stripe::try_load`.
            unsafe { &*word }.store(value, Release);
        }
    }
}
