//! What an attempt has done to boxed variables.
//!
//! It either *edits* a box where it lies, and records the inverse of each change, or *swaps* in a
//! box of its own. A box that the innermost scope has made needs no inverses: undoing the scope puts
//! the old pointer back, through the undo log.

use super::boxed::{Owned, RawBox};
use super::cell::RawCell;
use super::copies::Copies;
use super::hazard::Sharers;
use super::inverse::{Captures, Inverse, Target};
use super::reclaim::Reclaimer;
use super::registry::Record;
use crate::platform::limit;
use crate::platform::log::Log;
use std::cell::Cell;

/// The log owns `new` until the commit, which makes it the owner of `old`.
#[derive(Clone, Copy)]
pub(crate) struct Swap {
    pub(crate) cell: RawCell,
    pub(crate) old: u64,
    new: RawBox,
    /// Another writer may clear them once the variable is free again.
    sharers: Sharers,
    /// `old` is the attempt's own, so it is alive even if the attempt has lost the variable.
    pub(crate) is_old_own: bool,
}

/// Where a scope's entries start.
#[derive(Clone, Copy)]
pub(crate) struct Marks {
    inverses: usize,
    swaps: usize,
}

impl Marks {
    pub(crate) const START: Self = Self { inverses: 0, swaps: 0 };
}

/// Who made a box.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Maker {
    ThisScope,
    OuterScope,
    /// It is the variable's committed value.
    EarlierTransaction,
}

/// How far edits could be undone.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Undone {
    Wholly,
    NotUnderMutableBorrow,
    NotUnderSharedBorrow,
}

pub(crate) struct Changes {
    /// The committed boxes that were opened for editing, even in a scope that was undone.
    edits: Log<(RawCell, RawBox)>,
    inverses: Log<Inverse>,
    swaps: Log<Swap>,
    scope: Cell<Marks>,
    /// The address and size of parts of boxes that the innermost scope has saved whole.
    saved: Log<(usize, usize)>,
    captures: Log<Captures>,
    /// Each is kept among the captures.
    pub(crate) copies: Copies,
    /// Own boxes that no variable points to.
    discarded: Log<Owned>,
    /// The same, but they were borrowed then, so inverses may still lead to them.
    lingering: Log<Owned>,
    tidy_at: Cell<usize>,
    /// There is nothing but edits, and inverses that own nothing.
    is_plain: Cell<bool>,
    /// An edit may need more than an entry: there are swaps, or inverses are not to be recorded.
    has_conditions: Cell<bool>,
    must_copy: Cell<bool>,
}

impl Changes {
    /// So many boxes may pile up before the attempt drops those that it has no more use for.
    const SLACK: usize = limit(8, 2);
    /// Beyond this many inverses a scope copies the boxes that it changes, which bounds its log.
    const MOST_INVERSES: usize = 1 << 20;
    const MOST_SAVED: usize = 16;

    pub(crate) const fn new() -> Self {
        Self {
            edits: Log::new(),
            inverses: Log::new(),
            swaps: Log::new(),
            scope: Cell::new(Marks::START),
            saved: Log::new(),
            captures: Log::new(),
            copies: Copies::new(),
            discarded: Log::new(),
            lingering: Log::new(),
            tidy_at: Cell::new(Self::SLACK),
            is_plain: Cell::new(true),
            has_conditions: Cell::new(false),
            must_copy: Cell::new(false),
        }
    }

    #[inline]
    pub(crate) fn has_edits(&self) -> bool {
        !self.edits.is_empty()
    }

