//! A transaction that begins by borrowing one box, and usually does nothing else: a bare `with`.

use super::end::Again;
use super::signal::can_unwind;
use super::{Attention, Tx, sites};
use crate::engine::Route;
use crate::memory::borrow::Borrow;
use crate::memory::boxed::{Line, RawBox};
use crate::memory::cell::RawCell;
use crate::memory::hazard::{Hazard, Weight};
use crate::memory::registry::Record;
use crate::stats::Options;
use std::panic::{AssertUnwindSafe, Location, catch_unwind};

/// Ends the borrow in a thread's first slot.
struct FirstSlot(&'static Record);

impl FirstSlot {
    /// Leaves the end of `borrow` to a `FirstSlot`, which knows where it is and needs no tests.
    #[inline]
    fn take_over(borrow: Borrow) -> RawBox {
        std::mem::ManuallyDrop::new(borrow).boxed()
    }
}

impl Drop for FirstSlot {
    #[inline]
    fn drop(&mut self) {
        Hazard::first(self.0).clear();
        self.0.close_borrow(Weight::Confined);
    }
}

/// Has `look` see the value of a boxed variable, in a transaction of its own. None is running.
///
/// The short way calls `lend` with the box, which stays alive and unchanged meanwhile. Any other
/// attempt calls `open`, which must read the variable itself.
#[cfg_attr(not(debug_assertions), inline(always))]
#[track_caller]
pub(crate) fn run_looking<F, R>(
    cell: RawCell,
    look: &mut F,
    lend: impl FnOnce(&mut F, RawBox) -> R,
    mut open: impl FnMut(&mut F) -> R,
) -> R {
    let (tx, line, mut again) = (Tx::current(), Location::caller(), None);
    if let Some(boxed) = tx.begin_looking(cell, line) {
        let outcome = catch_unwind(AssertUnwindSafe(|| {
            let _slot = FirstSlot(tx.cx.record());
            lend(look, boxed)
        }));
        again = match outcome {
            Ok(value) => match tx.end_looking() {
                None => return value,
                again => again,
            },
            Err(payload) => Some(tx.end_unwound(payload)),
        };
    }
    run_on(line, again, || open(look))
}

#[inline(never)]
fn run_on<R>(line: Line, again: Option<Again>, body: impl FnMut() -> R) -> R {
    let (tx, site) = (Tx::current(), sites::of_method(line));
    match again {
        None => tx.begin(site, Options::NONE),
        Some(again) => tx.begin_again(site, Options::NONE, again),
    }
    tx.run_begun(site, Options::NONE, body, |_| false)
}

impl Tx {
    /// Begins by a short way and borrows the box in the first slot, or else does nothing.
    #[inline(never)]
    fn begin_looking(&self, cell: RawCell, line: Line) -> Option<RawBox> {
        if self.route.get() != Route::IDLE_LOCKING {
            return self.begin_looking_as_owner(cell, line);
        }
        if !can_unwind() {
            return None;
        }
        let record = self.cx.record();
        record.announce_to_interrupts();
        self.cx.reads.begin_inline();
        // The hazard's fence completes the announcement, and the mode vouches for the read.
        let is_current = || self.thread.seen_mode().is_current();
        let Some(borrow) = self.cx.try_borrow_first(cell, is_current) else {
            self.cx.reads.end_inline();
            record.step();
            return None;
        };
        self.site.set(&sites::VARIABLE);
        self.set_way(Route::LOCKING, Attention::LOCKS);
        Some(FirstSlot::take_over(borrow))
    }

    #[inline(never)]
    fn begin_looking_as_owner(&self, cell: RawCell, line: Line) -> Option<RawBox> {
        if self.route.get() != Route::IDLE_OWNER
            || !self.try_begin_as_owner(sites::of_method(line), Options::NONE)
        {
            return None;
        }
        let borrow =
            self.cx.try_borrow_alone(cell, Hazard::first(self.cx.record()), Weight::Confined);
        Some(FirstSlot::take_over(borrow.expect("a variable with a handle has a value")))
    }

    #[inline(never)]
    fn end_looking(&self) -> Option<Again> {
        if self.attention.get() != Attention::LOCKS || self.cx.holds_locks() {
            return self.end(self.site.get(), false);
        }
        self.cx.reads.end_inline();
        self.thread.lone_reads().add(1);
        self.leave_short_way(Route::IDLE_LOCKING, false)
    }
}
