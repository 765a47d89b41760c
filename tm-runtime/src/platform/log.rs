//! A vector that is changed through a shared reference.

use std::cell::Cell;
use std::mem::ManuallyDrop;
use std::ptr;

/// Like `Cell<Vec<T>>`: it never lends out its contents, so it needs no borrow flag. It keeps the
/// vector as three pointers, which makes a push six instructions.
///
/// It has no destructor, which keeps the thread-local that holds it cheap. [`Log::take`] frees it.
pub(crate) struct Log<T> {
    top: Cell<*mut T>,
    end: Cell<*mut T>,
    start: Cell<*mut T>,
}

impl<T> Log<T> {
    /// An empty log keeps no more memory than this.
    const KEPT_BYTES: usize = 128 << 10;

    pub(crate) const fn new() -> Self {
        const { assert!(size_of::<T>() != 0) };
        let none = ptr::dangling_mut();
        Self { top: Cell::new(none), end: Cell::new(none), start: Cell::new(none) }
    }

    #[inline]
    fn length_to(&self, item: *mut T) -> usize {
        // SAFETY: all three pointers are into one vector, and `start` is the lowest.
        unsafe { item.offset_from_unsigned(self.start.get()) }
    }

    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.length_to(self.top.get())
    }

    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.top.get() == self.start.get()
    }

    /// Whether a push would allocate nothing.
    #[inline]
    pub(crate) fn has_room(&self) -> bool {
        self.top.get() != self.end.get()
    }

    #[inline]
    pub(crate) fn push(&self, item: T) {
        if !self.has_room() {
            self.grow();
        }
        // SAFETY: there is room now.
        unsafe { self.fill_top(item) };
    }

    /// # Safety
    ///
    /// The log has room.
    #[inline]
    unsafe fn fill_top(&self, item: T) {
        let top = self.top.get();
        // SAFETY: passed on to the caller.
        unsafe {
            top.write(item);
            self.top.set(top.add(1));
        }
    }

    /// Makes room for at least as many items again.
    #[cold]
    #[inline(never)]
    pub(crate) fn grow(&self) {
        self.edit(|items| items.reserve(items.len().max(16)));
    }

    #[inline]
    pub(crate) fn pop(&self) -> Option<T> {
        // SAFETY: the item below `top` is initialised, and is no longer part of the log.
        (!self.is_empty()).then(|| unsafe {
            self.top.set(self.top.get().sub(1));
            self.top.get().read()
        })
    }

    /// Pops an item if more than `mark` are left.
    #[inline]
    pub(crate) fn pop_above(&self, mark: usize) -> Option<T> {
        if self.len() > mark { self.pop() } else { None }
    }

    #[inline]
    pub(crate) fn take(&self) -> Vec<T> {
        let (len, capacity) = (self.len(), self.length_to(self.end.get()));
        self.top.set(ptr::dangling_mut());
        self.end.set(ptr::dangling_mut());
        // SAFETY: these are the parts of a vector, and the log forgets them.
        unsafe { Vec::from_raw_parts(self.start.replace(ptr::dangling_mut()), len, capacity) }
    }

    /// Edits the items as a vector. The log looks empty meanwhile, and must be left so.
    #[inline(always)]
    pub(crate) fn edit<R>(&self, operation: impl FnOnce(&mut Vec<T>) -> R) -> R {
        let mut items = self.take();
        let result = operation(&mut items);
        let mut items = ManuallyDrop::new(items);
        let start = items.as_mut_ptr();
        self.start.set(start);
        self.top.set(start.wrapping_add(items.len()));
        self.end.set(start.wrapping_add(items.capacity()));
        result
    }

    /// Whether [`Log::trim`] would free the log once it is empty.
    pub(crate) fn is_large(&self) -> bool {
        self.length_to(self.end.get()) * size_of::<T>() > Self::KEPT_BYTES
    }

    /// Frees the memory of an empty log that a large transaction blew up.
    pub(crate) fn trim(&self) {
        if self.is_large() && self.is_empty() {
            self.take();
        }
    }
}

/// Most models end their threads without the steps of a departure.
#[cfg(tm_loom)]
impl<T> Drop for Log<T> {
    fn drop(&mut self) {
        self.take().into_iter().for_each(std::mem::forget);
    }
}

impl<T: Copy> Log<T> {
    /// Pushes `item` unless that would allocate.
    #[inline]
    pub(crate) fn try_push(&self, item: T) -> bool {
        let fits = self.has_room();
        if fits {
            // SAFETY: it fits.
            unsafe { self.fill_top(item) };
        }
        fits
    }

    #[inline]
    pub(crate) fn get(&self, index: usize) -> Option<T> {
        // SAFETY: the items below the length are initialised.
        (index < self.len()).then(|| unsafe { self.start.get().add(index).read() })
    }

    #[inline]
    pub(crate) fn last(&self) -> Option<T> {
        // SAFETY: as in `get`.
        (!self.is_empty()).then(|| unsafe { self.top.get().sub(1).read() })
    }

    #[inline]
    pub(crate) fn clear(&self) {
        self.top.set(self.start.get());
    }

    /// # Safety
    ///
    /// The log is at most cleared while the result is in use.
    #[inline]
    pub(crate) unsafe fn as_slice(&self) -> &[T] {
        // SAFETY: the items below the length are initialised, and stay as they are meanwhile.
        unsafe { std::slice::from_raw_parts(self.start.get(), self.len()) }
    }

    /// Makes room for as many items again. First, if there are `many`, it drops most of those whose
    /// key an earlier one has, so that a long loop does not fill memory.
    #[cold]
    pub(crate) fn make_room(&self, many: usize, key: impl Fn(&T) -> usize) {
        self.edit(|items| {
            if items.len() >= many {
                drop_repeats(items, key);
            }
            items.reserve(items.len().max(64));
        });
    }

    /// The items from the oldest on. The log may change meanwhile.
    #[inline]
    pub(crate) fn iter(&self) -> impl Iterator<Item = T> + '_ {
        (0..).map_while(|index| self.get(index))
    }
}

/// Removes most of the items whose key an earlier item has, in one pass, and keeps the order.
pub(crate) fn drop_repeats<T>(items: &mut Vec<T>, key: impl Fn(&T) -> usize) {
    // Loom must see the same log in each execution, and addresses differ.
    if cfg!(tm_loom) {
        return;
    }
    let bits = items.len().max(2).ilog2().min(18);
    let mut seen = vec![0; 1 << bits];
    items.retain(|item| {
        let slot = &mut seen[(super::scatter(key(item)) >> (64 - bits)) as usize];
        let is_repeat = *slot == key(item);
        if *slot == 0 {
            *slot = key(item);
        }
        !is_repeat
    });
}
