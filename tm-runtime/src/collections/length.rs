//! A count that threads change without conflicting.

use crate::platform::host;
use crate::transaction::{Final, from_body};
use crate::{TArray, TCell};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

const MOST_STRIPES: usize = 64;
/// Elements from one stripe to the next: a cache line, the unit in which hardware finds conflicts.
const SPACING: usize = 64_usize.div_ceil(size_of::<TCell<u64>>());

/// The number of live threads on each stripe. It only spreads the load, so it orders nothing.
static USERS: [AtomicUsize; MOST_STRIPES] = [const { AtomicUsize::new(0) }; MOST_STRIPES];

thread_local! {
    static LEASE: Lease = Lease::take();
}

/// A thread's stripe, before it is wrapped to a collection's number of them.
struct Lease(usize);

impl Lease {
    fn take() -> Self {
        loop {
            let loads = (0..MOST_STRIPES).map(|stripe| (USERS[stripe].load(Relaxed), stripe));
            let (users, stripe) = loads.min().expect("there are stripes");
            if USERS[stripe].compare_exchange(users, users + 1, Relaxed, Relaxed).is_ok() {
                return Self(stripe);
            }
        }
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        USERS[self.0].fetch_sub(1, Relaxed);
    }
}

/// The wrapping sum of its stripes. All methods but `new` need a running transaction.
#[derive(Clone)]
pub(super) struct Length(TArray<u64>);

impl Length {
    pub(super) fn new(length: usize) -> Self {
        let stripes = (2 * host::parallelism()).next_power_of_two().clamp(8, MOST_STRIPES);
        let mut cells = vec![0; (stripes + 1) * SPACING];
        cells[SPACING] = length as u64;
        Self(cells.into())
    }

    /// The first line is left out, since it is shared with the count of handles.
    fn stripes(&self) -> impl Iterator<Item = &TCell<u64>> {
        self.0.iter().step_by(SPACING).skip(1)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn add(&self, change: i64) {
        let last = self.0.len() / SPACING - 2;
        let own = from_body!(LEASE.try_with(|lease| lease.0).unwrap_or(0)) & last;
        self.0[(own + 1) * SPACING].wrapping_add(change);
    }

    /// The owner conflicts with nobody, so any stripe will do.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn add_finally(&self, last: &Final<'_>, change: i64) {
        last.set(&self.0[SPACING], last.get(&self.0[SPACING]).wrapping_add_signed(change));
    }

    pub(super) fn get(&self) -> usize {
        self.stripes().map(TCell::get).fold(0, u64::wrapping_add) as usize
    }

    pub(super) fn reset(&self) {
        self.stripes().for_each(|stripe| stripe.set(0));
    }

    pub(super) fn ptr_eq(&self, other: &Self) -> bool {
        self.0.ptr_eq(&other.0)
    }
}
