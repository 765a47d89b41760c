//! Checks of the protocols that need to reach inside the runtime.

#[cfg(not(tm_loom))]
mod forced;
#[cfg(all(tm_loom, feature = "sim"))]
mod models;
mod signal;

use crate::TVar;
use crate::policy::Phase;
use crate::stats::{Options, Site};
use crate::transaction::{Tx, run, run_once, run_snapshot};
use crate::variable::Place;

const PLAIN: Options = Options::NONE;

/// One site for all, so that a thread's first transaction opens the short ways for the rest.
static SITE: Site = Site::new(module_path!(), file!(), line!());

fn commit<R>(options: Options, body: impl Fn() -> R) -> R {
    call(options, body, false)
}

/// Runs `body` as if it returned `Err`.
fn undo<R>(options: Options, body: impl Fn() -> R) -> R {
    call(options, body, true)
}

/// Enters the runtime as the macro does.
fn call<R>(options: Options, body: impl Fn() -> R, fails: bool) -> R {
    match options.has(Options::IRREVOCABLE) {
        true => run_once(&SITE, options, body, |_| fails),
        false => run(&SITE, options, body, |_| fails),
    }
}

fn snapshot<R>(body: impl FnOnce() -> R) -> R {
    run_snapshot(&SITE, PLAIN, body, |_| false)
}

fn open<R>(body: impl Fn() -> R) -> R {
    crate::transaction::run_open(&SITE, PLAIN, body, |_| false)
}

/// Changes a value where it lies, if the runtime allows that.
fn edit<T: Clone + Send + Sync + 'static, R>(
    variable: &TVar<T>,
    change: impl FnOnce(&mut T) -> R,
    inverse: impl FnMut(&mut T) + 'static,
) -> R {
    let mut place = Place::new(variable);
    let (value, journal) = Place::edit(&mut place);
    journal.record(inverse);
    change(value)
}

/// Asks for `phase`. Transactions that are running may prevent it.
fn switch_to(phase: Phase) {
    // Otherwise the owner of the sequential phase would run on the software engine.
    while !SITE.has_proved_short() {
        SITE.note_run(0);
    }
    crate::phase::force(Tx::current().record(), phase);
}

fn nonzero(value: u64) -> u64 {
    if value == 0 { crate::retry() } else { value }
}

/// A value of two words, each of which is `half`.
fn wide(half: u64) -> u128 {
    u128::from(half) << 64 | u128::from(half)
}

/// Undoes [`wide`], and panics if the words are of different writes.
fn half(value: u128) -> u64 {
    assert_eq!(value, wide(value as u64), "a torn value");
    value as u64
}
