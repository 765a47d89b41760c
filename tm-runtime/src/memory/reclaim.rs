//! Frees memory once every transaction that could have met it has ended.
//!
//! A thread gathers garbage, then *seals* a batch by noting which attempts are running. The batch
//! expires when all of those have ended. Idle and sleeping threads are in no attempt, so they hold
//! nothing up.

use super::log::Log;
use super::registry::{self, Attempt};
use crate::sync::atomic::{AtomicBool, Ordering::Relaxed};
use crate::sync::fence::Ticket;
use crate::sync::{self, Backoff, Mutex, fence, limit, lock, shared, thread, try_lock};
use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::mem::{self, ManuallyDrop};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::ptr::NonNull;

/// A batch is sealed at this size at the latest. It spreads the cost of the heavy fence.
const BATCH_LEN: usize = limit(1024, 1);
/// Or after this many nanoseconds, since large values take time to make but count as one.
const BATCH_AGE: u64 = 2_000_000;
/// The age is looked at each time this much garbage has gathered.
const CLOCK_STRIDE: usize = limit(8, 1);
/// With more batches than this waiting, a thread inside a transaction probably needs our core.
const BACKLOG: usize = 4;

shared! {
    /// Batches of threads that have gone.
    static ORPHANS: Mutex<Vec<Batch>> = Mutex::new(Vec::new());
    /// A hint; the lock orders the batches themselves.
    static HAS_ORPHANS: AtomicBool = AtomicBool::new(false);
}

/// An allocation that no new transaction can reach.
pub(crate) struct Garbage {
    object: NonNull<u8>,
    destroy: unsafe fn(NonNull<u8>),
}

// SAFETY: by the contract of `Garbage::new`.
unsafe impl Send for Garbage {}

impl Garbage {
    /// # Safety
    ///
    /// Once running transactions have ended, any thread may call `destroy(object)`, once.
    #[inline(always)]
    pub(crate) unsafe fn new(object: NonNull<u8>, destroy: unsafe fn(NonNull<u8>)) -> Self {
        Self { object, destroy }
    }

    /// Runs the user's destructor, which may unwind.
    ///
    /// # Safety
    ///
    /// No transaction can reach the object.
    #[inline(always)]
    pub(crate) unsafe fn destroy(self) {
        // SAFETY: by both contracts, and `self` is consumed.
        unsafe { (self.destroy)(self.object) }
    }
}

/// Runs user code whose panic has nobody to go to. The panic hook has reported it.
#[inline(always)]
pub(crate) fn contain(work: impl FnOnce()) {
    if let Err(payload) = catch_unwind(AssertUnwindSafe(work)) {
        catch_unwind(AssertUnwindSafe(|| drop(payload))).unwrap_or_else(mem::forget);
    }
}

struct Batch {
    garbage: Vec<Garbage>,
    /// A heavy fence that must come before the running attempts are listed. It pairs with
    /// `Record::announce`.
    awaits: Option<Ticket>,
    blockers: Vec<Attempt>,
}

impl Batch {
    fn list_blockers_if_fenced(&mut self) {
        if self.awaits.take_if(|ticket| ticket.is_served()).is_some() {
            self.blockers = registry::running_attempts();
        }
    }

    fn has_expired(&mut self) -> bool {
        self.list_blockers_if_fenced();
        self.blockers.retain(|attempt| !attempt.has_ended());
        self.awaits.is_none() && self.blockers.is_empty()
    }
}

/// How hard [`Collector::collect`] tries.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Effort {
    /// After a transaction that made garbage: only when enough has gathered.
    Amortised,
    /// Now and then: also when the garbage is old.
    Periodic,
    /// At once, whatever it costs.
    Full,
}

/// One thread's garbage.
pub(crate) struct Collector {
    fresh: Log<Garbage>,
    /// Whether `fresh` holds versions. A transaction may have loaded a pointer to one while its
    /// announcement was still in a store buffer, so sealing takes the heavy fence. Variables need
    /// none: each use of one happens before the drop of its last handle.
    has_versions: Cell<bool>,
    sealed: ManuallyDrop<RefCell<VecDeque<Batch>>>,
    sealed_at: Cell<u64>,
    next_look: Cell<usize>,
    collecting: Cell<bool>,
}

impl Collector {
    pub(crate) const fn new() -> Self {
        Self {
            fresh: Log::new(),
            has_versions: Cell::new(false),
            sealed: ManuallyDrop::new(RefCell::new(VecDeque::new())),
            sealed_at: Cell::new(0),
            next_look: Cell::new(0),
            collecting: Cell::new(false),
        }
    }

    /// Retires what an attempt may reach through a word that it has loaded.
    #[inline(always)]
    pub(crate) fn retire_version(&self, version: Garbage) {
        self.has_versions.set(true);
        self.fresh.push(version);
    }

    /// Retires variables or drafts, which no transaction can reach before it has announced itself.
    pub(crate) fn retire_unseen(&self, garbage: Garbage) {
        self.fresh.push(garbage);
    }

    /// Whether a destructor further up the stack was called by [`Collector::collect`].
    pub(crate) fn is_collecting(&self) -> bool {
        self.collecting.get()
    }

