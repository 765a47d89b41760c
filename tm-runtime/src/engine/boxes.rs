//! Turns what an engine has read or acquired into borrows of boxes.
//!
//! A method that takes a route has no effect but on the routes that it knows, and calls no engine.
//! `try_borrow` and `try_edit` also take a static's stand-in, and give up at it.
//! A variable with no handle left may be passed only together with a borrow of its value.

use super::{Attempted, Context, Editing, Engine, Route, hardware, software};
use crate::memory::borrow::Borrow;
use crate::memory::boxed::{Line, Owned, RawBox};
use crate::memory::cell::RawCell;
use crate::memory::changes::Maker;
use crate::memory::hazard::{Hazard, Weight};
use crate::platform::atomic::Ordering::Acquire;
use crate::platform::pause::{self, Step};
use crate::policy::AbortCause;

/// What a caller wants of a mutable borrow.
#[derive(Clone, Copy)]
pub(crate) struct Request {
    pub(crate) weight: Weight,
    pub(crate) line: Line,
    /// Whether it can record the inverse of each change.
    pub(crate) can_record: bool,
}

/// Why a box that was read cannot be borrowed.
pub(crate) enum Obstacle {
    /// It is not the one expected, or it has gone with its variable's last handle.
    Gone,
    /// An emulated hardware transaction is changing it.
    Claimed,
    BorrowedAt(Line),
}

/// A box on its way into a variable.
pub(crate) struct Replacement {
    cell: RawCell,
    new: Owned,
}

impl Replacement {
    /// # Safety
    ///
    /// `new` holds the variable's type, and nobody looks at it.
    #[inline]
    pub(crate) unsafe fn new(cell: RawCell, new: Owned) -> Self {
        Self { cell, new }
    }

    /// `original` is a shared borrow of a value of `cell`.
    pub(crate) fn copy(cell: RawCell, original: &Borrow) -> Self {
        Self { cell, new: original.duplicate() }
    }

    pub(crate) fn cell(&self) -> RawCell {
        self.cell
    }
}

/// A box that the attempt has just been given, and that nobody has looked at.
pub(crate) struct Fresh(RawBox);

/// The box of a variable that the attempt holds, or beside which no other attempt writes.
#[inline]
pub(crate) fn read_alone(cell: RawCell) -> Option<RawBox> {
    // SAFETY: the drop of a last handle waits for an attempt that uses no orecs, and aborts RTM.
    unsafe { RawBox::from_word(cell.word(0).get().load_alone()) }
}

#[inline]
fn read_held(cell: RawCell) -> Option<RawBox> {
    // SAFETY: the attempt holds the variable, and a handle or a borrow has kept its box there.
    unsafe { RawBox::from_word(cell.word(0).get().native().load(Acquire)) }
}

impl Context {
    /// Starts a shared borrow.
    #[inline(always)]
    pub(crate) fn try_borrow(&self, route: Route, cell: RawCell, weight: Weight) -> Option<Borrow> {
        let (route, hazard) = (route.read_only_if(false), || Hazard::new(self.record()));
        match route {
            _ if route.reads_plainly() => self.try_borrow_alone(cell, hazard(), weight),
            Route::LOCKING => {
                self.try_borrow_if(cell, hazard(), weight, |orec| self.log(cell, orec))
            }
            Route::UNLOGGED => {
                self.try_borrow_if(cell, hazard(), weight, |orec| orec < self.reads.limit())
            }
            // Whoever takes the free variable from now on aborts the transaction.
            Route::CHECKED if self.reads.try_read(cell.into(), false).is_some() => {
                self.try_borrow_alone(cell, hazard(), weight)
            }
            _ => None,
        }
    }

    /// The same where reads are plain. `hazard` is free.
    #[inline]
    pub(crate) fn try_borrow_alone(
        &self,
        cell: RawCell,
        hazard: Hazard,
        weight: Weight,
    ) -> Option<Borrow> {
        let boxed = read_alone(cell)?;
        hazard.note(boxed.to_word());
        // SAFETY: only this thread could change or free the box, and it heeds its own slots.
        unsafe { Borrow::shared(boxed, hazard, weight) }.ok()
    }

