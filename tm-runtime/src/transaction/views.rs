//! Borrows of boxes that are never forgotten, with the sequential engine's case inline.

use super::{Tx, from_body};
use crate::engine::sequential;
use crate::memory::borrow::{Borrow, Hazard, Weight};
use crate::memory::boxed::RawBox;
use crate::memory::cell::RawCell;
use crate::memory::registry::Record;

/// Proves that reads are plain. It is used up before any other code runs.
#[derive(Clone, Copy)]
pub(crate) struct PlainReads(&'static Record);

impl PlainReads {
    #[inline(always)]
    pub(crate) fn read(self, cell: RawCell) -> u64 {
        cell.word(0).get().load_alone()
    }

    /// The box of a variable, unless it is being changed. It lasts until the thread writes.
    #[inline(always)]
    pub(crate) fn read_box(self, cell: RawCell) -> Option<RawBox> {
        sequential::read_box(cell).filter(|boxed| boxed.borrowed_mutably_at().is_none())
    }

    /// The common case of [`Tx::view`].
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn try_view(self, cell: RawCell) -> Option<Borrow> {
        let (boxed, hazard) = (self.read_box(cell)?, Hazard::among_first(self.0)?);
        hazard.note(boxed.to_word());
        Some(hazard.into_borrow(boxed, Weight::Confined))
    }
}

impl Tx {
    #[inline(always)]
    pub(crate) fn plain_reads(&self) -> Option<PlainReads> {
        self.reads_plainly.get().then(|| PlainReads(self.cx.record()))
    }

    /// The record of the running attempt.
    #[inline(always)]
    pub(crate) fn active_record(&self) -> &'static Record {
        self.cx.record()
    }

    /// As [`Tx::borrow`] with a confined weight, in the running transaction.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn view(&self, cell: RawCell) -> Borrow {
        match self.plain_reads().and_then(|plain| plain.try_view(cell)) {
            Some(borrow) => borrow,
            None => from_body!(self.view_otherwise(cell)),
        }
    }

    #[inline(never)]
    fn view_otherwise(&self, cell: RawCell) -> Borrow {
        self.borrow(cell, Weight::Confined)
    }
}
