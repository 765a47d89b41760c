//! The list of threads, and which of them are inside a transaction.

use super::hazard::Borrows;
use super::orec::Tag;
use crate::platform::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use crate::platform::atomic::{AtomicBool, AtomicPtr, AtomicU64, AtomicUsize};
use crate::platform::{self, Mutex, Padded, const_fn, fence, limit, shared};
use crate::stats::{Counter, ThreadCounters};
use std::any::Any;
use std::ptr;

const SEGMENT: usize = limit(64, 4);

shared! {
    static FIRST: Padded<Segment> = Padded(Segment::new());
    /// The threads in later segments. While there are none, scans cost what they did before any.
    static CROWD: Padded<AtomicUsize> = Padded(AtomicUsize::new(0));
}

/// Like its records, a segment is never freed.
struct Segment {
    /// A bit for each record that a thread has.
    taken: AtomicU64,
    next: Link<Segment>,
    records: [Link<Record>; SEGMENT],
}

/// A pointer to memory that is never freed.
pub(crate) struct Link<T>(AtomicPtr<T>);

impl<T: Sync> Link<T> {
    const_fn! {
        pub(crate) fn new() -> Self {
            Self(AtomicPtr::new(ptr::null_mut()))
        }
    }

    const_fn! {
        pub(crate) fn many<const N: usize>() -> [Self; N] {
            #[cfg(tm_loom)]
            return std::array::from_fn(|_| Self::new());
            #[cfg(not(tm_loom))]
            [const { Self::new() }; N]
        }
    }

    /// Acquire pairs with the stores below.
    #[inline]
    pub(crate) fn get(&self) -> Option<&'static T> {
        // SAFETY: it is null, or came from a `&'static T`.
        unsafe { self.0.load(Acquire).as_ref() }
    }

    pub(crate) fn set(&self, target: Option<&'static T>) {
        self.0.store(target.map_or(ptr::null(), ptr::from_ref).cast_mut(), Release);
    }

    /// Unlike `OnceLock`, it never waits.
    pub(crate) fn get_or_add(&self, make: impl FnOnce() -> T) -> &'static T {
        self.get().unwrap_or_else(|| {
            let made = ptr::from_mut(platform::leak(make()));
            let has_lost = self.0.compare_exchange(ptr::null_mut(), made, AcqRel, Acquire).is_err();
            // Loom frees what was leaked at the end of each execution.
            if has_lost && !cfg!(tm_loom) {
                // SAFETY: it came from a box, and no other thread has seen it.
                drop(unsafe { Box::from_raw(made) });
            }
            self.get().expect("one of the racers has set it")
        })
    }
}

impl Segment {
    const_fn! {
        fn new() -> Self {
            Self { taken: AtomicU64::new(0), next: Link::new(), records: Link::many() }
        }
    }

    fn all() -> impl Iterator<Item = &'static Self> {
        std::iter::successors(Some::<&'static Self>(&FIRST), |segment| segment.next.get())
    }

    /// Acquire pairs with `Record::release`, and hands over all that the last thread did.
    fn take_free(&self) -> Option<usize> {
        let free =
            |taken: u64| Some(taken.trailing_ones() as usize).filter(|index| *index < SEGMENT);
        let take = |taken| free(taken).map(|index| taken | 1 << index);
        self.taken.fetch_update(AcqRel, Relaxed, take).ok().and_then(free)
    }
}

/// What other threads may know of one thread. A new thread takes over that of one which has gone.
#[repr(C, align(128))]
pub(crate) struct Record {
    pub(super) borrows: Borrows,
    /// Odd inside a transaction. Only the thread writes it, and never inside a hardware
    /// transaction, so that reading it aborts nobody.
    activity: AtomicU64,
    /// Set while the owner of the sequential phase runs an attempt that keeps the orecs up.
    keeps_orecs: AtomicBool,
    /// `effort` at the last review of the phase. It is a hint, which the reviewer writes.
    pub(crate) reviewed_activity: Counter,
    pub(crate) counters: ThreadCounters,
    /// Whose lock the thread waits for, while it holds some that it cannot give up.
    pub(crate) awaits: Link<Record>,
    /// Whether it has the token. It is a hint, for finding a deadlock.
    pub(crate) has_token: Counter,
    /// How often it has given up locks without committing. Its attempt may go on after that.
    pub(crate) rollbacks: AtomicU64,
    /// What an engine leaves to the record's next thread. No other thread locks it.
    pub(crate) bequest: Mutex<Option<Box<dyn Any + Send>>>,
    number: usize,
    bit: u64,
    segment: &'static Segment,
}

