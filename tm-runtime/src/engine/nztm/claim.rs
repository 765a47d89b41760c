//! Descriptors and claims: what other threads see of an NZTM transaction.
//!
//! Neither is ever freed. A thread reuses its descriptor, and the claims that belong to it, as soon
//! as nobody has it *pinned*. So a stopped thread keeps a few descriptors out of use, and no more.
//! The exception is a large transaction's *extra* claims, which are freed after a grace period.

use super::plan::Plan;
use crate::memory::cell::RawCell;
use crate::memory::orec;
use crate::memory::registry::Record;
use crate::platform::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use crate::platform::atomic::{AtomicBool, AtomicPtr, AtomicU64, AtomicUsize};
use crate::platform::pause::{self, Step};
use crate::platform::{Word, fence, leak};
use crate::policy::contention::Contender;
use std::collections::VecDeque;
use std::ptr::{self, NonNull};
use std::sync::OnceLock;
use std::sync::atomic as hint;

/// A descriptor's status word.
///
/// | Value | Meaning | Its variables' values |
/// |---|---|---|
/// | 0 | Running | Undecided |
/// | 1 | Running alone, with the token; nobody may abort it | Undecided |
/// | 2 | Asked to abort. It cannot commit, but may still write in place. | The backups |
/// | 3 | Aborted. It has restored the backups, and writes no more. | The backups |
/// | 4 | A static transaction, which anybody may carry on | Undecided |
/// | 5 | A static transaction that found an unexpected value | The backups |
/// | bit 63, and a generation | A static transaction that will commit, once the snapshots up to that generation have its old values | Undecided |
/// | a version | Committed with that version | In place, or a locator's new value |
pub(super) mod status {
    pub(crate) const ACTIVE: u64 = 0;
    pub(crate) const ALONE: u64 = 1;
    pub(crate) const ASKED: u64 = 2;
    pub(crate) const ABORTED: u64 = 3;
    pub(crate) const PLANNED: u64 = 4;
    pub(crate) const MISMATCHED: u64 = 5;
    const CERTAIN: u64 = 1 << 63;

    pub(crate) fn is_committed(status: u64) -> bool {
        (MISMATCHED + 1..CERTAIN).contains(&status)
    }

    pub(crate) fn certain(generation: u64) -> u64 {
        CERTAIN | generation
    }

    /// Undoes [`certain`].
    pub(crate) fn generation(status: u64) -> Option<u64> {
        status.checked_sub(CERTAIN)
    }

    pub(crate) fn needs_help(status: u64) -> bool {
        status == PLANNED || status >= CERTAIN
    }
}

/// A descriptor's claims form a chain, which only its thread follows.
pub(super) type ClaimLink = OnceLock<&'static Claim>;

#[repr(align(128))]
pub(super) struct Descriptor {
    status: AtomicU64,
    pins: AtomicUsize,
    /// Hints for contention managers. They order nothing.
    karma: hint::AtomicU64,
    born: hint::AtomicU64,
    waiting: hint::AtomicBool,
    /// Identifies the thread.
    pub(super) thread: usize,
    pub(super) first_claim: ClaimLink,
    /// These two serve static transactions.
    is_writing_back: AtomicBool,
    pub(super) plan: Plan,
}

impl Descriptor {
    /// Acquire pairs with `set_status` and `change_status`, and shows the owner's writes.
    #[inline]
    pub(super) fn status(&self) -> u64 {
        self.status.load(Acquire)
    }

    #[inline]
    pub(super) fn set_status(&self, status: u64) {
        self.status.store(status, Release);
    }

    #[inline]
    pub(super) fn change_status(&self, from: u64, to: u64) -> bool {
        self.status.compare_exchange(from, to, AcqRel, Acquire).is_ok()
    }

    pub(super) fn ask_to_abort(&self, asker: &Record) {
        if self.change_status(status::ACTIVE, status::ASKED) {
            asker.counters.abort_requests.add(1);
        }
    }

    /// Whether a transaction whose fate is decided may still write in place.
    pub(super) fn is_silent(&self) -> bool {
        self.status() == status::ASKED || self.is_writing_back.load(Acquire)
    }

