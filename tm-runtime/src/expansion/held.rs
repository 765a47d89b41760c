//! A guard that is kept in a local, its *slot*, so that it can be ended before its scope does.
//!
//! Ending a guard borrows or overwrites the slot. So the borrow checker proves that what the guard
//! lent is no longer in use, and a use that clashes with it is a compile error.

use super::access::Undecided;
use super::answer::{Answer, No, Yes};
use super::checks::ReadOnlyValueOf;
use super::earlier::Pinned;
use super::kind::NoPointer;
use super::undo::{Edit, Lens, Part};
use crate::__private::{Place, Variable};
use crate::variable::Held;
use std::marker::PhantomData;

/// What a `*` can be applied to.
pub trait Hold {
    /// Whether it is a variable's guard, and no ordinary pointer.
    type IsGuard;
    /// What stands for it in a slot. A pointer stands for itself, and so keeps its lifetime.
    type Held;

    /// Makes that.
    fn hold(self) -> Self::Held;
}

/// The content of a slot. Only a guard's is ever emptied or settled.
pub trait Content: Sized {
    /// What a slot starts with, and is overwritten with to end a borrow of either kind.
    fn empty() -> Self {
        unreachable!("a pointer is not ended")
    }

    /// Ends the borrow if it is mutable. A shared one may go on, and keeps its value.
    fn settle(_slot: &[Self; 1]) {}
}

impl<G> Content for Held<G> {
    #[inline(always)]
    fn empty() -> Self {
        Held::new(None)
    }

    #[inline(always)]
    fn settle([held]: &[Self; 1]) {
        held.settle();
    }
}

macro_rules! guards {
    ($([$($parameters:tt)*] $guard:ty,)*) => {$(
        impl<$($parameters)*> Hold for $guard {
            type IsGuard = Yes;
            type Held = Held<Self>;

            #[inline(always)]
            fn hold(self) -> Held<Self> {
                Held::new(Some(self))
            }
        }
    )*};
}

guards! {
    [V: Variable] Place<'_, V>,
    [V: Variable] ReadOnlyValueOf<'_, V>,
    [V: Variable, G] Pinned<'_, V, G>,
    [S, U] Edit<S, U>,
    [L: Lens] Part<'_, L>,
}

macro_rules! pointers {
    ($($pointer:ty),*) => {$(
        impl<T: ?Sized> Hold for $pointer {
            type IsGuard = No;
            type Held = Self;

            #[inline(always)]
            fn hold(self) -> Self {
                self
            }
        }

        impl<T: ?Sized> Content for $pointer {}
    )*};
}

pointers!(&T, &mut T, *const T, *mut T, Undecided<'_, T>, NoPointer<T>);

/// Whether a slot is for a guard. It leaves out the guard's type, whose lifetime it would extend.
pub struct Slot<A>(PhantomData<A>);

impl<A: Answer> Slot<A> {
    /// A slot whose kind is yet to be inferred, from [`__tm_hold`](Self::__tm_hold).
    pub const UNKNOWN: Self = Self(PhantomData);

    /// The content for what was `opened`.
    #[inline(always)]
    pub fn __tm_hold<P: Hold<IsGuard = A>>(&self, opened: P) -> P::Held {
        opened.hold()
    }

    /// The answer.
    #[inline(always)]
    pub fn is_guard(&self) -> Result<A, A::Opposite> {
        A::GIVEN
    }
}

/// Puts a block that ends earlier borrows before the opening of a variable, with no scope around it.
pub trait Sequence: Sized {
    /// What was opened.
    #[inline(always)]
    fn __tm_and<P>(self, opened: P) -> P {
        opened
    }
}

impl Sequence for () {}
