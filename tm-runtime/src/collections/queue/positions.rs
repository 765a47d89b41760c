//! How far a queue's two ends have come, whether there is room between them, and its status.
//!
//! A push that read the front's position would conflict with every pop. So the front also leaves
//! *marks*, in a ring that is longer than the capacity. A push reads the one mark that proves that
//! there is room, which the front wrote long ago unless the queue is nearly full.

use super::pace::Pace;
use crate::platform::{self, Backoff, limit};
use crate::transaction::{Final, pass_turn};
use crate::variable::Variable;
use crate::{TArray, TCell, wait};
use std::cell::Cell;

/// What the two ends write, and what both only read, share no pair of cache lines.
const FRONT: usize = 4;
const REWINDS: usize = 5;
const BACK: usize = 13;
const STATUS: usize = 21;
const FIRST_MARK: usize = 29;
const MOST_MARKS: u64 = 64;

/// The first position, which leaves the front room to go backwards.
pub(super) const ORIGIN: u64 = 1 << 62;

/// How many steps of a [`Backoff`] a call waits before it sets about sleeping, which costs far more.
const PATIENCE: usize = limit(40, 0);

/// These looks come first, at even intervals. A backoff would let a prompt reply lie unseen for about
/// as long as it took.
const EVEN_LOOKS: usize = limit(32, 0);

thread_local! {
    /// A queue's address, and a position that its back has reached. It spares a consumer the cache
    /// line that producers write.
    static STOCK: Cell<(usize, u64)> = const { Cell::new((0, 0)) };
}

/// What every operation reads first.
///
/// One that is turned away by a flag has read nothing else. So when a pop empties the queue again,
/// the other waiters find the very word that they saw, and are not woken. Keeping the flags up makes
/// the two ends conflict, so they are raised only while somebody waits.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Status(u64);

impl Status {
    pub(super) const EMPTY: Self = Self(1);
    pub(super) const FULL: Self = Self(2);
    pub(super) const CLOSED: Self = Self(4);
    /// An attempt that will be rolled back has made the queue its own. It is never committed.
    pub(super) const PRIVATE: Self = Self(8);

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn has(self, flag: Self) -> bool {
        self.0 & flag.0 != 0
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn with(self, flag: Self, is_up: bool) -> Self {
        Self(self.0 & !flag.0 | if is_up { flag.0 } else { 0 })
    }
}

/// Counts pops and pushes. Its methods need a running transaction, apart from the hints.
#[derive(Clone)]
pub(super) struct Positions {
    cells: TArray<u64>,
    pub(super) capacity: Option<usize>,
    /// There is a mark for every `1 << stride_bits` pops.
    stride_bits: u32,
}

impl Positions {
    pub(super) fn new(len: usize, capacity: Option<usize>) -> Self {
        let most = capacity.unwrap_or(0) as u64;
        let stride = most.div_ceil(MOST_MARKS).next_power_of_two();
        let marks = capacity.map_or(0, |_| most.div_ceil(stride).next_power_of_two());
        let mut cells = vec![0; FIRST_MARK + marks as usize];
        (cells[FRONT], cells[BACK]) = (ORIGIN, ORIGIN + len as u64);
        cells[STATUS] = Status(0).with(Status::EMPTY, len == 0).0;
        for number in (0..=ORIGIN / stride).rev().take(marks as usize) {
            cells[FIRST_MARK + (number % marks) as usize] = number * stride;
        }
        Self { cells: cells.into(), capacity, stride_bits: stride.ilog2() }
    }

    /// All that lie before the marks share one check of the length.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn cell(&self, index: usize) -> &TCell<u64> {
        &self.cells[..FIRST_MARK][index]
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn status(&self) -> Status {
        Status(self.cell(STATUS).get())
    }

    /// Writes only a change, since all who use the queue have read the status.
    #[inline]
    pub(super) fn change_status(&self, old: Status, new: Status) {
        if new != old {
            self.cell(STATUS).set(new.0);
        }
    }

    /// Whether somebody seems to be waiting at either end. It is only a hint.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn has_waiters(&self) -> bool {
        wait::is_watched(self.cell(STATUS).cell().address())
    }

