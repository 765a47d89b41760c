//! Carries on a doomed attempt whose body cannot be left, because a destructor is running.
//!
//! The attempt *surrenders*: it lets go of its variables, and keeps a private view of what it had
//! written. Reads of anything else give the latest committed value. Nothing here can fail.

use super::{Attempted, Context, Engine, Route, Wait};
use crate::memory::boxed::{Owned, RawBox};
use crate::memory::cell::{RawCell, RawWord};
use crate::memory::hazard::Hazard;
use crate::phase::{self, Kind, Mode};
use crate::platform::atomic::Ordering::Acquire;
use crate::platform::{Backoff, contain};
use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::mem::ManuallyDrop;

pub(crate) struct Shadow;

/// A claim does not name its holder, so no cycle through one can be traced. A wait of this many
/// rounds, which is over a second, counts as one.
const CLAIM_PATIENCE: usize = 10_000;

pub(super) struct State {
    /// The engine that has surrendered, and the one whose writes the reads must understand.
    engines: Cell<Option<(&'static dyn Engine, &'static dyn Engine)>>,
    /// By address. A word points only to a box that the attempt's changes keep alive.
    words: ManuallyDrop<RefCell<BTreeMap<usize, u64>>>,
}

impl State {
    pub(super) const fn new() -> Self {
        Self { engines: Cell::new(None), words: ManuallyDrop::new(RefCell::new(BTreeMap::new())) }
    }

    fn engines(&self) -> (&'static dyn Engine, &'static dyn Engine) {
        self.engines.get().expect("the attempt has surrendered")
    }
}

pub(crate) fn has_surrendered(cx: &Context) -> bool {
    cx.shadow.engines.get().is_some()
}

/// The first step of a surrender, after which [`Shadow`] must be the engine. It runs no user code.
/// The edited boxes stay held.
pub(crate) fn surrender_words(
    cx: &Context,
    engine: &'static dyn Engine,
    writers: &'static dyn Engine,
) {
    let me = cx.record();
    let mut words = cx.shadow.words.borrow_mut();
    engine.list_writes(cx, &mut |address, word| _ = words.insert(address, word));
    for (cell, boxed) in cx.changes.edits() {
        words.entry(cell.address()).or_insert(boxed.to_word());
    }
    drop(words);
    cx.shadow.engines.set(Some((engine, writers)));
    // A lock or a private box may be all that has guarded these.
    let is_edited = |share: &Owned| cx.changes.edits().any(|(_, boxed)| boxed == share.raw());
    me.share_borrowed().filter(|share| !is_edited(share)).for_each(|share| cx.changes.keep(share));
    engine.roll_back(cx, &|cell| cx.changes.edits().any(|(edited, _)| edited == cell));
    cx.changes.undo_swaps(me, true);
}

/// The second step: replaces the edited boxes that are not borrowed with copies, undoes their edits
/// and lets go of them. It runs the user's code, which may read and write through [`Shadow`].
pub(crate) fn surrender_edits(cx: &Context) {
    let (me, state) = (cx.record(), &cx.shadow);
    for (cell, boxed) in cx.changes.edits().filter(|(_, boxed)| !me.is_using(*boxed)) {
        let is_in_view = || state.words.borrow().get(&cell.address()) == Some(&boxed.to_word());
        if is_in_view() {
            contain(|| {
                // SAFETY: it is not mutably borrowed, and this engine lets nothing be edited.
                let copy = unsafe { boxed.duplicate() };
                if is_in_view() {
                    state.words.borrow_mut().insert(cell.address(), copy.raw().to_word());
                }
                cx.changes.keep(copy);
            });
        }
    }
    cx.changes.undo_edits(me, true);
    let is_held = |boxed: &RawBox| me.is_using(*boxed) || cx.changes.has_inverses_for(*boxed);
    let (held, freed): (Vec<_>, Vec<_>) = cx.changes.edits().map(|edit| edit.1).partition(is_held);
    cx.changes.retain_edits(|boxed| held.contains(&boxed));
    // The view, or the undo log, may still lead to them. A share taken any earlier would make a box
    // that is listed twice look borrowed.
    freed.into_iter().for_each(|boxed| cx.changes.keep(boxed.share()));
    // What the user's code wrote is in the view alone, so the old engine must not take it back.
    cx.undo.clear();
    cx.changes.undo_swaps(me, true);
    state.engines().0.roll_back(cx, &|cell| cx.changes.edits().any(|(edited, _)| edited == cell));
}

