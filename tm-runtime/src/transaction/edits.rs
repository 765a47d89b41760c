//! Mutable borrows and replacements of values that live in boxes.

use super::{Attention, Tx, from_body};
use crate::engine::Route;
use crate::engine::boxes::{Fresh, Replacement, Request};
use crate::memory::address::Address;
use crate::memory::borrow::Borrow;
use crate::memory::boxed::RawBox;
use crate::memory::cell::RawCell;
use crate::memory::changes::{Changes, Maker};
use crate::memory::hazard::Weight;
use crate::policy::AbortCause;
use std::panic::Location;

/// A borrow of the runtime's own, of a variable that the attempt has acquired.
const LOOK: (Weight, bool) = (Weight::Confined, false);

/// Defines the start of a mutable borrow of one weight, for a caller that has a handle to the
/// variable, and records inverses. The second function spares the first a stack frame.
macro_rules! begin_edit {
    ($name:ident, $otherwise:ident, $weight:expr) => {
        #[inline(never)]
        #[track_caller]
        pub(crate) fn $name(&self, address: Address) -> Borrow {
            match self.route.get() {
                Route::DIRECT => self.begin_edit(Route::DIRECT, address, $weight),
                _ => self.$otherwise(address),
            }
        }

        #[inline(never)]
        #[track_caller]
        fn $otherwise(&self, address: Address) -> Borrow {
            match self.route.get() {
                Route::LOCKING => self.begin_edit(Route::LOCKING, address, $weight),
                _ => self.trade_borrow(address, None, true, $weight),
            }
        }
    };
}

impl Tx {
    begin_edit!(edit_for_place, edit_shared_place, Weight::Escaping);
    begin_edit!(edit, edit_shared, Weight::Confined);

    #[inline(always)]
    #[track_caller]
    fn begin_edit(&self, route: Route, address: Address, weight: Weight) -> Borrow {
        let request = Request { weight, line: Location::caller(), can_record: true };
        if let Some(borrow) = self.cx.try_edit(route, address.or_stand_in(), request) {
            self.attend(Attention::BOXES);
            return borrow;
        }
        self.trade_borrow(address, None, true, weight)
    }

