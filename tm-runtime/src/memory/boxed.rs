//! Values that live on the heap. The variable's first word points to the current *box*.
//!
//! As with `Arc::make_mut`, a box is changed where it lies only while nobody else looks at it.
//! Lookers are its other owners, counted here, and the slots of `hazard`.

use super::pool::Room;
use crate::platform::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
use crate::platform::atomic::{AtomicUsize, fence};
use crate::platform::{contain, host};
use std::cell::Cell;
use std::mem::{ManuallyDrop, needs_drop, offset_of};
use std::panic::Location;
use std::ptr::{self, NonNull};

/// A line of the user's code.
pub(crate) type Line = &'static Location<'static>;

/// Set in `Header::owners` while an emulated hardware transaction changes the box. The emulator
/// cannot hide those changes, so everybody else must wait for them to be committed or undone.
const CLAIMED: usize = 1 << (usize::BITS - 1);

/// The cells are written only by a transaction that nobody else can see the box beside.
struct Header {
    kind: &'static Kind,
    owners: AtomicUsize,
    borrowed_mutably_at: Cell<Option<Line>>,
    /// Where the transaction that made the box lists it.
    position: Cell<usize>,
}

#[repr(C)]
struct Boxed<T> {
    header: Header,
    value: T,
}

/// What code that does not know a value's type can do with it.
struct Kind {
    destroy: unsafe fn(RawBox),
    duplicate: unsafe fn(RawBox) -> Owned,
    may_be_large: bool,
}

/// Whether a clone of a `T` can cost much more than reading a clock does.
pub(crate) const fn may_be_large<T>() -> bool {
    needs_drop::<T>() || size_of::<T>() > 256
}

/// Points to a box of any type. Whoever holds one also holds what keeps the box alive: a share in
/// it, a hazard slot, or the lock of its variable.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct RawBox(NonNull<Header>);

impl RawBox {
    #[inline]
    pub(crate) fn to_word(self) -> u64 {
        self.0.as_ptr().expose_provenance() as u64
    }

    /// Gives `None` for a variable whose last handle has gone, and taken the value with it.
    ///
    /// # Safety
    ///
    /// `word` is the value of a boxed variable, and the caller keeps the box alive.
    #[inline]
    pub(crate) unsafe fn from_word(word: u64) -> Option<Self> {
        NonNull::new(ptr::with_exposed_provenance_mut(word as usize)).map(Self)
    }

    #[inline]
    fn header(&self) -> &Header {
        // SAFETY: alive as the type says.
        unsafe { self.0.as_ref() }
    }

    /// # Safety
    ///
    /// The box holds a `T`.
    #[inline]
    pub(crate) unsafe fn value<T>(self) -> NonNull<T> {
        // SAFETY: the field lies within the allocation.
        unsafe { self.0.byte_add(offset_of!(Boxed<T>, value)).cast() }
    }

    /// Clones the value into a new box. That runs the user's code.
    ///
    /// # Safety
    ///
    /// Nothing changes the value meanwhile.
    pub(crate) unsafe fn duplicate(self) -> Owned {
        // SAFETY: it is the box's own kind.
        unsafe { (self.header().kind.duplicate)(self) }
    }

    pub(crate) fn may_be_large(self) -> bool {
        self.header().kind.may_be_large
    }

    /// Takes a share, which keeps the box alive and unchanged.
    pub(crate) fn share(self) -> Owned {
        // Relaxed as in `Arc`. The end of what keeps the box alive now publishes it.
        if self.header().owners.fetch_add(1, Relaxed) & !CLAIMED > CLAIMED / 2 {
            std::process::abort();
        }
        Owned(self)
    }

    /// Acquire pairs with the drop of an [`Owned`].
    #[inline]
    pub(super) fn owners(self) -> usize {
        self.header().owners.load(Acquire) & !if cfg!(feature = "sim") { CLAIMED } else { 0 }
    }

    #[inline]
    pub(crate) fn is_shared(self) -> bool {
        self.owners() != 1
    }

