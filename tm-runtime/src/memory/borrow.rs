//! References into boxes.

use super::boxed::{Line, Owned, RawBox};
use super::hazard::{Hazard, SLOTS, Weight};
use super::registry::Record;
use std::marker::PhantomData;
use std::mem::ManuallyDrop;
use std::ptr;

/// Keeps a box alive, and either unchanged or to itself, until it is dropped.
///
/// It is two words, so that it stays in registers.
pub(crate) struct Borrow {
    boxed: RawBox,
    /// The address of the thread's record, plus the kind, the weight, and four times a slot's index.
    hold: usize,
    thread: PhantomData<*const ()>,
}

impl Borrow {
    const KIND: usize = 3;
    const IN_SLOT: usize = 0;
    /// It found no free slot.
    const SHARE: usize = 1;
    const MUTABLE: usize = 2;
    /// A share that belongs to no transaction, and so has no weight.
    const DETACHED: usize = 3;
    /// Beside `MUTABLE`, which has no slot.
    const RECORDED: usize = 4;

    #[inline]
    fn new(boxed: RawBox, record: &'static Record, flags: usize) -> Self {
        let hold = ptr::from_ref(record).expose_provenance() | flags;
        Self { boxed, hold, thread: PhantomData }
    }

    /// Takes over `hazard`, or clears it if the box is mutably borrowed, and says where.
    ///
    /// # Safety
    ///
    /// `hazard` guards `boxed`.
    #[inline(always)]
    pub(crate) unsafe fn shared(
        boxed: RawBox,
        hazard: Hazard,
        weight: Weight,
    ) -> Result<Self, Line> {
        if let Some(line) = boxed.borrowed_mutably_at() {
            hazard.clear();
            return Err(line);
        }
        let (record, index) = hazard.place();
        record.open_borrow(weight);
        let hold = if hazard.is_last() { trade_for_share(hazard, boxed) } else { index << 2 };
        Ok(Self::new(boxed, record, hold | weight as usize))
    }

    /// `is_recorded` says whether each change needs its inverse recorded.
    ///
    /// # Safety
    ///
    /// Nobody else looks at `boxed`, and the transaction owns it or holds its variable.
    #[inline]
    pub(crate) unsafe fn mutable(
        boxed: RawBox,
        record: &'static Record,
        weight: Weight,
        line: Line,
        is_recorded: bool,
    ) -> Self {
        boxed.set_borrowed_mutably_at(Some(line));
        record.open_borrow(weight);
        let recorded = if is_recorded { Self::RECORDED } else { 0 };
        Self::new(boxed, record, Self::MUTABLE | recorded | weight as usize)
    }

    /// Makes a shared borrow that may outlive this one's transaction.
    pub(crate) fn detach(self) -> Self {
        assert!(!self.is_mutable());
        Self::new(self.boxed.share().into_raw(), self.record(), Self::DETACHED)
    }

    /// Clones the value of a shared borrow into a new box. That runs the user's code.
    pub(crate) fn duplicate(&self) -> Owned {
        assert!(!self.is_mutable());
        // SAFETY: the borrow keeps it from being changed.
        unsafe { self.boxed.duplicate() }
    }

    #[inline]
    fn kind(&self) -> usize {
        self.hold & Self::KIND
    }

    #[inline]
    fn weight(&self) -> Weight {
        if self.hold & Weight::Escaping as usize == 0 { Weight::Confined } else { Weight::Escaping }
    }

    #[inline]
    fn record(&self) -> &'static Record {
        const { assert!(4 * SLOTS <= Weight::Escaping as usize && align_of::<Record>() >= 64) };
        let start = self.hold & !(align_of::<Record>() - 1);
        // SAFETY: `new` added less than its alignment to a `&'static Record`.
        unsafe { &*ptr::with_exposed_provenance(start) }
    }

    #[inline]
    pub(crate) fn boxed(&self) -> RawBox {
        self.boxed
    }

    #[inline]
    pub(crate) fn is_mutable(&self) -> bool {
        self.kind() == Self::MUTABLE
    }

    /// Of a mutable borrow: whether each change needs its inverse recorded.
    #[inline]
    pub(crate) fn is_recorded(&self) -> bool {
        self.hold & Self::RECORDED != 0
    }

    pub(crate) fn set_recorded(&mut self, is_recorded: bool) {
        assert!(self.is_mutable());
        self.hold = self.hold & !Self::RECORDED | if is_recorded { Self::RECORDED } else { 0 };
    }

    #[inline]
    pub(crate) fn is_of(&self, record: &Record) -> bool {
        self.record().is(record) && self.kind() != Self::DETACHED
    }

    /// Whether the thread has no other reference into the box, and nobody has another share.
    // Inlined, its use of wide registers would make its callers abort RTM on their way out.
    #[inline(never)]
    pub(crate) fn is_sole(&self) -> bool {
        self.record().slots_with(self.boxed) == usize::from(self.kind() == Self::IN_SLOT)
            && self.boxed.owners() == 1 + usize::from(self.kind() == Self::SHARE)
    }

    /// Drops it in the fewest instructions.
    ///
    /// # Safety
    ///
    /// The arguments are true of it.
    #[inline]
    pub(crate) unsafe fn end_as(self, is_mutable: bool, weight: Weight) {
        ManuallyDrop::new(self).end(is_mutable, weight);
    }

    /// Drops a borrow in the least code.
    #[inline(never)]
    pub(crate) fn end_by_call(borrow: Option<Self>) {
        const USUAL: usize = Borrow::IN_SLOT | Weight::Escaping as usize;
        if let Some(borrow) = borrow.filter(|borrow| borrow.hold & (Self::KIND | USUAL) == USUAL) {
            ManuallyDrop::new(borrow).end(false, Weight::Escaping);
        }
    }

    #[inline(always)]
    fn end(&mut self, is_mutable: bool, weight: Weight) {
        debug_assert!(is_mutable == self.is_mutable());
        if is_mutable {
            self.boxed.set_borrowed_mutably_at(None);
        } else if self.kind() == Self::IN_SLOT {
            Hazard::at(self.record(), self.hold >> 2).clear();
        } else {
            return end_share(ManuallyDrop::new(Self { ..*self }));
        }
        self.record().close_borrow(weight);
    }
}

impl Drop for Borrow {
    #[inline]
    fn drop(&mut self) {
        self.end(self.is_mutable(), self.weight());
    }
}

#[cold]
fn trade_for_share(hazard: Hazard, boxed: RawBox) -> usize {
    boxed.share().into_raw();
    hazard.place().0.open_share();
    hazard.clear();
    Borrow::SHARE
}

#[cold]
fn end_share(borrow: ManuallyDrop<Borrow>) {
    if borrow.kind() == Borrow::SHARE {
        borrow.record().close_borrow(borrow.weight());
        borrow.record().close_share();
    }
    // SAFETY: the borrow owned it, and has ended.
    drop(unsafe { Owned::from_raw(borrow.boxed) });
}
