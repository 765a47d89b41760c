//! Pointers to variables, as logs hold them.

use crate::platform::atomic::Ordering::Acquire;
use crate::platform::pause::{self, Step};
use crate::platform::{AtomicWord, Word};
use std::ptr::NonNull;

/// A variable: its orec, and right after it the words of its value. A *boxed* variable has two
/// words there: a pointer to its value, and its [sharers](RawCell::sharers).
///
/// A log outlives the borrow through which it met a variable. That is sound because a variable is
/// freed only after every transaction that might have met it has ended, and logs are emptied by
/// then.
///
/// It points to the value, not to the orec, so that the undo log takes the same pointer.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct RawCell(pub(super) NonNull<Word>);

impl RawCell {
    /// # Safety
    ///
    /// `orec` points into a block that is freed through `reclaim`. The result is used only while
    /// the block's handle is borrowed, or until the end of a transaction that was running then,
    /// and only with as many words as the variable has.
    #[inline]
    pub(super) unsafe fn new(orec: NonNull<Word>) -> Self {
        // SAFETY: a value has at least one word.
        Self(unsafe { orec.add(1) })
    }

    #[inline]
    pub(crate) fn orec(&self) -> &Word {
        // SAFETY: alive by the contract of `new`.
        unsafe { self.0.sub(1).as_ref() }
    }

    /// The value's word number `index`.
    #[inline]
    pub(crate) fn word(self, index: usize) -> RawWord {
        // SAFETY: within the variable by the contract of `new`.
        RawWord(unsafe { self.0.add(index) })
    }

    /// Loads the first word and then the orec, when the emulator is off. Acquire pairs with the
    /// stores of a writer that holds the orec, and with the one that frees it.
    #[inline]
    pub(crate) fn acquire_with_orec(self) -> (u64, u64) {
        let value = self.word(0).get().native().load(Acquire);
        pause::at(Step::ValueLoaded);
        (value, self.orec().native().load(Acquire))
    }

    /// The same for an attempt that accepts only versions from before it took its time, which has
    /// acquired all that their writers did. So only the order of the two loads matters. The
    /// optimiser would reload every other value after an atomic load, and does not after these.
    #[inline(always)]
    pub(crate) fn load_with_orec(self) -> (u64, u64) {
        #[cfg(all(target_arch = "x86_64", not(any(test, miri, tm_loom, feature = "sim"))))]
        {
            let (value, orec);
            // SAFETY: both words are alive and aligned, and x86 makes such loads whole and in order.
            unsafe {
                std::arch::asm!(
                    "mov {value}, [{cell}]",
                    "mov {orec}, [{cell} - 8]",
                    cell = in(reg) self.0.as_ptr(),
                    value = out(reg) value,
                    orec = lateout(reg) orec,
                    options(nostack, readonly, preserves_flags),
                );
            }
            (value, orec)
        }
        #[cfg(not(all(target_arch = "x86_64", not(any(test, miri, tm_loom, feature = "sim")))))]
        self.acquire_with_orec()
    }

    /// The address by which waiters, snapshots and the undo log know the variable.
    #[inline]
    pub(crate) fn address(self) -> usize {
        self.word(0).address()
    }

    /// Of a boxed variable: one bit for each thread that may be looking at its value.
    #[inline]
    pub(super) fn sharers(&self) -> &AtomicWord {
        // SAFETY: as in `word`.
        unsafe { self.0.add(1).as_ref() }.native()
    }

    #[inline]
    pub(crate) fn flagged(self, flag: bool) -> FlaggedCell {
        FlaggedCell(self.0.map_addr(|address| address | usize::from(flag)))
    }
}

/// A [`RawCell`] and a flag, in one word.
#[derive(Clone, Copy)]
pub(crate) struct FlaggedCell(NonNull<Word>);

impl FlaggedCell {
    #[inline]
    pub(crate) fn cell(self) -> RawCell {
        // SAFETY: it is the pointer that was flagged.
        RawCell(unsafe { NonNull::new_unchecked(self.0.as_ptr().map_addr(|address| address & !1)) })
    }

    pub(crate) fn flag(self) -> bool {
        self.0.addr().get() & 1 != 0
    }
}

/// One word of a variable's value, under the contract of [`RawCell`], or of a copy of it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct RawWord(NonNull<Word>);

impl RawWord {
    #[inline]
    pub(crate) fn get(&self) -> &Word {
        // SAFETY: it came from a live `RawCell` or from a `&'static Word`.
        unsafe { self.0.as_ref() }
    }

    #[inline]
    pub(crate) fn address(self) -> usize {
        self.0.addr().get()
    }
}

impl From<&'static Word> for RawWord {
    fn from(word: &'static Word) -> Self {
        Self(word.into())
    }
}
