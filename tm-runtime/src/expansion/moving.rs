//! Lets `*boxed` move out of a `Box`, though the same code must only borrow a variable.

use super::kind::Kind;
use std::marker::PhantomData;

/// The operand, of type `E`, is passed by value.
pub struct Moves<E>(PhantomData<E>);

impl<E> Moves<E> {
    /// Chooses the branch that calls [`take`](Self::take).
    #[inline(always)]
    pub fn moves(&self) -> bool {
        true
    }

    /// Lets that branch go on.
    #[inline(always)]
    pub fn confirm(&self) {}

    /// Passes the operand on.
    #[inline(always)]
    pub fn take(self, operand: E) -> E {
        operand
    }

    /// Gives the other branch the same type.
    pub fn leave<B>(self, _opened: B) -> E {
        unreachable!("the operand is moved")
    }
}

/// The operand is borrowed.
pub struct Stays;

impl Stays {
    /// Chooses the branch that calls [`leave`](Self::leave).
    #[inline(always)]
    pub fn moves(&self) -> bool {
        false
    }

    /// Diverges, so that the borrow checker ignores the move that follows.
    pub fn confirm(&self) -> ! {
        unreachable!("the operand is borrowed")
    }

    /// Gives that branch the type of the other.
    pub fn take<E, B>(self, _operand: E) -> B {
        self.confirm()
    }

    /// Passes the opened operand on.
    #[inline(always)]
    pub fn leave<B>(self, opened: B) -> B {
        opened
    }
}

impl<T: Copy> Kind<Box<T>> {
    /// A copy leaves the box as it was.
    #[inline(always)]
    pub fn __tm_mover(self) -> Stays {
        Stays
    }
}

/// Operands whose target cannot be had through a shared borrow.
pub trait MoveOut<E>: Sized {
    /// How to pass the operand.
    #[inline(always)]
    fn __tm_mover(self) -> Moves<E> {
        Moves(PhantomData)
    }
}

impl<T> MoveOut<Box<T>> for Kind<Box<T>> {}

/// All other operands.
pub trait StayPut {
    /// How to pass the operand.
    #[inline(always)]
    fn __tm_mover(&self) -> Stays {
        Stays
    }
}

impl<E: ?Sized> StayPut for Kind<E> {}
