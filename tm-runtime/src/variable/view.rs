//! Access to the boxed nodes of the crate's own collections.
//!
//! It does what a [`Guard`](super::Guard) does in far fewer instructions, because the types say
//! whether a node is being read or changed, and because the crate never forgets one of them,
//! nor takes an opener into another transaction.

use super::{Journal, Opener, Operand, TCell, Variable};
use crate::memory::borrow::Borrow;
use crate::memory::cell::RawCell;
use crate::memory::hazard::Weight;
use crate::memory::inverse::Target;
use crate::platform::atomic::Ordering::Relaxed;
use crate::transaction::{Final, Tx, from_body};
use std::marker::PhantomData;
use std::mem::ManuallyDrop;
use std::ops::{Deref, DerefMut};

/// A shared borrow of a boxed variable. It must be dropped, and may outlive the handle.
pub(crate) struct View<'tx, T> {
    borrow: ManuallyDrop<Borrow>,
    cell: RawCell,
    value: PhantomData<(Opener<'tx>, &'tx T)>,
}

/// A mutable borrow, for one change that ends in [`Edit::record`]. It must be dropped too.
pub(crate) struct Edit<'tx, T> {
    borrow: ManuallyDrop<Borrow>,
    value: PhantomData<(Opener<'tx>, &'tx mut T)>,
}

impl<'tx> Opener<'tx> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn view<V: Variable>(self, variable: &V) -> View<'tx, V::Value> {
        assert!(!V::in_place());
        let cell = variable.cell();
        View { borrow: ManuallyDrop::new(Tx::current().view(cell)), cell, value: PhantomData }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn edit<V: Variable>(self, variable: &V) -> Edit<'tx, V::Value> {
        assert!(!V::in_place());
        let borrow = ManuallyDrop::new(from_body!(Tx::current().edit(variable.address())));
        Edit { borrow, value: PhantomData }
    }
}

impl<'tx, T> View<'tx, T> {
    /// # Safety
    ///
    /// `borrow` is a confined, shared borrow of `cell`, which holds a `T`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) unsafe fn new(borrow: Borrow, cell: RawCell) -> Self {
        Self { borrow: ManuallyDrop::new(borrow), cell, value: PhantomData }
    }

    /// Opens the variable's present value, which is the one in view unless it was written since.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn edit(self) -> Edit<'tx, T> {
        let mut view = ManuallyDrop::new(self);
        // SAFETY: the borrow goes with `self`.
        let borrow = unsafe { ManuallyDrop::take(&mut view.borrow) };
        let borrow = ManuallyDrop::new(Tx::current().edit_viewed(view.cell, borrow));
        Edit { borrow, value: PhantomData }
    }

    /// Where the box starts, for a prefetch.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn address(&self) -> usize {
        self.borrow.boxed().to_word() as usize
    }
}

impl<T: 'static> Edit<'_, T> {
    /// Whether a rollback would need [`Edit::record`]'s `kept`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn is_recording(&self) -> bool {
        self.borrow.is_recorded()
    }

    /// Ends the borrow. A rollback calls `undo` with `kept`, under the rules of a [`Journal`]. If
    /// none could need that, `kept` is handed back.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn record<S: 'static>(
        self,
        mut kept: S,
        undo: impl Fn(&mut T, &mut S) + 'static,
    ) -> Option<S> {
        if !self.is_recording() {
            return Some(kept);
        }
        // SAFETY: the box holds a `T`, and `self` borrows it mutably.
        let journal = Journal { target: Some(unsafe { Target::new(self.borrow.boxed()) }) };
        journal.record(move |value| undo(value, &mut kept));
        None
    }

    /// Makes and records a change that is its own inverse.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn exchange<S: 'static>(
        mut self,
        mut other: S,
        swap: impl Fn(&mut T, &mut S) + 'static,
    ) -> Option<S> {
        swap(&mut self, &mut other);
        self.record(other, swap)
    }
}

macro_rules! borrows_a_box {
    ($($type:ident, is_mutable: $is_mutable:literal);*) => {$(
        impl<T> Deref for $type<'_, T> {
            type Target = T;

            #[cfg_attr(not(debug_assertions), inline(always))]
            fn deref(&self) -> &T {
                // SAFETY: the box holds a `T`, and nobody else changes it while it is borrowed.
                unsafe { self.borrow.boxed().value().as_ref() }
            }
        }

        impl<T> Drop for $type<'_, T> {
            #[cfg_attr(not(debug_assertions), inline(always))]
            fn drop(&mut self) {
                // SAFETY: it is of that kind and weight, and no reference outlives `self`.
                unsafe { ManuallyDrop::take(&mut self.borrow).end_as($is_mutable, Weight::Confined) };
            }
        }
    )*};
}
borrows_a_box!(View, is_mutable: false; Edit, is_mutable: true);

impl<T> DerefMut for Edit<'_, T> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn deref_mut(&mut self) -> &mut T {
        // SAFETY: the box holds a `T`, and the borrow is a mutable one.
        unsafe { self.borrow.boxed().value().as_mut() }
    }
}

/// A guess at [`View::address`], as loose as [`TCell::hint`].
#[cfg_attr(not(debug_assertions), inline(always))]
pub(crate) fn address_hint(variable: &impl Variable) -> usize {
    variable.cell().word(0).get().load(Relaxed) as usize
}

impl TCell<u64> {
    /// Some value that was stored lately, committed or not. It is part of no transaction, and
    /// orders nothing, so it may only guide a choice that is right either way.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn hint(&self) -> u64 {
        self.cell().word(0).get().load(Relaxed)
    }

    /// Reads a value that the transaction is going to write, and takes the variable at once.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn get_for_update(&self) -> u64 {
        Operand::open(self).expect("it is a number").value
    }

    /// Adds with one visit to the logs.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn wrapping_add(&self, change: i64) {
        let mut operand = Operand::open(self).expect("it is a number");
        operand.value = operand.value.wrapping_add_signed(change);
        operand.close();
    }
}

impl Final<'_> {
    #[inline(always)]
    pub(crate) fn get(&self, number: &TCell<u64>) -> u64 {
        self.load(number.cell())
    }

    #[inline(always)]
    pub(crate) fn set(&self, number: &TCell<u64>, value: u64) {
        self.store(number.cell(), value);
    }

    /// Lends the value of the boxed variable that `pick` finds in that of `outer`, unless somebody
    /// is looking at either.
    #[inline(always)]
    pub(crate) fn open_within<V: Variable, W: Variable>(
        &mut self,
        outer: &V,
        pick: impl FnOnce(&V::Value) -> Option<&W>,
    ) -> Option<&mut W::Value> {
        assert!(!V::in_place() && !W::in_place());
        // SAFETY: both are boxed. Nothing else reaches a box while `self` is borrowed, and the first
        // reference is gone before the second is made.
        unsafe {
            let inner = pick(self.unshared_box(outer.cell())?.value().as_ref())?.cell();
            Some(self.unshared_box(inner)?.value().as_mut())
        }
    }
}
