//! Values that live on the heap. The variable's one word points to the current version.
//!
//! A version starts as a *draft*, which only its transaction can reach, and which counts its
//! borrows as a `RefCell` does. A commit publishes it, and from then on nothing in it changes.

use super::reclaim::Garbage;
use std::cell::Cell;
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
        let room = Box::new_uninit();
        let header = Header { draft: Cell::new(0), borrows: Cell::new(0) };
        let version = Box::write(room, Version { header, value: make() });
        Self(NonNull::from(Box::leak(version)).cast())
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
            // SAFETY: `garbage` is given only versions of `T`, each once.
            drop(unsafe { Box::from_raw(version.cast::<Version<T>>().as_ptr()) });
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
