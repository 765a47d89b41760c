//! What an NZTM transaction owns, and how it stands in a conflict. Private to its thread.

use super::claim::{Claim, ClaimLink, Descriptor, ExtraClaim, Pool, status};
use super::helping;
use super::view::is_soon;
use crate::config::{ContentionManager, Settings};
use crate::engine::{Attempted, Context};
use crate::memory::cell::RawCell;
use crate::memory::reclaim::after_running_attempts;
use crate::memory::registry::Record;
use crate::platform::log::Log;
use crate::platform::{self, Backoff, leak, lock};
use crate::policy::AbortCause;
use crate::policy::contention::{self, Birth, Contender, Decision, Duel, UNBORN};
use std::cell::Cell;

#[derive(Clone, Copy)]
pub(super) struct Owned {
    pub(super) cell: RawCell,
    pub(super) words: usize,
    pub(super) claim: &'static Claim,
    /// It was read too, and has no entry in the read set for that.
    pub(super) is_read: bool,
}

impl Owned {
    #[inline]
    pub(super) fn new(cell: RawCell, words: usize, claim: &'static Claim) -> Self {
        Self { cell, words, claim, is_read: false }
    }
}

static NO_CLAIM: ClaimLink = ClaimLink::new();

pub(crate) struct Ownership {
    /// Set from the first write to the end of the attempt.
    active: Cell<Option<&'static Descriptor>>,
    last_used: Cell<Option<&'static Descriptor>>,
    pub(super) owned: Log<Owned>,
    /// The first of the active descriptor's own claims that is unused, if it has been made.
    spare_claim: Cell<&'static ClaimLink>,
    extra_claims: Log<ExtraClaim>,
    manager: Cell<ContentionManager>,
    birth: Cell<Birth>,
    born: Cell<u64>,
    /// The variables taken, and the reads of earlier attempts.
    karma: Cell<u64>,
    /// Threads to which this one gave way when it last met them.
    owed_turns: Log<usize>,
}

impl Ownership {
    /// A descriptor keeps claims for this many variables.
    const KEPT_CLAIMS: usize = platform::limit(1024, 2);

    pub(crate) const fn new() -> Self {
        Self {
            active: Cell::new(None),
            last_used: Cell::new(None),
            owned: Log::new(),
            spare_claim: Cell::new(&NO_CLAIM),
            extra_claims: Log::new(),
            manager: Cell::new(ContentionManager::Polka),
            birth: Cell::new(Birth::Never),
            born: Cell::new(UNBORN),
            karma: Cell::new(0),
            owed_turns: Log::new(),
        }
    }

    pub(crate) fn set_up(&self, manager: ContentionManager) {
        self.manager.set(manager);
        self.birth.set(contention::manager(manager).birth());
    }

    /// Leaves the descriptor to the record's next thread.
    pub(crate) fn free(&self, record: &Record) {
        if let Some(descriptor) = self.last_used.take() {
            with_pool(record, |pool| pool.put(descriptor));
        }
        self.owned.take();
        self.extra_claims.take();
        self.owed_turns.take();
    }

    #[inline(always)]
    pub(crate) fn begin(&self, is_first_attempt: bool) {
        if is_first_attempt {
            self.karma.set(0);
            self.born.set(UNBORN);
        }
        if self.birth.get() == Birth::EveryAttempt || self.is_birth_due(0) {
            self.take_birth_time();
        }
    }

    #[inline]
    fn is_birth_due(&self, writes: usize) -> bool {
        self.birth.get() == Birth::AfterWrites(writes) && self.born.get() == UNBORN
    }

    #[cold]
    fn take_birth_time(&self) {
        self.born.set(platform::now());
    }

