//! Each thread's spare memory for small boxes and inverses, so that a write need not allocate.
//!
//! A box is often freed by another thread than made it. That is the worst case for the system
//! allocator, which takes half of a contended write's time.

use crate::platform::{dealloc, host, limit};
use std::alloc::{self, Layout};
use std::cell::Cell;
use std::mem::{ManuallyDrop, needs_drop};
use std::ptr::NonNull;

const GRAIN: usize = 16;
const CLASSES: usize = 64;
/// Bytes that a thread may keep.
const BUDGET: usize = limit(128 << 10, 0);

thread_local! {
    static POOL: Pool = const { Pool::new() };
}

/// A spare block starts with the link to the next.
type Link = Option<NonNull<u8>>;

struct Pool {
    room: Cell<usize>,
    by_class: [Cell<Link>; CLASSES],
}

/// The class that serves `layout`, if one does.
#[inline]
fn class_of(layout: Layout) -> Option<usize> {
    let class = layout.size().div_ceil(GRAIN);
    (layout.align() <= GRAIN && (1..CLASSES).contains(&class)).then_some(class)
}

#[inline]
fn layout_of(class: usize) -> Layout {
    Layout::from_size_align(class * GRAIN, GRAIN).expect("classes are small")
}

impl Pool {
    const fn new() -> Self {
        Self { room: Cell::new(0), by_class: [const { Cell::new(None) }; CLASSES] }
    }

    #[inline]
    fn take(&self, class: usize) -> Option<NonNull<u8>> {
        let block = self.by_class[class].get()?;
        // SAFETY: `keep` wrote the link, and the pool has owned the block since.
        self.by_class[class].set(unsafe { block.cast::<Link>().read() });
        self.room.set(self.room.get() + class * GRAIN);
        Some(block)
    }

    /// Takes over `block`, if there is room.
    ///
    /// # Safety
    ///
    /// The caller owns `block`, which has the layout of `class`.
    #[inline]
    unsafe fn keep(&self, block: NonNull<u8>, class: usize) -> bool {
        let Some(room) = self.room.get().checked_sub(class * GRAIN) else { return false };
        self.room.set(room);
        // SAFETY: every class is large and aligned enough for a link.
        unsafe { block.cast::<Link>().write(self.by_class[class].replace(Some(block))) };
        true
    }

    fn reset(&self, room: usize) {
        for class in 1..CLASSES {
            while let Some(block) = self.take(class) {
                // SAFETY: it was allocated with its class's layout.
                unsafe { dealloc(block.as_ptr(), layout_of(class)) };
            }
        }
        self.room.set(room);
    }
}

/// Frees the thread's spare memory, and says whether to keep any from now on. At first none is.
pub(crate) fn reset(keep_more: bool) {
    POOL.with(|pool| pool.reset(if keep_more { BUDGET } else { 0 }));
}

/// Owns memory for a `T`, which must not be empty, but not the `T` itself.
pub(super) struct Room<T>(NonNull<T>);

impl<T> Room<T> {
    #[inline]
    pub(super) fn new() -> Self {
        const { assert!(size_of::<T>() != 0) };
        let class = class_of(Layout::new::<T>());
        let spare = class.and_then(|class| POOL.with(|pool| pool.take(class)));
        Self(spare.unwrap_or_else(|| allocate(class.map_or(Layout::new::<T>(), layout_of))).cast())
    }

    #[inline]
    pub(super) fn as_ptr(&self) -> *mut T {
        self.0.as_ptr()
    }

    #[inline]
    pub(super) fn into_raw(self) -> NonNull<T> {
        ManuallyDrop::new(self).0
    }

    /// # Safety
    ///
    /// `raw` came from [`Room::into_raw`] on any thread, and is not used again.
    #[inline]
    pub(super) unsafe fn from_raw(raw: NonNull<T>) -> Self {
        Self(raw)
    }
}

impl<T> Drop for Room<T> {
    #[inline(always)]
    fn drop(&mut self) {
        let class = class_of(Layout::new::<T>());
        // Debug builds reuse only the rooms of plain values, so that memory checkers see the rest.
        let kept = class.filter(|_| !(cfg!(debug_assertions) && needs_drop::<T>()));
        // SAFETY: `new` chose the same layout.
        unsafe {
            if !kept.is_some_and(|class| POOL.with(|pool| pool.keep(self.0.cast(), class))) {
                dealloc(self.0.as_ptr().cast(), class.map_or(Layout::new::<T>(), layout_of));
            }
        }
    }
}

/// `layout` must not be empty.
pub(super) fn allocate(layout: Layout) -> NonNull<u8> {
    assert!(layout.size() != 0);
    // SAFETY: the size is not zero.
    let block = unsafe { alloc::alloc(layout) };
    host::note_allocation(block.addr());
    NonNull::new(block).unwrap_or_else(|| alloc::handle_alloc_error(layout))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn blocks_are_reused_within_their_class_and_the_budget() {
        POOL.with(|pool| pool.reset(64));
        let rooms = [(); 3].map(|()| Room::<[u8; 24]>::new());
        let [first, second, _] = rooms.each_ref().map(|room| room.as_ptr().addr());
        drop(rooms);
        assert_eq!(POOL.with(|pool| (pool.room.get(), pool.take(1))), (0, None));
        let again = [(); 2].map(|()| Room::<[u64; 4]>::new());
        assert_eq!(again.each_ref().map(|room| room.as_ptr().addr()), [second, first]);
        drop(again);
        reset(false);
        assert_eq!(POOL.with(|pool| (pool.room.get(), pool.take(2))), (0, None));
    }

    #[test]
    fn large_and_strictly_aligned_values_have_no_class() {
        assert_eq!(class_of(Layout::new::<[u8; 1008]>()), Some(63));
        assert_eq!(class_of(Layout::new::<[u8; 1009]>()), None);
        assert_eq!(class_of(Layout::from_size_align(32, 32).unwrap()), None);
    }
}
