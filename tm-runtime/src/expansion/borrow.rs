//! Borrows an operand that is a place, as mutably as its type calls for.
//!
//! A method's receiver is the one position where the type decides between `&`, `&mut` and a
//! reborrow. It cannot tell a `Box` from a `&mut Box`; the operand's class does that.

use crate::__private::Variable;
use std::rc::Rc;
use std::sync::Arc;

/// A variable is written through a shared borrow.
pub trait BorrowVariable {
    /// Borrows the operand.
    #[inline(always)]
    fn __tm_borrow(&self) -> &Self {
        self
    }
}

impl<V: Variable> BorrowVariable for V {}

/// Pointers that gain nothing from a mutable borrow.
pub trait BorrowShared {
    /// Borrows the operand.
    #[inline(always)]
    fn __tm_borrow(&self) -> &Self {
        self
    }
}

impl<T: ?Sized> BorrowShared for &T {}
impl<T: ?Sized> BorrowShared for *const T {}
impl<T: ?Sized> BorrowShared for *mut T {}
impl<T: ?Sized> BorrowShared for Rc<T> {}
impl<T: ?Sized> BorrowShared for Arc<T> {}

/// Everything else.
pub trait BorrowMutably {
    /// Borrows the operand, or reborrows it if it is a `&mut`.
    #[inline(always)]
    fn __tm_borrow(&mut self) -> &mut Self {
        self
    }
}

impl<T: ?Sized> BorrowMutably for T {}

/// Of the operands in immutable places, only a `&mut` can be written through.
pub trait ReborrowUnique {
    /// Reborrows the operand.
    #[inline(always)]
    fn __tm_reborrow(&mut self) -> &mut Self {
        self
    }
}

impl<T: ?Sized> ReborrowUnique for T {}

/// The others are borrowed immutably, which method lookup tries before adding a `&mut`.
pub trait ReborrowShared {
    /// Borrows the operand, or copies it if it is a `&`.
    #[inline(always)]
    fn __tm_reborrow(&self) -> &Self {
        self
    }
}

impl<T: ?Sized> ReborrowShared for T {}
