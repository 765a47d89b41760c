//! One transaction at a time: in place, with an undo log, and no locked instruction.
//!
//! No other transaction is running, so orecs are left alone and the emulator need not be told.
//! The change of phase, or the token, orders these accesses with other threads'.

use super::{Attempted, Context, Editing, Engine, Route};
use crate::memory::boxed::RawBox;
use crate::memory::cell::RawCell;
use crate::memory::hazard::Hazard;
use crate::platform::atomic::Ordering::Release;
use crate::wait;

pub(crate) struct Sequential;

/// Inside RTM this serves too.
#[inline]
pub(crate) fn read(cell: RawCell, value: &mut [u64]) {
    for (index, word) in value.iter_mut().enumerate() {
        *word = cell.word(index).get().load_unseen();
    }
}

/// Writes a word that an engine has opened for a plain store. Release pairs with `load_words`, and
/// with a read between attempts, which then finds the mode changed.
#[inline]
pub(crate) fn store(cell: RawCell, word: u64) {
    cell.word(0).get().native().store(word, Release);
}

impl Engine for Sequential {
    fn begin(&self, _cx: &Context, _is_first: bool) -> Attempted<Route> {
        Ok(Route::DIRECT)
    }

    fn read(
        &self,
        _cx: &Context,
        cell: RawCell,
        value: &mut [u64],
        hazard: Option<Hazard>,
    ) -> Attempted {
        super::load_words(cell, value);
        hazard.inspect(|hazard| hazard.note(value[0]));
        Ok(())
    }

    fn write(&self, cx: &Context, cell: RawCell, value: &[u64]) -> Attempted {
        for (index, new) in value.iter().enumerate() {
            let word = cell.word(index);
            cx.undo.push(word, word.get().load_alone());
            // Release as in `store`.
            word.get().native().store(*new, Release);
        }
        Ok(())
    }

    fn may_edit(&self, _cx: &Context, _cell: RawCell, _boxed: RawBox) -> Attempted<Editing> {
        Ok(Editing::Recorded)
    }

    fn commit(&self, cx: &Context) -> Attempted {
        if wait::is_anyone_asleep() {
            cx.notify_writes(true);
        }
        Ok(())
    }
}
