//! The old contents of words that were written in place, in scopes that can be undone one by one.

use super::cell::RawWord;
use crate::platform::limit;
use crate::platform::log::{Log, drop_repeats};
use std::cell::Cell;

pub(crate) struct UndoLog {
    entries: Log<(RawWord, u64)>,
    /// Where the innermost scope starts.
    mark: Cell<usize>,
    /// At this length repeated entries are dropped, so that a long loop does not fill memory.
    compact_at: Cell<usize>,
}

impl UndoLog {
    const FIRST_COMPACTION: usize = limit(1 << 18, 4);

    pub(crate) const fn new() -> Self {
        let compact_at = Cell::new(Self::FIRST_COMPACTION);
        Self { entries: Log::new(), mark: Cell::new(0), compact_at }
    }

    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.entries.len()
    }

    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    #[inline]
    pub(crate) fn has_room(&self) -> bool {
        self.entries.has_room()
    }

    #[inline]
    pub(crate) fn try_push(&self, word: RawWord, old: u64) -> bool {
        self.entries.try_push((word, old))
    }

    #[inline]
    pub(crate) fn push(&self, word: RawWord, old: u64) {
        if !self.has_room() {
            self.compact_if_long();
        }
        self.entries.push((word, old));
    }

    /// Whether so many more entries can be pushed, and none be dropped as a repeat.
    pub(crate) fn keeps_repeats(&self, more: usize) -> bool {
        self.len() + more < Self::FIRST_COMPACTION
    }

    #[inline]
    fn compact_if_long(&self) {
        if self.len() >= self.compact_at.get() + self.mark.get() {
            self.compact();
        }
    }

    /// Keeps each word's oldest entry in the innermost scope.
    #[cold]
    fn compact(&self) {
        self.entries.edit(|entries| {
            let mut scope = entries.split_off(self.mark.get());
            drop_repeats(&mut scope, |(word, _)| word.address());
            self.compact_at.set(Self::FIRST_COMPACTION.max(2 * scope.len()));
            entries.append(&mut scope);
        });
    }

    /// Opens a scope, and returns what `close` needs.
    #[inline]
    pub(crate) fn open(&self) -> usize {
        self.mark.replace(self.len())
    }

    /// Hands what is left of the innermost scope to the one around it.
    #[inline]
    pub(crate) fn close(&self, outer: usize) {
        self.mark.set(outer);
        self.compact_if_long();
    }

    /// Keeps the latest writes even if the innermost scope is undone. An outer one has their words.
    pub(crate) fn forget_last(&self, entries: usize) {
        (0..entries).for_each(|_| _ = self.entries.pop_above(self.mark.get()));
    }

    /// Empties the innermost scope, newest entry first.
    pub(crate) fn undo_scope(&self, mut restore: impl FnMut(RawWord, u64)) {
        while let Some((word, old)) = self.entries.pop_above(self.mark.get()) {
            restore(word, old);
        }
    }

    /// Empties every scope, newest entry first.
    pub(crate) fn undo_all(&self, restore: impl FnMut(RawWord, u64)) {
        let mark = self.mark.replace(0);
        self.undo_scope(restore);
        self.mark.set(mark);
    }

    /// The words and their old contents, oldest entry first.
    pub(crate) fn iter(&self) -> impl Iterator<Item = (RawWord, u64)> + '_ {
        self.entries.iter()
    }

    #[inline]
    pub(crate) fn clear(&self) {
        self.entries.clear();
    }

    pub(crate) fn trim(&self) {
        self.entries.trim();
        self.compact_at.set(Self::FIRST_COMPACTION);
    }

    pub(crate) fn free(&self) {
        self.entries.take();
    }
}
