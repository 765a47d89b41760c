//! Turns a borrowed operand into what the user's `*` is then applied to.

use super::kind::{NoPointer, Operand, class};
use super::operator::ValueIn;
use super::undo::Number;
use crate::__private::{Place, Variable, assign};
use crate::variable::read_briefly;
use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};

/// Opens an operand that was borrowed as a `B`.
pub trait Access<B>: Sized {
    /// A guard for a variable; a reference or a raw pointer for anything else.
    type Opened;

    /// Opens `borrowed`.
    fn __tm_access(self, borrowed: B) -> Self::Opened;

    /// Opens an operand that was borrowed with a plain `&`.
    #[inline(always)]
    #[track_caller]
    fn __tm_read(self, borrowed: B) -> Self::Opened {
        self.__tm_access(borrowed)
    }

    /// The same, for a temporary that is only read, and is in no loop.
    #[inline(always)]
    #[track_caller]
    fn __tm_read_once(self, borrowed: B) -> Self::Opened {
        self.__tm_access(borrowed)
    }
}

impl<V: Variable<Value: Number>> Operand<class::Variable, V> {
    /// A copy of a number is far less code than a guard.
    #[inline(always)]
    #[track_caller]
    pub fn __tm_read_once(self, variable: &V) -> Copied<V::Value> {
        Copied(read_briefly(variable))
    }
}

/// A number that has been read.
pub struct Copied<T>(T);

impl<T> Deref for Copied<T> {
    type Target = T;

    #[inline(always)]
    fn deref(&self) -> &T {
        &self.0
    }
}

impl<T: ?Sized> Operand<class::Shared, T> {
    /// Unlike a choice among implementations of [`Access`], this works before `T` is inferred.
    #[inline(always)]
    pub fn __tm_read<'a>(self, reference: &&'a T) -> &'a T {
        reference
    }
}

macro_rules! access {
    ($(
        $class:ident [$($bounds:tt)*] |$name:ident: $borrowed:ty| -> $opened:ty { $body:expr }
    )*) => {$(
        impl<'a, T: $($bounds)*> Access<$borrowed> for Operand<class::$class, T> {
            type Opened = $opened;

            #[inline(always)]
            #[track_caller]
            fn __tm_access(self, $name: $borrowed) -> $opened {
                $body
            }
        }
    )*};
}

access! {
    Variable [Variable] |variable: &'a T| -> Place<'a, T> { Place::new(variable) }
    Variable [Variable] |variable: &&'a T| -> Place<'a, T> { Place::new(*variable) }
    Operated [Variable] |variable: &'a T| -> ValueIn<'a, T> { ValueIn(variable) }
    Shared [?Sized] |reference: &'a T| -> &'a T { reference }
    Shared [?Sized] |reference: &&'a T| -> &'a T { *reference }
    Unique [?Sized] |reference: &'a mut T| -> &'a mut T { reference }
    Unique [?Sized] |reference: &'a &mut T| -> &'a T { &**reference }
    Raw [Copy] |pointer: &'a T| -> T { *pointer }
    Plain [Deref] |pointer: &'a T| -> &'a T::Target { T::deref(pointer) }
    Plain [DerefMut] |pointer: &'a mut T| -> &'a mut T::Target { T::deref_mut(pointer) }
    Custom [Deref + ?Sized] |pointer: &'a T| -> &'a T::Target { T::deref(pointer) }
    Custom [DerefMut + ?Sized] |pointer: &'a mut T| -> &'a mut T::Target { T::deref_mut(pointer) }
    Lazy [DerefMut + ?Sized] |pointer: &'a mut T| -> Undecided<'a, T> { Undecided(pointer) }
    Other [Deref + ?Sized] |pointer: &'a T| -> &'a T::Target { T::deref(pointer) }
    Other [Deref + ?Sized] |pointer: &'a mut T| -> &'a T::Target { T::deref(pointer) }
}

impl<T: ?Sized, B> Access<B> for Operand<class::Wrong, T> {
    type Opened = NoPointer<T>;

    fn __tm_access(self, _: B) -> NoPointer<T> {
        NoPointer(PhantomData)
    }
}

