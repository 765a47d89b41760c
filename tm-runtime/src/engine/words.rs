//! Loads of words, and the common cases of their writes, which call no engine.

use super::{Context, Route, hardware, software, try_claim_word};
use crate::memory::address::Address;
use crate::memory::cell::RawCell;
use crate::memory::hazard::Hazard;
use crate::platform;
use crate::platform::atomic::Ordering::Acquire;
use crate::platform::pause::{self, Step};

/// Loads a value's words. Acquire pairs with the stores of a writer that holds the orec, so that
/// whoever sees one of them finds the orec changed afterwards.
#[inline]
pub(super) fn load_words(cell: RawCell, value: &mut [u64]) {
    for (index, word) in value.iter_mut().enumerate() {
        *word = cell.word(index).get().load(Acquire);
        pause::at(Step::WordLoaded);
    }
}

/// Loads a value, guards its box, and then returns the orec. The value is whole and committed if that
/// is free, and no later than a time from before the call.
#[inline]
pub(super) fn load_then_orec(cell: RawCell, value: &mut [u64], hazard: Option<Hazard>) -> u64 {
    load_words(cell, value);
    pause::at(Step::ValueLoaded);
    if let Some(hazard) = hazard {
        hazard.publish(cell, value[0]);
    }
    // Acquire pairs with the store that freed the orec.
    cell.orec().load(Acquire)
}

/// Each of these reads a variable of one word and readies it for a plain store, if it can.
impl Context {
    #[inline(always)]
    pub(crate) fn try_open_directly(
        &self,
        route: Route,
        address: Address,
        may_be_static: bool,
    ) -> Option<u64> {
        if route == Route::DIRECT
            && let Some(cell) = address.known_alone(may_be_static)
        {
            let old = cell.word(0).get().load_alone();
            if self.undo.try_push(cell.word(0), old) {
                return Some(old);
            }
        }
        platform::cold_path();
        None
    }

    #[inline]
    pub(crate) fn try_lock_word(
        &self,
        route: Route,
        address: Address,
        is_read: bool,
    ) -> Option<u64> {
        let cell = Some(address.or_stand_in()).filter(|_| route == Route::LOCKING)?;
        software::try_acquire(self, cell, is_read)?;
        let old = cell.word(0).get().native().load(Acquire);
        self.undo.try_push(cell.word(0), old).then_some(old)
    }

    /// For hardware, for the nonblocking engine, and for statics. It also gives the variable.
    #[inline(always)]
    pub(crate) fn try_open_word(
        &self,
        route: Route,
        address: Address,
        is_read: bool,
    ) -> Option<(u64, RawCell)> {
        let cell = if address.is_static() { address.behind()? } else { address.or_stand_in() };
        let word = if route == Route::CLAIMING {
            try_claim_word(self, cell, is_read)
        } else if route.is_in_rtm() {
            let is_open = route == Route::ELIDED && hardware::is_unwatched(cell);
            is_open.then(|| cell.word(0).get().load_alone())
        } else {
            let opened = self.try_open_directly(route, cell.into(), false);
            opened.or_else(|| self.try_lock_word(route, cell.into(), is_read))
        };
        Some((word?, cell))
    }
}
