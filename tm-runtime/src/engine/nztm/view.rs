//! Works out a variable's committed value from its orec.

use super::claim::{Claim, Descriptor, Visit, status};
use crate::engine::{Attempted, Context, load_words};
use crate::memory::cell::RawCell;
use crate::memory::hazard::Hazard;
use crate::memory::orec;
use crate::platform::atomic::Ordering::{Acquire, Relaxed};
use crate::platform::{Backoff, limit};

/// A variable as this attempt finds it.
pub(super) enum View {
    Own(&'static Claim),
    Settled(Settled),
}

/// A variable that has no owner, or one whose fate is taken as known.
pub(super) struct Settled {
    pub(super) orec: u64,
    pub(super) version: u64,
    /// The claim, and its owner's status.
    claimed: Option<(Visit, u64)>,
}

impl View {
    /// Looks at `cell`. If another transaction owns it, `fate` gives that one's status; any but a
    /// version selects the backup.
    #[inline(always)]
    pub(super) fn of(
        cx: &Context,
        cell: RawCell,
        fate: impl Fn(&'static Descriptor) -> Attempted<u64>,
    ) -> Attempted<Self> {
        loop {
            // Acquire pairs with the taking or freeing of the orec.
            let orec = cell.orec().load(Acquire);
            if !orec::is_held(orec) {
                return Ok(Self::Settled(Settled::free(orec)));
            }
            if let Some(claim) = cx.nonblocking.own_claim(orec) {
                return Ok(Self::Own(claim));
            }
            if let Some(visit) = Visit::begin(cell, orec) {
                let status = fate(visit.0.owner)?;
                return Ok(Self::Settled(Settled::claimed(visit, status)));
            }
        }
    }

    /// Looks at `cell`, and first has its owner commit or abort.
    #[inline]
    pub(super) fn decided(cx: &Context, cell: RawCell) -> Attempted<Self> {
        Self::of(cx, cell, |owner| cx.nonblocking.contend(cx, owner))
    }
}

impl Settled {
    pub(super) fn free(version: u64) -> Self {
        Self { orec: version, version, claimed: None }
    }

    /// `status` is the owner's.
    pub(super) fn claimed(visit: Visit, status: u64) -> Self {
        let version = if status::is_committed(status) { status } else { visit.0.backup_version() };
        Self { orec: visit.0.to_orec(), version, claimed: Some((visit, status)) }
    }

    /// Loads the value, and says whether the variable stayed as it was.
    pub(super) fn load(&self, cell: RawCell, value: &mut [u64], hazard: Option<Hazard>) -> bool {
        match &self.claimed {
            None => load_words(cell, value),
            Some((Visit(claim), status)) if status::is_committed(*status) => {
                load_written(claim, cell, value);
            }
            Some((Visit(claim), _)) => {
                for (copies, word) in claim.copies(value.len()).zip(&mut *value) {
                    *word = copies.old.load(Relaxed);
                }
            }
        }
        hazard.inspect(|hazard| hazard.publish(cell, value[0]));
        // An owner that has committed since may be about to drop the box in its backup.
        let has_same_fate = |(Visit(claim), status): &(Visit, u64)| {
            status::is_committed(claim.owner.status()) == status::is_committed(*status)
        };
        self.claimed.as_ref().is_none_or(has_same_fate) && cell.orec().load(Acquire) == self.orec
    }

    /// The locator that a new owner would replace.
    pub(super) fn locator(&self) -> Option<&'static Claim> {
        self.claimed.as_ref().map(|(visit, _)| visit.0).filter(|claim| claim.silent().is_some())
    }

    /// The transaction that may still write in place. It is given a moment to finish, unless
    /// somebody has given up on it already.
    pub(super) fn silent(&self) -> Option<&'static Descriptor> {
        let (Visit(claim), _) = self.claimed.as_ref()?;
        let writer = claim.silent().unwrap_or(claim.owner);
        let is_done = || !writer.is_silent();
        let is_done = if claim.is_inflated() { is_done() } else { is_soon(is_done) };
        (!is_done).then_some(writer)
    }
}

/// Spins for about as long as a running thread needs to get out of the way.
pub(super) fn is_soon(is_done: impl FnMut() -> bool) -> bool {
    Backoff::within(limit(7, 0), is_done)
}

/// Loads what the owner of `claim` has written.
#[inline]
pub(super) fn load_written(claim: &'static Claim, cell: RawCell, value: &mut [u64]) {
    if claim.silent().is_none() {
        return load_words(cell, value);
    }
    for (copies, word) in claim.copies(value.len()).zip(value) {
        *word = copies.new.load(Relaxed);
    }
}
