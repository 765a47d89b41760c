//! Ownership records (orecs), and the clock that their versions come from.
//!
//! | Bit 63 | Bits 10 to 62 | Bits 0 to 9 | State |
//! |---|---|---|---|
//! | 0 | time | the writer's tag | Free; the word is the variable's version. |
//! | 1 | a number or an address, from bit 0 | | Held by the writer whom that identifies. |
//!
//! The clock is deferred: a writer stamps the clock's time plus one and leaves the clock alone, and
//! a reader that meets such a version advances it. So disjoint commits write no common line. Two
//! commits may carry the same time, but never one that a running reader has already accepted.
//!
//! A read loads the value and then the orec, once. If that is free and no later than a time taken
//! before, the value is whole and committed, because every writer, even one that rolls back, takes
//! its stamp after its last store.

use crate::platform::atomic::Ordering::{Relaxed, SeqCst};
use crate::platform::{self, Padded, Word, fence, shared};

const HELD: u64 = 1 << 63;
const TAG: u64 = (1 << 10) - 1;

shared! {
    static CLOCK: Padded<Clock> = Padded(Clock { time: Word::new(TAG), stamped: Word::new(0) });
}

struct Clock {
    /// It has all tag bits set, so that it compares above every version of that time.
    time: Word,
    /// The last time that a software writer has seen. It is a hint, and orders nothing.
    stamped: Word,
}

#[inline]
pub(crate) fn is_held(orec: u64) -> bool {
    orec & HELD != 0
}

#[inline]
pub(crate) fn held_by(holder: usize) -> u64 {
    HELD | holder as u64
}

#[inline]
pub(crate) fn holder(orec: u64) -> usize {
    (orec & !HELD) as usize
}

/// The clock, for a hardware transaction to subscribe to.
#[inline]
pub(crate) fn clock() -> &'static Word {
    &CLOCK.time
}

/// A time that covers every commit which the clock has been advanced for.
#[inline]
pub(crate) fn time() -> u64 {
    let time = CLOCK.time.load(Relaxed);
    // Pairs with `finish_stores`: if a writer read an earlier time, our later loads see
    // its locks and its stores.
    fence::after_rmw();
    time
}

/// Advances the clock to `version` if it is behind, and returns a time that covers it.
pub(crate) fn time_covering(version: u64) -> u64 {
    if CLOCK.time.load(Relaxed) < version {
        CLOCK.time.fetch_max(version | TAG, SeqCst);
    }
    time()
}

/// Advances the clock, and returns a time that covers every commit so far.
pub(crate) fn advance() -> u64 {
    time_covering(time() + 1)
}

/// As [`advance`], but it leaves the clock alone if no software commit seems to be ahead of it.
#[inline]
pub(crate) fn catch_up() -> u64 {
    let time = time();
    if CLOCK.stamped.native().load(Relaxed) == time { time_covering(time + 1) } else { time }
}

/// Comes after a writer's last store, and before it looks at the mode, the clock and the sleepers.
#[inline]
pub(crate) fn finish_stores() {
    // Pairs with the fences in `time`, in `Mode::publish`, in a waiter's registration, and with
    // other writers'.
    platform::atomic::fence(SeqCst);
}

/// Marks a thread's versions, so that it can accept its own earlier commits without advancing the
/// clock. Threads beyond the first thousand go without.
#[derive(Clone, Copy)]
pub(crate) struct Tag {
    /// What it adds to the clock to make a version.
    step: u64,
    /// Its tag, or for a thread that goes without, one that nobody writes.
    own: u64,
}

impl Tag {
    pub(crate) const NONE: Self = Self { step: 1, own: TAG };

    pub(crate) fn of_thread(number: usize) -> Self {
        let tag = number as u64 + 1;
        if tag < TAG { Self { step: 1 + tag, own: tag } } else { Self::NONE }
    }

    /// Whether `orec` is a version that this thread wrote.
    #[inline]
    pub(crate) fn wrote(self, orec: u64) -> bool {
        orec & (HELD | TAG) == self.own
    }

    /// Whether `orec` is below `limit`, or is this thread's version of the time that starts there.
    #[inline]
    pub(crate) fn accepts(self, orec: u64, limit: u64) -> bool {
        debug_assert_eq!(limit & TAG, 0);
        orec ^ self.own <= limit
    }

    /// The version for a writer that holds its orecs, and has made its last store.
    #[inline]
    pub(crate) fn stamp(self) -> u64 {
        finish_stores();
        self.stamp_when_finished()
    }

    /// As [`Tag::stamp`], after [`finish_stores`].
    #[inline]
    pub(crate) fn stamp_when_finished(self) -> u64 {
        let time = CLOCK.time.load(Relaxed);
        if !cfg!(tm_loom) && CLOCK.stamped.native().load(Relaxed) != time {
            CLOCK.stamped.native().store(time, Relaxed);
        }
        self.stamp_after(time)
    }

    #[inline]
    pub(crate) fn stamp_after(self, time: u64) -> u64 {
        time + self.step
    }
}
