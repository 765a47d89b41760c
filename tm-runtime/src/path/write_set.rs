//! The writes that a software attempt will make when it commits.

use super::undo_log::UndoLog;
use crate::memory::cell::{RawCell, scatter};
use crate::memory::log::Log;
use crate::sync::limit;
use std::cell::Cell;

/// One word. A wide value's entries stand in a row.
#[derive(Clone, Copy)]
pub(super) struct Entry {
    pub(super) cell: RawCell,
    pub(super) value: u64,
    /// In a value's first entry: the orec before the commit took it.
    pub(super) version: u64,
    /// Which of the value's words this is.
    pub(super) offset: u32,
    /// In a value's first entry: the link to the one before it in its hash chain.
    older: Link,
}

/// An index into the entries plus one, or 0 for none.
type Link = u32;

/// A redo log. A short one is searched from end to end, behind a filter; a long one has a chained
/// hash index. Chains run from new to old, so a rollback pops them.
pub(crate) struct WriteSet {
    /// Has the bit of every variable that was written.
    filter: Cell<u64>,
    pub(super) entries: Log<Entry>,
    is_indexed: Cell<bool>,
    /// Its length is a power of two, and while it is in use, at least twice the number of entries.
    chains: Log<Link>,
    /// Where the innermost scope's entries start.
    mark: Cell<usize>,
    /// Values that an inner scope replaced in the entries of outer ones.
    replaced: UndoLog<usize>,
}

/// What closing a scope needs.
#[derive(Clone, Copy)]
pub(crate) struct Outer {
    mark: usize,
    replaced: usize,
}

impl WriteSet {
    const MOST_UNINDEXED: usize = limit(12, 1);
    const FEWEST_CHAINS: usize = limit(256, 2);

    pub(crate) const fn new() -> Self {
        Self {
            filter: Cell::new(0),
            entries: Log::new(),
            is_indexed: Cell::new(false),
            chains: Log::new(),
            mark: Cell::new(0),
            replaced: UndoLog::new(),
        }
    }

    #[inline(always)]
    pub(crate) fn len(&self) -> usize {
        self.entries.len()
    }

    #[inline(always)]
    pub(crate) fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    #[inline(always)]
    fn chain_of(&self, cell: RawCell) -> usize {
        (scatter(cell.address()) >> 32) as usize & self.chains.len().wrapping_sub(1)
    }

    /// Whether there is anything for [`WriteSet::clear`] to do.
    #[inline(always)]
    pub(super) fn was_written_to(&self) -> bool {
        self.filter.get() != 0
    }

    /// `false` means that `cell` has not been written.
    #[inline(always)]
    pub(crate) fn may_hold(&self, cell: RawCell) -> bool {
        self.filter.get() & filter_bit(cell) != 0
    }

    /// The index of the first entry of `cell`.
    #[inline(always)]
    fn find(&self, cell: RawCell) -> Option<usize> {
        if !self.may_hold(cell) {
            return None;
        }
        if !self.is_indexed.get() {
            return self.entries.iter().position(|entry| entry.cell == cell);
        }
        let mut link = self.chains.get(self.chain_of(cell))?;
        loop {
            let index = (link as usize).wrapping_sub(1);
            let entry = self.entries.get(index)?;
            if entry.cell == cell {
                return Some(index);
            }
            link = entry.older;
        }
    }

    /// Fills in `value` if `cell` has been written.
    #[inline(always)]
    pub(crate) fn load(&self, cell: RawCell, value: &mut [u64]) -> bool {
        let Some(first) = self.find(cell) else { return false };
        for (offset, word) in value.iter_mut().enumerate() {
            *word = self.entries.at(first + offset).value;
        }
        true
    }

    /// The common case of [`WriteSet::store`], with no calls: a short log's first write of `cell`.
    #[inline(always)]
    pub(crate) fn try_store(&self, cell: RawCell, value: u64) -> bool {
        let is_new = !self.may_hold(cell) && self.len() < Self::MOST_UNINDEXED;
        let entry = Entry { cell, value, version: 0, offset: 0, older: 0 };
        let is_stored = is_new && !self.is_indexed.get() && self.entries.try_push(entry);
        if is_stored {
            self.filter.set(self.filter.get() | filter_bit(cell));
        }
        is_stored
    }

