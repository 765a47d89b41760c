//! How a writer learns who is looking at a box.
//!
//! A reader puts the box in one of its thread's *hazard slots*, sets its bit among the variable's
//! sharers, and only then checks the orec. A writer takes the orec, and then looks at the slots of
//! the sharers. With a fence in the middle of each, at least one of them sees the other.

use super::boxed::{Owned, RawBox};
use super::cell::RawCell;
use super::registry::{self, Record};
use crate::platform::atomic::AtomicU64;
use crate::platform::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
use crate::platform::pause::{self, Step};
use crate::platform::{const_fn, fence, limit};
use crate::stats::Counter;

/// The last slot only guards a box until a share in it has been taken.
pub(super) const SLOTS: usize = limit(8, 2);

/// One thread's borrows.
#[repr(C, align(64))]
pub(super) struct Borrows {
    slots: [AtomicU64; SLOTS],
    /// The sum of their weights.
    open: Counter,
    /// How many found no free slot.
    shares: AtomicU64,
}

impl Borrows {
    const_fn! {
        pub(super) fn new() -> Self {
            #[cfg(tm_loom)]
            let slots = std::array::from_fn(|_| AtomicU64::new(0));
            #[cfg(not(tm_loom))]
            let slots = [const { AtomicU64::new(0) }; SLOTS];
            Self { slots, open: Counter::new(), shares: AtomicU64::new(0) }
        }
    }
}

/// Whether a borrow could outlive its transaction. It is the bit at which its thread counts it.
#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(u8)]
pub(crate) enum Weight {
    /// It cannot be used after the transaction, even if it is never ended.
    Confined = 0,
    /// It could, so the transaction must not end before it.
    Escaping = 32,
}

impl Record {
    #[inline]
    pub(crate) fn has_borrows(&self) -> bool {
        self.borrows.open.get() != 0
    }

    pub(crate) fn has_escaping_borrows(&self) -> bool {
        self.borrows.open.get() >> Weight::Escaping as u8 != 0
    }

    #[inline]
    pub(crate) fn open_borrow(&self, weight: Weight) {
        self.borrows.open.add(1 << weight as u8);
    }

    #[inline]
    pub(crate) fn close_borrow(&self, weight: Weight) {
        self.borrows.open.add(u64::MAX << weight as u8);
    }

    /// Ends the confined borrows that were forgotten.
    pub(crate) fn forget_borrows(&self) {
        self.borrows.slots.iter().for_each(|slot| slot.store(0, Release));
        self.borrows.shares.store(0, Release);
        self.borrows.open.set(0);
    }

    /// Until the attempt ends, no variable that has this thread among its sharers loses its value
    /// with its last handle. It counts as a borrow that is in no slot, and is forgotten.
    pub(crate) fn pin_values(&self) {
        if self.has_borrows() {
            self.open_borrow(Weight::Confined);
            self.open_share();
        }
    }

    /// Counts a borrow that is in no slot. The clearing of a slot, or the drop of a handle,
    /// publishes it.
    pub(super) fn open_share(&self) {
        self.borrows.shares.fetch_add(1, Relaxed);
    }

    /// Release pairs with `Sharers::may_have_shares`.
    pub(super) fn close_share(&self) {
        self.borrows.shares.fetch_sub(1, Release);
    }

    /// For the thread itself: how many of its slots have `boxed`.
    #[inline]
    pub(super) fn slots_with(&self, boxed: RawBox) -> usize {
        self.borrows.slots.iter().filter(|slot| slot.load(Relaxed) == boxed.to_word()).count()
    }

    /// Takes a share in each box that is in a slot, so that it needs no sharer's bit and no lock.
    pub(crate) fn share_borrowed(&self) -> impl Iterator<Item = Owned> {
        // SAFETY: between reads, a slot holds only a box that it keeps alive.
        let boxes =
            self.borrows.slots.iter().map(|slot| unsafe { RawBox::from_word(slot.load(Relaxed)) });
        boxes.flatten().map(RawBox::share)
    }

    /// Acquire pairs with the emptying of a slot, which follows the last use of its box.
    #[inline]
    fn watches(&self, word: u64) -> bool {
        self.borrows.slots.iter().any(|slot| slot.load(Acquire) == word)
    }

    /// Whether this thread has a reference into `boxed`, or anybody has a second share in it.
    #[inline]
    pub(crate) fn is_using(&self, boxed: RawBox) -> bool {
        boxed.borrowed_mutably_at().is_some() || self.has_in_slot(boxed) || boxed.is_shared()
    }

    /// As [`Record::watches`], for the thread itself. With one borrow, it looks no further.
    #[inline]
    fn has_in_slot(&self, boxed: RawBox) -> bool {
        self.has_borrows()
            && match (self.borrows.open.get(), self.borrows.slots[0].load(Relaxed)) {
                (1, first @ 1..) => first == boxed.to_word(),
                _ => self.watches(boxed.to_word()),
            }
    }
}

