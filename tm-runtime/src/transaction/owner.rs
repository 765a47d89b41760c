//! One attempt of the sequential phase's owner, whose last writes need no log.

use super::{Attention, Tx, sites};
use crate::engine::{Route, boxes, sequential};
use crate::memory::boxed::RawBox;
use crate::memory::cell::RawCell;
use crate::phase;
use crate::platform::host;
use crate::policy::Path;
use crate::stats::{Options, Site};
use std::marker::PhantomData;
use std::panic::{AssertUnwindSafe, Location, catch_unwind};

/// Proves that the running attempt commits when the body that was given this returns `Some`.
pub(crate) struct Owner<'tx>(&'static Tx, PhantomData<fn(&'tx ()) -> &'tx ()>);

/// Makes writes that are never undone. While it lives nobody is asleep, no box is borrowed, and any
/// other use of a variable panics. So its holder checks first, then writes, and runs no user code.
pub(crate) struct Final<'tx>(Owner<'tx>);

/// For a thread that is about to wait, outside a transaction, for what another must commit. If it
/// kept its turn at the sequential phase, that other would first have to find it idle.
pub(crate) fn pass_turn() {
    let tx = Tx::current();
    if tx.route.get() == Route::IDLE_OWNER {
        phase::pass_turn(tx.cx.record());
    }
}

/// The site that [`transaction`](crate::transaction()) would have if it were called here.
#[inline]
#[track_caller]
pub(crate) fn callers_site() -> &'static Site {
    sites::of_transaction(Location::caller())
}

/// Runs `body` once as a transaction of its own, if the thread is the owner and is in none. After
/// `None`, from the body or for any other reason, nothing has happened but what was [`Final`], or
/// what the user's code has made irrevocable.
#[cfg_attr(not(debug_assertions), inline(always))]
pub(crate) fn try_as_owner<R>(
    site: &'static Site,
    body: impl FnOnce(Owner<'_>) -> Option<R>,
) -> Option<R> {
    let tx = Tx::current();
    if tx.route.get() != Route::IDLE_OWNER || !tx.try_begin_as_owner(site, Options::NONE) {
        return None;
    }
    let body = AssertUnwindSafe(body);
    let outcome = catch_unwind(
        #[inline(always)]
        move || { body }.0(Owner(Tx::current(), PhantomData)),
    );
    match outcome {
        Ok(Some(result)) if tx.is_untouched() => {
            site.sequential_commits.add(1);
            tx.leave_short_way(Route::IDLE_OWNER, false);
            Some(result)
        }
        Ok(result) => tx.end_once(result.is_none()).then_some(result)?,
        Err(payload) => {
            tx.end_unwound(payload);
            None
        }
    }
}

impl Tx {
    /// Whether an attempt that began as the owner's has done nothing but read.
    #[inline]
    fn is_untouched(&self) -> bool {
        self.attention.get() == Attention::NONE && self.cx.undo.is_empty()
    }

    #[inline]
    fn set_final(&self, is_final: bool) {
        self.route.set(Route::DIRECT.guarded_if(is_final));
        self.reads_plainly.set(!is_final && !host::is_simulated());
        self.signals.set_exclusive(is_final);
    }

    /// Says whether the body's value stands. One that has only read and given up is not counted.
    #[cold]
    #[inline(never)]
    fn end_once(&self, has_given_up: bool) -> bool {
        if self.is_untouched() {
            self.leave_short_way(Route::IDLE_OWNER, false);
            return false;
        }
        let is_undone = has_given_up && self.attempt.path.get() != Path::Irrevocable;
        self.end(self.site.get(), is_undone).is_none()
    }
}

impl<'tx> Owner<'tx> {
    /// Gives `None` if the user's code has written, or done anything else out of the ordinary.
    #[inline]
    pub(crate) fn finish(self) -> Option<Final<'tx>> {
        let tx = self.0;
        let is_plain = tx.is_untouched() && tx.route.get() == Route::DIRECT;
        (is_plain && !tx.cx.record().has_borrows()).then(|| {
            tx.set_final(true);
            Final(self)
        })
    }
}

impl Final<'_> {
    #[inline]
    pub(crate) fn load(&self, cell: RawCell) -> u64 {
        cell.word(0).get().load_alone()
    }

    #[inline]
    pub(crate) fn store(&self, cell: RawCell, word: u64) {
        sequential::store(cell, word);
    }

    /// The box of a variable, unless somebody has a share in it. It lasts as long as `self`.
    #[inline]
    pub(crate) fn unshared_box(&self, cell: RawCell) -> Option<RawBox> {
        boxes::read_alone(cell).filter(|boxed| !boxed.is_shared())
    }

    /// Ends one that has written. One that has not is just dropped.
    #[inline]
    pub(crate) fn close(self) {
        self.0.0.cx.record().counters.writing_commits.add(1);
    }
}

impl Drop for Final<'_> {
    #[inline]
    fn drop(&mut self) {
        self.0.0.set_final(false);
    }
}