    /// Says whether the claim is ours. SeqCst pairs with the publishing of a hazard.
    pub(crate) fn try_claim(self) -> bool {
        !host::lingers(|| self.is_claimed())
            && self.header().owners.fetch_or(CLAIMED, SeqCst) & CLAIMED == 0
    }

    /// Release pairs with `is_claimed`.
    pub(crate) fn end_claim(self) {
        self.header().owners.fetch_and(!CLAIMED, Release);
    }

    #[inline]
    pub(crate) fn is_claimed(self) -> bool {
        cfg!(feature = "sim") && self.header().owners.load(Acquire) & CLAIMED != 0
    }

    #[inline]
    pub(crate) fn borrowed_mutably_at(self) -> Option<Line> {
        self.header().borrowed_mutably_at.get()
    }

    #[inline]
    pub(super) fn set_borrowed_mutably_at(self, line: Option<Line>) {
        self.header().borrowed_mutably_at.set(line);
    }

    #[inline]
    pub(super) fn position(self) -> usize {
        self.header().position.get()
    }

    #[inline]
    pub(super) fn set_position(self, position: usize) {
        self.header().position.set(position);
    }
}

/// A share in a box. The last one drops the value, and contains any panic of that.
pub(crate) struct Owned(RawBox);

// SAFETY: values are `Send + Sync`, and a share keeps everybody from writing the header's cells.
unsafe impl Send for Owned {}

impl Owned {
    #[inline]
    pub(crate) fn new<T: Clone + Send + Sync + 'static>(value: T) -> Self {
        Self::build(|| value)
    }

    /// Lets the value be made where it will stay.
    #[inline]
    fn build<T: Clone + Send + Sync + 'static>(make: impl FnOnce() -> T) -> Self {
        unsafe fn destroy<T>(boxed: RawBox) {
            // SAFETY: it came from the room below, and has no owner left.
            unsafe {
                let room = Room::from_raw(boxed.0.cast::<Boxed<T>>());
                room.as_ptr().drop_in_place();
            }
        }
        unsafe fn duplicate<T: Clone + Send + Sync + 'static>(boxed: RawBox) -> Owned {
            // SAFETY: by the contract of `RawBox::duplicate`.
            Owned::build(|| unsafe { boxed.value::<T>().as_ref() }.clone())
        }
        let kind = &const {
            Kind {
                destroy: destroy::<T>,
                duplicate: duplicate::<T>,
                may_be_large: may_be_large::<T>(),
            }
        };
        let room = Room::<Boxed<T>>::new();
        // SAFETY: the room is ours, and fits a `Boxed<T>`.
        unsafe {
            (&raw mut (*room.as_ptr()).value).write(make());
            (&raw mut (*room.as_ptr()).header).write(Header {
                kind,
                owners: AtomicUsize::new(1),
                borrowed_mutably_at: Cell::new(None),
                position: Cell::new(0),
            });
        }
        Self(RawBox(room.into_raw().cast()))
    }

    #[inline]
    pub(crate) fn raw(&self) -> RawBox {
        self.0
    }

    #[inline]
    pub(crate) fn into_raw(self) -> RawBox {
        ManuallyDrop::new(self).0
    }

    /// # Safety
    ///
    /// The caller has a share that came from [`Owned::into_raw`], and gives it up. If it is the
    /// last, it is not dropped while a hazard slot or a mutable borrow has the box.
    #[inline]
    pub(super) unsafe fn from_raw(boxed: RawBox) -> Self {
        Self(boxed)
    }
}

impl Drop for Owned {
    fn drop(&mut self) {
        let header = self.0.header();
        // Release and Acquire pair with each other, as in `Arc`.
        if header.owners.load(Acquire) == 1 || header.owners.fetch_sub(1, Release) == 1 {
            fence(Acquire);
            let destroy = header.kind.destroy;
            // SAFETY: it is the box's own kind, and this was the last owner.
            contain(|| unsafe { destroy(self.0) });
        }
    }
}
