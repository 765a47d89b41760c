//! NZTM's software path: obstruction-free, with values in place in the common case.
//!
//! A writer takes a variable by pointing its orec at a claim that holds a backup, then writes in
//! place. One change of its status word commits all its claims. Whoever meets a running owner may
//! ask it to abort; a reader then uses the backup, and a writer waits a moment for the answer and
//! otherwise inflates the variable. Readers are invisible, and share the STM's clock. Static
//! transactions are finished by whoever meets them, and not aborted (`helping`).

mod claim;
mod helping;
mod ownership;
mod plan;
mod taking;
mod view;

pub(super) use ownership::Ownership;
pub(super) use taking::try_claim_word;

use super::{Attempted, Context, Engine, ExchangeAll, Route, Wait, load_then_orec, snapshot};
use crate::memory::block::Settle;
use crate::memory::boxed::RawBox;
use crate::memory::cell::{RawCell, RawWord};
use crate::memory::hazard::Hazard;
use crate::memory::orec;
use crate::phase::{Kind, Mode};
use crate::platform::atomic::Ordering::{Acquire, Relaxed, Release};
use crate::platform::pause::{self, Step};
use crate::platform::{self, Backoff, fence};
use crate::policy::AbortCause;
use crate::wait;
use claim::{Claim, Descriptor, status};
use ownership::Owned;
use view::{View, load_written};

pub(super) struct Nztm;

/// Loads the attempt's own write or a committed value, and returns a limit that it fits. `fate` is
/// as for [`View::of`].
fn load(
    cx: &Context,
    cell: RawCell,
    value: &mut [u64],
    hazard: Option<Hazard>,
    fate: impl Fn(&'static Descriptor) -> Attempted<u64>,
) -> Attempted<u64> {
    let (mut limit, mut rounds) = (cx.reads.limit(), 0);
    loop {
        match View::of(cx, cell, &fate)? {
            View::Own(claim) => {
                load_written(claim, cell, value);
                // A thief may replace the box, but asks us to abort first.
                hazard.inspect(|hazard| hazard.publish(cell, value[0]));
                break;
            }
            // A version beyond our time could be stamped again, hiding a writer.
            View::Settled(settled)
                if settled.version >= limit && !cx.reads.tag().wrote(settled.version) =>
            {
                limit = orec::time_covering(settled.version) + 1;
            }
            View::Settled(settled) if settled.load(cell, value, hazard) => break,
            View::Settled(_) => {}
        }
        cx.count_round(&mut rounds)?;
    }
    cx.nonblocking.check().map(|()| limit)
}

/// Inlined reads do not look for a request to abort. They cannot meet a stolen variable either,
/// since its version is beyond the last time at which there was no request.
fn extend(cx: &Context, limit: u64) -> Attempted {
    cx.reads.extend(limit, || Nztm.validate(cx))
}

#[cold]
fn validate_contended(cx: &Context, cell: RawCell) -> Attempted {
    match View::decided(cx, cell)? {
        View::Settled(settled) if !cx.reads.accepts(settled.version) => Err(AbortCause::Conflict),
        _ => Ok(()),
    }
}

/// Gives the backups to the snapshots that come before the commit. The attempt may be robbed at any
/// point in here, so it uses only what it has seen to be committed since `mode`.
#[cold]
fn preserve(cx: &Context, mode: Mode) -> Attempted {
    for swap in cx.changes.swaps().filter(|swap| !swap.is_old_own) {
        let hazard = Hazard::new(cx.record());
        hazard.publish(swap.cell, swap.old);
        // SAFETY: a thief asks before it replaces the box, so it will find the hazard.
        let boxed = cx.nonblocking.check().map(|()| unsafe { RawBox::from_word(swap.old) });
        boxed.into_iter().flatten().for_each(|boxed| cx.changes.keep(boxed.share()));
        hazard.clear();
    }
    // Pairs with `finish_stores`: a thief that asks after this check sees `mode` or a later one.
    fence::after_rmw();
    cx.nonblocking.check()?;
    snapshot::hand_over_boxes(cx, mode.generation());
    snapshot::hand_over(mode.generation(), || changed(cx).map(|(address, old, _)| (address, old)));
    Ok(())
}

/// Calls those who wait for `cells`, which are held and about to be committed.
#[inline]
fn notify(cx: &Context, cells: impl Iterator<Item = RawCell>) {
    if wait::is_anyone_asleep() {
        platform::cold_path();
        cx.wake(|wake_ups| {
            cells.for_each(|cell| wait::notify_before_commit(cell.address(), wake_ups))
        });
    }
}

/// Frees the orecs that nobody has taken over.
#[inline]
fn release(cx: &Context, version: u64) {
    while let Some(Owned { cell, claim, .. }) = cx.nonblocking.owned.pop() {
        if claim.silent().is_none() {
            cell.orec().replace_if(claim.to_orec(), version);
        }
    }
    cx.nonblocking.end();
}

/// Where the owner of `claim` keeps the words of its value.
#[inline]
fn written_words(
    claim: &'static Claim,
    cell: RawCell,
    words: usize,
) -> impl Iterator<Item = RawWord> {
    let is_inflated = claim.silent().is_some();
    let word = move |(index, copies): (_, &'static claim::Copies)| match is_inflated {
        true => RawWord::from(&copies.new),
        false => cell.word(index),
    };
    claim.copies(words).enumerate().map(word)
}

/// The address, old contents and new contents of each word of the variables that differ from their
/// backups. One that does not may point to a box in which the attempt has no share.
fn changed(cx: &Context) -> impl Iterator<Item = (usize, u64, u64)> + '_ {
    cx.nonblocking.owned.iter().flat_map(|Owned { cell, words, claim, .. }| {
        let all = move || {
            let pairs = claim.copies(words).zip(written_words(claim, cell, words)).enumerate();
            pairs.map(move |(index, (copies, new))| {
                (cell.word(index).address(), copies.old.load(Relaxed), new.get().load(Relaxed))
            })
        };
        all().take(if all().any(|(_, old, new)| old != new) { words } else { 0 })
    })
}

