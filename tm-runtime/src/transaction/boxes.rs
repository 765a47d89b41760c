//! Shared borrows of values that live in boxes.

use super::{Attention, Tx, from_body, run_bare, sites};
use crate::engine::boxes::Obstacle;
use crate::engine::{Context, Rival, Route, boxes, shadow};
use crate::memory::address::Address;
use crate::memory::borrow::Borrow;
use crate::memory::boxed::{Line, RawBox};
use crate::memory::cell::RawCell;
use crate::memory::hazard::{Hazard, Weight};
use crate::memory::registry::Record;
use crate::platform::Backoff;
use crate::platform::htm::Reason;
use crate::policy::AbortCause;

#[cold]
#[track_caller]
pub(super) fn already_borrowed(at: Line) -> ! {
    panic!(
        "the variable is already mutably borrowed at {at}, by `&mut *variable`, `with_mut` or a \
         method that is still running; end that borrow before using the variable again, or read \
         what you need into a local first"
    )
}

/// Proves that reads are plain. It is used up before any other code runs.
#[derive(Clone, Copy)]
pub(crate) struct PlainReads<'a>(&'a Context);

impl PlainReads<'_> {
    #[inline]
    pub(crate) fn read(self, cell: RawCell) -> u64 {
        cell.word(0).get().load_alone()
    }

    /// The box of a variable, unless it is being changed. It lasts until the thread writes.
    #[inline]
    pub(crate) fn read_box(self, cell: RawCell) -> Option<RawBox> {
        boxes::read_alone(cell).filter(|boxed| boxed.borrowed_mutably_at().is_none())
    }

    /// The common case of [`Tx::view`].
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn try_view(self, cell: RawCell) -> Option<Borrow> {
        self.0.try_borrow_alone(cell, Hazard::among_first(self.0.record())?, Weight::Confined)
    }
}

impl Tx {
    /// Starts a shared borrow of a boxed variable, to which the caller has a handle. Outside a
    /// transaction the read is one of its own.
    #[cfg_attr(not(debug_assertions), inline(always))]
    #[track_caller]
    pub(crate) fn borrow(&self, address: Address, weight: Weight) -> Borrow {
        if let Some(borrow) = self.cx.try_borrow(self.route.get(), address.or_stand_in(), weight) {
            self.attend(Attention::BORROWS);
            return borrow;
        }
        self.borrow_generally(address, weight, true)
    }

    /// As [`Tx::borrow`], for a `*` in the user's code, which is quicker to compile as a call.
    #[inline(never)]
    #[track_caller]
    pub(crate) fn borrow_for_place(&self, address: Address) -> Borrow {
        let (cx, weight) = (&self.cx, Weight::Escaping);
        if self.reads_plainly.get()
            && let Some(hazard) = Hazard::among_first(cx.record())
            && let Some(borrow) = cx.try_borrow_alone(address.or_stand_in(), hazard, weight)
        {
            self.attend(Attention::BORROWS);
            return borrow;
        }
        self.borrow_for_shared_place(address)
    }

    #[inline(never)]
    #[track_caller]
    fn borrow_for_shared_place(&self, address: Address) -> Borrow {
        self.borrow(address, Weight::Escaping)
    }

    /// As [`Tx::borrow`], in the running transaction, for a borrow that is never forgotten.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn view(&self, cell: RawCell) -> Borrow {
        match self.plain_reads().and_then(|plain| plain.try_view(cell)) {
            Some(borrow) => borrow,
            None => from_body!(self.view_otherwise(cell)),
        }
    }

    #[inline]
    pub(crate) fn plain_reads(&self) -> Option<PlainReads<'_>> {
        self.reads_plainly.get().then_some(PlainReads(&self.cx))
    }

    #[inline(never)]
    fn view_otherwise(&self, cell: RawCell) -> Borrow {
        let route = self.route.get();
        let borrow =
            (route == Route::LOCKING).then(|| self.cx.try_borrow(route, cell, Weight::Confined));
        borrow.flatten().unwrap_or_else(|| self.view_generally(cell))
    }

    #[inline(never)]
    fn view_generally(&self, cell: RawCell) -> Borrow {
        self.borrow(cell.into(), Weight::Confined)
    }

    /// The record of the running attempt.
    #[inline]
    pub(crate) fn active_record(&self) -> &'static Record {
        self.cx.record()
    }

    /// As [`Tx::borrow`], but it adds to the read set only if `is_read`.
    #[inline(never)]
    #[track_caller]
    pub(crate) fn borrow_generally(
        &self,
        address: Address,
        weight: Weight,
        is_read: bool,
    ) -> Borrow {
        let cell = address.resolve();
        if is_read && address.is_static() {
            return self.borrow(cell.into(), weight);
        }
        if !self.is_running() {
            let borrow = || self.borrow(cell.into(), Weight::Confined).detach();
            return run_bare(&sites::VARIABLE, borrow);
        }
        self.try_borrow(cell, (weight, is_read), None)
            .expect("a variable with a handle has a value")
    }

    /// Gives `None` if the variable's value has gone with its last handle, or if a consistent
    /// attempt finds another box than that of `expected`.
    #[track_caller]
    pub(super) fn try_borrow(
        &self,
        cell: RawCell,
        manner: (Weight, bool),
        expected: Option<&Borrow>,
    ) -> Option<Borrow> {
        let (mut backoff, mut rounds) = (Backoff::default(), 0);
        self.attend(Attention::BORROWS);
        loop {
            let expected = || expected.filter(|_| !super::is_inconsistent());
            match self.access(cell, |engine, cx| cx.borrow(engine, cell, manner, expected())) {
                Ok(borrow) => return Some(borrow),
                Err(Obstacle::Gone) => return None,
                Err(Obstacle::BorrowedAt(line)) => already_borrowed(line),
                Err(Obstacle::Claimed) => self.meet_claim(rounds),
            }
            backoff.snooze();
            rounds += 1;
        }
    }

    /// An emulated hardware transaction is changing the box. It may be in a destructor that needs
    /// one of our variables, so an attempt that can give those up does not wait for long.
    #[cold]
    fn meet_claim(&self, rounds: usize) {
        const PATIENCE: usize = 256;
        if shadow::has_surrendered(&self.cx) {
            shadow::check_wait_for_claim(&self.cx, rounds);
        } else if !self.abort_hardware(Reason::Busy)
            && rounds > PATIENCE
            && self.cx.holds_locks()
            && !self.is_alone()
        {
            self.cx.give_way_to(Some(Rival::Claimant));
            self.fail(AbortCause::Conflict);
        }
    }
}
