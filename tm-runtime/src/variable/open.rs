//! A variable's value while it is in use. `DerefMut` is the write barrier.

use super::{Journal, Variable};
use crate::memory::address::Address;
use crate::memory::borrow::Borrow;
use crate::memory::boxed::may_be_large;
use crate::memory::hazard::Weight;
use crate::memory::inverse::Target;
use crate::memory::words::Words;
use crate::transaction::{Load, SafeReturn, Tx, from_body};
use std::cell::{Cell, UnsafeCell};
use std::mem::{ManuallyDrop, MaybeUninit};

/// The inside of a place or a guard. It may be dropped after the handle: it then touches the
/// variable only if its transaction still runs, so nothing has been freed.
///
/// An `ESCAPING` one makes sure of that by keeping the transaction from ending. Any other is confined
/// to a call inside the transaction.
// In this order a new one has no run of 32 zeros, which AVX would store from a wide register.
#[repr(C)]
pub(super) struct Open<V: Variable, const ESCAPING: bool> {
    /// Of a boxed value, unless it is unread. It also keeps the place on its thread.
    borrow: UnsafeCell<ManuallyDrop<Option<Borrow>>>,
    state: Cell<State>,
    address: Address,
    /// The scope epoch in which it was last borrowed mutably.
    epoch: u64,
    /// Of a value that lies in its variable.
    copy: UnsafeCell<MaybeUninit<WholeWords<V::Room>>>,
}

/// Room for a `T` and for its [`Words`], of which even an empty type has one.
#[repr(C, align(8))]
union WholeWords<T> {
    value: ManuallyDrop<T>,
    first: u64,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    /// The first use tells whether it will be written. A boxed value stays so until it is.
    Unread,
    Read,
    /// Any change will be undone.
    Written,
    /// Each change needs its inverse recorded.
    Edited,
}

impl<V: Variable, const ESCAPING: bool> Open<V, ESCAPING> {
    const WEIGHT: Weight = if ESCAPING { Weight::Escaping } else { Weight::Confined };

    /// # Safety
    ///
    /// `variable` stays borrowed until the first use, and if `ESCAPING`, during every use. If not,
    /// a transaction is running, which is the current one at every mutable use and outlasts them all.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) unsafe fn new(variable: &V) -> Self {
        let copy = MaybeUninit::uninit().into();
        Self {
            address: variable.address(),
            state: State::Unread.into(),
            epoch: 0,
            copy,
            borrow: ManuallyDrop::new(None).into(),
        }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn borrow(&self) -> Option<&Borrow> {
        // SAFETY: through `&self` it is written only while it is `None`.
        unsafe { &**self.borrow.get() }.as_ref()
    }

