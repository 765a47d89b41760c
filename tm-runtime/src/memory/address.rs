//! Where a variable is, even if it is a static one that has yet to be made.

use super::block::Storage;
use super::cell::RawCell;
use crate::platform::Word;
use std::ptr::{self, NonNull};
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicPtr, AtomicU64};

/// The orec of a stand-in. It is held, and by nobody.
const STAND_IN: u64 = u64::MAX;

/// A variable, or the *stand-in* of a static one: a variable that is held for ever and has no box.
///
/// So most barriers leave statics to their slow paths with no test of their own. A test and a call
/// at each access would add a quarter to the time that an atomic function takes to compile.
#[derive(Clone, Copy)]
pub struct Address(RawCell);

impl Address {
    pub(super) const fn of_static<S>(variable: &'static Static<S>) -> Self {
        let value = ptr::from_ref(variable).cast::<u64>().wrapping_add(1).cast_mut();
        Self(RawCell(NonNull::new(value.cast()).expect("it lies within the static")))
    }

    /// For a barrier that gives up at a held orec, or at a variable with no box. It may load one
    /// word, and add to the sharers.
    #[inline]
    pub(crate) fn or_stand_in(self) -> RawCell {
        self.0
    }

    /// Neither a model nor the emulator sees this load, since its answer never changes.
    #[inline]
    pub(crate) fn is_static(self) -> bool {
        // SAFETY: an orec is an `AtomicU64`, except in the models, which have no statics.
        !cfg!(tm_loom)
            && unsafe { self.0.0.sub(1).cast::<AtomicU64>().as_ref() }.load(Relaxed) == STAND_IN
    }

    /// The variable, unless it is a static one. It is for an attempt that may
    /// [load alone](crate::platform::Word::load_alone).
    #[inline]
    pub(crate) fn known_alone(self, may_be_static: bool) -> Option<RawCell> {
        let is_static = may_be_static && !cfg!(tm_loom) && self.0.orec().load_unseen() == STAND_IN;
        if is_static { None } else { Some(self.0) }
    }

    #[inline]
    fn head(self) -> Option<NonNull<Head>> {
        // SAFETY: `of_static` made the pointer.
        self.is_static().then(|| unsafe { self.0.0.sub(1).cast() })
    }

    /// The variable behind a stand-in, if it has been made. Acquire pairs with `force`.
    #[inline]
    pub(crate) fn behind(self) -> Option<RawCell> {
        // SAFETY: a static is never freed.
        NonNull::new(unsafe { self.head()?.as_ref() }.variable.load(Acquire)).map(RawCell)
    }

    /// The variable. For a static one, this may run the initialiser.
    #[inline]
    pub(crate) fn resolve(self) -> RawCell {
        // SAFETY: it is that static's own function.
        self.head().map_or(self.0, |head| unsafe { (head.as_ref().force)(head) })
    }
}

impl From<RawCell> for Address {
    #[inline]
    fn from(cell: RawCell) -> Self {
        Self(cell)
    }
}

/// Makes a static variable on its first use.
pub(crate) trait Source: Sync + 'static {
    type Handle: Storage;

    /// Gives the same handle each time.
    fn force(&'static self) -> &'static Self::Handle;
}

#[repr(C)]
struct Head {
    stand_in: [AtomicU64; 3],
    variable: AtomicPtr<Word>,
    force: unsafe fn(NonNull<Head>) -> RawCell,
}

/// A stand-in, and the [`Source`] of its variable.
#[repr(C)]
pub(crate) struct Static<S> {
    head: Head,
    source: S,
}

impl<S> Static<S> {
    pub(crate) const fn new(source: S) -> Self
    where
        S: Source,
    {
        #[cold]
        unsafe fn force<S: Source>(head: NonNull<Head>) -> RawCell {
            // SAFETY: `Address::resolve` passes a pointer to the whole.
            let Static { head, source } = unsafe { head.cast::<Static<S>>().as_ref() };
            NonNull::new(head.variable.load(Acquire)).map(RawCell).unwrap_or_else(|| {
                let cell = source.force().address().resolve();
                head.variable.store(cell.0.as_ptr(), Release);
                cell
            })
        }
        let stand_in = [AtomicU64::new(STAND_IN), AtomicU64::new(0), AtomicU64::new(0)];
        let variable = AtomicPtr::new(ptr::null_mut());
        Self { head: Head { stand_in, variable, force: force::<S> }, source }
    }
}
