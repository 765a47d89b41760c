//! Mutable borrows of values that lie in their variables. A copy is lent, and then written back.

use super::{Attention, SafeReturn, Tx};
use crate::memory::address::Address;
use crate::memory::boxed::Line;
use crate::memory::cell::RawCell;
use crate::memory::hazard::Weight;
use crate::platform::log::Log;
use std::panic::Location;

impl Tx {
    /// Reads a variable whose copy is about to be lent mutably. Any other access to it then panics,
    /// until [`Tx::end_word_borrow`] is called with the ticket that this returns.
    #[track_caller]
    pub(crate) fn begin_word_borrow(
        &self,
        address: Address,
        value: &mut [u64],
        weight: Weight,
    ) -> u64 {
        let cell = address.resolve();
        self.require_writable();
        self.access(cell, |engine, cx| {
            engine.acquire(cx, cell, value.len(), true)?;
            engine.peek(cx, cell, value, None)
        });
        let is_revocable = weight == Weight::Confined;
        if is_revocable {
            // A guard may be written back in another scope, but its changes belong to this one.
            self.store_generally(cell.into(), value);
        }
        let ticket = self.scope_epoch();
        self.borrowed_words.0.push(BorrowedWord {
            cell,
            line: Location::caller(),
            ticket,
            is_revocable,
        });
        // Its write would be lost if it were forgotten.
        self.cx.record().open_borrow(Weight::Escaping);
        self.attend(Attention::BOXES);
        self.refresh_route();
        ticket
    }

    /// Writes the copy back, unless the borrow has been revoked.
    pub(crate) fn end_word_borrow(
        &self,
        address: Address,
        ticket: u64,
        value: &[u64],
        weight: Weight,
    ) {
        let (cell, _return) = (address.resolve(), SafeReturn);
        if !self.end_word_borrows(|borrow| borrow.cell == cell && borrow.ticket == ticket) {
            return;
        }
        self.store(cell.into(), false, value);
        // Hardware undoes no scope, and its log has other uses.
        if weight == Weight::Confined
            && self.has_scope_since(ticket)
            && !self.attempt.path.get().is_hardware()
        {
            self.cx.undo.forget_last(value.len());
        }
    }

    /// Ends the borrows that guards have begun since `epoch`, in a scope that is being undone.
    pub(super) fn revoke_word_borrows(&self, epoch: u64) {
        self.end_word_borrows(|borrow| borrow.is_revocable && borrow.ticket >= epoch);
    }

    #[inline]
    fn end_word_borrows(&self, is_over: impl Fn(&BorrowedWord) -> bool) -> bool {
        let borrows = &self.borrowed_words.0;
        let before = borrows.len();
        match borrows.last() {
            None => return false,
            Some(only) if before == 1 && is_over(&only) => borrows.clear(),
            Some(_) => borrows.edit(|borrows| borrows.retain(|borrow| !is_over(borrow))),
        }
        (borrows.len()..before).for_each(|_| self.cx.record().close_borrow(Weight::Escaping));
        self.refresh_route();
        borrows.len() < before
    }
}

#[derive(Clone, Copy)]
struct BorrowedWord {
    cell: RawCell,
    line: Line,
    ticket: u64,
    is_revocable: bool,
}

/// The variables whose values are out on a mutable borrow of a copy.
pub(super) struct BorrowedWords(Log<BorrowedWord>);

impl BorrowedWords {
    pub(super) const fn new() -> Self {
        Self(Log::new())
    }

    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    #[track_caller]
    pub(super) fn refuse(&self, cell: RawCell) {
        if let Some(borrow) = self.0.iter().find(|borrow| borrow.cell == cell) {
            super::boxes::already_borrowed(borrow.line);
        }
    }

    /// So that a hardware transaction need not allocate.
    pub(super) fn reserve(&self) {
        self.0.grow();
    }

    pub(super) fn free(&self) {
        self.0.take();
    }
}