/// The threads that may be looking at a variable's value.
#[derive(Clone, Copy)]
pub(crate) struct Sharers(u64);

impl Sharers {
    pub(super) const NONE: Self = Self(0);

    /// For a writer whose taking of the variable was a read-modify-write.
    #[inline]
    pub(crate) fn of(cell: RawCell) -> Self {
        // Pairs with the fences in `Hazard::publish`.
        fence::after_rmw();
        // Acquire pairs with `forget_idle`, which has seen the end of the others' borrows.
        Self(cell.sharers().load(Acquire))
    }

    pub(crate) fn and(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    /// Whether they are no more than `me`.
    #[inline]
    pub(crate) fn are_only(self, me: &Record) -> bool {
        self.0 == 0 || self.0 == me.bit() && registry::are_bits_unique()
    }

    /// Whether one of them has the box that `word` points to in a slot.
    pub(super) fn watch_word(self, word: u64) -> bool {
        self.0 != 0 && registry::with_bits(self.0).any(|record| record.watches(word))
    }

    /// Whether one of them has a borrow that is in no slot.
    pub(super) fn may_have_shares(self) -> bool {
        self.0 != 0
            && registry::with_bits(self.0).any(|record| record.borrows.shares.load(Acquire) != 0)
    }

    /// The bits of those, apart from `me`, that have `boxed` in a slot.
    fn watching(self, me: &Record, boxed: RawBox) -> u64 {
        let others = registry::with_bits(self.0).filter(|record| !record.is(me));
        others
            .filter(|record| record.watches(boxed.to_word()))
            .fold(0, |bits, record| bits | record.bit())
    }

    /// Whether one of them, apart from `me`, has `boxed` in a slot.
    pub(crate) fn watch_beside(self, me: &Record, boxed: RawBox) -> bool {
        self.watching(me, boxed) != 0
    }

    /// Takes the threads that do not look at `boxed` off the sharers of `cell`, whose orec the
    /// caller holds and whose committed value that is. Says whether any other thread is left.
    pub(crate) fn forget_idle(cell: RawCell, me: &Record, boxed: RawBox) -> bool {
        let sharers = Self::of(cell);
        let watching = sharers.watching(me, boxed);
        let idle = sharers.0 & !(watching | me.bit());
        // A reader may just have traded its slot for a share.
        if idle != 0 && !boxed.is_shared() {
            // A reader whose bit this clears too late finds the orec held, and starts again.
            cell.sharers().fetch_and(!idle, Release);
        }
        watching != 0
    }
}

/// A free slot, on its way to becoming a borrow. If it does not, it must be [cleared](Self::clear).
#[derive(Clone, Copy)]
pub(crate) struct Hazard {
    record: &'static Record,
    index: usize,
}

impl Hazard {
    #[inline]
    pub(crate) fn new(record: &'static Record) -> Self {
        let is_free = |slot: &AtomicU64| slot.load(Relaxed) == 0;
        let index = record.borrows.slots[..SLOTS - 1].iter().position(is_free);
        Self { record, index: index.unwrap_or(SLOTS - 1) }
    }

    /// For a thread that has no borrow, as between transactions.
    #[inline]
    pub(crate) fn first(record: &'static Record) -> Self {
        Self::at(record, 0)
    }

    #[inline]
    pub(super) fn at(record: &'static Record, index: usize) -> Self {
        Self { record, index }
    }

    /// As [`Hazard::new`] in less code, if one of the first slots is free.
    #[inline]
    pub(crate) fn among_first(record: &'static Record) -> Option<Self> {
        let is_free = |slot: &AtomicU64| slot.load(Relaxed) == 0;
        let index = record.borrows.slots[..limit(3, 1)].iter().position(is_free)?;
        Some(Self { record, index })
    }

    #[inline]
    fn slot(self) -> &'static AtomicU64 {
        &self.record.borrows.slots[self.index % SLOTS]
    }

    /// Guards the box that `word` may point to, if `cell` then turns out not to have changed.
    #[inline(always)]
    pub(crate) fn publish(self, cell: RawCell, word: u64) {
        self.slot().swap(word, SeqCst);
        // Both pair with the fence in `Sharers::of`.
        fence::after_rmw();
        if cell.sharers().load(Relaxed) & self.record.bit() == 0 {
            cell.sharers().fetch_or(self.record.bit(), SeqCst);
            fence::after_rmw();
        }
        pause::at(Step::Published);
    }

    /// Notes a box that no other thread can change or free, for this thread's own writes to heed.
    #[inline]
    pub(crate) fn note(self, word: u64) {
        self.slot().store(word, Relaxed);
    }

    /// Release pairs with `Record::watches`.
    #[inline]
    pub(crate) fn clear(self) {
        self.slot().store(0, Release);
    }

    #[inline]
    pub(super) fn place(self) -> (&'static Record, usize) {
        (self.record, self.index)
    }

    /// Whether the slot must be given up for a share.
    #[inline]
    pub(super) fn is_last(self) -> bool {
        self.index == SLOTS - 1
    }
}