    /// The position of the next pop.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn front(&self) -> u64 {
        self.cell(FRONT).get()
    }

    /// The position of the next push.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn back(&self) -> u64 {
        self.cell(BACK).get()
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn front_at(&self, pace: Pace) -> u64 {
        if pace == Pace::Eager { self.cell(FRONT).get_for_update() } else { self.front() }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn back_at(&self, pace: Pace) -> u64 {
        if pace == Pace::Eager { self.cell(BACK).get_for_update() } else { self.back() }
    }

    /// Something that is different after any push or pop.
    pub(super) fn fingerprint(&self) -> [u64; 3] {
        [FRONT, BACK, REWINDS].map(|index| self.cells[index].get())
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn mark(&self, number: u64) -> &TCell<u64> {
        let marks = &self.cells[FIRST_MARK..];
        &marks[number as usize & (marks.len() - 1)]
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn advance_front(&self, front: u64) {
        self.advance_front_by(front, TCell::set);
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn advance_front_by(&self, front: u64, write: impl Fn(&TCell<u64>, u64)) {
        write(self.cell(FRONT), front);
        if self.capacity.is_some() && front.trailing_zeros() >= self.stride_bits {
            write(self.mark(front >> self.stride_bits), front);
        }
    }

    /// Moves the front back by one. No mark may be ahead of it.
    pub(super) fn rewind_front(&self, front: u64) {
        self.cell(FRONT).set(front - 1);
        self.cells[REWINDS].update(|rewinds| rewinds + 1);
        if self.capacity.is_some() && front.trailing_zeros() >= self.stride_bits {
            self.mark(front >> self.stride_bits).set(0);
        }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn set_back(&self, back: u64) {
        self.cell(BACK).set(back);
    }

    /// Whether a push at `back` stays within the capacity.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn has_room_at(&self, back: u64) -> bool {
        self.has_room_by(back, TCell::get)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn has_room_by(&self, back: u64, read: impl Fn(&TCell<u64>) -> u64) -> bool {
        // The item at this position must have been popped.
        let Some(oldest) = self.capacity.and_then(|most| back.checked_sub(most as u64)) else {
            return true;
        };
        read(self.mark((oldest >> self.stride_bits) + 1)) > oldest
            || read(self.cell(FRONT)) > oldest
    }

    /// Has `put` store an item at the back, if there is room and no flag is up.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn push_alone(
        &self,
        last: &mut Final<'_>,
        put: impl FnOnce(&mut Final<'_>, u64) -> Option<()>,
    ) -> Option<()> {
        let back = last.get(self.cell(BACK));
        if last.get(self.cell(STATUS)) != 0 || !self.has_room_by(back, |cell| last.get(cell)) {
            return None;
        }
        put(last, back).inspect(|()| last.set(self.cell(BACK), back + 1))
    }

    /// Has `take` remove the item at the front, if no flag is up.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn pop_alone<T>(
        &self,
        last: &mut Final<'_>,
        take: impl FnOnce(&mut Final<'_>, u64) -> Option<T>,
    ) -> Option<T> {
        let front = (last.get(self.cell(STATUS)) == 0).then(|| last.get(self.cell(FRONT)))?;
        let item = take(last, front)?;
        self.advance_front_by(front + 1, |cell, value| last.set(cell, value));
        Some(item)
    }

    /// A hint that a push would go ahead.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn seems_roomy(&self) -> bool {
        self.has_room_by(self.cell(BACK).hint(), TCell::hint)
    }

    /// A hint that a pop would go ahead.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn seems_stocked(&self) -> bool {
        let (queue, front) = (self.cells.as_ptr().addr(), self.cell(FRONT).hint());
        if matches!(STOCK.get(), (known, back) if known == queue && back > front) {
            return true;
        }
        let back = self.cell(BACK).hint();
        STOCK.set((queue, back));
        back > front
    }

    /// Follows a pop that has found nothing.
    pub(super) fn forget_stock(&self) {
        STOCK.take();
    }

    #[cold]
    pub(super) fn becomes_roomy(&self) -> bool {
        self.becomes(Self::seems_roomy)
    }

    #[cold]
    pub(super) fn becomes_stocked(&self) -> bool {
        self.becomes(Self::seems_stocked)
    }

    /// Waits a moment for a hint, unless that would be to push in before those who sleep.
    fn becomes(&self, seems: fn(&Self) -> bool) -> bool {
        let is_pointless =
            || self.has_waiters() || Status(self.cell(STATUS).hint()).has(Status::CLOSED);
        pass_turn();
        let is_over = || seems(self) || is_pointless();
        let is_soon = (0..EVEN_LOOKS).map(|_| platform::spin(3)).any(|()| is_over());
        (is_soon || Backoff::within(PATIENCE, is_over)) && seems(self)
    }

    pub(super) fn ptr_eq(&self, other: &Self) -> bool {
        self.cells.ptr_eq(&other.cells)
    }
}
