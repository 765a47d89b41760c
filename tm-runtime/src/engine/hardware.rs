//! Hardware transactions, with or without orec checks. RTM and the emulator both run this code.
//!
//! The undo log is never replayed here. It lists the writes that a sleeper may be waiting for, and
//! under the emulator all of them, with their new contents.

use super::{Attempted, Context, Editing, Engine, Route};
use crate::memory::boxed::RawBox;
use crate::memory::cell::{RawCell, RawWord};
use crate::memory::hazard::{Hazard, Sharers};
use crate::memory::orec;
use crate::phase::{self, Kind, Mode};
use crate::platform::atomic::Ordering::Relaxed;
use crate::platform::htm::{self, BackEnd, Reason, Status};
use crate::platform::log::Log;
use crate::platform::{fence, host};
use crate::policy::AbortCause;
use crate::wait;
use std::cell::Cell;
use std::marker::PhantomData;

struct Hardware<H>(PhantomData<fn() -> H>);

pub(super) struct State {
    /// The mode in which the attempt may run.
    mode: Cell<Mode>,
    /// Why the last transaction aborted. It is `None` while one is open.
    status: Cell<Option<Status>>,
    /// The boxes that an emulated transaction is changing.
    claims: Log<(RawCell, RawBox)>,
}

impl State {
    pub(super) const fn new() -> Self {
        Self { mode: Cell::new(Mode::UNSTARTED), status: Cell::new(None), claims: Log::new() }
    }

    fn has_claimed(&self, boxed: RawBox) -> bool {
        self.claims.iter().any(|(_, claimed)| claimed == boxed)
    }

    pub(super) fn has_claims(&self) -> bool {
        !self.claims.is_empty()
    }

    pub(super) fn free(&self) {
        self.claims.take();
    }

    /// Whether software transactions may be running.
    #[inline]
    fn checks_orecs(&self) -> bool {
        self.mode.get().kind() != Kind::Hardware
    }

    /// Runs a step of the transaction, unless the emulator has aborted it already.
    #[inline]
    fn step<R>(&self, step: impl FnOnce() -> Result<R, Status>) -> Attempted<R> {
        let outcome = self.status.get().map_or_else(step, Err);
        Ok(outcome.inspect_err(|status| self.status.set(Some(*status)))?)
    }
}

/// The engine for an attempt in `mode`.
#[inline]
pub(crate) fn for_mode(cx: &Context, mode: Mode) -> &'static dyn Engine {
    cx.hardware.mode.set(mode);
    match cx.is_emulated() {
        #[cfg(feature = "sim")]
        true => &Hardware::<htm::Sim>(PhantomData),
        _ => &Hardware::<htm::Rtm>(PhantomData),
    }
}

/// Aborts the running hardware transaction. Returns only under the emulator.
pub(crate) fn abort(cx: &Context, reason: Reason) -> AbortCause {
    let status = cx.hardware.status.get().unwrap_or_else(|| match cx.is_emulated() {
        #[cfg(feature = "sim")]
        true => htm::Sim::abort(reason),
        _ => htm::Rtm::abort(reason),
    });
    cx.hardware.status.set(Some(status));
    status.into()
}

/// Whether the CPU has said of the last abort that another attempt would fail too.
pub(crate) fn is_hopeless(cx: &Context) -> bool {
    cx.hardware.status.get().is_some_and(|status| !status.has(Status::EXPLICIT | Status::RETRY))
}

/// Whether a plain store will do, inside RTM with no orec checks.
#[inline]
pub(super) fn is_unwatched(cell: RawCell) -> bool {
    wait::watchers(cell.address()).native().load(Relaxed) == 0
}

/// The common case of [`Engine::may_edit`], inside RTM.
#[inline]
pub(super) fn may_edit_in_rtm(cx: &Context, cell: RawCell, boxed: RawBox) -> bool {
    Hardware::<htm::Rtm>(PhantomData).may_edit(cx, cell, boxed) == Ok(Editing::Free)
}

/// Whether an emulated transaction other than ours is changing `boxed`.
#[inline]
pub(super) fn is_claimed_by_another(cx: &Context, boxed: RawBox) -> bool {
    cx.is_emulated() && {
        // Pairs with the fence after a claim: we see that, or its maker finds itself aborted.
        fence::after_rmw();
        host::lingers(|| boxed.is_claimed() && !cx.hardware.has_claimed(boxed))
    }
}

/// Aborts if software holds the variable. If software takes it later, the CPU aborts.
#[inline]
fn check_orec<H: BackEnd>(cell: RawCell) -> Result<(), Status> {
    if orec::is_held(H::load(cell.orec())?) { Err(H::abort(Reason::Busy)) } else { Ok(()) }
}

#[inline]
fn store<H: BackEnd>(word: RawWord, value: u64) -> Result<(), Status> {
    // SAFETY: a variable stays allocated until the attempt ends.
    unsafe { H::store(word.get(), value) }
}

