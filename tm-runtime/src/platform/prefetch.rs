//! Hints that fetch memory before it is needed.

const LINE: usize = 64;
const MOST_BYTES: usize = 1024;

/// Calls `fetch` with an address in each line of a span of words. For a span of a known length,
/// that takes no branch.
#[inline]
fn each_line(start: usize, bytes: usize, fetch: impl Fn(usize)) {
    let last_word = bytes.min(MOST_BYTES).saturating_sub(size_of::<u64>());
    for line in 0..last_word.div_ceil(LINE) + 1 {
        fetch(start + last_word.min(line * LINE));
    }
}

macro_rules! prefetch {
    ($(#[$doc:meta])* $name:ident, $instruction:literal) => {
        $(#[$doc])*
        #[inline(always)]
        pub(crate) fn $name(start: usize, bytes: usize) {
            each_line(start, bytes, |_address| {
                #[cfg(all(target_arch = "x86_64", not(miri)))]
                // SAFETY: a prefetch changes nothing and never faults; old CPUs take it as a no-op.
                unsafe {
                    std::arch::asm!(
                        concat!($instruction, " [{}]"),
                        in(reg) _address,
                        options(nostack, nomem, preserves_flags),
                    );
                }
            });
        }
    };
}

prefetch! {
    /// Asks for the lines of a span.
    for_reading, "prefetcht0"
}

prefetch! {
    /// Asks for them in a writable state, to save a second trip at the commit.
    for_writing, "prefetchw"
}
