//! Opens an operand that is a value, such as a call's result, rather than a place.
//!
//! A pointer is passed on by value, so it lives exactly as long as it would have under a plain `*`.

use super::kind::NoPointer;
use super::operator::ValueIn;
use crate::__private::{Place, Variable};
use std::marker::PhantomData;
use std::ops::Deref;

/// The operand.
pub struct Temporary<E>(pub E);

impl<'a, T: Copy> Temporary<&'a T> {
    /// Takes a referent whose type is yet to be inferred for plain data, as
    /// [`Kind`](super::Kind) does.
    #[inline(always)]
    pub fn __tm_settle(self) -> Plain<'a, T> {
        Plain(self.0)
    }
}

/// A reference to something that is no variable.
pub struct Plain<'a, T>(&'a T);

impl<'a, T> Plain<'a, T> {
    /// The reference.
    #[inline(always)]
    pub fn __tm_open(self) -> &'a T {
        self.0
    }
}

/// Leaves any other operand to the candidates below.
pub trait Unsettled: Sized {
    /// The operand.
    #[inline(always)]
    fn __tm_settle(self) -> Self {
        self
    }
}

impl<E> Unsettled for Temporary<E> {}

impl<'a, V: Variable> Temporary<&'a V> {
    /// Opens a reference to a variable, which must win over [`OpenPointer`].
    #[inline(always)]
    #[track_caller]
    pub fn __tm_open(self) -> Place<'a, V> {
        Place::new(self.0)
    }

    /// The same, for the left side of `+=` or its kin.
    #[inline(always)]
    pub fn __tm_operate(self) -> ValueIn<'a, V> {
        ValueIn(self.0)
    }
}

/// Passes on a reference or a smart pointer.
pub trait OpenPointer<P>: Sized {
    /// The pointer.
    fn __tm_open(self) -> P;

    /// The pointer.
    #[inline(always)]
    fn __tm_operate(self) -> P {
        self.__tm_open()
    }
}

impl<P: Deref> OpenPointer<P> for Temporary<P> {
    #[inline(always)]
    fn __tm_open(self) -> P {
        self.0
    }
}

/// Passes on a raw pointer.
pub trait OpenRaw<P>: Sized {
    /// The pointer.
    fn __tm_open(self) -> P;

    /// The pointer.
    #[inline(always)]
    fn __tm_operate(self) -> P {
        self.__tm_open()
    }
}

impl<T: ?Sized> OpenRaw<*const T> for Temporary<*const T> {
    #[inline(always)]
    fn __tm_open(self) -> *const T {
        self.0
    }
}

impl<T: ?Sized> OpenRaw<*mut T> for Temporary<*mut T> {
    #[inline(always)]
    fn __tm_open(self) -> *mut T {
        self.0
    }
}

/// Opens an owned handle, which stays in its temporary.
pub trait OpenVariable<V: Variable> {
    /// A guard for the variable.
    fn __tm_open(&self) -> Place<'_, V>;

    /// The same, for the left side of `+=` or its kin.
    fn __tm_operate(&self) -> ValueIn<'_, V>;
}

impl<V: Variable> OpenVariable<V> for Temporary<V> {
    #[inline(always)]
    #[track_caller]
    fn __tm_open(&self) -> Place<'_, V> {
        Place::new(&self.0)
    }

    #[inline(always)]
    fn __tm_operate(&self) -> ValueIn<'_, V> {
        ValueIn(&self.0)
    }
}

/// Whatever is no pointer ends up here.
pub trait OpenNothing<T> {
    /// What makes the `*` an error.
    fn __tm_open(&mut self) -> NoPointer<T> {
        NoPointer(PhantomData)
    }

    /// The same.
    fn __tm_operate(&mut self) -> NoPointer<T> {
        NoPointer(PhantomData)
    }
}

impl<T> OpenNothing<T> for Temporary<T> {}
