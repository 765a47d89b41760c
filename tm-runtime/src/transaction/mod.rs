//! One thread's transaction: how it begins, reaches variables, nests and ends.
//!
//! This layer asks the policy what to try, enters a phase, and runs an engine.

mod access;
mod apart;
mod begin;
mod borrowed_words;
mod boxes;
mod control;
mod edits;
mod end;
mod events;
mod exchange;
mod hardware;
mod hooks;
#[allow(unsafe_code)]
mod local;
mod looks;
mod owner;
mod run;
mod scope;
mod short_way;
mod signal;
mod sites;
mod thread;
mod words;

pub(crate) use apart::Purpose;
pub use apart::run_open;
pub use control::{current_path, or_else, restart, retry, retry_until};
pub(crate) use control::{is_inconsistent, retry_on_return};
pub(crate) use hardware::{SafeReturn, from_body};
pub use hooks::{on_abort, on_commit};
pub(crate) use looks::run_looking;
pub(crate) use owner::{Final, Owner, callers_site, pass_turn, try_as_owner};
pub use run::{run, run_async, run_once, run_snapshot, transaction};
pub(crate) use run::{run_bare, run_exclusive, run_joined};
pub use thread::{ThisThread, collect_garbage, stats};
pub(crate) use words::{Load, Opened};

use crate::engine::sequential::Sequential;
use crate::engine::{Context, Engine, Route};
use crate::phase::Token;
use crate::policy::{Attempts, Path};
use crate::stats::{Options, Site};
use apart::Apart;
use borrowed_words::BorrowedWords;
use end::Again;
use hooks::Hooks;
use scope::Scopes;
use signal::Signals;
use std::cell::Cell;
use std::mem::ManuallyDrop;
use std::time::Instant;
use thread::Thread;

/// All that a thread keeps for its transactions. It has no destructor, so reaching it is one
/// address computation, and it still works while other thread-locals are destroyed.
#[repr(C)]
pub(crate) struct Tx {
    // The first four fields are bytes, which take one store.
    route: Cell<Route>,
    attention: Cell<Attention>,
    /// Follows from `route`. On its own, the optimiser can hoist it out of a loop of reads.
    reads_plainly: Cell<bool>,
    /// These two are of the outermost call.
    options: Cell<Options>,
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

/// How the running attempt came about. A short way finds the first two set already.
struct Attempt {
    engine: Cell<&'static dyn Engine>,
    path: Cell<Path>,
    attempts: Cell<Option<Attempts>>,
    /// Set from the call's second attempt on.
    again: ManuallyDrop<Cell<Option<Again>>>,
    token: ManuallyDrop<Cell<Option<Token>>>,
    /// When it began, if the owner of the sequential phase runs it with orecs.
    began_as_owner: Cell<Option<u64>>,
    deadline: Cell<Option<Instant>>,
    /// Whether an `or_else` has begun since the last irrevocable call, and would catch a `retry`.
    in_undoable_branch: Cell<bool>,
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
    /// Another engine, begun by the short way.
    const ENGINE: Self = Self(128);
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

    #[inline]
    const fn and(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    #[inline]
    const fn without(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }

    #[inline]
    const fn has_any(self, of: Self) -> bool {
        self.0 & of.0 != 0
    }
}

impl Tx {
    const fn new() -> Self {
        Self {
            route: Cell::new(Route::IDLE),
            reads_plainly: Cell::new(false),
            attention: Cell::new(Attention::NONE),
            options: Cell::new(Options::NONE),
            site: Cell::new(&sites::VARIABLE),
            cx: Context::new(),
            thread: Thread::new(),
            attempt: Attempt {
                engine: Cell::new(&Sequential),
                path: Cell::new(Path::Sequential),
                attempts: Cell::new(None),
                again: ManuallyDrop::new(Cell::new(None)),
                token: ManuallyDrop::new(Cell::new(None)),
                began_as_owner: Cell::new(None),
                deadline: Cell::new(None),
                in_undoable_branch: Cell::new(false),
            },
            signals: Signals::new(),
            scopes: Scopes::new(),
            hooks: Hooks::new(),
            borrowed_words: BorrowedWords::new(),
            apart: Apart::new(),
        }
    }

    #[inline]
    pub(crate) fn is_running(&self) -> bool {
        !self.route.get().is_idle()
    }

    #[inline]
    fn engine(&self) -> &'static dyn Engine {
        self.attempt.engine.get()
    }

    #[inline]
    fn set_idle(&self, route: Route) {
        self.route.set(route);
        self.attention.set(Attention::NONE);
        self.reads_plainly.set(false);
        self.options.set(Options::NONE);
    }

    #[inline]
    fn attend(&self, to: Attention) {
        self.attention.set(self.attention.get().and(to));
    }
}
