//! The ways to run an attempt. An engine reports why it failed, and never decides what comes next.
//!
//! To add one, implement [`Engine`] in a module here, give its state a field in [`Context`], and
//! name it in [`for_strategy`].

pub(crate) mod boxes;
mod context;
pub(crate) mod hardware;
mod nztm;
mod read_set;
mod rival;
mod route;
pub(crate) mod sequential;
pub(crate) mod shadow;
pub(crate) mod snapshot;
pub(crate) mod software;
mod words;

pub(crate) use context::Context;
use nztm::{Ownership, try_claim_word};
pub(crate) use rival::{CycleWatch, Rival, waits_for};
pub(crate) use route::Route;
use words::{load_then_orec, load_words};

use crate::config::Strategy;
use crate::memory::block::Settle;
use crate::memory::boxed::RawBox;
use crate::memory::cell::{RawCell, RawWord};
use crate::memory::hazard::Hazard;
use crate::memory::orec;
use crate::platform::atomic::Ordering::{Acquire, Release};
use crate::policy::AbortCause;

/// `Err` dooms the attempt.
pub(crate) type Attempted<T = ()> = Result<T, AbortCause>;

/// An attempt with more accesses than this may have grown its logs.
pub(crate) const LARGE: usize = 1024;

/// The engine with which a strategy's transactions run side by side in software.
pub(crate) fn for_strategy(strategy: Strategy) -> &'static dyn Engine {
    match strategy {
        Strategy::Nztm => &nztm::Nztm,
        _ => &software::Software,
    }
}

/// Whether a box may be changed where it lies.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Editing {
    Refused,
    /// If each change's inverse is recorded.
    Recorded,
    /// The CPU undoes it.
    Free,
}

/// One variable of a static transaction. Its value is the bits of one word that are in `mask`.
#[derive(Clone, Copy)]
pub(crate) struct Exchange {
    pub(crate) cell: RawCell,
    pub(crate) expected: u64,
    pub(crate) new: u64,
    pub(crate) mask: u64,
}

/// Makes all the exchanges or none, and says which. The thread is announced, and in no attempt.
pub(crate) type ExchangeAll = fn(&Context, &mut dyn Iterator<Item = Exchange>) -> Attempted<bool>;

/// A way to run attempts. The defaults suit an attempt that no other runs beside.
///
/// A read with a hazard is of a boxed variable. If it succeeds, the hazard guards the box.
pub(crate) trait Engine: Sync {
    /// Starts an attempt of a thread that is announced.
    fn begin(&self, cx: &Context, is_first: bool) -> Attempted<Route>;

    /// Reads a value that fits all that the attempt has read.
    fn read(
        &self,
        cx: &Context,
        cell: RawCell,
        value: &mut [u64],
        hazard: Option<Hazard>,
    ) -> Attempted;

    /// Reads the attempt's own write, or else a committed value, and does not add to the read set.
    fn peek(
        &self,
        cx: &Context,
        cell: RawCell,
        value: &mut [u64],
        hazard: Option<Hazard>,
    ) -> Attempted {
        self.read(cx, cell, value, hazard)
    }

    /// Tries once to read the latest committed value, for an attempt that does not own `cell`.
    /// `false` means that its owner has yet to decide that.
    fn read_committed(
        &self,
        cx: &Context,
        cell: RawCell,
        value: &mut [u64],
        hazard: Option<Hazard>,
    ) -> bool {
        self.read(cx, cell, value, hazard).is_ok()
    }

    /// Waits until [`Engine::read_committed`] is worth another try.
    fn await_owner(&self, _cx: &Context, _cell: RawCell) -> Wait {
        Wait::Over
    }

    /// Takes a variable of so many words for writing. Says whether other threads could have written
    /// it until now.
    fn acquire(
        &self,
        _cx: &Context,
        _cell: RawCell,
        _words: usize,
        _is_read: bool,
    ) -> Attempted<bool> {
        Ok(false)
    }

    /// Acquires `cell` if need be, and writes it so that the scope can be undone.
    fn write(&self, cx: &Context, cell: RawCell, value: &[u64]) -> Attempted;

    /// Reads a word that is about to be written. If the flag is set, a plain store will do for that.
    fn open_word(&self, cx: &Context, cell: RawCell) -> Attempted<(u64, bool)> {
        let mut value = [0];
        self.acquire(cx, cell, 1, true)?;
        self.peek(cx, cell, &mut value, None).map(|()| (value[0], false))
    }

    /// Takes back one entry of the undo log. Release pairs with [`load_words`].
    fn restore(&self, _cx: &Context, word: RawWord, old: u64) {
        word.get().store(old, Release);
    }

    /// For the value of an acquired variable, which an earlier transaction made.
    fn may_edit(&self, _cx: &Context, _cell: RawCell, _boxed: RawBox) -> Attempted<Editing> {
        Ok(Editing::Refused)
    }

    /// Whether the attempt has written or acquired `cell`.
    fn owns(&self, cx: &Context, cell: RawCell) -> bool {
        cx.undo.iter().any(|(word, _)| word == cell.word(0))
            || cx.changes.edits().any(|(edited, _)| edited == cell)
    }

    /// Lists the words that the attempt has written, by address, with their latest contents.
    fn list_writes(&self, cx: &Context, visit: &mut dyn FnMut(usize, u64)) {
        cx.undo.iter().for_each(|(word, _)| visit(word.address(), word.get().load(Acquire)));
    }

    /// Takes `cell` out of the read set.
    fn release(&self, cx: &Context, cell: RawCell) {
        cx.reads.remove(cell);
    }

    /// The version of the committed value of `cell`, unless that would mean waiting for its owner.
    fn version(&self, _cx: &Context, cell: RawCell) -> Option<u64> {
        Some(cell.orec().load(Acquire)).filter(|orec| !orec::is_held(*orec))
    }

    /// Checks that what was read still holds.
    fn validate(&self, _cx: &Context) -> Attempted {
        Ok(())
    }

    /// Makes sure that nothing more can fail, now that the thread has the token.
    fn become_alone(&self, _cx: &Context) -> Attempted {
        Ok(())
    }

    /// Makes sure that the commit succeeds if no more variables are used. `false` means that the
    /// engine can promise that only to an attempt that runs alone.
    fn make_certain(&self, _cx: &Context) -> Attempted<bool> {
        Ok(true)
    }

    /// Commits, and notes in `cx` whom to wake.
    fn commit(&self, cx: &Context) -> Attempted;

    /// Takes back the attempt's words and lets go of its variables. Its edits have been undone,
    /// apart from those of the variables that `is_kept`, which it must go on holding.
    fn roll_back(&self, cx: &Context, _is_kept: &dyn Fn(RawCell) -> bool) {
        cx.undo.undo_all(|word, old| self.restore(cx, word, old));
    }

    /// Whether [`Route::LOCKING`] and the functions of [`software`] serve its attempts.
    fn is_locking(&self) -> bool {
        false
    }

    /// A better way than an attempt to run a static transaction.
    fn exchange_all(&self) -> Option<ExchangeAll> {
        None
    }

    /// What must be done to a variable before it is freed.
    fn settle(&self) -> Option<Settle> {
        None
    }
}

/// How [`Engine::await_owner`] ended.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Wait {
    Over,
    /// The owner waits for us, and neither can give way.
    Deadlocked,
}