/// Reads the latest committed value.
fn read_latest(cx: &Context, cell: RawCell, value: &mut [u64], hazard: Option<Hazard>) {
    let (writers, mut backoff) = (cx.shadow.engines().1, Backoff::default());
    for round in 0.. {
        // Only orecs can show that words belong together.
        phase::leave_hardware(cx.record());
        let mode = Mode::current();
        if writers.read_committed(cx, cell, value, hazard) {
            // A guard may outlive the last handle, whose drop takes the box and leaves the orec alone.
            let mut again = [0];
            let is_guarded = hazard.is_none()
                || writers.read_committed(cx, cell, &mut again, None) && again == *value;
            if is_guarded && mode.kind() != Kind::Hardware && mode == Mode::current() {
                return;
            }
        }
        hazard.inspect(|hazard| hazard.clear());
        let is_deadlocked = match cx.hardware.has_claims() {
            true => {
                backoff.snooze();
                round > CLAIM_PATIENCE
            }
            false => writers.await_owner(cx, cell) == Wait::Deadlocked,
        };
        if is_deadlocked {
            return read_despite_deadlock(cell, value, hazard.is_some());
        }
    }
}

/// One word is some value of the variable even while it is held. Nothing else is safe to read.
#[cold]
fn read_despite_deadlock(cell: RawCell, value: &mut [u64], is_boxed: bool) {
    match value {
        [word] if !is_boxed => *word = cell.word(0).get().load(Acquire),
        _ => deadlock(),
    }
}

/// For an attempt that has surrendered, and has so often found a box claimed by the emulator.
pub(crate) fn check_wait_for_claim(cx: &Context, rounds: usize) {
    if rounds > CLAIM_PATIENCE && (cx.hardware.has_claims() || cx.holds_locks()) {
        deadlock();
    }
}

#[cold]
pub(crate) fn deadlock() -> ! {
    panic!(
        "deadlock: a destructor or a comparison needs a variable whose holder waits for a value \
         that this thread has mutably borrowed; end that borrow first"
    )
}

impl Engine for Shadow {
    fn begin(&self, _cx: &Context, _is_first: bool) -> Attempted<Route> {
        Ok(Route::CALLS)
    }

    fn read(
        &self,
        cx: &Context,
        cell: RawCell,
        value: &mut [u64],
        hazard: Option<Hazard>,
    ) -> Attempted {
        let words = &cx.shadow.words;
        let find = |index: usize| words.borrow().get(&cell.word(index).address()).copied();
        if (0..value.len()).all(|index| find(index).map(|word| value[index] = word).is_some()) {
            hazard.inspect(|hazard| hazard.note(value[0]));
            return Ok(());
        }
        read_latest(cx, cell, value, hazard);
        // SAFETY: the hazard guards it.
        if let Some(boxed) = hazard.and_then(|_| unsafe { RawBox::from_word(value[0]) }) {
            cx.changes.keep(boxed.share());
            words.borrow_mut().insert(cell.address(), value[0]);
        }
        Ok(())
    }

    /// A boxed variable has been read before, so its word is in the view.
    fn write(&self, cx: &Context, cell: RawCell, value: &[u64]) -> Attempted {
        let mut old = vec![0; value.len()];
        self.read(cx, cell, &mut old, None)?;
        for (index, (old, new)) in old.into_iter().zip(value).enumerate() {
            cx.undo.push(cell.word(index), old);
            self.restore(cx, cell.word(index), *new);
        }
        Ok(())
    }

    fn restore(&self, cx: &Context, word: RawWord, old: u64) {
        cx.shadow.words.borrow_mut().insert(word.address(), old);
    }

    fn owns(&self, cx: &Context, cell: RawCell) -> bool {
        cx.changes.edits().any(|(edited, _)| edited == cell)
    }

    fn commit(&self, _cx: &Context) -> Attempted {
        unreachable!("an attempt that has surrendered is doomed");
    }

    fn roll_back(&self, cx: &Context, is_kept: &dyn Fn(RawCell) -> bool) {
        cx.undo.clear();
        cx.shadow.engines().0.roll_back(cx, is_kept);
        cx.shadow.engines.set(None);
        cx.shadow.words.take();
    }
}
