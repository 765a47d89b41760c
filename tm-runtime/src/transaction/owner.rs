//! One attempt of the sequential phase's owner, whose last writes need no log.
//!
//! Unlike an [`Alone`](super::Alone) it is a whole transaction, so the user's code may run in it.

use super::{Attention, Tx, sites};
use crate::engine::{Route, sequential};
use crate::memory::borrow::Borrow;
use crate::memory::cell::RawCell;
use crate::stats::{Options, Site};
use std::marker::PhantomData;
use std::panic::{AssertUnwindSafe, Location, catch_unwind};

/// Proves that the running attempt commits when the body that was given this returns `Some`.
pub(crate) struct Owner<'tx>(&'static Tx, PhantomData<fn(&'tx ()) -> &'tx ()>);

/// Makes writes that are never undone. Its holder runs no more of the user's code.
pub(crate) struct Final<'tx>(Owner<'tx>);

/// The site that [`transaction`](crate::transaction()) would have if it were called here.
#[inline(always)]
#[track_caller]
pub(crate) fn callers_site() -> &'static Site {
    sites::of_transaction(Location::caller())
}

/// Runs `body` once as a transaction of its own, if the thread is the owner and is in none. After
/// `None`, from the body or for any other reason, nothing has happened but what was [`Final`].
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
            tx.commit_as_owner(site, false);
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
    #[inline(always)]
    fn is_untouched(&self) -> bool {
        self.attention.get() == Attention::NONE && self.cx.undo.is_empty()
    }

    /// Says whether the body's value stands. One that has only read and given up is not counted.
    #[cold]
    #[inline(never)]
    fn end_once(&self, has_given_up: bool) -> bool {
        if self.is_untouched() {
            self.leave_short_way(Route::IDLE_OWNER, false);
            return false;
        }
        self.end(self.site.get(), has_given_up).is_none()
    }
}

impl<'tx> Owner<'tx> {
    /// Gives `None` if the user's code has written, or done anything else out of the ordinary.
    #[inline(always)]
    pub(crate) fn finish(self) -> Option<Final<'tx>> {
        let writing_commits = &self.0.cx.record().counters.writing_commits;
        self.0.is_untouched().then_some(Final(self)).inspect(|_| writing_commits.add(1))
    }
}

impl Final<'_> {
    /// Changes a variable that holds a `u64`.
    #[inline(always)]
    pub(crate) fn update(&self, cell: RawCell, change: impl FnOnce(u64) -> u64) {
        sequential::store(cell, change(cell.word(0).get().load_alone()));
    }

    /// Starts a confined, mutable borrow that is not recorded, unless somebody is looking at the box.
    #[inline(always)]
    pub(crate) fn try_edit(&self, cell: RawCell) -> Option<Borrow> {
        let tx = self.0.0;
        tx.cx.try_edit_for_good(tx.route.get(), cell, Location::caller())
    }
}