    /// The variables written.
    pub(crate) fn cells(&self) -> impl Iterator<Item = RawCell> + '_ {
        self.owned.iter().map(|owned| owned.cell)
    }

    /// The variables that were read, and are not in the read set because they were taken.
    pub(crate) fn reads(&self) -> impl Iterator<Item = RawCell> + '_ {
        self.owned.iter().filter(|owned| owned.is_read).map(|owned| owned.cell)
    }

    #[inline]
    pub(super) fn active(&self) -> Option<&'static Descriptor> {
        self.active.get()
    }

    /// The claim in `orec`, if it is this attempt's.
    #[inline]
    pub(super) fn own_claim(&self, orec: u64) -> Option<&'static Claim> {
        let active = self.active().filter(|_| crate::memory::orec::is_held(orec))?;
        Some(Claim::in_orec(orec)).filter(|claim| std::ptr::eq(claim.owner, active))
    }

    /// Fails once the attempt has been asked to abort. It must follow each read of a variable that
    /// looks like another's: a thief asks before it takes, so its orec implies the request.
    #[inline]
    pub(crate) fn check(&self) -> Attempted {
        match self.active() {
            Some(active) if active.status() == status::ASKED => Err(AbortCause::Requested),
            _ => Ok(()),
        }
    }

    /// A claim that no orec holds. It may be given again until [`Ownership::note_owned`].
    pub(super) fn next_claim(&self, cx: &Context, is_locator: bool) -> &'static Claim {
        let active =
            self.active().unwrap_or_else(|| self.activate(cx, self.unpinned_descriptor(cx)));
        if self.is_birth_due(self.owned.len() + 1) {
            self.take_birth_time();
        }
        if !self.owned.has_room() {
            self.owned.grow();
        }
        active.advertise(self.contender(cx, false));
        // A locator outlives its transaction, so it cannot be extra.
        match self.spare_claim.get().get() {
            None if self.owned.len() >= Self::KEPT_CLAIMS && !is_locator => {
                self.add_extra_claim(active)
            }
            _ => self.spare_claim.get().get_or_init(|| leak(Claim::new(active))),
        }
    }

    /// As [`Ownership::next_claim`], if that takes no call.
    #[inline(always)]
    pub(super) fn try_next_claim(&self, cx: &Context) -> Option<&'static Claim> {
        let active =
            self.active().or_else(|| Some(self.activate(cx, self.reusable_descriptor()?)))?;
        active.advertise(self.contender(cx, false));
        if platform::host::is_simulated() && self.owned.len() < Self::KEPT_CLAIMS {
            // A simulated schedule must not depend on the claims that earlier runs have made.
            self.spare_claim.get().get_or_init(|| leak(Claim::new(active)));
        }
        let is_ready = self.owned.has_room() && !self.is_birth_due(self.owned.len() + 1);
        self.spare_claim.get().get().copied().filter(|_| is_ready)
    }

    #[cold]
    fn add_extra_claim(&self, active: &'static Descriptor) -> &'static Claim {
        let extra = ExtraClaim::new(active);
        let claim = extra.get();
        self.extra_claims.push(extra);
        claim
    }

    #[inline]
    fn activate(&self, cx: &Context, descriptor: &'static Descriptor) -> &'static Descriptor {
        descriptor.set_status(if cx.reads.is_alone() { status::ALONE } else { status::ACTIVE });
        self.active.set(Some(descriptor));
        self.spare_claim.set(&descriptor.first_claim);
        descriptor
    }

    #[inline]
    pub(super) fn unpinned_descriptor(&self, cx: &Context) -> &'static Descriptor {
        self.reusable_descriptor().unwrap_or_else(|| self.change_descriptor(cx.record()))
    }

    #[inline]
    fn reusable_descriptor(&self) -> Option<&'static Descriptor> {
        self.last_used.get().filter(|descriptor| descriptor.is_reusable())
    }

    #[cold]
    fn change_descriptor(&self, record: &Record) -> &'static Descriptor {
        // It spares every announcement a fence, which only `retire_extra_claims` needs.
        let may_interrupt = |settings: &Settings| settings.membarrier && !settings.uses_hardware();
        if !cfg!(tm_loom) && Settings::installed().is_some_and(may_interrupt) {
            platform::fence::prepare();
        }
        with_pool(record, |pool| {
            let fresh = pool.take(record.address());
            self.last_used.replace(Some(fresh)).inspect(|pinned| pool.put(pinned));
            fresh
        })
    }

    #[inline]
    pub(super) fn note_owned(&self, owned: Owned) {
        if !owned.claim.is_extra {
            self.spare_claim.set(&owned.claim.next);
        }
        self.karma.set(self.karma.get() + 1);
        let has_room = self.owned.try_push(owned);
        debug_assert!(has_room, "room was made with the claim");
    }

    /// Credits the call's next attempt with the reads of one that has failed.
    pub(super) fn note_failure(&self, reads: usize) {
        self.karma.set(self.karma.get() + reads as u64);
    }

    /// Forgets an attempt that has let go of its orecs.
    #[inline]
    pub(super) fn end(&self) {
        self.active.set(None);
        if !self.extra_claims.is_empty() {
            self.retire_extra_claims();
        }
    }

    #[cold]
    fn retire_extra_claims(&self) {
        let extras = self.extra_claims.take();
        // Pairs with `Record::announce`: we see an attempt, or it finds the claims gone.
        platform::fence::heavy();
        // SAFETY: their orecs were freed or taken over, and that is when it is called.
        after_running_attempts(|| extras.into_iter().for_each(|extra| unsafe { extra.free() }));
        self.owned.trim();
    }

    #[inline]
    fn contender(&self, cx: &Context, waiting: bool) -> Contender {
        let karma = self.karma.get() + cx.reads.len() as u64;
        Contender { karma, born: self.born.get(), waiting }
    }

    /// Waits for `owner` to end, or aborts it, as the contention manager says; or finishes it, if
    /// it is a static transaction. Returns its status.
    pub(super) fn contend(&self, cx: &Context, owner: &'static Descriptor) -> Attempted<u64> {
        let mut round = 0;
        loop {
            match owner.status() {
                status::ACTIVE => self.check()?,
                status::ALONE => {
                    let patience =
                        if cx.reads.is_alone() { usize::MAX } else { platform::limit(10, 0) };
                    if !Backoff::within(patience, || owner.status() != status::ALONE) {
                        return Err(AbortCause::Phase);
                    }
                    continue;
                }
                status if status::needs_help(status) => {
                    is_soon(|| !status::needs_help(owner.status()));
                    return Ok(helping::finish(cx, owner));
                }
                decided => return Ok(decided),
            }
            match self.decide(cx, owner, round) {
                Decision::AbortSelf => return Err(AbortCause::Conflict),
                Decision::AbortOwner => owner.ask_to_abort(cx.record()),
                Decision::Wait(pauses) => self.wait(cx, owner, pauses),
            }
            round += 1;
        }
    }

    fn decide(&self, cx: &Context, owner: &Descriptor, round: u32) -> Decision {
        if cx.reads.is_alone() || cfg!(tm_loom) {
            return Decision::AbortOwner;
        }
        let gave_way_last_time = self.owed_turns.iter().any(|thread| thread == owner.thread);
        let me = self.contender(cx, false);
        let duel = Duel { me, owner: owner.contender(), round, gave_way_last_time };
        let decision = contention::manager(self.manager.get()).decide(&duel);
        match decision {
            Decision::AbortSelf => self.owed_turns.push(owner.thread),
            Decision::AbortOwner if gave_way_last_time => {
                self.owed_turns.edit(|threads| threads.retain(|thread| *thread != owner.thread));
            }
            _ => {}
        }
        decision
    }

    fn wait(&self, cx: &Context, owner: &Descriptor, pauses: u32) {
        const PAUSES_PER_LOOK: u32 = 16;
        let advertise = |waiting| {
            self.active().inspect(|active| active.advertise(self.contender(cx, waiting)));
        };
        advertise(true);
        for _ in (0..pauses / PAUSES_PER_LOOK).take_while(|_| owner.status() == status::ACTIVE) {
            platform::spin(PAUSES_PER_LOOK);
        }
        advertise(false);
    }
}

fn with_pool<R>(record: &Record, work: impl FnOnce(&mut Pool) -> R) -> R {
    let mut bequest = lock(&record.bequest);
    let pool = bequest.get_or_insert_with(|| Box::new(Pool::default()));
    work(pool.downcast_mut().expect("a process has one strategy"))
}