    /// Makes the first read of a software attempt, which counts only if it then `has_begun`.
    #[inline]
    pub(crate) fn try_borrow_first(
        &self,
        cell: RawCell,
        has_begun: impl FnOnce() -> bool,
    ) -> Option<Borrow> {
        let hazard = Hazard::first(self.record());
        self.try_borrow_if(cell, hazard, Weight::Confined, |orec| {
            self.log(cell, orec) && has_begun()
        })
    }

    #[inline]
    fn log(&self, cell: RawCell, orec: u64) -> bool {
        self.reads.tag().accepts(orec, self.reads.limit()) && self.reads.try_push(cell, true)
    }

    /// The orderings are those of `load_then_orec`.
    #[inline(always)]
    fn try_borrow_if(
        &self,
        cell: RawCell,
        hazard: Hazard,
        weight: Weight,
        accepts: impl FnOnce(u64) -> bool,
    ) -> Option<Borrow> {
        let word = cell.word(0).get().native().load(Acquire);
        pause::at(Step::ValueLoaded);
        hazard.publish(cell, word);
        let is_read = accepts(cell.orec().native().load(Acquire));
        // SAFETY: the orec shows that the hazard came in time.
        unsafe {
            let Some(boxed) = is_read.then(|| RawBox::from_word(word)).flatten() else {
                hazard.clear();
                return None;
            };
            Borrow::shared(boxed, hazard, weight).ok()
        }
    }

    /// Has `engine` read the variable, or else peek, and starts a shared borrow. A box other than
    /// that of `expected` is not looked at.
    #[inline]
    pub(crate) fn borrow(
        &self,
        engine: &dyn Engine,
        cell: RawCell,
        (weight, is_read): (Weight, bool),
        expected: Option<&Borrow>,
    ) -> Attempted<Result<Borrow, Obstacle>> {
        let (hazard, mut word) = (Hazard::new(self.record()), [0]);
        let outcome = match is_read {
            true => engine.read(self, cell, &mut word, Some(hazard)),
            false => engine.peek(self, cell, &mut word, Some(hazard)),
        };
        outcome.inspect_err(|_| hazard.clear())?;
        let is_expected = expected.is_none_or(|borrow| borrow.boxed().to_word() == word[0]);
        // SAFETY: the hazard guards it.
        let obstacle = unsafe {
            match is_expected.then(|| RawBox::from_word(word[0])).flatten() {
                None => Obstacle::Gone,
                Some(boxed) if hardware::is_claimed_by_another(self, boxed) => Obstacle::Claimed,
                Some(boxed) => {
                    return Ok(Borrow::shared(boxed, hazard, weight).map_err(Obstacle::BorrowedAt));
                }
            }
        };
        hazard.clear();
        Ok(Err(obstacle))
    }

    /// Starts a recorded mutable borrow on [`Route::DIRECT`] or [`Route::LOCKING`], in an attempt
    /// that has replaced no box.
    #[inline(always)]
    pub(crate) fn try_edit(&self, route: Route, cell: RawCell, request: Request) -> Option<Borrow> {
        if (route == Route::DIRECT
            || route == Route::LOCKING
                && software::try_acquire(self, cell, true).is_some()
                && software::is_unwatched(self, cell))
            && let Some(boxed) = read_held(cell)
            && !self.record().is_using(boxed)
            && self.changes.try_note_edit(cell, boxed)
        {
            // SAFETY: the attempt holds the variable, and nobody looks at its box.
            return Some(unsafe { self.lend(boxed, request, Editing::Recorded) });
        }
        None
    }

