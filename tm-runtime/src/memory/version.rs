//! Values that live on the heap. The variable's one word points to the current version.
//!
//! A version starts as a *draft*, which only its transaction can reach, and which counts its
//! borrows as a `RefCell` does. A commit publishes it, and from then on nothing in it changes.

use super::pool;
use super::reclaim::Garbage;
use std::cell::Cell;
use std::mem::ManuallyDrop;
use std::ptr::{self, NonNull};

/// The start of every version.
pub(crate) struct Header {
    /// The draft's position in its transaction's list, from 1; 0 once published.
    pub(crate) draft: Cell<u32>,
    /// The number of shared borrows of a draft, or [`Header::MUTABLY_BORROWED`].
    pub(crate) borrows: Cell<u32>,
}

impl Header {
    pub(crate) const MUTABLY_BORROWED: u32 = u32::MAX;

    #[inline(always)]
    pub(crate) fn is_draft(&self) -> bool {
        self.draft.get() != 0
    }
}

#[repr(C)]
struct Version<T> {
    header: Header,
    value: T,
}

/// Frees a version's memory, even if the user's `Clone` or `Drop` panics.
struct Room<T>(NonNull<Version<T>>);

impl<T> Drop for Room<T> {
    #[inline(always)]
    fn drop(&mut self) {
        // SAFETY: it came from `pool::allocate`, and holds no value any more.
        unsafe { pool::free(self.0) };
    }
}

/// Points to a version of any type. It stays valid until the end of the transaction that read it
/// from a variable, or for a draft, while the draft is listed or borrowed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct RawVersion(NonNull<Header>);

impl RawVersion {
    /// Moves `value` to the heap, as a published version.
    #[inline(always)]
    pub(crate) fn new<T>(value: T) -> Self {
        Self::build(|| value)
    }

    /// As [`RawVersion::new`], but lets the value be made where it will stay.
    #[inline(always)]
    pub(crate) fn build<T>(make: impl FnOnce() -> T) -> Self {
        let room = Room(pool::allocate::<Version<T>>());
        let version = room.0.as_ptr();
        // SAFETY: the room is ours, and fits a `Version<T>`.
        unsafe {
            (&raw mut (*version).value).write(make());
            (&raw mut (*version).header)
                .write(Header { draft: Cell::new(0), borrows: Cell::new(0) });
        }
        Self(ManuallyDrop::new(room).0.cast())
    }

    #[inline(always)]
    pub(crate) fn to_word(self) -> u64 {
        self.0.as_ptr().expose_provenance() as u64
    }

    /// # Safety
    ///
    /// `word` is the value of a variable that holds versions, as a barrier returned it.
    #[inline(always)]
    pub(crate) unsafe fn from_word(word: u64) -> Self {
        // SAFETY: it came from `to_word`, so it is not null.
        Self(unsafe { NonNull::new_unchecked(ptr::with_exposed_provenance_mut(word as usize)) })
    }

    #[inline(always)]
    pub(crate) fn header(&self) -> &Header {
        // SAFETY: valid as the type says. Other threads reach only published versions, whose
        // headers are never written.
        unsafe { self.0.as_ref() }
    }

    /// # Safety
    ///
    /// The version holds a `T`.
    #[inline(always)]
    pub(crate) unsafe fn value<T>(self) -> NonNull<T> {
        // SAFETY: the field lies within the allocation.
        unsafe { self.0.byte_add(std::mem::offset_of!(Version<T>, value)).cast() }
    }
}

/// Drops and frees versions of one type.
#[derive(Clone, Copy)]
pub(crate) struct Destructor(unsafe fn(NonNull<u8>));

impl Destructor {
    #[inline(always)]
    pub(crate) fn of<T: Send + 'static>() -> Self {
        unsafe fn destroy<T>(version: NonNull<u8>) {
            let room = Room(version.cast::<Version<T>>());
            // SAFETY: `garbage` is given only versions of `T`, each once.
            unsafe { room.0.drop_in_place() };
        }
        Self(destroy::<T>)
    }

    /// # Safety
    ///
    /// `version` is of this destructor's type, the caller owns it, and it is unlinked.
    #[inline(always)]
    pub(crate) unsafe fn garbage(self, version: RawVersion) -> Garbage {
        // SAFETY: passed on to the caller.
        unsafe { Garbage::new(version.0.cast(), self.0) }
    }
}