impl Record {
    /// Gives the calling thread a record.
    pub(crate) fn take() -> &'static Self {
        let (mut segment, mut first): (&'static Segment, _) = (&FIRST, 0);
        let index = loop {
            match segment.take_free() {
                Some(index) => break index,
                None => (segment, first) = (segment.next.get_or_add(Segment::new), first + SEGMENT),
            }
        };
        if first != 0 {
            // The fence that follows any announcement or hazard of the thread publishes it.
            CROWD.fetch_add(1, Relaxed);
        }
        segment.records[index].get_or_add(|| Self::new(segment, first + index, 1 << index))
    }

    /// A record that no thread has, and so with no bit.
    #[cfg(not(tm_loom))]
    pub(super) const fn unlisted() -> Self {
        Self::new(&FIRST.0, 0, 0)
    }

    const_fn! {
        fn new(segment: &'static Segment, number: usize, bit: u64) -> Self {
            Self {
                borrows: Borrows::new(),
                activity: AtomicU64::new(0),
                keeps_orecs: AtomicBool::new(false),
                reviewed_activity: Counter::new(),
                counters: ThreadCounters::new(),
                awaits: Link::new(),
                has_token: Counter::new(),
                rollbacks: AtomicU64::new(0),
                bequest: Mutex::new(None),
                number,
                bit,
                segment,
            }
        }
    }

    /// Release pairs with the loads of those who then skip the record.
    pub(crate) fn release(&self) {
        // A review must not take this thread's work for that of the record's next one.
        self.counters.for_phases().iter().for_each(|counter| counter.set(0));
        self.reviewed_activity.set(self.effort());
        if self.number >= SEGMENT {
            CROWD.fetch_sub(1, Release);
        }
        self.segment.taken.fetch_and(!self.bit, Release);
    }

    /// The lowest that was free when a thread first took it.
    pub(crate) fn number(&self) -> usize {
        self.number
    }

    pub(crate) fn tag(&self) -> Tag {
        Tag::of_thread(self.number)
    }

    /// Its bit among a variable's sharers. Each segment has a record with the same.
    #[inline]
    pub(super) fn bit(&self) -> u64 {
        self.bit
    }

    #[inline]
    pub(crate) fn address(&self) -> usize {
        ptr::from_ref(self).addr()
    }

    #[inline]
    pub(crate) fn is(&self, other: &Self) -> bool {
        ptr::eq(self, other)
    }

    /// Says that the thread is inside a transaction. Pairs with `fence::heavy` before a scan:
    /// either the scan sees this, or the transaction sees what was stored before the scan.
    #[inline]
    pub(crate) fn announce(&self) {
        self.step();
        fence::light();
    }

    /// As [`Record::announce`], for a thread that goes on only if it finds the mode as it was when
    /// the fences were asymmetric. Every heavy fence follows a change of mode.
    #[inline]
    pub(crate) fn announce_to_interrupts(&self) {
        self.step();
        fence::light_while_asymmetric();
    }

    /// Flips between inside and outside, without a fence. Release pairs with `activity`.
    #[inline]
    pub(crate) fn step(&self) {
        self.activity.store(self.activity.load(Relaxed).wrapping_add(1), Release);
    }

    /// Grows by two with each attempt.
    #[inline]
    pub(crate) fn activity(&self) -> u64 {
        self.activity.load(Acquire)
    }

    /// The activity, and the steps that there was time for while the thread stood back.
    pub(crate) fn effort(&self) -> u64 {
        self.activity() + self.counters.stood_back.get() / 64 * 2
    }

