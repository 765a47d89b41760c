//! One thread's transaction: how it begins, reaches variables, nests and ends.
//!
//! This layer asks the policy what to try, enters a phase, and runs an engine.

mod alone;
mod apart;
mod begin;
mod boxes;
mod control;
mod dispatch;
mod edits;
mod end;
mod events;
mod exchange;
mod hardware;
mod hooks;
mod looks;
mod owner;
mod run;
mod scope;
mod signal;
mod sites;
mod thread;
mod views;
mod words;

pub(crate) use alone::{Alone, pass_turn};
pub(crate) use apart::Purpose;
pub use apart::run_open;
pub use control::{current_path, or_else, restart, retry, retry_until};
pub(crate) use control::{is_inconsistent, retry_on_return};
pub(crate) use hardware::from_body;
pub use hooks::{on_abort, on_commit};
pub(crate) use looks::run_looking;
pub(crate) use owner::{Final, Owner, try_as_owner};
pub use run::{run, run_async, run_once, run_snapshot, transaction};
pub(crate) use run::{run_bare, run_exclusive, run_joined};
pub use thread::{collect_garbage, stats};

use crate::engine::sequential::Sequential;
use crate::engine::{Context, Engine};
use crate::phase::Token;
use crate::policy::{Attempts, Path};
use crate::stats::{Options, Site};
use apart::Apart;
use dispatch::Dispatch;
use end::Again;
use hooks::Hooks;
use scope::Scopes;
use signal::Signals;
use std::cell::{Cell, UnsafeCell};
use std::mem::ManuallyDrop;
use std::time::Instant;
use thread::Thread;
use words::BorrowedWords;

#[cfg(not(tm_loom))]
thread_local! {
    static TX: UnsafeCell<Tx> = const { UnsafeCell::new(Tx::new()) };
}
#[cfg(tm_loom)]
loom::thread_local! {
    static TX: UnsafeCell<Tx> = UnsafeCell::new(Tx::new());
}

/// All that a thread keeps for its transactions. It has no destructor, so reaching it is one
/// address computation, and it still works while other thread-locals are destroyed.
#[repr(C)]
pub(crate) struct Tx {
    dispatch: Cell<Dispatch>,
    /// Follows from `dispatch`. On its own, the optimiser can hoist it out of a loop of reads.
    /// A simulated machine cannot see plain loads, so there it stays off.
    reads_plainly: Cell<bool>,
    attention: Cell<Attention>,
    /// Lets [`Tx::set_state`] write a whole word.
    padding: Cell<u8>,
    /// Of the outermost call.
    site: Cell<&'static Site>,
    cx: Context,
    thread: Thread,
    attempt: Attempt,
    signals: Signals,
    scopes: Scopes,
    hooks: Hooks,
    borrowed_words: BorrowedWords,
    apart: Apart,
}

/// How the running attempt came about. One that began by a short way sets none of this.
struct Attempt {
    engine: Cell<&'static dyn Engine>,
    path: Cell<Path>,
    options: Cell<Options>,
    attempts: Cell<Option<Attempts>>,
    /// Set from the call's second attempt on.
    again: ManuallyDrop<Cell<Option<Again>>>,
    token: ManuallyDrop<Cell<Option<Token>>>,
    /// When it began, if the owner of the sequential phase runs it with orecs.
    began_as_owner: Cell<Option<u64>>,
    deadline: Cell<Option<Instant>>,
    /// Whether an `or_else` has begun since the last irrevocable call, and would catch a `retry`.
    in_undoable_branch: Cell<bool>,
    /// It has given way to an emulated transaction, which needs time to take its variables.
    has_met_claim: Cell<bool>,
}

/// What the end of a call must see to. With nothing set, that is only the undo log. It is one byte,
/// since the CPU stalls on a load that is wider than the last store to it.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Attention(u8);

impl Attention {
    const NONE: Self = Self(0);
    /// The software engine, begun by the short way.
    const LOCKS: Self = Self(1);
    /// The same, for a call that only reads.
    const READS: Self = Self(64);
    /// Another software engine, begun by its short way.
    const ENGINE: Self = Self::LOCKS.and(Self::READS);
    /// Borrows that may have been forgotten.
    const BORROWS: Self = Self(32);
    /// Those, and changes to boxes, or garbage.
    const BOXES: Self = Self(2).and(Self::BORROWS);
    /// Anything that only the general way deals with.
    const UNUSUAL: Self = Self(4);
    /// The logs may have grown.
    const LARGE: Self = Self(8);
    /// The call is nested.
    const SCOPE: Self = Self(16);
    /// The hardware engine, begun by the short way.
    const HARDWARE: Self = Self(128);
    const GENERAL: Self = Self::UNUSUAL.and(Self::LARGE).and(Self::SCOPE).and(Self::HARDWARE);

    #[inline(always)]
    const fn and(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    #[inline(always)]
    const fn without(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }

    #[inline(always)]
    const fn has_any(self, of: Self) -> bool {
        self.0 & of.0 != 0
    }
}

impl Tx {
    const fn new() -> Self {
        Self {
            dispatch: Cell::new(Dispatch::IDLE),
            reads_plainly: Cell::new(false),
            attention: Cell::new(Attention::NONE),
            padding: Cell::new(0),
            site: Cell::new(&sites::VARIABLE),
            cx: Context::new(),
            thread: Thread::new(),
            attempt: Attempt {
                engine: Cell::new(&Sequential),
                path: Cell::new(Path::Sequential),
                options: Cell::new(Options::NONE),
                attempts: Cell::new(None),
                again: ManuallyDrop::new(Cell::new(None)),
                token: ManuallyDrop::new(Cell::new(None)),
                began_as_owner: Cell::new(None),
                deadline: Cell::new(None),
                in_undoable_branch: Cell::new(false),
                has_met_claim: Cell::new(false),
            },
            signals: Signals::new(),
            scopes: Scopes::new(),
            hooks: Hooks::new(),
            borrowed_words: BorrowedWords::new(),
            apart: Apart::new(),
        }
    }

    #[inline(always)]
    pub(crate) fn current() -> &'static Self {
        // Unlike `with`, this is inlined early enough for the optimiser to split loops of reads.
        let Ok(tx) = TX.try_with(|tx| tx.get()) else { unreachable!("it has no destructor") };
        // SAFETY: it has no destructor, so it lasts as long as the thread, and a reference to it
        // is not `Send`. It is only ever shared.
        unsafe { &*tx }
    }

    #[inline(always)]
    pub(crate) fn is_running(&self) -> bool {
        !self.dispatch.get().is_idle()
    }

    #[inline(always)]
    fn engine(&self) -> &'static dyn Engine {
        self.attempt.engine.get()
    }

    /// For a state with no plain reads. The three fields take one store.
    #[inline(always)]
    fn set_state(&self, dispatch: Dispatch, attention: Attention) {
        self.dispatch.set(dispatch);
        self.reads_plainly.set(false);
        self.attention.set(attention);
        self.padding.set(0);
    }

    #[inline(always)]
    fn attend(&self, to: Attention) {
        self.attention.set(self.attention.get().and(to));
    }
}
