//! How far a queue's two ends have come, and whether there is room between them.
//!
//! A push that read the front's position would conflict with every pop. So the front also leaves
//! *marks*, in a ring that is longer than the capacity. A push reads the one mark that proves that
//! there is room, which the front wrote long ago unless the queue is nearly full.

use crate::{TArray, TCell};

/// The two positions and the marks are far enough apart to share no pair of cache lines.
const FRONT: usize = 4;
const BACK: usize = 12;
const FIRST_MARK: usize = 20;
const MOST_MARKS: u64 = 64;

/// Counts pops and pushes. Its methods need a running transaction.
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
        cells[BACK] = len as u64;
        Self { cells: cells.into(), capacity, stride_bits: stride.ilog2() }
    }

    /// The position of the next pop.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn front(&self) -> u64 {
        self.cells[FRONT].get()
    }

    /// The position of the next push.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn back(&self) -> u64 {
        self.cells[BACK].get()
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn mark(&self, number: u64) -> &TCell<u64> {
        let marks = &self.cells[FIRST_MARK..];
        &marks[number as usize & (marks.len() - 1)]
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn set_front(&self, front: u64) {
        self.cells[FRONT].set(front);
        if self.capacity.is_some() && front.trailing_zeros() >= self.stride_bits {
            self.mark(front >> self.stride_bits).set(front);
        }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn set_back(&self, back: u64) {
        self.cells[BACK].set(back);
    }

    /// Whether a push at `back` stays within the capacity.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn has_room_at(&self, back: u64) -> bool {
        // The item at this position must have been popped.
        let Some(oldest) = self.capacity.and_then(|most| back.checked_sub(most as u64)) else {
            return true;
        };
        self.mark((oldest >> self.stride_bits) + 1).get() > oldest || self.front() > oldest
    }

    pub(super) fn ptr_eq(&self, other: &Self) -> bool {
        self.cells.ptr_eq(&other.cells)
    }
}
