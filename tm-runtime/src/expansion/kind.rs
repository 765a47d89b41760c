//! Sorts the operand of a `*` into a class, by its type alone.

use super::answer::never;
use crate::__private::Variable;
use std::cell::RefMut;
use std::marker::PhantomData;
use std::mem::ManuallyDrop;
use std::ops::{Deref, DerefMut};
use std::sync::{MutexGuard, RwLockWriteGuard};

/// The type of an operand.
pub struct Kind<E: ?Sized>(PhantomData<E>);

impl<E: ?Sized> Kind<E> {
    /// A kind whose type is yet to be inferred, from [`learn`](Self::learn).
    pub const UNKNOWN: Self = Self(PhantomData);

    /// The kind of `operand`.
    #[inline(always)]
    pub fn of(_operand: &E) -> Self {
        Self::UNKNOWN
    }

    /// Fixes the type, from a branch that never runs. It diverges, so whatever the branch moves
    /// is still there afterwards.
    pub fn learn(&self, _operand: &E) -> ! {
        never()
    }
}

/// An operand of class `C`; what `T` is depends on the class.
pub struct Operand<C, T: ?Sized>(PhantomData<(C, T)>);

impl<C, T: ?Sized> Operand<C, T> {
    pub(super) const NEW: Self = Self(PhantomData);
}

/// The classes of [`Operand`].
pub mod class {
    /// The variable `T`, or a shared reference to it.
    pub struct Variable;
    /// The same, on the left of `+=` or its kin.
    pub struct Operated;
    /// `&T`.
    pub struct Shared;
    /// `&mut T`.
    pub struct Unique;
    /// The raw pointer `T`.
    pub struct Raw;
    /// The smart pointer `T`, whose `deref_mut` has no effect of its own.
    pub struct Plain;
    /// The smart pointer `T`, whose `deref_mut` may have one.
    pub struct Custom;
    /// The same, when it is not known whether `deref` would do.
    pub struct Lazy;
    /// The smart pointer `T`, which cannot be written through.
    pub struct Other;
    /// Any other `T`.
    pub struct Wrong;
}

impl<T: Copy> Kind<&T> {
    /// A type that is yet to be inferred meets any bound, so it takes the first candidate. This
    /// one comes first so that it is taken for plain data, which a variable can never pass for.
    #[inline(always)]
    pub fn __tm_classify(self) -> Operand<class::Shared, T> {
        Operand::NEW
    }
}

/// Classifies a variable.
pub trait ClassifyVariable<V> {
    /// The operand's class.
    #[inline(always)]
    fn __tm_classify(self) -> Operand<class::Variable, V>
    where
        Self: Sized,
    {
        Operand::NEW
    }
}

impl<V: Variable> ClassifyVariable<V> for Kind<V> {}

/// Classifies a reference to a variable, and the pointers of the language and of `std`.
pub trait ClassifyKnown: Sized {
    /// The first parameter of `Operand`.
    type Class;
    /// The second.
    type Subject: ?Sized;

    /// The operand's class.
    #[inline(always)]
    fn __tm_classify(self) -> Operand<Self::Class, Self::Subject> {
        Operand::NEW
    }
}

macro_rules! known {
    ($($operand:ty => $class:ident of $subject:ty;)*) => {$(
        impl<'a, T: ?Sized + 'a> ClassifyKnown for Kind<$operand> {
            type Class = class::$class;
            type Subject = $subject;
        }
    )*};
}

known! {
    &'a mut T => Unique of T;
    *const T => Raw of *const T;
    *mut T => Raw of *mut T;
    Box<T> => Plain of Box<T>;
    ManuallyDrop<T> => Plain of ManuallyDrop<T>;
    MutexGuard<'a, T> => Plain of MutexGuard<'a, T>;
    RefMut<'a, T> => Plain of RefMut<'a, T>;
    RwLockWriteGuard<'a, T> => Plain of RwLockWriteGuard<'a, T>;
}

impl<V: Variable> ClassifyKnown for Kind<&V> {
    type Class = class::Variable;
    type Subject = V;
}

impl<T> ClassifyKnown for Kind<Vec<T>> {
    type Class = class::Plain;
    type Subject = Vec<T>;
}

impl ClassifyKnown for Kind<String> {
    type Class = class::Plain;
    type Subject = String;
}

/// Classifies the remaining shared references.
pub trait ClassifyShared<T: ?Sized> {
    /// The operand's class.
    #[inline(always)]
    fn __tm_classify(&self) -> Operand<class::Shared, T> {
        Operand::NEW
    }
}

impl<T: ?Sized> ClassifyShared<T> for Kind<&T> {}

/// Classifies the remaining mutable smart pointers.
pub trait ClassifyCustom<P: ?Sized> {
    /// The operand's class.
    #[inline(always)]
    fn __tm_classify(&self) -> Operand<class::Custom, P> {
        Operand::NEW
    }
}

impl<P: DerefMut + ?Sized> ClassifyCustom<P> for Kind<P> {}

/// Classifies the remaining pointers.
pub trait ClassifyOther<P: ?Sized> {
    /// The operand's class.
    #[inline(always)]
    fn __tm_classify(&mut self) -> Operand<class::Other, P> {
        Operand::NEW
    }
}

impl<P: Deref + ?Sized> ClassifyOther<P> for Kind<P> {}

/// Stands for a `T` that is neither a variable nor a pointer, so that the `*` is the only error.
pub struct NoPointer<T: ?Sized>(pub(super) PhantomData<T>);

impl<T: ?Sized> Deref for Kind<T> {
    type Target = NoPointer<T>;

    fn deref(&self) -> &NoPointer<T> {
        &NoPointer(PhantomData)
    }
}

impl<T: ?Sized> NoPointer<T> {
    /// The operand's class.
    pub fn __tm_classify(&self) -> Operand<class::Wrong, T> {
        Operand::NEW
    }
}