    /// Keeps `borrow`, unless a destructor that the read has run came here first.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn keep(&self, borrow: Borrow) {
        match self.borrow() {
            // SAFETY: nothing has been lent from it.
            None => unsafe { self.borrow.get().write(ManuallyDrop::new(Some(borrow))) },
            Some(_) => Borrow::end_by_call(Some(borrow)),
        }
    }

    /// Makes the first use of a boxed variable one that does not add to the read set.
    #[track_caller]
    pub(super) fn peek(&self) {
        assert!(!V::in_place());
        self.keep(Tx::current().borrow_generally(self.address, Self::WEIGHT, false));
    }

    #[inline]
    #[track_caller]
    pub(super) fn get(&self) -> &V::Value {
        if if V::in_place() { self.state.get() == State::Unread } else { self.borrow().is_none() } {
            self.read();
        }
        // SAFETY: it has been read, and no other place borrows its box mutably.
        unsafe { &*self.value() }
    }

    /// As [`Open::get`] after the first use, when the handle may have gone.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn get_again(&self) -> &V::Value {
        assert!(V::in_place() || self.borrow().is_some(), "the guard's last change has panicked");
        // SAFETY: as in `get`.
        unsafe { &*self.value() }
    }

    /// # Safety
    ///
    /// The copy has been filled in, or else there is a borrow.
    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn value(&self) -> *mut V::Value {
        match V::in_place() {
            true => self.copy.get().cast(),
            // SAFETY: the variable's boxes hold this type.
            false => unsafe { self.borrow().unwrap_unchecked().boxed().value().as_ptr() },
        }
    }

    /// Makes the first use. A read may run destructors, and those might have come here first.
    #[cfg_attr(not(debug_assertions), inline(always))]
    #[track_caller]
    pub(super) fn read(&self) {
        let (tx, address) = (Tx::current(), self.address);
        if V::in_place() {
            // SAFETY: the address is that of a `V`.
            let value = unsafe { super::value::load::<V>(address, Load::Read) };
            if self.state.get() == State::Unread {
                self.state.set(State::Read);
                // SAFETY: the copy has not been lent yet, and `Storage` promises room for the value.
                unsafe { self.copy.get().cast::<V::Value>().write(value) };
            }
        } else {
            self.keep(match ESCAPING {
                true => from_body!(tx.borrow_for_place(address)),
                false => from_body!(tx.borrow(address, Self::WEIGHT)),
            });
        }
    }

    /// Whether a mutable borrow from before still serves. A guard's does not outlast its scope.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn is_still(&self, state: State) -> bool {
        self.state.get() == state && (ESCAPING || self.epoch == Tx::current().scope_epoch())
    }

    /// Lends the value for changes that need no inverses.
    #[inline]
    #[track_caller]
    pub(super) fn get_mut(&mut self) -> &mut V::Value {
        let _return = SafeReturn;
        if self.is_still(State::Written) {
        } else if V::in_place() {
            self.borrow_copy();
        } else if const { ESCAPING && !may_be_large::<V::Value>() } {
            // A small value is saved in the journal for less than a new box costs.
            let (value, journal) = self.edit();
            if journal.is_recording() {
                let mut saved = value.clone();
                journal.record(move |value| std::mem::swap(value, &mut saved));
            }
            self.state.set(State::Written);
        } else {
            self.borrow_box(false);
        }
        self.lend()
    }

    /// Lends the value without saving it, if it can be changed where it lies.
    #[cfg_attr(not(debug_assertions), inline(always))]
    #[track_caller]
    pub(super) fn edit(&mut self) -> (&mut V::Value, Journal<'_, V::Value>) {
        if self.is_still(State::Written) || self.is_still(State::Edited) {
        } else if V::in_place() {
            self.borrow_copy();
        } else {
            self.borrow_box(true);
        }
        let target = self.borrow().filter(|_| self.state.get() == State::Edited).map(Borrow::boxed);
        // SAFETY: the box holds this type, and is borrowed mutably for as long as the journal lives.
        (self.lend(), Journal { target: target.map(|boxed| unsafe { Target::new(boxed) }) })
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    #[track_caller]
    fn borrow_copy(&mut self) {
        let tx = Tx::current();
        // A guard's changes so far were made in another scope, and share its fate.
        if self.state.get() == State::Written {
            self.state.set(State::Read);
            // SAFETY: the value is `Copy`.
            Self::write_back(self.address, self.epoch, unsafe { self.copy.get().read() });
        }
        let mut room = MaybeUninit::<WholeWords<V::Room>>::uninit();
        // SAFETY: as in `value::load`, and `Storage` promises room for the value, in whole words.
        unsafe {
            let words = room.as_mut_ptr().cast::<Words<V::Value>>();
            self.epoch = tx.begin_word_borrow(self.address, Words::blank(words), Self::WEIGHT);
            Words::finish_decoding(words);
        }
        *self.copy.get_mut() = room;
        self.state.set(State::Written);
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    #[track_caller]
    fn borrow_box(&mut self, can_record: bool) {
        let (tx, address, held) = (Tx::current(), self.address, &mut **self.borrow.get_mut());
        // If this unwinds, there may be no mutable borrow left.
        self.state.set(State::Unread);
        if ESCAPING {
            // Nothing takes the address of `self`, so it can live in registers.
            let borrow = match held.take() {
                None if can_record => from_body!(tx.edit_for_place(address)),
                old => from_body!(tx.trade_borrow(address, old, can_record, Self::WEIGHT)),
            };
            std::mem::forget(held.replace(borrow));
        } else {
            from_body!(tx.borrow_mutably(address, held, can_record, Self::WEIGHT));
        }
        let is_recording = held.as_ref().is_some_and(Borrow::is_recorded);
        self.state.set(if is_recording { State::Edited } else { State::Written });
        if !ESCAPING {
            self.epoch = tx.scope_epoch();
        }
    }

    /// Out of line and by value, so that a place that is only read can live in registers.
    #[inline(never)]
    fn write_back(address: Address, epoch: u64, mut copy: MaybeUninit<WholeWords<V::Room>>) {
        let store =
            |words: &[u64]| Tx::current().end_word_borrow(address, epoch, words, Self::WEIGHT);
        // SAFETY: the copy is ours, in whole words, and not used again.
        unsafe { Words::<V::Value>::encode_in(copy.as_mut_ptr().cast(), store) };
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn lend<'a>(&mut self) -> &'a mut V::Value {
        // SAFETY: it has been borrowed mutably by now, and the callers bound the lifetime.
        unsafe { &mut *self.value() }
    }
}

impl<V: Variable, const ESCAPING: bool> Drop for Open<V, ESCAPING> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn drop(&mut self) {
        if !V::in_place() {
            // SAFETY: it is not used again, and has this weight. The state changes only once there
            // is a mutable borrow.
            unsafe {
                let borrow = ManuallyDrop::take(self.borrow.get_mut());
                match self.state.get() {
                    _ if !ESCAPING => drop(borrow),
                    // So little code is inlined even where a panic unwinds.
                    State::Unread | State::Read => from_body!(Borrow::end_by_call(borrow)),
                    _ => borrow.unwrap_unchecked().end_as(true, Self::WEIGHT),
                }
            }
        } else if self.state.get() == State::Written {
            // SAFETY: it is not used again.
            let (address, epoch, copy) =
                (self.address, self.epoch, unsafe { self.copy.get().read() });
            from_body!(Self::write_back(address, epoch, copy));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_copy_has_room_for_every_word() {
        fn fits<T>() -> bool {
            size_of::<WholeWords<T>>() >= size_of::<Words<T>>()
        }
        assert!(fits::<()>() && fits::<[u128; 0]>() && fits::<u8>() && fits::<[u8; 9]>());
    }
}