    /// Release pairs with `is_silent`.
    pub(super) fn set_writing_back(&self, is_writing_back: bool) {
        self.is_writing_back.store(is_writing_back, Release);
    }

    fn pin(&self) {
        self.pins.fetch_add(1, Relaxed);
    }

    /// Release pairs with `is_reusable`.
    fn unpin(&self) {
        self.pins.fetch_sub(1, Release);
    }

    /// For the owner, after it has let go of its orecs.
    #[inline]
    pub(super) fn is_reusable(&self) -> bool {
        // Pairs with the fence in `Visit::begin`: we see the pin, or the visitor sees the orec gone.
        fence::after_rmw();
        self.pins.load(Acquire) == 0
    }

    pub(super) fn contender(&self) -> Contender {
        let (karma, born) = (self.karma.load(Relaxed), self.born.load(Relaxed));
        Contender { karma, born, waiting: self.waiting.load(Relaxed) }
    }

    #[inline]
    pub(super) fn advertise(&self, Contender { karma, born, waiting }: Contender) {
        self.karma.store(karma, Relaxed);
        self.born.store(born, Relaxed);
        self.waiting.store(waiting, Relaxed);
    }
}

/// Owns a claim that serves one attempt, and is never a locator.
pub(super) struct ExtraClaim(NonNull<Claim>);

// SAFETY: a claim is `Send`, and this owns it.
unsafe impl Send for ExtraClaim {}

impl ExtraClaim {
    pub(super) fn new(owner: &'static Descriptor) -> Self {
        Self(Box::leak(Box::new(Claim { is_extra: true, ..Claim::new(owner) })).into())
    }

    /// Like any claim that is met in an orec, the result is used only until the attempt ends.
    pub(super) fn get(&self) -> &'static Claim {
        // SAFETY: it is freed only after the attempts that could have met it.
        unsafe { self.0.as_ref() }
    }

    /// # Safety
    ///
    /// No orec holds the claim, and the attempts that could have met it have ended.
    pub(super) unsafe fn free(self) {
        // SAFETY: it came from the box in `new`.
        let mut next = unsafe { Box::from_raw(self.0.as_ptr()) }.copies.next.take();
        // A very wide value's chain would overflow the stack.
        while let Some(mut copies) = next {
            next = copies.next.take();
        }
    }
}

/// The spare descriptors of a record's threads.
#[derive(Default)]
pub(super) struct Pool(VecDeque<&'static Descriptor>);

impl Pool {
    pub(super) fn put(&mut self, descriptor: &'static Descriptor) {
        self.0.push_back(descriptor);
    }

    pub(super) fn take(&mut self, thread: usize) -> &'static Descriptor {
        let spare = &mut self.0;
        // A few looks keep the pool within a small multiple of the pinned descriptors.
        for _ in 0..spare.len().min(3) {
            match spare.pop_front() {
                Some(descriptor) if descriptor.is_reusable() => return descriptor,
                pinned => spare.extend(pinned),
            }
        }
        leak(Descriptor {
            status: AtomicU64::new(status::ABORTED),
            pins: AtomicUsize::new(0),
            karma: hint::AtomicU64::new(0),
            born: hint::AtomicU64::new(0),
            waiting: hint::AtomicBool::new(false),
            thread,
            first_claim: OnceLock::new(),
            is_writing_back: AtomicBool::new(false),
            plan: Plan::default(),
        })
    }
}

/// One word of a claim's backup and of its new value. A wide value has a chain of them.
pub(super) struct Copies {
    pub(super) old: Word,
    pub(super) new: Word,
    next: OnceLock<Box<Copies>>,
}

impl Copies {
    fn new() -> Self {
        Self { old: Word::new(0), new: Word::new(0), next: OnceLock::new() }
    }
}

