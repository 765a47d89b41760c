//! Opens an operand that is a value, such as a call's result, rather than a place.
//!
//! A pointer is passed on by value, so it lives exactly as long as it would have under a plain `*`.

use crate::__private::{Place, Variable};
use std::ops::Deref;

/// The operand.
pub struct Temporary<E>(pub E);

impl<'a, V: Variable> Temporary<&'a V> {
    /// Opens a reference to a variable, which must win over [`OpenPointer`].
    #[inline(always)]
    pub fn __tm_open(self) -> Place<'a, V> {
        Place::new(self.0)
    }

    /// The same, for one operator whose right side has been evaluated.
    #[inline(always)]
    pub fn __tm_operate(self) -> Place<'a, V> {
        Place::for_operator(self.0)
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

/// Opens an owned handle, which stays in its temporary. Whatever is no pointer ends up here.
pub trait OpenVariable<V> {
    /// A guard for the variable.
    fn __tm_open(&self) -> Place<'_, V>
    where
        V: Variable;

    /// The same, for one operator whose right side has been evaluated.
    fn __tm_operate(&self) -> Place<'_, V>
    where
        V: Variable;
}

impl<V> OpenVariable<V> for Temporary<V> {
    #[inline(always)]
    fn __tm_open(&self) -> Place<'_, V>
    where
        V: Variable,
    {
        Place::new(&self.0)
    }

    #[inline(always)]
    fn __tm_operate(&self) -> Place<'_, V>
    where
        V: Variable,
    {
        Place::for_operator(&self.0)
    }
}
