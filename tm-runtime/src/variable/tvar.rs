//! The single variable.

use super::methods::variable_methods;
use super::{Lazy, Variable};
use crate::memory::block::{Block, Storage};
use crate::memory::cell::RawCell;
use crate::memory::words::{KnownCopyRoom, is_known_copy};
use std::marker::PhantomData;
use std::mem::ManuallyDrop;
use std::ptr::NonNull;

/// A variable that transactions share.
///
/// In an `#[atomic]` function or an `atomically!` block, `*variable` is its value. Its methods are
/// part of the running transaction, even in a function without the attribute; outside one, each is
/// a transaction of its own. Cloning gives another handle to the same variable.
///
/// ```
/// use tm_runtime::{TVar, atomically};
///
/// let (names, count) = (TVar::new(Vec::new()), TVar::new(0));
/// atomically! {
///     (*names).push("Ada");
///     *count += 1;
/// };
/// assert_eq!((names.get(), count.get()), (vec!["Ada"], 1));
/// ```
///
/// Numbers, `bool`, `char`, `&'static str`, `Duration`, `Instant` and `Option`s of these are updated
/// in place. A write of any other type makes a new version on the heap. The old one is dropped
/// later, perhaps by another thread, once no transaction can be reading it. As with `Arc`, a cycle
/// of handles is never freed.
pub struct TVar<T> {
    /// A [`Block`], or for a static variable, its [`Lazy`] with the lowest bit set.
    target: NonNull<u8>,
    value: PhantomData<fn(T) -> T>,
}

// SAFETY: every constructor demands `T: Send + Sync`, and both targets are then `Send + Sync`.
unsafe impl<T> Send for TVar<T> {}
// SAFETY: as for `Send`.
unsafe impl<T> Sync for TVar<T> {}

impl<T: Clone + Send + Sync + 'static> TVar<T> {
    /// Makes a variable.
    #[inline]
    pub fn new(value: T) -> Self {
        Self { target: Block::one::<Self>(value).into_raw(), value: PhantomData }
    }

    /// Whether two handles are to the same variable.
    pub fn ptr_eq(&self, other: &Self) -> bool {
        self.cell() == other.cell()
    }

    pub(super) const fn of_static(lazy: &'static Lazy<T>) -> Self {
        // SAFETY: a `Lazy` is longer than a byte, and aligned to more.
        let target =
            unsafe { NonNull::new_unchecked(std::ptr::from_ref(lazy).cast_mut()).cast().add(1) };
        Self { target, value: PhantomData }
    }
}

impl<T> TVar<T> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn is_static(&self) -> bool {
        self.target.addr().get() & 1 != 0
    }

    /// Lends the block of a variable that is not static.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn block(&self) -> ManuallyDrop<Block> {
        debug_assert!(!self.is_static());
        // SAFETY: `self` owns one handle, and this view of it is not dropped.
        ManuallyDrop::new(unsafe { Block::from_raw(self.target) })
    }
}

// SAFETY: `is_known_copy` is constant, and true only for `Copy` types that fit the room.
unsafe impl<T: Clone + Send + Sync + 'static> Storage for TVar<T> {
    type Value = T;
    type Room = KnownCopyRoom;

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn in_place() -> bool {
        is_known_copy::<T>()
    }
}

impl<T: Clone + Send + Sync + 'static> Variable for TVar<T> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn cell(&self) -> RawCell {
        let owner = match self.is_static() {
            // SAFETY: `of_static` made the pointer, from a `&'static Lazy<T>`.
            true => unsafe { self.target.sub(1).cast::<Lazy<T>>().as_ref() }.force(),
            false => self,
        };
        // SAFETY: the block holds one variable of this type, and `owner` is a handle to it.
        unsafe { RawCell::new(owner.block().start()) }
    }
}

variable_methods!(TVar<T: Clone>);

impl<T> Clone for TVar<T> {
    #[inline]
    fn clone(&self) -> Self {
        let target =
            if self.is_static() { self.target } else { Block::clone(&self.block()).into_raw() };
        Self { target, value: PhantomData }
    }
}

impl<T> Drop for TVar<T> {
    #[inline]
    fn drop(&mut self) {
        if !self.is_static() {
            drop(ManuallyDrop::into_inner(self.block()));
        }
    }
}

impl<T: Clone + Send + Sync + Default + 'static> Default for TVar<T> {
    fn default() -> Self {
        Self::new(T::default())
    }
}

impl<T: Clone + Send + Sync + 'static> From<T> for TVar<T> {
    fn from(value: T) -> Self {
        Self::new(value)
    }
}