/// What an owned variable's orec points to. The owner fills it in before it takes the orec, whose
/// Release publishes it.
///
/// A claim with a *silent* transaction is a locator: the silent one may still write in place, so the
/// value lives in the claim. Unless that one is the owner itself, the variable is *inflated*. A
/// locator may stay in the orec after its transaction, and pins both descriptors until it is replaced.
pub(super) struct Claim {
    pub(super) owner: &'static Descriptor,
    /// The backup's version.
    version: AtomicU64,
    silent: AtomicPtr<Descriptor>,
    copies: Copies,
    pub(super) next: ClaimLink,
    pub(super) is_extra: bool,
}

impl Claim {
    pub(super) fn new(owner: &'static Descriptor) -> Self {
        let (version, silent) = (AtomicU64::new(0), AtomicPtr::new(ptr::null_mut()));
        Self {
            owner,
            version,
            silent,
            copies: Copies::new(),
            next: OnceLock::new(),
            is_extra: false,
        }
    }

    /// The claim in an orec that is held, and was loaded with Acquire.
    #[inline]
    pub(super) fn in_orec(orec: u64) -> &'static Self {
        // SAFETY: under this strategy only `to_orec` makes held orecs, and a claim outlasts the
        // attempts that can have loaded it.
        unsafe { &*ptr::with_exposed_provenance(orec::holder(orec)) }
    }

    #[inline]
    pub(super) fn to_orec(&'static self) -> u64 {
        orec::held_by(ptr::from_ref(self).expose_provenance())
    }

    #[inline]
    pub(super) fn describe(&self, version: u64, silent: Option<&'static Descriptor>) {
        self.version.store(version, Relaxed);
        // Release pairs with `silent`, whose caller may hold no pin on that descriptor.
        self.silent.store(silent.map_or(ptr::null(), ptr::from_ref).cast_mut(), Release);
    }

    pub(super) fn backup_version(&self) -> u64 {
        self.version.load(Relaxed)
    }

    #[inline]
    pub(super) fn silent(&self) -> Option<&'static Descriptor> {
        // SAFETY: it is null or a descriptor, and those are never freed.
        unsafe { self.silent.load(Acquire).as_ref() }
    }

    /// The silent transaction, unless that is the owner.
    fn silent_rival(&self) -> Option<&'static Descriptor> {
        self.silent().filter(|silent| !ptr::eq(*silent, self.owner))
    }

    pub(super) fn is_inflated(&self) -> bool {
        self.silent_rival().is_some()
    }

    pub(super) fn first_copies(&self) -> &Copies {
        &self.copies
    }

    /// Of a locator whose owner has `status`: the first word of the committed value.
    pub(super) fn first_word(&self, status: u64) -> u64 {
        if status::is_committed(status) { &self.copies.new } else { &self.copies.old }.load(Relaxed)
    }

    /// The copies of the first `len` words. Only the owner ever makes the chain longer.
    #[inline(always)]
    pub(super) fn copies(&'static self, len: usize) -> impl Iterator<Item = &'static Copies> {
        let mut copies = &self.copies;
        (0..len).map(move |index| {
            if index > 0 {
                copies = copies.next.get_or_init(|| Box::new(Copies::new()));
            }
            copies
        })
    }

    /// Takes a locator's pins, before it is put in an orec.
    pub(super) fn pin_locator(&self) {
        if self.silent().is_some() {
            self.silent_rival().inspect(|silent| silent.pin());
            self.owner.pin();
        }
    }

    /// Drops a locator's pins. For whoever took it out of its orec.
    pub(super) fn retire_locator(&self) {
        if self.silent().is_some() {
            self.silent_rival().inspect(|silent| silent.unpin());
            self.owner.unpin();
        }
    }
}

/// A look at another transaction's claim, which cannot be reused meanwhile.
pub(super) struct Visit(pub(super) &'static Claim);

impl Visit {
    /// Fails if `cell` no longer has `orec`.
    pub(super) fn begin(cell: RawCell, orec: u64) -> Option<Self> {
        let visit = Self(Claim::in_orec(orec));
        visit.0.owner.pin();
        // Pairs with the fence in `Descriptor::is_reusable`.
        fence::after_rmw();
        pause::at(Step::Pinned);
        (cell.orec().load(Acquire) == orec).then_some(visit)
    }
}

impl Drop for Visit {
    fn drop(&mut self) {
        self.0.owner.unpin();
    }
}
