//! Whole values in and out of variables, however they are stored.

use super::{Place, Variable};
use crate::memory::version::{Destructor, RawVersion};
use crate::memory::words::Words;
use crate::path::software;
use crate::transaction::{Tx, run_bare, run_joined};

#[cfg_attr(not(debug_assertions), inline(always))]
pub(super) fn get<V: Variable>(variable: &V) -> V::Value {
    if V::in_place() {
        let cell = variable.cell();
        // SAFETY: the type is `Copy`, and the barrier gives the words of one write.
        unsafe { Words::decode(|words| Tx::current().load(cell, words)) }
    } else {
        run_joined(|| Place::new(variable).clone())
    }
}

#[cfg_attr(not(debug_assertions), inline(always))]
pub(super) fn peek<V: Variable>(variable: &V) -> V::Value {
    if V::in_place() {
        let cell = variable.cell();
        // SAFETY: as in `get`.
        unsafe { Words::decode(|words| Tx::current().peek(cell, words)) }
    } else {
        run_joined(|| Place::peeking(variable).clone())
    }
}

/// Appends what [`peek`] gives for each of `variables`, choosing the way only once.
#[inline]
pub(super) fn peek_each<V: Variable>(variables: &[V], values: &mut Vec<V::Value>) {
    if V::in_place() && Words::<V::Value>::LEN == 1 && Tx::current().peeks_at_words() {
        values.extend(variables.iter().map(|variable| {
            // SAFETY: as in `get`.
            unsafe { Words::decode(|words| words[0] = software::peek_word(variable.cell())) }
        }));
    } else {
        values.extend(variables.iter().map(peek));
    }
}

/// Writes `variable` without reading it.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn assign<V: Variable>(variable: &V, value: V::Value) {
    let (tx, cell) = (Tx::current(), variable.cell());
    if V::in_place() {
        Words::encode(&value, |words| tx.store(cell, words));
    } else if tx.is_running() {
        // SAFETY: the variable holds versions of this type, and this one is new.
        unsafe { tx.install(cell, RawVersion::new(value), Destructor::of::<V::Value>(), None) };
        tx.drop_dead_drafts_if_many();
    } else {
        assign_bare(variable, value, || ());
    }
}

#[cfg_attr(not(debug_assertions), inline(always))]
pub(super) fn replace<V: Variable>(variable: &V, value: V::Value) -> V::Value {
    let exchange = |value| {
        let old = get(variable);
        assign(variable, value);
        old
    };
    if V::in_place() {
        run_joined(|| exchange(value.clone()))
    } else if Tx::current().is_running() {
        exchange(value)
    } else {
        assign_bare(variable, value, || get(variable))
    }
}

/// Runs `first` and then writes a version, in a transaction of their own. Every attempt uses the
/// same version, so the value is never cloned.
#[inline(never)]
fn assign_bare<V: Variable, R>(variable: &V, value: V::Value, first: impl Fn() -> R) -> R {
    /// Frees the version if the transaction panics before it commits.
    struct Unsent<'a>(RawVersion, Destructor, &'a std::cell::Cell<bool>);
    impl Drop for Unsent<'_> {
        fn drop(&mut self) {
            if !self.2.get() {
                // SAFETY: no commit has taken it, so it is still ours alone.
                unsafe { self.1.garbage(self.0).destroy() };
            }
        }
    }
    let (cell, was_committed) = (variable.cell(), std::cell::Cell::new(false));
    let unsent = Unsent(RawVersion::new(value), Destructor::of::<V::Value>(), &was_committed);
    run_bare(|| {
        let result = first();
        // SAFETY: the variable holds versions of this type, the body ends here, and the flag
        // outlives the transaction.
        unsafe { Tx::current().lend(cell, unsent.0, unsent.1, &was_committed) };
        result
    })
}
