//! Keeps a way out of what may be a union or a packed struct.
//!
//! Rust lets their fields be assigned to, but not borrowed, and no trait tells them from other
//! types. Nearly all are `Copy`. So where the user's expression borrows no field, the way ends at a
//! `Copy` value, and the closure that names the field gets a stand-in that has one of that name.

use super::path::{End, Ended, Path};
use std::marker::PhantomData;
use std::ops::{Deref, Index};

/// The type of a stand-in's field.
pub struct Anything;

impl<I> Index<I> for Anything {
    type Output = Self;

    fn index(&self, _: I) -> &Self {
        self
    }
}

impl<L, T: Copy> Path<L, T> {
    /// Ends the way, and goes on with the stand-in `S`.
    #[inline(always)]
    pub fn __tm_unless_opaque<S>(self, stand_in: PhantomData<S>) -> Ended<L, S> {
        Ended(self.0, stand_in)
    }
}

impl<E, T: ?Sized> Ended<E, T> {
    /// The same for a way that has ended, and needs the types no more.
    #[inline(always)]
    pub fn __tm_unless_opaque<S>(self, stand_in: PhantomData<S>) -> Ended<E, S> {
        Ended(self.0, stand_in)
    }

    /// The same, before a field that can be reached in a packed struct.
    #[inline(always)]
    pub fn __tm_unless_ended<S>(self, stand_in: PhantomData<S>) -> Ended<E, S> {
        Ended(self.0, stand_in)
    }
}

impl<L, T> Path<L, T> {
    /// Lets the way go on to such a field.
    #[inline(always)]
    pub fn __tm_unless_ended<S>(self, _: PhantomData<S>) -> Self {
        self
    }
}

/// Ends a way at a pointer.
pub trait OpaquePointer<L> {
    /// Ends the way.
    fn __tm_unless_opaque<S>(self, stand_in: PhantomData<S>) -> Ended<L, S>;
}

impl<L, P: Deref> OpaquePointer<L> for Path<L, P> {
    #[inline(always)]
    fn __tm_unless_opaque<S>(self, stand_in: PhantomData<S>) -> Ended<L, S> {
        Ended(self.0, stand_in)
    }
}

/// Lets any other way go on.
pub trait Transparent {
    /// The way.
    fn __tm_unless_opaque<S>(&self, _: PhantomData<S>) -> Self;
}

impl<L: End, T> Transparent for Path<L, T> {
    #[inline(always)]
    fn __tm_unless_opaque<S>(&self, _: PhantomData<S>) -> Self {
        Path(self.0, PhantomData)
    }
}