impl Engine for Nztm {
    fn begin(&self, cx: &Context, is_first: bool) -> Attempted<Route> {
        cx.reads.begin();
        cx.nonblocking.begin(is_first);
        Ok(cx.natively(if cx.reads.is_logged() { Route::CLAIMING } else { Route::UNLOGGED }))
    }

    fn read(
        &self,
        cx: &Context,
        cell: RawCell,
        value: &mut [u64],
        hazard: Option<Hazard>,
    ) -> Attempted {
        let orec = load_then_orec(cell, value, hazard);
        if !cx.reads.accepts(orec) {
            let limit = load(cx, cell, value, hazard, |owner| cx.nonblocking.contend(cx, owner))?;
            if limit != cx.reads.limit() {
                extend(cx, limit)?;
            }
        }
        // Even an owned variable: its write may have been undone, and then `retry` must wait for it.
        cx.reads.push(cell, hazard.is_some() || value.len() != 1);
        cx.reads.note_version(orec, || self.validate(cx));
        cx.nonblocking.check()
    }

    /// It disturbs nobody.
    fn peek(
        &self,
        cx: &Context,
        cell: RawCell,
        value: &mut [u64],
        hazard: Option<Hazard>,
    ) -> Attempted {
        load(cx, cell, value, hazard, |owner| Ok(owner.status())).map(|_| ())
    }

    fn read_committed(
        &self,
        cx: &Context,
        cell: RawCell,
        value: &mut [u64],
        hazard: Option<Hazard>,
    ) -> bool {
        load(cx, cell, value, hazard, |owner| cx.nonblocking.contend(cx, owner)).is_ok()
    }

    fn await_owner(&self, _cx: &Context, cell: RawCell) -> Wait {
        let orec = cell.orec().load(Relaxed);
        Backoff::within(platform::limit(240, 1), || {
            !orec::is_held(orec) || cell.orec().load(Relaxed) != orec
        });
        Wait::Over
    }

    fn acquire(&self, cx: &Context, cell: RawCell, words: usize, is_read: bool) -> Attempted<bool> {
        let (_, is_new) = taking::take(cx, cell, words)?;
        if is_read {
            cx.reads.push(cell, true);
        }
        Ok(is_new)
    }

    fn write(&self, cx: &Context, cell: RawCell, value: &[u64]) -> Attempted {
        let (claim, _) = taking::take(cx, cell, value.len())?;
        for (word, new) in written_words(claim, cell, value.len()).zip(value) {
            cx.undo.push(word, word.get().load(Relaxed));
            // Release pairs with `load_words`.
            word.get().store(*new, Release);
            pause::at(Step::WordStored);
        }
        Ok(())
    }