    #[inline]
    pub(crate) fn has_swaps(&self) -> bool {
        !self.swaps.is_empty()
    }

    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.edits.len() + self.inverses.len() + self.swaps.len()
    }

    pub(crate) fn edits(&self) -> impl Iterator<Item = (RawCell, RawBox)> + '_ {
        self.edits.iter()
    }

    pub(crate) fn swaps(&self) -> impl Iterator<Item = Swap> + '_ {
        self.swaps.iter()
    }

    /// Those that were edited or swapped in.
    pub(crate) fn boxes(&self) -> impl Iterator<Item = RawBox> + '_ {
        self.edits().map(|(_, boxed)| boxed).chain(self.swaps().map(|swap| swap.new))
    }

    #[inline(always)]
    pub(crate) fn maker(&self, boxed: RawBox) -> Maker {
        if !self.has_swaps() {
            return Maker::EarlierTransaction;
        }
        match self.swaps.get(boxed.position()).filter(|swap| swap.new == boxed) {
            None => Maker::EarlierTransaction,
            Some(_) if boxed.position() >= self.scope.get().swaps => Maker::ThisScope,
            Some(_) => Maker::OuterScope,
        }
    }

    #[inline]
    pub(crate) fn has_room_for_inverse(&self) -> bool {
        self.inverses.has_room()
    }

    /// Whether a box may be edited, with inverses, and need not be copied.
    #[inline]
    pub(crate) fn may_record(&self) -> bool {
        !self.must_copy.get()
            && self.inverses.len() < Self::MOST_INVERSES + self.scope.get().inverses
    }

    /// Makes the attempt copy each box that it changes.
    pub(crate) fn forbid_edits(&self) {
        self.must_copy.set(true);
        self.add_conditions();
    }

    #[inline]
    fn add_conditions(&self) {
        self.has_conditions.set(true);
        self.is_plain.set(false);
    }

    /// Lists an edit of a variable's box, if any may be made, and that takes no allocation.
    #[inline]
    pub(crate) fn try_note_edit(&self, cell: RawCell, boxed: RawBox) -> bool {
        !self.has_conditions.get() && self.edits.try_push((cell, boxed))
    }

    #[inline]
    pub(crate) fn has_room_for_edit(&self) -> bool {
        self.edits.has_room()
    }

    #[inline]
    pub(crate) fn note_edit(&self, cell: RawCell, boxed: RawBox) {
        if !self.has_room_for_edit() {
            self.edits.make_room(0, |(_, boxed)| boxed.to_word() as usize);
        }
        self.edits.push((cell, boxed));
    }

    /// Comes before an inverse that finds no room.
    pub(crate) fn note_growth(&self) {
        if !self.may_record() {
            self.add_conditions();
        }
    }

    #[inline]
    pub(crate) fn record<T>(&self, target: Target<'_, T>, undo: impl FnMut(&mut T) + 'static) {
        let (inverse, captures) = Inverse::new(target, undo);
        self.inverses.push(inverse);
        if let Some(captures) = captures {
            self.captures.push(captures);
            self.is_plain.set(false);
        }
    }

    /// Whether the scope has yet to save a part of a box.
    pub(crate) fn is_unsaved(&self, address: usize, size: usize) -> bool {
        self.saved.iter().all(|part| part != (address, size))
    }

    pub(crate) fn note_saved(&self, address: usize, size: usize) {
        if self.saved.len() < Self::MOST_SAVED {
            self.saved.push((address, size));
            self.is_plain.set(false);
        }
    }

    /// Takes over `new`, which has just replaced `old` in `cell`.
    #[inline]
    pub(crate) fn note_swap(&self, cell: RawCell, old: u64, is_old_own: bool, new: Owned) {
        let (new, sharers) = (new.into_raw(), Sharers::of(cell));
        new.set_position(self.swaps.len());
        self.swaps.push(Swap { cell, old, new, sharers, is_old_own });
        self.add_conditions();
    }

    /// Keeps `boxed` until the attempt has ended.
    pub(crate) fn keep(&self, boxed: Owned) {
        self.lingering.push(boxed);
        self.is_plain.set(false);
    }

    #[inline]
    pub(crate) fn open(&self) -> Marks {
        self.saved.clear();
        self.scope.replace(Marks { inverses: self.inverses.len(), swaps: self.swaps.len() })
    }

    /// Hands what is left of the innermost scope to the one around it.
    #[inline]
    pub(crate) fn close(&self, outer: Marks) {
        self.saved.clear();
        self.scope.set(outer);
    }

    /// Undoes the edits of the innermost scope, or of all. The user's code that this runs may make
    /// more. Inverses for a box that `me` has a reference into stay.
    pub(crate) fn undo_edits(&self, me: &Record, all_scopes: bool) -> Undone {
        let mark = if all_scopes { 0 } else { self.scope.get().inverses };
        let mut postponed = Vec::new();
        while let Some(inverse) = self.inverses.pop_above(mark) {
            let target = inverse.target();
            if target.borrowed_mutably_at().is_some() || me.has_borrows() && me.is_using(target) {
                postponed.push(inverse);
            } else {
                // SAFETY: the attempt has had the box to itself since the change, and has no
                // reference into it. The inverse has left the log.
                unsafe { inverse.run() };
            }
        }
        let undone = match postponed
            .iter()
            .any(|inverse| inverse.target().borrowed_mutably_at().is_none())
        {
            true => Undone::NotUnderSharedBorrow,
            false if postponed.is_empty() => Undone::Wholly,
            false => Undone::NotUnderMutableBorrow,
        };
        postponed.into_iter().rev().for_each(|inverse| self.inverses.push(inverse));
        undone
    }

    /// Gives up the boxes of the innermost scope, or of all. Their pointers have been taken back.
    pub(crate) fn undo_swaps(&self, me: &Record, all_scopes: bool) {
        let mark = if all_scopes { 0 } else { self.scope.get().swaps };
        // The borrow that has put an inverse off may have ended since, in a later one.
        let all_linger = all_scopes || self.inverses.len() > self.scope.get().inverses;
        while let Some(swap) = self.swaps.pop_above(mark) {
            let list =
                if all_linger || me.is_using(swap.new) { &self.lingering } else { &self.discarded };
            // SAFETY: the log owned it. Both lists wait for its borrows to end.
            list.push(unsafe { Owned::from_raw(swap.new) });
        }
    }

    /// Forgets the edits of the boxes that `is_kept` refuses, which have been undone.
    pub(crate) fn retain_edits(&self, is_kept: impl Fn(RawBox) -> bool) {
        self.edits.edit(|edits| edits.retain(|(_, boxed)| is_kept(*boxed)));
    }

    pub(crate) fn has_inverses_for(&self, boxed: RawBox) -> bool {
        self.inverses.iter().any(|inverse| inverse.target() == boxed)
    }

    /// Ends the mutable borrows that were forgotten.
    pub(crate) fn forget_borrows(&self) {
        self.boxes().for_each(|boxed| boxed.set_borrowed_mutably_at(None));
        self.lingering.edit(|boxes| {
            let marked =
                boxes.iter().map(Owned::raw).filter(|boxed| boxed.borrowed_mutably_at().is_some());
            marked.for_each(|boxed| boxed.set_borrowed_mutably_at(None));
        });
    }

    #[inline]
    pub(crate) fn is_untidy(&self) -> bool {
        self.swaps.len() + self.discarded.len() >= self.tidy_at.get()
    }

    /// Drops the boxes that the attempt has replaced again, so that a long loop does not fill
    /// memory. Their destructors run as part of the body, like those of its locals.
    #[cold]
    pub(crate) fn tidy(&self, me: &Record) {
        let marks = self.scope.get();
        self.inverses.edit(|inverses| {
            let mut scope = inverses.split_off(marks.inverses.min(inverses.len()));
            scope.retain(|inverse| self.maker(inverse.target()) != Maker::ThisScope);
            inverses.append(&mut scope);
        });
        self.swaps.edit(|swaps| {
            for swap in swaps.split_off(marks.swaps.min(swaps.len())) {
                // SAFETY: it is the attempt's own, and listed below this swap.
                let old = unsafe { RawBox::from_word(swap.old) }.filter(|_| swap.is_old_own);
                match old.filter(|old| old.position() >= marks.swaps) {
                    Some(old) => {
                        swap.new.set_position(old.position());
                        swaps[old.position()].new = swap.new;
                        // SAFETY: the log owned it, and the list waits for its borrows to end.
                        self.discarded.push(unsafe { Owned::from_raw(old) });
                    }
                    None => {
                        swap.new.set_position(swaps.len());
                        swaps.push(swap);
                    }
                }
            }
        });
        let is_unused = |boxed: &mut Owned| !me.is_using(boxed.raw());
        let unused: Vec<_> = self.discarded.edit(|boxes| boxes.extract_if(.., is_unused).collect());
        let left = self.swaps.len() + self.discarded.len();
        self.tidy_at.set(left + Self::SLACK + (left + self.inverses.len()) / 2);
        self.saved.clear();
        drop(unused);
    }

    /// As [`Changes::end`], if that has nothing to hand over.
    #[inline]
    pub(crate) fn try_end(&self) -> bool {
        self.edits.clear();
        self.inverses.clear();
        self.is_plain.get()
    }

    /// Ends an attempt that has committed, or has undone its swaps, and has no borrow left.
    pub(crate) fn end(&self, reclaimer: &Reclaimer) {
        if self.try_end() {
            return;
        }
        self.is_plain.set(true);
        self.has_conditions.set(false);
        self.must_copy.set(false);
        self.saved.clear();
        self.tidy_at.set(Self::SLACK);
        self.copies.clear();
        while let Some(swap) = self.swaps.pop() {
            // SAFETY: the commit took it out of its variable, and only one does.
            let old = unsafe { RawBox::from_word(swap.old).map(|old| Owned::from_raw(old)) };
            let old = old.expect("a variable that was written had a value");
            reclaimer.add_replaced(old, swap.sharers.and(Sharers::of(swap.cell)));
        }
        while let Some(boxed) = self.discarded.pop().or_else(|| self.lingering.pop()) {
            reclaimer.add_unseen(boxed);
        }
        while let Some(captures) = self.captures.pop() {
            reclaimer.add_captures(captures);
        }
    }

    pub(crate) fn trim(&self) {
        self.edits.trim();
        self.inverses.trim();
        self.swaps.trim();
        self.captures.trim();
        self.discarded.trim();
        self.lingering.trim();
    }

    pub(crate) fn free(&self) {
        drop((self.edits.take(), self.inverses.take(), self.swaps.take(), self.saved.take()));
        drop((self.captures.take(), self.discarded.take(), self.lingering.take()));
    }
}
