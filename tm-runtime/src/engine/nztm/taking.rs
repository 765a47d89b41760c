//! How a writer takes a variable.

use super::claim::Claim;
use super::extend;
use super::ownership::Owned;
use super::view::{Settled, View};
use crate::engine::{Attempted, Context};
use crate::memory::cell::RawCell;
use crate::memory::orec;
use crate::platform::atomic::Ordering::{Acquire, Relaxed, Release};
use crate::platform::pause::{self, Step};
use crate::platform::prefetch;

/// Returns the attempt's claim on `cell`, and says whether it is new.
#[inline(always)]
pub(super) fn take(cx: &Context, cell: RawCell, words: usize) -> Attempted<(&'static Claim, bool)> {
    cx.nonblocking.check()?;
    let orec = cell.orec().load(Acquire);
    if let Some(claim) = cx.nonblocking.own_claim(orec) {
        return Ok((claim, false));
    }
    let unowned = cx.reads.accepts(orec).then(|| cx.nonblocking.next_claim(cx, false));
    let claim = match unowned.filter(|claim| take_free(cx, Owned::new(cell, words, claim), orec)) {
        Some(claim) => claim,
        None => take_contended(cx, cell, words)?,
    };
    pause::at(Step::Acquired);
    Ok((claim, true))
}

/// The common cases of [`take`] for one word. Returns the word, which a plain store may then change.
/// The emulator is off.
#[inline(always)]
pub(crate) fn try_claim_word(cx: &Context, cell: RawCell, is_read: bool) -> Option<u64> {
    prefetch::for_writing(cell.address(), 1);
    let orec = cell.orec().load(Acquire);
    cx.nonblocking.check().ok()?;
    if cx.reads.tag().accepts(orec, cx.reads.limit()) {
        let owned = Owned { cell, words: 1, claim: cx.nonblocking.try_next_claim(cx)?, is_read };
        take_free(cx, owned, orec).then(|| pause::at(Step::Acquired))?;
    } else {
        let is_in_place = cx.nonblocking.own_claim(orec)?.silent().is_none();
        (is_in_place && (!is_read || cx.reads.try_push(cell, true))).then_some(())?;
    }
    let word = cell.word(0).get().native().load(Relaxed);
    cx.undo.try_push(cell.word(0), word).then_some(word)
}

/// Takes a variable that has no owner. An acceptable version never comes back once it is gone, so
/// if the orec is still the same, the backup is whole.
#[inline(always)]
fn take_free(cx: &Context, owned: Owned, version: u64) -> bool {
    let Owned { cell, words, claim, .. } = owned;
    claim.describe(version, None);
    for (index, copies) in claim.copies(words).enumerate() {
        // Acquire as in `load_words`.
        copies.old.store(cell.word(index).get().load(Acquire), Relaxed);
    }
    pause::at(Step::BackedUp);
    let is_taken = cell.orec().replace_if(version, claim.to_orec());
    if is_taken {
        cx.nonblocking.note_owned(owned);
    }
    is_taken
}

/// Takes a variable from whoever has it, inflating or deflating it as need be.
#[cold]
fn take_contended(cx: &Context, cell: RawCell, words: usize) -> Attempted<&'static Claim> {
    let (mut narrow, mut wide) = ([0], Vec::new());
    wide.resize(if words > 1 { words } else { 0 }, 0);
    let backup = if words > 1 { &mut wide[..] } else { &mut narrow[..] };
    let mut rounds = 0;
    loop {
        cx.count_round(&mut rounds)?;
        let settled = match View::decided(cx, cell)? {
            View::Own(claim) => return Ok(claim),
            View::Settled(settled) => settled,
        };
        cx.nonblocking.check()?;
        if !cx.reads.accepts(settled.version) {
            extend(cx, orec::time_covering(settled.version) + 1)?;
            continue;
        }
        let silent = settled.silent();
        if !settled.load(cell, backup, None) {
            continue;
        }
        let claim = cx.nonblocking.next_claim(cx, silent.is_some());
        claim.describe(settled.version, silent);
        for (copies, word) in claim.copies(words).zip(&*backup) {
            copies.old.store(*word, Relaxed);
            copies.new.store(*word, Relaxed);
        }
        if !supplant(cx, cell, &settled, claim) {
            continue;
        }
        cx.nonblocking.note_owned(Owned::new(cell, words, claim));
        if settled.locator().is_some() && silent.is_none() {
            pause::at(Step::Deflating);
            restore_backup(Owned::new(cell, words, claim));
        }
        return Ok(claim);
    }
}

/// Puts `claim` in the orec, if that is still as `settled` found it.
pub(super) fn supplant(
    cx: &Context,
    cell: RawCell,
    settled: &Settled,
    claim: &'static Claim,
) -> bool {
    claim.pin_locator();
    pause::at(Step::BackedUp);
    if !cell.orec().replace_if(settled.orec, claim.to_orec()) {
        claim.retire_locator();
        return false;
    }
    let replaced = settled.locator().inspect(|locator| locator.retire_locator());
    match (replaced.is_some_and(Claim::is_inflated), claim.is_inflated()) {
        (false, true) => cx.record().counters.inflations.add(1),
        (true, false) => cx.record().counters.deflations.add(1),
        _ => {}
    }
    true
}

pub(super) fn restore_backup(Owned { cell, words, claim, .. }: Owned) {
    for (index, copies) in claim.copies(words).enumerate() {
        // Release pairs with `load_words`.
        cell.word(index).get().store(copies.old.load(Relaxed), Release);
    }
}