    /// Frees what may be freed. The thread must be outside any transaction. `owns_phase` says
    /// that no other thread can be inside one.
    ///
    /// Destructors may retire more and run transactions; that is dealt with by this loop, not by
    /// recursion.
    #[inline]
    pub(crate) fn collect(&self, effort: Effort, owns_phase: impl Fn() -> bool) {
        if self.collecting.replace(true) {
            return;
        }
        while !self.fresh.is_empty() && (owns_phase() || registry::is_only_thread()) {
            if let Some(garbage) = self.fresh.pop() {
                // SAFETY: it was retired before the check, which found no transaction running.
                contain(|| unsafe { garbage.destroy() });
            }
        }
        let waiting = self.fresh.len();
        if waiting == 0 {
            self.has_versions.set(false);
        }
        let look = match waiting {
            0 => !self.sealed.borrow().is_empty() || HAS_ORPHANS.load(Relaxed),
            _ => effort != Effort::Amortised || waiting >= self.next_look.get(),
        };
        if look {
            self.collect_batches(effort);
        }
        self.collecting.set(false);
    }

    #[inline(never)]
    fn collect_batches(&self, effort: Effort) {
        if HAS_ORPHANS.load(Relaxed)
            && let Some(mut orphans) = try_lock(&ORPHANS)
        {
            HAS_ORPHANS.store(false, Relaxed);
            orphans.drain(..).for_each(|batch| self.sealed.borrow_mut().push_front(batch));
        }
        let is_overdue = effort == Effort::Full || sync::now() - self.sealed_at.get() >= BATCH_AGE;
        if is_overdue && self.fresh.is_empty() {
            self.fence_if_awaited();
        }
        let mut just_sealed = false;
        loop {
            let freed = self.free_expired(just_sealed);
            if just_sealed && !freed {
                break;
            }
            let costs_no_fence = || !self.has_versions.get() && self.sealed.borrow().is_empty();
            just_sealed = !self.fresh.is_empty()
                && (is_overdue || self.fresh.len() >= BATCH_LEN || costs_no_fence());
            if !just_sealed {
                break;
            }
            self.seal(is_overdue);
        }
        self.next_look.set(self.fresh.len() + CLOCK_STRIDE.max(self.fresh.len() / 4));
    }

    /// Unless it is urgent, one batch may wait for another thread's fence.
    fn seal(&self, is_urgent: bool) {
        let is_second_to_wait = self.awaits_fence();
        let awaits = self.has_versions.replace(false).then(Ticket::take);
        let blockers = if awaits.is_some() { Vec::new() } else { registry::running_attempts() };
        let mut batch = Batch { garbage: self.fresh.take(), awaits, blockers };
        batch.list_blockers_if_fenced();
        self.sealed.borrow_mut().push_back(batch);
        self.sealed_at.set(sync::now());
        if is_urgent || is_second_to_wait {
            self.fence_if_awaited();
        }
        if self.sealed.borrow().len() > BACKLOG {
            thread::yield_now();
        }
    }

    fn awaits_fence(&self) -> bool {
        let mut sealed = self.sealed.borrow_mut();
        // Each wait is ended by the next seal at the latest.
        sealed.iter_mut().rev().take(2).fold(false, |awaits, batch| {
            batch.list_blockers_if_fenced();
            awaits || batch.awaits.is_some()
        })
    }

    fn fence_if_awaited(&self) {
        if self.awaits_fence() {
            fence::heavy();
            self.sealed
                .borrow_mut()
                .iter_mut()
                .rev()
                .take(2)
                .for_each(Batch::list_blockers_if_fenced);
        }
    }

    /// Says whether anything was freed. Most attempts are short, so a new batch is worth a moment's
    /// wait: a chain of variables is freed one link for each batch.
    fn free_expired(&self, wait_a_moment: bool) -> bool {
        let mut backoff = Backoff::default();
        let mut freed = false;
        loop {
            let mut sealed = self.sealed.borrow_mut();
            if sealed.front_mut().is_some_and(Batch::has_expired) {
                let batch = sealed.pop_front();
                drop(sealed);
                for garbage in batch.into_iter().flat_map(|batch| batch.garbage) {
                    // SAFETY: every attempt that was running when it was sealed has ended.
                    contain(|| unsafe { garbage.destroy() });
                }
                freed = true;
            } else if wait_a_moment
                && sealed.len() == 1
                && sealed[0].awaits.is_none()
                && backoff.is_spinning()
            {
                backoff.snooze();
            } else {
                return freed;
            }
        }
    }

    /// Whether anything waits to be freed.
    pub(crate) fn has_garbage(&self) -> bool {
        !self.fresh.is_empty() || !self.sealed.borrow().is_empty()
    }

    /// Leaves what is left to the other threads.
    pub(crate) fn abandon(&self) {
        if !self.fresh.is_empty() {
            self.seal(true);
        }
        self.fence_if_awaited();
        self.fresh.take();
        let left = self.sealed.take();
        if !left.is_empty() {
            let mut orphans = lock(&ORPHANS);
            orphans.extend(left);
            HAS_ORPHANS.store(true, Relaxed);
        }
    }
}