/// Leaves the choice between a pointer's `deref` and `deref_mut` to the compiler.
pub struct Undecided<'a, P: ?Sized>(&'a mut P);

impl<P: Deref + ?Sized> Deref for Undecided<'_, P> {
    type Target = P::Target;

    #[inline(always)]
    #[track_caller]
    fn deref(&self) -> &P::Target {
        P::deref(self.0)
    }
}

impl<P: DerefMut + ?Sized> DerefMut for Undecided<'_, P> {
    #[inline(always)]
    #[track_caller]
    fn deref_mut(&mut self) -> &mut P::Target {
        P::deref_mut(self.0)
    }
}

/// Facts about a use that matter to one class only, which has an inherent method for it.
pub trait Adjust: Sized {
    /// The use may not need the mutable borrow.
    #[inline(always)]
    fn __tm_lazily(self) -> Self {
        self
    }

    /// The use is the left side of `+=` or its kin.
    #[inline(always)]
    fn __tm_operated(self) -> Self {
        self
    }
}

impl<C, T: ?Sized> Adjust for Operand<C, T> {}

impl<P: ?Sized> Operand<class::Custom, P> {
    /// See [`Adjust::__tm_lazily`].
    #[inline(always)]
    pub fn __tm_lazily(self) -> Operand<class::Lazy, P> {
        Operand::NEW
    }
}

impl<V: Variable> Operand<class::Variable, V> {
    /// See [`Adjust::__tm_operated`].
    #[inline(always)]
    pub fn __tm_operated(self) -> Operand<class::Operated, V> {
        Operand::NEW
    }

    /// The type that is assigned.
    #[inline(always)]
    pub fn __tm_expected(&self) -> PhantomData<V::Value> {
        PhantomData
    }

    /// Routes `value` to [`__tm_store`](Self::__tm_store), and nothing to the plain assignment.
    #[inline(always)]
    pub fn __tm_split(self, value: V::Value) -> (Self, V::Value, [(); 0]) {
        (self, value, [])
    }

    /// Writes the variable without reading it.
    #[inline(always)]
    #[track_caller]
    pub fn __tm_store(self, variable: &V, value: V::Value) -> &'static mut [(); 0] {
        assign(variable, value);
        &mut []
    }
}

/// Coerces the right side of an assignment. Were it a function's argument, the compiler would quote
/// that function if the type is wrong.
pub struct Assigning<T> {
    /// The type of the left side.
    pub expected: PhantomData<T>,
    /// The right side.
    pub value: T,
}

impl<T> Assigning<T> {
    /// The right side.
    #[inline(always)]
    pub fn coerced(self) -> T {
        self.value
    }
}

/// `*pointer = value` for anything but a variable.
pub trait AssignThrough: Sized {
    /// The type of `*pointer`, which the value is coerced to.
    type Target;

    /// That type.
    #[inline(always)]
    fn __tm_expected(&self) -> PhantomData<Self::Target> {
        PhantomData
    }

    /// Routes `value` to the plain assignment.
    #[inline(always)]
    fn __tm_split(self, value: Self::Target) -> (Self, (), Self::Target) {
        (self, (), value)
    }

    /// Yields the pointer to assign through.
    #[inline(always)]
    #[track_caller]
    fn __tm_store<B>(self, borrowed: B, (): ()) -> <Self as Access<B>>::Opened
    where
        Self: Access<B>,
    {
        self.__tm_access(borrowed)
    }
}

macro_rules! assign_through {
    ($($class:ident [$($bounds:tt)*] $subject:ty => $target:ty;)*) => {$(
        impl<T: $($bounds)*> AssignThrough for Operand<class::$class, $subject> {
            type Target = $target;
        }
    )*};
}

assign_through! {
    Shared [Sized] T => T;
    Unique [Sized] T => T;
    Raw [Sized] *const T => T;
    Raw [Sized] *mut T => T;
    Plain [Deref<Target: Sized>] T => T::Target;
    Custom [Deref<Target: Sized> + ?Sized] T => T::Target;
    Other [Deref<Target: Sized> + ?Sized] T => T::Target;
    Wrong [Sized] T => T;
}