    /// Trades a borrow from [`Tx::view`] for a mutable one, for a caller that records inverses.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn edit_viewed(&self, cell: RawCell, view: Borrow) -> Borrow {
        // Beside an attempt that runs alone no value goes with its handle, so that one needs
        // neither the handle nor the view.
        if self.route.get() == Route::DIRECT && view.is_of(self.cx.record()) {
            drop(view);
            return self.edit(cell.into());
        }
        from_body!(self.trade_borrow(cell.into(), Some(view), true, Weight::Confined))
    }

    /// As [`Tx::borrow_mutably`], but it takes `held` over.
    #[inline(never)]
    #[track_caller]
    pub(crate) fn trade_borrow(
        &self,
        address: Address,
        mut held: Option<Borrow>,
        can_record: bool,
        weight: Weight,
    ) -> Borrow {
        self.borrow_mutably(address, &mut held, can_record, weight);
        held.expect("it has been borrowed")
    }

    /// Puts a mutable borrow in `held`, in place of any borrow of the same variable that is there.
    /// With none there, the caller has a handle. The new one [is recorded](Borrow::is_recorded)
    /// only if the caller `can_record`.
    #[inline(never)]
    #[track_caller]
    pub(crate) fn borrow_mutably(
        &self,
        address: Address,
        held: &mut Option<Borrow>,
        can_record: bool,
        weight: Weight,
    ) {
        let (cell, line) = (address.resolve(), Location::caller());
        let request = Request { weight, line, can_record };
        if let Err(is_new) = self.cx.try_trade(self.route.get(), cell, held, request) {
            self.borrow_mutably_generally(cell, held, request, is_new);
        }
        self.attend(Attention::BOXES);
    }

    /// `is_new` says that the variable has only just been acquired.
    #[inline(never)]
    #[track_caller]
    fn borrow_mutably_generally(
        &self,
        cell: RawCell,
        held: &mut Option<Borrow>,
        request: Request,
        is_new: bool,
    ) {
        self.require_writable();
        self.attend(Attention::BOXES);
        assert!(
            held.as_ref().is_none_or(|held| held.is_of(self.cx.record())),
            "the value was borrowed outside this transaction"
        );
        let is_new = is_new | self.access(cell, |engine, cx| engine.acquire(cx, cell, 1, true));
        if let Some(earlier) = held.as_mut().filter(|held| held.is_mutable()) {
            if super::is_inconsistent() {
                let is_edit = self.cx.changes.edits().any(|(_, boxed)| boxed == earlier.boxed());
                if request.can_record || !is_edit {
                    return earlier.set_recorded(is_edit);
                }
            }
            *held = None;
        }
        // After an early release another thread may have written, and then dropped the last handle.
        let Some(look) = self.try_borrow(cell, LOOK, held.as_ref().filter(|_| is_new)) else {
            // An attempt that runs alone cannot be improved on by another.
            assert!(
                !self.is_alone() || super::is_inconsistent(),
                "a `Guard` was used mutably after its variable had been written by an open call, or \
                 by another thread after `release`; open the variable again"
            );
            self.fail(AbortCause::Conflict);
            let earlier = held.as_ref().expect("a variable with a handle has a value");
            let copy = self.cx.set_aside(Replacement::copy(cell, earlier));
            return *held = Some(self.cx.lend_fresh(copy, request));
        };
        *held = None;
        let upgraded = self.access(cell, |engine, cx| {
            cx.try_upgrade((engine, self.route.get()), cell, &look, request)
        });
        *held = match upgraded {
            None => Some(self.cx.lend_fresh(self.copy(cell, &look), request)),
            upgraded => upgraded,
        };
    }

    /// Replaces an acquired variable's box with a copy.
    #[track_caller]
    fn copy(&self, cell: RawCell, look: &Borrow) -> Fresh {
        self.tidy();
        let (old, duplicate) = (look.boxed(), || Replacement::copy(cell, look));
        let copy = if old.may_be_large() { self.counted_copy(duplicate) } else { duplicate() };
        self.swap_in(copy, Some(old))
    }

    /// Runs `copy`, and counts it for the site.
    #[track_caller]
    pub(crate) fn counted_copy<R>(&self, copy: impl FnOnce() -> R) -> R {
        match self.is_running() && !self.edits_freely() {
            true => self.counters(self.site.get()).time_copy(Location::caller(), copy),
            false => copy(),
        }
    }

    /// Writes a boxed variable without reading it. A transaction is running.
    #[track_caller]
    pub(crate) fn install(&self, replacement: Replacement) {
        self.require_writable();
        self.attend(Attention::BOXES);
        self.swap_in(replacement, None);
        self.tidy();
    }

    #[track_caller]
    fn swap_in(&self, mut replacement: Replacement, original: Option<RawBox>) -> Fresh {
        let cell = replacement.cell();
        loop {
            self.access(cell, |engine, cx| engine.acquire(cx, cell, 1, false));
            let Some(old) = self.try_borrow(cell, LOOK, None) else {
                return self.cx.set_aside(replacement);
            };
            assert!(
                original.is_none_or(|original| original == old.boxed()) || super::is_inconsistent(),
                "a variable was written by the `Clone` or `Drop` of its own value, while that was \
                 being copied for another write"
            );
            // A surrender would run the user's code, after which `old` might be stale.
            match self.cx.replace(self.engine(), &old, replacement) {
                Ok(fresh) => {
                    self.note_growth();
                    return fresh;
                }
                Err((cause, unused)) => {
                    replacement = unused;
                    self.fail(cause);
                }
            }
        }
    }

    /// Drops the boxes that the attempt has no more use for, if they are many.
    #[inline]
    pub(super) fn tidy(&self) {
        if self.cx.changes.is_untidy()
            && !self.signals.is_undoing()
            && !self.route.get().is(Route::ELIDED)
        {
            self.cx.changes.tidy(self.cx.record());
        }
    }

    #[inline]
    pub(crate) fn changes(&self) -> &Changes {
        &self.cx.changes
    }

    /// The log that takes an inverse for `target`.
    #[inline]
    pub(crate) fn changes_for(&self, target: RawBox) -> &Changes {
        if self.is_apart() || !self.cx.changes.has_room_for_inverse() {
            self.prepare_to_record(target);
        }
        &self.cx.changes
    }

    #[cold]
    fn prepare_to_record(&self, target: RawBox) {
        self.attend(Attention::LARGE);
        self.cx.changes.note_growth();
        let is_ours = |boxed| {
            self.cx.changes.maker(boxed) != Maker::EarlierTransaction
                || self.cx.changes.edits().any(|(_, edited)| edited == boxed)
        };
        assert!(
            !self.is_apart() || is_ours(target) || super::is_inconsistent(),
            "an open call or an initialiser changed a value that the calling transaction has borrowed"
        );
    }
}
