//! Who waits for which address.
//!
//! A waiter joins, then validates its reads; a writer locks its variables, then looks here. With a
//! fence in the middle of each, at least one of them sees the other.
//!
//! Nobody waits long for a bucket. If its holder is stuck, a writer wakes everybody who might be in
//! it, and a waiter that cannot join looks again every so often.

use super::brief_lock::BriefLock;
use super::likeness::Writer;
use super::lines::{Key, Lines, Outcome, Seen, Turn};
use super::sleeper::{Groups, Sleeper, WakeUps};
use crate::platform::atomic::AtomicBool;
use crate::platform::atomic::Ordering::{Acquire, Relaxed, Release};
use crate::platform::pause::{self, Step};
use crate::platform::{Background, Word, const_fn, limit, scatter, shared};
use std::time::Duration;

const BUCKETS: usize = limit(1024, 1);
const PATROL_PERIOD: Duration = Duration::from_millis(20);

shared! {
    static TABLE: [Bucket; BUCKETS] = Bucket::all();
}
static PATROL: Background = Background::new("tm-patrol", patrol);

#[repr(align(64))]
pub(super) struct Bucket {
    /// The number of entries.
    pub(super) len: Word,
    needs_patrol: AtomicBool,
    /// Somebody has had to do without the lock.
    was_bypassed: AtomicBool,
    lines: BriefLock<Lines>,
}

/// The lowest bit is left out, since it only tells two kinds of waiter apart.
#[inline]
fn index_of(address: usize) -> usize {
    (scatter(address & !1) >> 40) as usize % BUCKETS
}

pub(super) fn groups_of(addresses: impl Iterator<Item = usize>) -> Groups {
    Groups::of_buckets(addresses.map(index_of))
}

impl Bucket {
    const_fn! {
        fn new() -> Self {
            Self {
                len: Word::new(0),
                needs_patrol: AtomicBool::new(false),
                was_bypassed: AtomicBool::new(false),
                lines: BriefLock::new(Lines::new()),
            }
        }
    }

    const_fn! {
        fn all() -> [Self; BUCKETS] {
            #[cfg(tm_loom)]
            return [Self::new()];
            #[cfg(not(tm_loom))]
            [const { Self::new() }; BUCKETS]
        }
    }

    #[inline]
    pub(super) fn of(address: usize) -> &'static Self {
        &TABLE[index_of(address)]
    }

    /// Gives `None` if the bucket is stuck.
    fn edit<R>(&self, change: impl FnOnce(&mut Lines) -> R) -> Option<R> {
        let mut lines = self.lines.lock()?;
        pause::at(Step::InBucket);
        let old_len = lines.len();
        // Acquire pairs with `edit_or_bypass`.
        if self.was_bypassed.load(Relaxed) && self.was_bypassed.swap(false, Acquire) {
            lines.catch_up();
        }
        let result = change(&mut lines);
        if lines.len() != old_len {
            self.len.store(lines.len() as u64, Relaxed);
        }
        Some(result)
    }

    /// If the bucket is stuck, all its waiters are woken instead.
    fn edit_or_bypass<R>(
        &self,
        wake_ups: &mut WakeUps,
        change: impl FnOnce(&mut Lines, &mut WakeUps) -> R,
    ) -> Option<R> {
        let result = self.edit(|lines| change(lines, wake_ups));
        if result.is_none() {
            self.was_bypassed.swap(true, Release);
            self.wake_all(wake_ups);
        }
        result
    }

    fn wake_all(&self, wake_ups: &mut WakeUps) {
        let offset = std::ptr::from_ref(self).addr() - TABLE.as_ptr().addr();
        wake_ups.add_all(Groups::of_buckets([offset / size_of::<Self>()]));
    }

    /// Without a patrol nobody may be left to depend on another waiter.
    fn ask_for_patrol(&self, wake_ups: &mut WakeUps) {
        // Release pairs with `patrol`.
        self.needs_patrol.swap(true, Release);
        if PATROL.request(PATROL_PERIOD).is_err() {
            self.wake_all(wake_ups);
        }
    }
}

/// Says whether the waiter is now in the line.
pub(super) fn join(key: Key, seen: Seen, sleeper: Sleeper) -> bool {
    Bucket::of(key.0).edit(|lines| lines.join(key, seen, sleeper)).is_some()
}

/// Follows the release of the waiter's sleeper.
pub(super) fn leave(key: Key, wake_ups: &mut WakeUps) -> Option<Turn> {
    Bucket::of(key.0).edit_or_bypass(wake_ups, |lines, _| lines.leave(key)).flatten()
}

pub(super) fn pass(turn: Turn, outcome: Outcome, wake_ups: &mut WakeUps) {
    let bucket = Bucket::of(turn.address);
    if bucket.edit_or_bypass(wake_ups, |lines, wake_ups| lines.pass(turn, outcome, wake_ups))
        == Some(true)
    {
        bucket.ask_for_patrol(wake_ups);
    }
}

/// What a writer wants for the waiters of an address.
#[derive(Clone, Copy)]
pub(super) enum Call {
    /// They take turns. The variable now holds this word, if known.
    InTurn(Option<u64>),
    /// They take turns, even if the writer never fires its wake-ups.
    Insured,
    All,
}

#[cold]
pub(super) fn note_write(address: usize, call: Call, wake_ups: &mut WakeUps) {
    let (word, count) = match call {
        Call::InTurn(word) => (word, 1),
        Call::Insured => (None, 1),
        Call::All => (None, usize::MAX),
    };
    let bucket = Bucket::of(address);
    let note = |lines: &mut Lines, wake_ups: &mut _| {
        lines.note_write(address, (Writer::current(), word), count, wake_ups)
    };
    if bucket.edit_or_bypass(wake_ups, note) == Some(true) || matches!(call, Call::Insured) {
        bucket.ask_for_patrol(wake_ups);
    }
}

fn patrol() -> Option<Duration> {
    let (mut wake_ups, mut is_needed_again) = (WakeUps::default(), false);
    let is_due = |flag: &AtomicBool| flag.load(Relaxed) && flag.swap(false, Acquire);
    for bucket in TABLE.iter().filter(|bucket| is_due(&bucket.needs_patrol)) {
        if bucket.edit_or_bypass(&mut wake_ups, Lines::patrol) == Some(true) {
            bucket.needs_patrol.swap(true, Release);
            is_needed_again = true;
        }
    }
    wake_ups.fire();
    is_needed_again.then_some(PATROL_PERIOD)
}

#[cfg(test)]
pub(super) fn entries() -> usize {
    let len = |bucket: &Bucket| {
        bucket.edit(|lines| lines.len()).unwrap_or(bucket.len.load(Relaxed) as usize)
    };
    TABLE.iter().filter(|bucket| bucket.len.load(Relaxed) != 0).map(len).sum()
}
