//! The writes that a software attempt will make when it commits.

use super::undo_log::UndoLog;
use crate::memory::cell::{RawCell, scatter};
use crate::memory::log::Log;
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
    pub(super) older: Link,
}

/// An index into the entries plus one, or 0 for none.
type Link = u32;

/// A redo log with a chained hash index. Chains run from new to old, so a rollback pops them.
pub(crate) struct WriteSet {
    pub(super) entries: Log<Entry>,
    /// Its length is a power of two, and at least twice the number of entries.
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
    const FEWEST_CHAINS: usize = crate::sync::limit(256, 2);

    pub(crate) const fn new() -> Self {
        Self {
            entries: Log::new(),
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
        (scatter(cell.word(0).address()) >> 32) as usize & self.chains.len().wrapping_sub(1)
    }

    /// The index of the first entry of `cell`.
    #[inline(always)]
    fn find(&self, cell: RawCell) -> Option<usize> {
        if self.is_empty() {
            return None;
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

    #[inline(always)]
    pub(crate) fn store(&self, cell: RawCell, value: &[u64]) {
        let Some(first) = self.find(cell) else { return self.append(cell, value) };
        for (index, word) in (first..).zip(value) {
            let entry = self.entries.at(index);
            if first < self.mark.get() {
                self.replaced.push(index, entry.value);
            }
            self.entries.set(index, Entry { value: *word, ..entry });
        }
    }

    #[inline(always)]
    fn append(&self, cell: RawCell, value: &[u64]) {
        if 2 * (self.len() + value.len()) > self.chains.len() {
            self.grow(self.len() + value.len());
        }
        let chain = self.chain_of(cell);
        let older = self.chains.at(chain);
        self.chains.set(chain, self.len() as Link + 1);
        for (offset, word) in (0..).zip(value) {
            self.entries.push(Entry { cell, value: *word, version: 0, offset, older });
        }
    }

    #[cold]
    fn grow(&self, entries: usize) {
        assert!(entries < Link::MAX as usize / 8, "a transaction may write at most 4 GiB");
        let chains = (4 * entries).next_power_of_two().max(Self::FEWEST_CHAINS);
        self.chains.edit(|links| *links = vec![0; chains]);
        for (index, entry) in self.entries.iter().enumerate().filter(|(_, entry)| entry.offset == 0)
        {
            let chain = self.chain_of(entry.cell);
            self.entries.set(index, Entry { older: self.chains.at(chain), ..entry });
            self.chains.set(chain, index as Link + 1);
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
            self.entries.set(index, Entry { value, ..self.entries.at(index) });
        });
        while let Some(entry) = self.entries.pop_above(self.mark.get()) {
            if entry.offset == 0 {
                self.chains.set(self.chain_of(entry.cell), entry.older);
            }
        }
    }

    #[inline(always)]
    pub(crate) fn clear(&self) {
        while let Some(entry) = self.entries.pop() {
            self.chains.set(self.chain_of(entry.cell), 0);
        }
        self.replaced.clear();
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
