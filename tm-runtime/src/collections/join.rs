//! How an operation becomes part of a transaction.
//!
//! Most operations join a running transaction without the cost of a nested call. They need no
//! undoing of their own, because they run all the user's code before their first write.

use crate::transaction::{SafeReturn, Tx};
use crate::{atomic, atomically, current_path};
use std::borrow::Cow;
use std::cell::Cell;
use std::mem::needs_drop;

#[cfg_attr(not(debug_assertions), inline(always))]
pub(super) fn is_in_transaction() -> bool {
    current_path().is_some()
}

/// Describes the place where it stands, for a `static`.
macro_rules! site {
    () => {
        $crate::stats::Site::new(module_path!(), file!(), line!())
    };
}
pub(super) use site;

/// An argument of a call that is a transaction of its own, and so may run again.
pub(super) struct Argument<T>(Option<T>);

impl<T: Clone> Argument<T> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn new(value: T) -> Self {
        Self(Some(value))
    }

    /// For use once in each attempt. RTM is given the value itself, since a clone might allocate or
    /// count a reference, and an abort puts it back.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn get(&mut self) -> Cow<'_, T> {
        let value = match needs_drop::<T>() && Tx::current().edits_freely() {
            true => self.0.take().map(Cow::Owned),
            false => self.0.as_ref().map(Cow::Borrowed),
        };
        value.expect("no attempt that took it has committed")
    }

    /// For a call that has not used it.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn into_inner(self) -> T {
        self.0.expect("no attempt that took it has committed")
    }
}

/// Evaluates an expression in the running transaction, or else in one of its own. Each use is a
/// site of its own to the runtime.
///
/// The variables named before `=>` become `Cow`s, which are borrowed if there may be a rerun. An
/// expression that calls the user's closure starts with `for caller:`, in a `#[track_caller]` method.
macro_rules! joined {
    (for caller: $($argument:ident),* => $body:expr) => {
        if $crate::collections::join::is_in_transaction() {
            $(let $argument = std::borrow::Cow::Owned($argument);)*
            $body
        } else {
            $(let mut $argument = $crate::collections::join::Argument::new($argument);)*
            $crate::collections::join::for_caller(|| {
                $(let $argument = $argument.get();)*
                $body
            })
        }
    };
    (for caller: $body:expr) => {
        joined!(for caller: => $body)
    };
    ($($argument:ident),* => $body:expr) => {
        if $crate::collections::join::is_in_transaction() {
            $(let $argument = std::borrow::Cow::Owned($argument);)*
            $body
        } else {
            static SITE: $crate::stats::Site = $crate::collections::join::site!();
            $(let mut $argument = $crate::collections::join::Argument::new($argument);)*
            $crate::transaction::run_bare(&SITE, move || {
                $(let $argument = $argument.get();)*
                $body
            })
        }
    };
    ($body:expr) => {
        joined!(=> $body)
    };
}
pub(super) use joined;

/// Runs `work` as a transaction or a nested call. Its site is the line that called the method, since
/// one caller's closure may be quick, and another's too slow to run where it excludes others.
#[inline(never)]
#[track_caller]
pub(super) fn for_caller<R>(work: impl FnMut() -> R) -> R {
    crate::transaction(work)
}

/// Keeps code that a caller seldom needs, such as the loop around a body, out of that caller.
#[inline(never)]
pub(super) fn out_of_line<R>(work: impl FnOnce() -> R) -> R {
    let _return = SafeReturn;
    work()
}

/// Runs `work` as a nested call, whose writes a panic undoes. A transaction must be running.
#[inline(never)]
pub(super) fn nested<R>(work: impl FnOnce() -> R) -> R {
    let _return = SafeReturn;
    let work = Cell::new(Some(work));
    // The tuple keeps an `Err` from undoing anything.
    let (result,) = atomically! { (work.take().expect("only the outermost call is rerun")(),) };
    result
}

/// Runs `work` in the running transaction, or else in one of its own that is never rerun.
#[inline]
pub(super) fn once<R>(work: impl FnOnce() -> R) -> R {
    #[atomic(irrevocable, commit_on_err)]
    fn alone<R>(work: impl FnOnce() -> R) -> R {
        work()
    }
    if is_in_transaction() { work() } else { alone(work) }
}
