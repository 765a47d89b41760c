//! Records that are reused and never freed, so that anybody may look at all of them at any time.

use crate::memory::registry::Link;
use crate::platform::atomic::AtomicU64;
use crate::platform::atomic::Ordering::{Acquire, Relaxed, Release};
use crate::platform::{const_fn, limit};

const FIRST_SEGMENT_LEN: usize = limit(8, 4);
const SEGMENTS: usize = limit(29, 1);

/// The top of the free list: its record's index plus one, and above that a count of changes, so
/// that a thread which has been held up cannot take an old top for the present one.
const INDEX: u64 = u32::MAX as u64;

pub(super) struct Record<T> {
    pub(super) value: T,
    index: u64,
    /// While it is free: the next free record's index plus one.
    next: AtomicU64,
}

/// Lock-free. Each segment is twice as long as the one before it.
pub(super) struct Pool<T> {
    segments: [Link<Vec<Record<T>>>; SEGMENTS],
    used: AtomicU64,
    free: AtomicU64,
}

impl<T: Default + Sync + 'static> Pool<T> {
    const_fn! {
        pub(super) fn new() -> Self {
            Self { segments: Link::many(), used: AtomicU64::new(0), free: AtomicU64::new(0) }
        }
    }

    pub(super) fn take(&self) -> &'static Record<T> {
        // Acquire pairs with `give_back`.
        let mut top = self.free.load(Acquire);
        while let Some(index) = (top & INDEX).checked_sub(1) {
            let record = self.record(index);
            match self.free.compare_exchange(
                top,
                after(top, record.next.load(Relaxed)),
                Acquire,
                Acquire,
            ) {
                Ok(_) => return record,
                Err(newer) => top = newer,
            }
        }
        self.record(self.used.fetch_add(1, Relaxed))
    }

    pub(super) fn give_back(&self, record: &Record<T>) {
        // It cannot fail: the closure always gives a value. Release pairs with `take`.
        let _ = self.free.fetch_update(Release, Relaxed, |top| {
            record.next.store(top & INDEX, Relaxed);
            Some(after(top, record.index + 1))
        });
    }

    /// Every record, taken or not.
    pub(super) fn all(&self) -> impl Iterator<Item = &'static Record<T>> {
        self.segments.iter().filter_map(Link::get).flatten()
    }

    fn record(&self, index: u64) -> &'static Record<T> {
        let number = (index as usize / FIRST_SEGMENT_LEN + 1).ilog2() as usize;
        let new =
            |index| Record { value: T::default(), index: index as u64, next: AtomicU64::new(0) };
        let make = || (start_of(number)..start_of(number + 1)).map(new).collect();
        &self.segments[number].get_or_add(make)[index as usize - start_of(number)]
    }
}

fn start_of(segment: usize) -> usize {
    (FIRST_SEGMENT_LEN << segment) - FIRST_SEGMENT_LEN
}

/// The top that follows `top`.
fn after(top: u64, index_plus_one: u64) -> u64 {
    (top | INDEX).wrapping_add(1) | index_plus_one
}
