//! Drops values and frees variables, as soon as nobody can see them.
//!
//! A value goes once no hazard slot has it. A variable's own memory goes once every transaction
//! that was running at the drop of its last handle has ended, since logs point to it. What has to
//! wait for more than a moment goes to `deferred`.

use super::block::DeadBlock;
use super::boxed::Owned;
use super::hazard::Sharers;
use super::inverse::Captures;
use super::registry::{self, Attempt, Record};
use super::{deferred, pace};
use crate::platform::log::Log;
use crate::platform::{Backoff, limit};
use std::cell::Cell;

enum Garbage {
    Value(Owned, Sharers),
    Captures(Captures),
    Variables(DeadBlock),
}

/// One thread's part in reclamation.
pub(crate) struct Reclaimer {
    /// What waits for the end of the attempt, or of a destructor further up the stack.
    garbage: Log<Garbage>,
    /// How many calls of `collect` are on the stack.
    depth: Cell<u32>,
    /// Blocks with no value left to drop. They are freed in batches, which saves scans.
    empty_blocks: Log<DeadBlock>,
    empty_bytes: Cell<usize>,
}

/// Waits a moment for `is_done`, since most transactions are short.
fn is_soon(is_done: impl FnMut() -> bool) -> bool {
    Backoff::within(limit(7, 0), is_done)
}

/// Calls `finish`, on some thread, once the transactions that are running now have ended, and then
/// those that began meanwhile. A snapshot among the latter may have been handed a variable's address.
pub(crate) fn after_running_attempts(finish: impl FnOnce() + Send + 'static) {
    let mut attempts = registry::running_attempts();
    let mut is_last_round = attempts.is_empty();
    let mut have_ended = move || {
        attempts.retain(|attempt| !attempt.has_ended());
        if attempts.is_empty() && !std::mem::replace(&mut is_last_round, true) {
            attempts = registry::running_attempts();
        }
        attempts.is_empty()
    };
    if is_soon(&mut have_ended) {
        return finish();
    }
    let mut finish = Some(finish);
    deferred::add(move || have_ended() && finish.take().map(|finish| finish()).is_some());
}

impl Reclaimer {
    /// Deeper destructors leave their garbage to a loop, so that a long chain needs no deep stack.
    const MOST_DEPTH: u32 = 4;
    const BATCH_BYTES: usize = limit(8 << 10, 0);

    pub(crate) const fn new() -> Self {
        Self {
            garbage: Log::new(),
            depth: Cell::new(0),
            empty_blocks: Log::new(),
            empty_bytes: Cell::new(0),
        }
    }

    /// Takes a box that a commit has replaced.
    #[inline]
    pub(super) fn add_replaced(&self, boxed: Owned, sharers: Sharers) {
        self.garbage.push(Garbage::Value(boxed, sharers));
    }

    /// Takes a share that is not a variable's, or a box that no other thread has seen.
    pub(crate) fn add_unseen(&self, boxed: Owned) {
        self.add_replaced(boxed, Sharers::NONE);
    }

    #[inline]
    pub(super) fn add_captures(&self, captures: Captures) {
        self.garbage.push(Garbage::Captures(captures));
    }

    pub(crate) fn add_variables(&self, block: DeadBlock) {
        self.garbage.push(Garbage::Variables(block));
    }

    #[inline]
    pub(crate) fn has_garbage(&self) -> bool {
        !self.garbage.is_empty()
    }

    /// Whether a destructor further up the stack was called by [`Reclaimer::collect`].
    pub(crate) fn is_collecting(&self) -> bool {
        self.depth.get() != 0
    }

    /// Disposes of what has been added. Destructors may add more, and run transactions.
    ///
    /// `me` is this thread's record, and is in no attempt. `unchecked` gives the running attempt
    /// that uses no orecs and no sharers' bits, if there is one.
    #[inline]
    pub(crate) fn collect(&self, me: &Record, unchecked: fn() -> Option<Attempt>) {
        if self.garbage.is_empty() || self.depth.get() == Self::MOST_DEPTH {
            return;
        }
        self.depth.set(self.depth.get() + 1);
        while let Some(garbage) = self.garbage.pop() {
            match garbage {
                Garbage::Value(boxed, sharers) => drop_when_unseen(boxed, sharers, me),
                Garbage::Captures(captures) => drop(captures),
                Garbage::Variables(block) => self.dispose_of(block, me, unchecked),
            }
        }
        self.depth.set(self.depth.get() - 1);
    }

    fn dispose_of(&self, block: DeadBlock, me: &Record, unchecked: fn() -> Option<Attempt>) {
        if deferred::is_polling() {
            pace::note_freed();
        }
        if registry::is_only_thread(me) {
            // SAFETY: a thread takes a record before its first transaction, and ours is in none.
            return unsafe { block.destroy() };
        }
        let take_values = || {
            unchecked().is_none_or(|attempt| is_soon(|| attempt.is_harmless()))
                // SAFETY: the variables are boxed, and an attempt that begins now cannot meet them.
                && unsafe { block.take_idle_values(|boxed, sharers| drop_when_unseen(boxed, sharers, me)) }
        };
        if block.is_boxed() && !take_values() {
            if deferred::is_polling() {
                pace::note_stall();
            }
            // SAFETY: that is when it is called.
            return after_running_attempts(move || unsafe { block.destroy() });
        }
        self.empty_bytes.set(self.empty_bytes.get() + block.bytes());
        self.empty_blocks.push(block);
        if self.empty_bytes.get() > Self::BATCH_BYTES {
            self.free_empty_blocks();
        }
    }

    fn free_empty_blocks(&self) {
        let blocks = self.empty_blocks.take();
        if self.empty_bytes.replace(0) != 0 {
            after_running_attempts(|| {
                // SAFETY: that is when it is called.
                blocks.into_iter().for_each(|block| unsafe { block.destroy() })
            });
        }
    }

    /// Frees all that can be freed now, whichever thread let go of it.
    pub(crate) fn collect_everything(&self) {
        // The bound is for threads that keep adding more.
        for _ in 0..1000 {
            self.free_empty_blocks();
            deferred::drain();
            if self.empty_blocks.is_empty() && !deferred::has_arrivals() {
                break;
            }
        }
    }

    pub(crate) fn trim(&self) {
        self.garbage.trim();
    }

    /// Gives back all memory, when the thread ends.
    pub(crate) fn free(&self) {
        self.free_empty_blocks();
        debug_assert!(self.garbage.is_empty());
        self.garbage.take();
    }
}

#[inline]
fn drop_when_unseen(boxed: Owned, sharers: Sharers, me: &Record) {
    let is_unseen = move |boxed: &Owned| {
        !sharers.watch_word(boxed.raw().to_word()) && !boxed.raw().is_claimed()
    };
    if !(sharers.are_only(me) && !boxed.raw().is_claimed() || is_soon(|| is_unseen(&boxed))) {
        deferred::add(move || is_unseen(&boxed));
    }
}
