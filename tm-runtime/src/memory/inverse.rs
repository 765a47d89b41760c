//! A closure that undoes one change to a box, with its type erased.

use super::boxed::RawBox;
use super::pool::Room;
use crate::platform::contain;
use std::marker::PhantomData;
use std::mem::{MaybeUninit, needs_drop};
use std::panic::Location;
use std::ptr::NonNull;

type Inline = MaybeUninit<[usize; 6]>;

/// Holds a small closure itself, and points to any other.
#[derive(Clone, Copy)]
pub(crate) struct Inverse {
    target: RawBox,
    call: unsafe fn(*mut Inline, RawBox),
    closure: Inline,
}

/// Owns the closure of an [`Inverse`] that does not hold it.
pub(crate) struct Captures {
    closure: NonNull<u8>,
    destroy: unsafe fn(NonNull<u8>),
}

/// Gives even an empty closure a size.
struct Stored<F>(F, #[expect(dead_code)] MaybeUninit<u8>);

/// The box of a `T` that the running attempt borrows mutably for `'a`.
pub(crate) struct Target<'a, T>(RawBox, PhantomData<(&'a mut T, *const ())>);

impl<T> Clone for Target<'_, T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Target<'_, T> {}

impl<T> Target<'_, T> {
    /// # Safety
    ///
    /// `boxed` is as the type says.
    #[inline]
    pub(crate) unsafe fn new(boxed: RawBox) -> Self {
        Self(boxed, PhantomData)
    }

    #[inline]
    pub(crate) fn boxed(self) -> RawBox {
        self.0
    }

    /// Whether `address` lies among the value's own bytes.
    #[inline]
    pub(crate) fn contains(self, address: usize) -> bool {
        // SAFETY: the box holds a `T`.
        let start = unsafe { self.0.value::<T>() }.addr().get();
        (start..start + size_of::<T>()).contains(&address)
    }
}

impl Inverse {
    /// The captures must outlast the inverse, as they do in `Changes`.
    #[inline(always)]
    pub(super) fn new<T, F: FnMut(&mut T) + 'static>(
        Target(target, _): Target<'_, T>,
        undo: F,
    ) -> (Self, Option<Captures>) {
        const fn is_inline<F>() -> bool {
            !needs_drop::<F>()
                && size_of::<F>() <= size_of::<Inline>()
                && align_of::<F>() <= align_of::<Inline>()
        }
        unsafe fn call<T, F: FnMut(&mut T)>(closure: *mut Inline, target: RawBox) {
            // SAFETY: `new` stored the closure in the same way, and `run` vouches for the target.
            unsafe {
                let undo = match const { is_inline::<F>() } {
                    true => &mut *closure.cast::<F>(),
                    false => &mut closure.cast::<NonNull<Stored<F>>>().read().as_mut().0,
                };
                undo(target.value().as_mut());
            }
        }
        unsafe fn destroy<F>(closure: NonNull<u8>) {
            // SAFETY: it came from the room below, and `Captures` is dropped once.
            unsafe { Room::from_raw(closure.cast::<Stored<F>>()).as_ptr().drop_in_place() };
        }
        let (mut closure, mut captures) = (Inline::uninit(), None);
        // SAFETY: the closure, or else the pointer to it, fits.
        unsafe {
            if const { is_inline::<F>() } {
                closure.as_mut_ptr().cast::<F>().write(undo);
            } else {
                let room = Room::<Stored<F>>::new().into_raw();
                room.write(Stored(undo, MaybeUninit::uninit()));
                closure.as_mut_ptr().cast::<NonNull<Stored<F>>>().write(room);
                captures = Some(Captures { closure: room.cast(), destroy: destroy::<F> });
            }
        }
        (Self { target, call: call::<T, F>, closure }, captures)
    }

    pub(crate) fn target(&self) -> RawBox {
        self.target
    }

    /// Runs the user's `Hash`, `Ord` or `Drop`, and contains their panics.
    ///
    /// # Safety
    ///
    /// The target and the captures are alive, nobody has a reference into the target, and the
    /// inverse runs only once.
    pub(super) unsafe fn run(mut self) {
        self.target.set_borrowed_mutably_at(Some(Location::caller()));
        // SAFETY: passed on to the caller; the mark keeps the user's code from borrowing it again.
        contain(|| unsafe { (self.call)(&raw mut self.closure, self.target) });
        self.target.set_borrowed_mutably_at(None);
    }
}

impl Drop for Captures {
    fn drop(&mut self) {
        // SAFETY: it is the closure's own function.
        contain(|| unsafe { (self.destroy)(self.closure) });
    }
}
