//! Counted handles to variables, and the ways in which variables hold their values.

use super::address::{Address, Source, Static};
use super::block::{Block, DeadBlock, Storage};
use super::cell::RawCell;
use super::words::{KnownCopyRoom, Words, is_known_copy};
use crate::platform::Word;
use std::cell::UnsafeCell;
use std::marker::PhantomData;
use std::mem::MaybeUninit;
use std::ops::Deref;
use std::ptr::NonNull;

/// Takes over variables whose last handle has gone.
pub trait Retire: 'static {
    /// Sees to it that `block` goes through `reclaim`.
    fn retire(block: DeadBlock);
}

/// # Safety
///
/// The caller gives up a handle that is counted.
#[inline]
unsafe fn drop_handle<R: Retire>(block: Block) {
    // SAFETY: passed on to the caller.
    if let Some(dead) = unsafe { block.drop_handle() } {
        R::retire(dead);
    }
}

/// A handle to one variable. That of a static variable is not counted.
pub struct Handle<T, R: Retire>(Address, PhantomData<fn(T, R) -> T>);

// SAFETY: every constructor demands `T: Send + Sync`, and both targets are then `Send + Sync`.
unsafe impl<T, R: Retire> Send for Handle<T, R> {}
// SAFETY: as for `Send`.
unsafe impl<T, R: Retire> Sync for Handle<T, R> {}

// SAFETY: `is_known_copy` is constant, and true only for `Copy` types that fit the room.
unsafe impl<T: Clone + Send + Sync + 'static, R: Retire> Storage for Handle<T, R> {
    type Value = T;
    type Room = KnownCopyRoom;
    const MAY_BE_STATIC: bool = true;

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn in_place() -> bool {
        is_known_copy::<T>()
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn address(&self) -> Address {
        self.0
    }
}

impl<T: Clone + Send + Sync + 'static, R: Retire> Handle<T, R> {
    #[inline]
    pub(crate) fn new(value: T) -> Self {
        Self(Block::one::<Self>(value).first().into(), PhantomData)
    }

    pub(crate) const fn of_static(variable: &'static Static<impl Source<Handle = Self>>) -> Self {
        Self(Address::of_static(variable), PhantomData)
    }

    pub(crate) fn downgrade(&self) -> WeakHandle<T, R> {
        // SAFETY: `self` or a static holds a counted handle.
        WeakHandle::of(unsafe { Block::of_only(self.0.resolve()) })
    }
}

impl<T, R: Retire> Handle<T, R> {
    #[inline]
    fn counted_block(&self) -> Option<Block> {
        // SAFETY: `self` is a counted handle.
        (!self.0.is_static()).then(|| unsafe { Block::of_only(self.0.or_stand_in()) })
    }
}

impl<T, R: Retire> Clone for Handle<T, R> {
    #[inline]
    fn clone(&self) -> Self {
        self.counted_block().inspect(|block| block.add_handle());
        Self(self.0, PhantomData)
    }
}

impl<T, R: Retire> Drop for Handle<T, R> {
    #[inline]
    fn drop(&mut self) {
        // SAFETY: the handle is counted, and is not used again.
        self.counted_block().inspect(|block| unsafe { drop_handle::<R>(*block) });
    }
}

/// Keeps the block of one variable allocated, but not the variable alive.
pub(crate) struct WeakHandle<T, R>(Block, PhantomData<fn(T, R) -> T>);

impl<T, R: Retire> WeakHandle<T, R> {
    fn of(block: Block) -> Self {
        block.add_weak_handle();
        Self(block, PhantomData)
    }

    pub(crate) fn upgrade(&self) -> Option<Handle<T, R>> {
        self.0.try_add_handle().then(|| Handle(self.0.first().into(), PhantomData))
    }

    pub(crate) fn id(&self) -> usize {
        self.0.first().address()
    }
}

impl<T, R: Retire> Clone for WeakHandle<T, R> {
    fn clone(&self) -> Self {
        Self::of(self.0)
    }
}

impl<T, R> Drop for WeakHandle<T, R> {
    fn drop(&mut self) {
        // SAFETY: the handle is counted, and is not used again.
        unsafe { self.0.drop_weak_handle() };
    }
}

/// An element of a [`TArray`](crate::TArray). It has the methods of [`TVar`](crate::TVar), and works
/// with `*`.
#[repr(C)]
pub struct TCell<T> {
    orec: Word,
    words: UnsafeCell<MaybeUninit<Words<T>>>,
}

/// An element of a [`TSlice`](crate::TSlice). It has the methods of [`TVar`](crate::TVar), and works
/// with `*`.
#[repr(C)]
pub struct TSlot<T> {
    orec: Word,
    pointer: Word,
    sharers: Word,
    value: PhantomData<fn(T) -> T>,
}

// SAFETY: the words are reached only as atomics, and only arrays of `Send + Sync` values exist.
unsafe impl<T> Sync for TCell<T> {}

/// A handle to variables that lie side by side, each an `E`.
pub(crate) struct Row<E, R: Retire> {
    block: Block,
    len: usize,
    element: PhantomData<fn(E, R) -> E>,
}

macro_rules! element {
    ($element:ident<T: $bound:ident>, in_place: $in_place:literal, room: $room:ty) => {
        // SAFETY: a value in place is `Copy`, and has a room of its own type.
        unsafe impl<T: $bound + Send + Sync + 'static> Storage for $element<T> {
            type Value = T;
            type Room = $room;
            const MAY_BE_STATIC: bool = false;

            #[inline]
            fn in_place() -> bool {
                $in_place
            }

            #[inline]
            fn address(&self) -> Address {
                // SAFETY: elements exist only inside blocks, and are lent only through handles.
                unsafe { RawCell::new(NonNull::from(self).cast()) }.into()
            }
        }

        impl<T: $bound + Send + Sync + 'static, R: Retire> From<Vec<T>> for Row<$element<T>, R> {
            fn from(values: Vec<T>) -> Self {
                let len = values.len();
                Self { block: Block::many::<$element<T>>(values), len, element: PhantomData }
            }
        }
    };
}
element!(TCell<T: Copy>, in_place: true, room: T);
element!(TSlot<T: Clone>, in_place: false, room: ());

impl<E, R: Retire> Deref for Row<E, R> {
    type Target = [E];

    #[inline]
    fn deref(&self) -> &[E] {
        // SAFETY: the block holds `len` variables, each laid out as the element type.
        unsafe { std::slice::from_raw_parts(self.block.start().cast().as_ptr(), self.len) }
    }
}

impl<E, R: Retire> Clone for Row<E, R> {
    #[inline]
    fn clone(&self) -> Self {
        self.block.add_handle();
        Self { ..*self }
    }
}

impl<E, R: Retire> Drop for Row<E, R> {
    #[inline]
    fn drop(&mut self) {
        // SAFETY: the handle is counted, and is not used again.
        unsafe { drop_handle::<R>(self.block) };
    }
}
