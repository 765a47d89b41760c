//! `Copy` values as plain words, so that racing reads of them can be atomic.

use std::any::TypeId;
use std::mem::{ManuallyDrop, MaybeUninit, needs_drop};
use std::num::{NonZero, Saturating, Wrapping};
use std::time::{Duration, Instant};
use std::{ptr, slice};

/// Holds any value of a type for which [`is_known_copy`] is true.
pub(crate) type KnownCopyRoom = [u128; 2];

/// Whether `T` is one of the `Copy` types that can be recognised at run time. Generic code cannot
/// ask for `Copy` itself, and duplicating the bits of any other type is unsound.
#[cfg_attr(not(debug_assertions), inline(always))]
pub(crate) fn is_known_copy<T: 'static>() -> bool {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn is<T: 'static, U: Copy + 'static>() -> bool {
        (const { size_of::<T>() == size_of::<U>() }) && TypeId::of::<T>() == TypeId::of::<U>()
    }
    macro_rules! any_of {
        ($($type:ty),*) => { $(is::<T, $type>())||* || $(is::<T, Option<$type>>())||* };
    }
    macro_rules! integers {
        ($($type:ty),*) => {
            any_of!($($type),*) || any_of!($(NonZero<$type>),*) || $(is::<T, Wrapping<$type>>())||*
                || $(is::<T, Saturating<$type>>())||*
        };
    }
    (const {
        !needs_drop::<T>()
            && size_of::<T>() <= size_of::<KnownCopyRoom>()
            && align_of::<T>() <= align_of::<KnownCopyRoom>()
    }) && (integers!(u64, i64, usize, u32, i32, isize, u16, i16, u8, i8, u128, i128)
        || any_of!(bool, f64, f32, char, (), &'static str, Duration, Instant))
}

/// Calls a macro with the built-in numbers that fit a word.
macro_rules! with_numbers {
    ($callback:ident) => {
        $callback!(u64 i64 usize u32 i32 f64 f32 isize u16 i16 u8 i8)
    };
}
pub(crate) use with_numbers;

/// Whether `T` is a built-in number, whose operators run no user code.
#[cfg_attr(not(debug_assertions), inline(always))]
pub(crate) fn is_number<T: 'static>() -> bool {
    macro_rules! any_of {
        ($($number:ident)*) => { $(TypeId::of::<T>() == TypeId::of::<$number>())||* };
    }
    with_numbers!(any_of)
}

#[repr(C, packed)]
struct Unaligned<T>(MaybeUninit<T>);

/// Room for a `T` in whole, initialised words, at least one.
#[repr(C, align(8))]
pub(crate) union Words<T> {
    value: ManuallyDrop<Unaligned<T>>,
    first: u64,
}

impl<T> Words<T> {
    pub(crate) const LEN: usize = size_of::<Self>() / 8;

    /// Narrower values pass through registers.
    pub(crate) const IS_WIDE: bool = Self::LEN > 2;

    /// The room as pointer-sized pieces, any of which may be padding or part of a pointer.
    ///
    /// # Safety
    ///
    /// The caller may borrow `room` mutably for `'a`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn pieces<'a>(room: *mut Self) -> &'a mut [MaybeUninit<*const ()>] {
        // SAFETY: `room` is aligned and that long, and `MaybeUninit` admits any bytes.
        unsafe { slice::from_raw_parts_mut(room.cast(), size_of::<Self>() / size_of::<usize>()) }
    }
}

impl<T: 'static> Words<T> {
    /// Lends the words of `value` to `store`. Padding becomes arbitrary, initialised bytes.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn encode<R>(value: &T, store: impl FnOnce(&[u64]) -> R) -> R {
        let mut room = MaybeUninit::<Self>::zeroed();
        // SAFETY: the room is at least as large as a `T`, and bytes need no alignment.
        unsafe {
            let bytes = ptr::from_ref(value).cast::<u8>();
            ptr::copy_nonoverlapping(bytes, room.as_mut_ptr().cast(), size_of::<T>());
            Self::encode_in(room.as_mut_ptr(), store)
        }
    }

    /// As [`Words::encode`], for a value that is in its room already and is not used again.
    ///
    /// # Safety
    ///
    /// The caller may borrow `room` mutably. If `T` is a number, the rest of it is initialised.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) unsafe fn encode_in<R>(room: *mut Self, store: impl FnOnce(&[u64]) -> R) -> R {
        // SAFETY: a number has no padding, and every piece of any other type is frozen first.
        unsafe {
            if Self::IS_WIDE {
                launder(room.cast());
            } else if !is_number::<T>() {
                for piece in Self::pieces(room) {
                    *piece = MaybeUninit::new(ptr::without_provenance(freeze(*piece)));
                }
            }
            store(slice::from_raw_parts(room.cast(), Self::LEN))
        }
    }

    /// Zeroes `room`, and lends its words to be filled in.
    ///
    /// # Safety
    ///
    /// The caller may borrow `room` mutably for `'a`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) unsafe fn blank<'a>(room: *mut Self) -> &'a mut [u64] {
        // SAFETY: the room is initialised before it is lent.
        unsafe {
            room.write_bytes(0, 1);
            slice::from_raw_parts_mut(room.cast(), Self::LEN)
        }
    }

    /// Makes a value, at the start of `room`, of the words there.
    ///
    /// # Safety
    ///
    /// `T` is `Copy`, `room` has all the words of one [`Words::encode`] of a `T`, and the caller may
    /// borrow it mutably.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) unsafe fn finish_decoding(room: *mut Self) {
        // SAFETY: the words are integers. The value's pointers were exposed when it was encoded.
        unsafe {
            if Self::IS_WIDE {
                launder(room.cast());
            } else if !is_number::<T>() {
                for piece in Self::pieces(room) {
                    *piece =
                        MaybeUninit::new(ptr::with_exposed_provenance(piece.assume_init().addr()));
                }
            }
        }
    }

    /// The built-in number that `word` holds. Panics for any other type.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn number(word: u64) -> T {
        assert!(is_number::<T>());
        // SAFETY: a number fits a word, and any bits are one.
        unsafe { ptr::from_ref(&word).cast::<T>().read() }
    }
}