    /// Release pairs with `unchecked_attempt`, so that the flag shows the end of earlier attempts.
    pub(crate) fn set_keeps_orecs(&self, keeps: bool) {
        self.keeps_orecs.store(keeps, Release);
    }

    /// The attempt that the thread is in, if any.
    pub(crate) fn running_attempt(&'static self) -> Option<Attempt> {
        let activity = self.activity();
        (activity % 2 == 1).then_some(Attempt { record: self, activity })
    }

    /// Of the owner of the sequential phase: its attempt, if that may be one which uses no orecs.
    pub(crate) fn unchecked_attempt(&'static self) -> Option<Attempt> {
        self.running_attempt().filter(|attempt| !attempt.is_harmless())
    }
}

/// An attempt that another thread was seen in.
#[derive(Clone, Copy)]
pub(crate) struct Attempt {
    record: &'static Record,
    activity: u64,
}

impl Attempt {
    pub(crate) fn record(&self) -> &'static Record {
        self.record
    }

    pub(crate) fn has_ended(&self) -> bool {
        self.record.activity() != self.activity
    }

    /// Whether it has ended, or has said that it keeps the orecs up.
    pub(crate) fn is_harmless(&self) -> bool {
        self.record.keeps_orecs.load(Acquire) || self.has_ended()
    }
}

/// Whether no two threads have the same bit. Acquire pairs with `Record::release`.
#[inline]
pub(super) fn are_bits_unique() -> bool {
    CROWD.load(Acquire) == 0
}

/// The records of the living threads whose bits are among `bits`.
#[inline]
pub(super) fn with_bits(bits: u64) -> impl Iterator<Item = &'static Record> {
    let segments = Segment::all().take(if are_bits_unique() { 1 } else { usize::MAX });
    segments.flat_map(move |segment| {
        let mut left = segment.taken.load(Acquire) & bits;
        let indices = std::iter::from_fn(move || {
            let index = (left != 0).then(|| left.trailing_zeros() as usize);
            left &= left.wrapping_sub(1);
            index
        });
        indices.filter_map(|index| segment.records[index % SEGMENT].get())
    })
}

pub(crate) fn living() -> impl Iterator<Item = &'static Record> {
    with_bits(u64::MAX)
}

pub(crate) fn numbered(number: usize) -> Option<&'static Record> {
    Segment::all().nth(number / SEGMENT)?.records[number % SEGMENT].get()
}

/// How many threads have a record. It is only a hint.
pub(crate) fn population() -> usize {
    FIRST.taken.load(Relaxed).count_ones() as usize + CROWD.load(Relaxed)
}

/// Those of threads that have gone too.
pub(crate) fn all() -> impl Iterator<Item = &'static Record> {
    Segment::all().flat_map(|segment| segment.records.iter().filter_map(Link::get))
}

pub(crate) fn running_attempts() -> Vec<Attempt> {
    living().filter_map(Record::running_attempt).collect()
}

/// A sum that grows whenever a thread other than `me` begins an attempt, unless one is in an attempt.
/// An announcement comes before the attempt's first lock, so it is seen wherever that would be.
pub(crate) fn activity_if_idle(me: &Record) -> Option<u64> {
    let mut others = all().filter(|record| !record.is(me)).map(Record::activity);
    others.try_fold(0_u64, |sum, activity| (activity % 2 == 0).then(|| sum.wrapping_add(activity)))
}

/// Whether `me` is the only record that a thread has.
#[inline]
pub(super) fn is_only_thread(me: &Record) -> bool {
    are_bits_unique() && FIRST.taken.load(Acquire) == me.bit
}

#[cfg(all(test, not(tm_loom)))]
mod tests {
    use super::*;

    #[test]
    fn threads_that_have_gone_are_not_scanned() {
        let spike: Vec<_> = (0..2000).map(|_| Record::take()).collect();
        assert!(living().count() >= 2000 && !are_bits_unique());
        spike.iter().for_each(|record| record.release());
        // Other tests have a few records, and may have got them during the spike.
        assert!(living().count() < SEGMENT && all().count() >= 2000);
    }
}