    /// Puts a mutable borrow in `held`, in place of any borrow of the same box, if that takes no
    /// copy. If it fails it may have ended that borrow, and says whether the variable has only now
    /// been acquired.
    #[inline(always)]
    pub(crate) fn try_trade(
        &self,
        route: Route,
        cell: RawCell,
        held: &mut Option<Borrow>,
        request: Request,
    ) -> Result<(), bool> {
        let (changes, is_in_rtm) = (&self.changes, route.is_in_rtm());
        let is_new = match route {
            _ if route.is_idle() || held.as_ref().is_some_and(|it| !it.is_of(self.record())) => {
                None
            }
            Route::DIRECT | Route::ELIDED | Route::CHECKED => Some(false),
            Route::LOCKING => software::try_acquire(self, cell, true),
            _ => None,
        };
        let is_new = is_new.ok_or(false)?;
        // RTM looks into the box only once it has found the variable free.
        let is_expected = |boxed: &RawBox| held.as_ref().is_none_or(|held| held.boxed() == *boxed);
        let boxed = read_held(cell).filter(is_expected).ok_or(is_new)?;
        let editing = match is_in_rtm {
            true => hardware::may_edit_in_rtm(self, cell, boxed).then_some(Editing::Free),
            false => match changes.maker(boxed) {
                Maker::ThisScope => Some(Editing::Free),
                Maker::OuterScope => None,
                Maker::EarlierTransaction => (request.can_record
                    && changes.may_record()
                    && changes.has_room_for_edit()
                    && (route == Route::DIRECT || software::is_unwatched(self, cell)))
                .then_some(Editing::Recorded),
            },
        };
        let editing = editing.ok_or(is_new)?;
        // From here on the attempt keeps the box alive.
        *held = None;
        if self.record().is_using(boxed) {
            return Err(is_new);
        }
        if editing == Editing::Recorded {
            changes.note_edit(cell, boxed);
        }
        // SAFETY: the attempt holds the variable, and nobody looks at its box.
        *held = Some(unsafe { self.lend(boxed, request, editing) });
        Ok(())
    }

    /// Starts a mutable borrow of an acquired variable's box, if that may be changed where it
    /// lies. `look` is a shared borrow of it, which the caller must then drop unused.
    pub(crate) fn try_upgrade(
        &self,
        (engine, route): (&dyn Engine, Route),
        cell: RawCell,
        look: &Borrow,
        request: Request,
    ) -> Attempted<Option<Borrow>> {
        let (boxed, changes) = (look.boxed(), &self.changes);
        let can_undo = route.is_in_rtm() || request.can_record && changes.may_record();
        let editing = match changes.maker(boxed) {
            _ if !look.is_sole() => Editing::Refused,
            Maker::ThisScope => Editing::Free,
            _ if !can_undo => Editing::Refused,
            Maker::OuterScope if route.is_in_rtm() => Editing::Free,
            Maker::OuterScope => Editing::Recorded,
            Maker::EarlierTransaction => match engine.may_edit(self, cell, boxed)? {
                // A reader may have traded its slot for a share meanwhile.
                _ if !look.is_sole() => Editing::Refused,
                Editing::Recorded => {
                    changes.note_edit(cell, boxed);
                    Editing::Recorded
                }
                editing => editing,
            },
        };
        // SAFETY: the attempt holds the variable, and only `look` is on its box.
        Ok((editing != Editing::Refused).then(|| unsafe { self.lend(boxed, request, editing) }))
    }

    /// Has `engine` write an acquired variable, whose box `old` borrows.
    pub(crate) fn replace(
        &self,
        engine: &dyn Engine,
        old: &Borrow,
        replacement: Replacement,
    ) -> Result<Fresh, (AbortCause, Replacement)> {
        let (cell, new, old) = (replacement.cell, replacement.new.raw(), old.boxed());
        if let Err(cause) = engine.write(self, cell, &[new.to_word()]) {
            return Err((cause, replacement));
        }
        let is_old_own = self.changes.maker(old) != Maker::EarlierTransaction;
        self.changes.note_swap(cell, old.to_word(), is_old_own, replacement.new);
        Ok(Fresh(new))
    }

    /// For a doomed attempt: keeps the box to its end, in no variable.
    pub(crate) fn set_aside(&self, replacement: Replacement) -> Fresh {
        let fresh = Fresh(replacement.new.raw());
        self.changes.keep(replacement.new);
        fresh
    }

    pub(crate) fn lend_fresh(&self, Fresh(boxed): Fresh, request: Request) -> Borrow {
        // SAFETY: as the type says.
        unsafe { self.lend(boxed, request, Editing::Free) }
    }

    /// # Safety
    ///
    /// As for [`Borrow::mutable`].
    #[inline]
    unsafe fn lend(&self, boxed: RawBox, request: Request, editing: Editing) -> Borrow {
        let (Request { weight, line, .. }, is_recorded) = (request, editing == Editing::Recorded);
        // SAFETY: passed on to the caller.
        unsafe { Borrow::mutable(boxed, self.record(), weight, line, is_recorded) }
    }
}