/// Shows `memory` to code that the compiler cannot see into. For all it knows, that gives undefined
/// bytes some value, and exposes or restores the provenance of pointers.
#[cfg_attr(not(debug_assertions), inline(always))]
fn launder(memory: *mut u8) {
    #[cfg(all(any(target_arch = "x86_64", target_arch = "aarch64"), not(miri)))]
    // SAFETY: the instruction sequence is empty.
    unsafe {
        std::arch::asm!("/* {} */", in(reg) memory, options(nostack, preserves_flags));
    }
    #[cfg(not(all(any(target_arch = "x86_64", target_arch = "aarch64"), not(miri))))]
    {
        unsafe extern "C" {
            fn memmove(to: *mut u8, from: *const u8, len: usize) -> *mut u8;
        }
        static FOREIGN: unsafe extern "C" fn(*mut u8, *const u8, usize) -> *mut u8 = memmove;
        // SAFETY: it moves no bytes. The volatile read hides which function is called.
        unsafe { ptr::read_volatile(&raw const FOREIGN)(memory, memory, 0) };
    }
}

/// [`launder`] for one piece, in a register where that is possible.
#[cfg_attr(not(debug_assertions), inline(always))]
fn freeze(piece: MaybeUninit<*const ()>) -> usize {
    #[cfg(all(any(target_arch = "x86_64", target_arch = "aarch64"), not(miri)))]
    {
        let bits;
        // SAFETY: the instruction sequence is empty, and an input may be uninitialised.
        unsafe {
            std::arch::asm!(
                "/* {} */",
                inlateout(reg) piece => bits,
                options(nostack, preserves_flags, readonly),
            );
        }
        bits
    }
    #[cfg(not(all(any(target_arch = "x86_64", target_arch = "aarch64"), not(miri))))]
    {
        let mut piece = piece;
        launder(piece.as_mut_ptr().cast());
        // SAFETY: it was just given some value.
        unsafe { piece.as_ptr().cast::<usize>().read() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn round_trip<T: Copy + 'static>(value: T) -> T {
        let words = Words::encode(&value, <[u64]>::to_vec);
        let mut room = MaybeUninit::<Words<T>>::uninit();
        // SAFETY: the room is ours, and the words are those of `value`.
        unsafe {
            Words::blank(room.as_mut_ptr()).copy_from_slice(&words);
            Words::finish_decoding(room.as_mut_ptr());
            room.as_ptr().cast::<T>().read_unaligned()
        }
    }

    #[test]
    fn padding_pointers_and_alignment_survive() {
        #[derive(Clone, Copy, Debug, PartialEq)]
        #[repr(align(64))]
        struct Aligned(u8, u32);
        assert_eq!(round_trip(-3_i8), -3);
        assert_eq!(round_trip((1_u8, 2_u64, None::<u32>)), (1, 2, None));
        assert_eq!(round_trip("text"), "text");
        assert_eq!(round_trip((1_u8, ["wide", "text"])), (1, ["wide", "text"]));
        assert_eq!(round_trip(Aligned(1, 2)), Aligned(1, 2));
        assert_eq!((Words::<()>::LEN, Words::<[u8; 9]>::LEN, Words::<u128>::LEN), (1, 2, 2));
    }

    #[test]
    fn only_listed_types_count_as_copy() {
        assert!(is_known_copy::<u128>() && is_known_copy::<Option<usize>>());
        assert!(!is_known_copy::<std::sync::atomic::AtomicU64>() && !is_known_copy::<String>());
    }
}