    #[inline(always)]
    pub(crate) fn store(&self, cell: RawCell, value: &[u64]) {
        let Some(first) = self.find(cell) else { return self.append(cell, value) };
        for (index, word) in (first..).zip(value) {
            let entry = self.entries.at(index);
            if first < self.mark.get() {
                self.replaced.push(index, entry.value);
            }
            self.entries.update(index, |entry| entry.value = *word);
        }
    }

    #[inline(always)]
    fn append(&self, cell: RawCell, value: &[u64]) {
        let (first, len) = (self.len(), self.len() + value.len());
        let needs_index = match self.is_indexed.get() {
            true => 2 * len > self.chains.len(),
            // The filter tells a few wide values from many narrow ones.
            false => {
                first >= Self::MOST_UNINDEXED
                    && (first >= Self::FEWEST_CHAINS / 2
                        || self.filter.get().count_ones() as usize >= Self::MOST_UNINDEXED)
            }
        };
        if needs_index {
            self.build_index(len);
        }
        self.filter.set(self.filter.get() | filter_bit(cell));
        let older = if self.is_indexed.get() { self.link(cell, first) } else { 0 };
        let entry = |index: usize| Entry {
            cell,
            value: value[index],
            version: 0,
            offset: index as u32,
            older,
        };
        if value.len() == 1 || !self.entries.try_extend(value.len(), entry) {
            (0..value.len()).for_each(|index| self.entries.push(entry(index)));
        }
    }

    /// Makes the entry at `index` the head of its chain, and returns the head before it.
    #[inline(always)]
    fn link(&self, cell: RawCell, index: usize) -> Link {
        let chain = self.chain_of(cell);
        let older = self.chains.at(chain);
        self.chains.set(chain, index as Link + 1);
        older
    }

    #[cold]
    fn build_index(&self, len: usize) {
        assert!(len < Link::MAX as usize / 8, "a transaction may write at most 4 GiB");
        if 2 * len > self.chains.len() {
            let chains = (4 * len).next_power_of_two().max(Self::FEWEST_CHAINS);
            self.chains.edit(|links| *links = vec![0; chains]);
        }
        self.is_indexed.set(true);
        for (index, entry) in self.entries.iter().enumerate() {
            if entry.offset == 0 {
                let older = self.link(entry.cell, index);
                self.entries.update(index, |entry| entry.older = older);
            }
        }
    }

    /// The variables written.
    #[inline(always)]
    pub(crate) fn cells(&self) -> impl Iterator<Item = RawCell> + '_ {
        self.entries.iter().filter(|entry| entry.offset == 0).map(|entry| entry.cell)
    }

    #[inline(always)]
    pub(crate) fn open(&self) -> Outer {
        Outer { mark: self.mark.replace(self.len()), replaced: self.replaced.open() }
    }

    #[inline(always)]
    pub(crate) fn close(&self, outer: Outer) {
        self.mark.set(outer.mark);
        self.replaced.close(outer.replaced);
    }

    /// Undoes the innermost scope.
    pub(crate) fn roll_back(&self) {
        self.replaced.roll_back(|index, value| {
            self.entries.update(index, |entry| entry.value = value);
        });
        while let Some(entry) = self.entries.pop_above(self.mark.get()) {
            if entry.offset == 0 && self.is_indexed.get() {
                self.chains.set(self.chain_of(entry.cell), entry.older);
            }
        }
    }

    #[inline(always)]
    pub(crate) fn clear(&self) {
        if self.is_indexed.get() {
            self.clear_index();
        }
        self.filter.set(0);
        self.entries.clear();
        self.replaced.clear();
    }

    #[inline(never)]
    fn clear_index(&self) {
        self.cells().for_each(|cell| self.chains.set(self.chain_of(cell), 0));
        self.is_indexed.set(false);
    }

    /// A large index would cost small transactions cache misses.
    pub(crate) fn trim(&self) {
        self.entries.trim();
        self.replaced.trim();
        if self.chains.len() > 1 << 14 {
            self.chains.take();
        }
    }

    pub(crate) fn free(&self) {
        self.entries.take();
        self.chains.take();
        self.replaced.free();
    }
}

/// Addresses differ between loom's executions, so there all variables share a bit.
#[inline(always)]
fn filter_bit(cell: RawCell) -> u64 {
    if cfg!(tm_loom) { 1 } else { 1 << (scatter(cell.address()) >> 58) }
}