    fn owns(&self, cx: &Context, cell: RawCell) -> bool {
        cx.nonblocking.own_claim(cell.orec().load(Acquire)).is_some()
    }

    fn list_writes(&self, cx: &Context, visit: &mut dyn FnMut(usize, u64)) {
        changed(cx).for_each(|(address, _, new)| visit(address, new));
    }

    fn release(&self, cx: &Context, cell: RawCell) {
        if !self.owns(cx, cell) {
            // A guard may now take a variable whose box it does not look at. If that box went with
            // the last handle meanwhile, the backup would bring it back.
            cx.record().pin_values();
            cx.reads.remove(cell);
        }
    }

    fn version(&self, cx: &Context, cell: RawCell) -> Option<u64> {
        match View::decided(cx, cell).ok()? {
            View::Own(claim) => Some(claim.backup_version()),
            View::Settled(settled) => Some(settled.version),
        }
    }

    #[inline(never)]
    fn validate(&self, cx: &Context) -> Attempted {
        cx.reads.cells().try_for_each(|cell| {
            let orec = cell.orec().load(Acquire);
            let is_plainly_valid =
                cx.reads.accepts(orec) || cx.nonblocking.own_claim(orec).is_some();
            if is_plainly_valid { Ok(()) } else { validate_contended(cx, cell) }
        })?;
        // This stands for the variables that were taken.
        cx.nonblocking.check()
    }

    fn become_alone(&self, cx: &Context) -> Attempted {
        // If it fails, the token goes, and others must then be able to abort the attempt.
        self.validate(cx)?;
        let refuse = |active: &Descriptor| active.change_status(status::ACTIVE, status::ALONE);
        if cx.nonblocking.active().is_none_or(refuse) { Ok(()) } else { Err(AbortCause::Requested) }
    }

    /// A thread that stopped after this promise would stop the others.
    fn make_certain(&self, cx: &Context) -> Attempted<bool> {
        Ok(cx.reads.is_alone())
    }

    fn commit(&self, cx: &Context) -> Attempted {
        let Some(active) = cx.nonblocking.active() else { return Ok(()) };
        pause::at(Step::Locked);
        orec::finish_stores();
        let (mode, mut expected) = (Mode::current(), status::ALONE);
        let stamp = cx.reads.tag().stamp_when_finished();
        if !cx.reads.is_alone() {
            if mode.kind() == Kind::Irrevocable {
                return Err(AbortCause::Phase);
            }
            if !cx.reads.is_empty() {
                self.validate(cx)?;
            }
            pause::at(Step::Validated);
            expected = status::ACTIVE;
        }
        if mode.has_snapshots() {
            preserve(cx, mode)?;
        }
        notify(cx, cx.nonblocking.cells());
        if !active.change_status(expected, stamp) {
            return Err(AbortCause::Requested);
        }
        pause::at(Step::Committed);
        release(cx, stamp);
        Ok(())
    }

    /// Restores the backups, and acknowledges the abort.
    fn roll_back(&self, cx: &Context, _is_kept: &dyn Fn(RawCell) -> bool) {
        let Some(active) = cx.nonblocking.active() else { return };
        pause::at(Step::Aborting);
        cx.nonblocking.note_failure(cx.reads.len());
        let in_place = cx.nonblocking.owned.iter().filter(|owned| owned.claim.silent().is_none());
        in_place.for_each(taking::restore_backup);
        pause::at(Step::Restored);
        active.set_status(status::ABORTED);
        pause::at(Step::Acknowledged);
        // A reader may have loaded a word of ours, so the old version cannot come back.
        release(cx, cx.reads.tag().stamp());
        cx.undo.clear();
    }

    fn exchange_all(&self) -> Option<ExchangeAll> {
        Some(helping::exchange_all)
    }

    fn settle(&self) -> Option<Settle> {
        Some(dissolve)
    }
}

/// For a variable that is being freed: if it has a locator, lets go of that and returns the
/// first word of its value.
fn dissolve(cell: RawCell) -> Option<u64> {
    let orec = Some(cell.orec().native().load(Acquire)).filter(|orec| orec::is_held(*orec))?;
    let locator = Claim::in_orec(orec);
    let word = locator.first_word(locator.owner.status());
    locator.retire_locator();
    Some(word)
}