/// Makes the coming write of `cell` known to software readers, and to sleepers.
#[inline(always)]
fn announce_write<H: BackEnd>(cx: &Context, cell: RawCell) -> Result<(), Status> {
    if cx.hardware.checks_orecs() {
        check_orec::<H>(cell)?;
        // Software readers are invisible, so they must find a new version.
        let stamp = cx.reads.tag().stamp_after(H::load(orec::clock())?);
        // SAFETY: as in `store`.
        unsafe { H::store(cell.orec(), stamp) }?;
    }
    let is_watched = H::load(wait::watchers(cell.address()))? != 0;
    if is_watched && !H::IS_EMULATED && !cx.undo.try_push(cell.word(0), 0) {
        return Err(H::abort(Reason::NeedsSoftware));
    }
    Ok(())
}

impl<H: BackEnd> Engine for Hardware<H> {
    /// Under RTM, every later abort comes back through here.
    fn begin(&self, cx: &Context, _is_first: bool) -> Attempted<Route> {
        let state = &cx.hardware;
        state.status.set(None);
        state.step(|| {
            H::begin()?;
            // First of all: from here on, any change of phase aborts the transaction.
            if H::load(phase::word())? != state.mode.get().bits() {
                return Err(H::abort(Reason::Phase));
            }
            Ok(match state.checks_orecs() {
                _ if H::IS_EMULATED => Route::CALLS,
                true => {
                    cx.reads.accept_any_version();
                    Route::CHECKED
                }
                false => Route::ELIDED,
            })
        })
    }

    fn read(
        &self,
        cx: &Context,
        cell: RawCell,
        value: &mut [u64],
        hazard: Option<Hazard>,
    ) -> Attempted {
        cx.hardware.step(|| {
            if cx.hardware.checks_orecs() {
                check_orec::<H>(cell)?;
            }
            for (index, word) in value.iter_mut().enumerate() {
                *word = H::load(cell.word(index).get())?;
            }
            match hazard {
                // The emulator does not see into boxes. The load shows that we are still running.
                Some(hazard) if H::IS_EMULATED => {
                    hazard.publish(cell, value[0]);
                    H::load(cell.word(0).get())?;
                }
                Some(hazard) => hazard.note(value[0]),
                None => {}
            }
            Ok(())
        })
    }

    fn write(&self, cx: &Context, cell: RawCell, value: &[u64]) -> Attempted {
        cx.hardware.step(|| {
            // The log would keep a word's first contents, and `list_writes` needs its last.
            if H::IS_EMULATED && !cx.undo.keeps_repeats(value.len()) {
                return Err(H::abort(Reason::NeedsSoftware));
            }
            announce_write::<H>(cx, cell)?;
            for (index, word) in value.iter().enumerate() {
                store::<H>(cell.word(index), *word)?;
            }
            if H::IS_EMULATED {
                value
                    .iter()
                    .enumerate()
                    .for_each(|(index, word)| cx.undo.push(cell.word(index), *word));
            }
            Ok(())
        })
    }

    fn open_word(&self, cx: &Context, cell: RawCell) -> Attempted<(u64, bool)> {
        cx.hardware.step(|| {
            if !H::IS_EMULATED {
                announce_write::<H>(cx, cell)?;
            } else if cx.hardware.checks_orecs() {
                check_orec::<H>(cell)?;
            }
            Ok((H::load(cell.word(0).get())?, !H::IS_EMULATED))
        })
    }

    fn restore(&self, _cx: &Context, _word: RawWord, _old: u64) {}

    fn may_edit(&self, cx: &Context, cell: RawCell, boxed: RawBox) -> Attempted<Editing> {
        let state = &cx.hardware;
        let is_watched = || Sharers::of(cell).watch_beside(cx.record(), boxed);
        if !H::IS_EMULATED {
            state.step(|| announce_write::<H>(cx, cell))?;
            return Ok(if state.checks_orecs() && is_watched() {
                Editing::Refused
            } else {
                Editing::Free
            });
        }
        // Writing the pointer makes the emulator see the conflicts that the CPU would see in the box.
        state.step(|| {
            announce_write::<H>(cx, cell).and_then(|()| store::<H>(cell.word(0), boxed.to_word()))
        })?;
        if !state.has_claimed(boxed) {
            if !boxed.try_claim() {
                return Err(abort(cx, Reason::Busy));
            }
            state.claims.push((cell, boxed));
        }
        // If we are still running, whoever takes the variable next will find the claim.
        fence::after_rmw();
        state.step(|| H::load(cell.word(0).get()))?;
        Ok(if host::for_emulator(is_watched) { Editing::Refused } else { Editing::Recorded })
    }

    fn list_writes(&self, cx: &Context, visit: &mut dyn FnMut(usize, u64)) {
        cx.undo.iter().for_each(|(word, new)| visit(word.address(), new));
    }

    fn commit(&self, cx: &Context) -> Attempted {
        cx.hardware.step(H::commit)?;
        cx.reads.accept_nothing();
        while let Some((_, boxed)) = cx.hardware.claims.pop() {
            boxed.end_claim();
        }
        if cx.has_writes() && wait::is_anyone_asleep() {
            cx.notify_writes(false);
        }
        Ok(())
    }

    fn roll_back(&self, cx: &Context, is_kept: &dyn Fn(RawCell) -> bool) {
        abort(cx, Reason::NeedsSoftware);
        cx.undo.clear();
        cx.hardware.claims.edit(|claims| {
            claims
                .extract_if(.., |(cell, _)| !is_kept(*cell))
                .for_each(|(_, boxed)| boxed.end_claim());
        });
    }
}
