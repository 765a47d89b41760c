//! Whole values in and out of variables, however they are stored.

use super::{Place, TVar, Variable};
use crate::engine::boxes::Replacement;
use crate::memory::address::Address;
use crate::memory::block::Storage;
use crate::memory::boxed::Owned;
use crate::memory::words::Words;
use crate::transaction::{Load, Tx, run_exclusive, run_joined, run_looking};
use std::mem::MaybeUninit;

// SAFETY: it is its handle's.
unsafe impl<T: Clone + Send + Sync + 'static> Storage for TVar<T> {
    type Value = T;
    type Room = <super::tvar::Handle<T> as Storage>::Room;
    const MAY_BE_STATIC: bool = true;

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn in_place() -> bool {
        super::tvar::Handle::<T>::in_place()
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn address(&self) -> Address {
        self.0.address()
    }
}

/// Reads a value that lies in its variable.
///
/// # Safety
///
/// `address` is that of a `V`, which is in place.
#[cfg_attr(not(debug_assertions), inline(always))]
#[track_caller]
pub(super) unsafe fn load<V: Variable>(address: Address, load: Load) -> V::Value {
    let mut room = MaybeUninit::<Words<V::Value>>::uninit();
    // SAFETY: the room is ours, the type is `Copy`, and a barrier gives the words of one write.
    unsafe {
        Tx::current().load(address, V::MAY_BE_STATIC, Words::blank(room.as_mut_ptr()), load);
        Words::finish_decoding(room.as_mut_ptr());
        room.as_ptr().cast::<V::Value>().read_unaligned()
    }
}

#[cfg_attr(not(debug_assertions), inline(always))]
#[track_caller]
pub(super) fn get<V: Variable>(variable: &V) -> V::Value {
    match V::in_place() {
        // SAFETY: it is in place.
        true => unsafe { load::<V>(variable.address(), Load::Get) },
        false => with(variable, &mut V::Value::clone),
    }
}

#[cfg_attr(not(debug_assertions), inline(always))]
#[track_caller]
pub(super) fn peek<V: Variable>(variable: &V) -> V::Value {
    if V::in_place() {
        // SAFETY: it is in place.
        unsafe { load::<V>(variable.address(), Load::Peek) }
    } else if Tx::current().is_running() {
        V::Value::clone(&Place::peeking(variable))
    } else {
        get(variable)
    }
}

#[cfg_attr(not(debug_assertions), inline(always))]
#[track_caller]
pub(super) fn with<V: Variable, R>(variable: &V, look: &mut impl FnMut(&V::Value) -> R) -> R {
    if Tx::current().is_running() {
        return look(&Place::new(variable));
    }
    if V::in_place() {
        return run_joined(|| look(&Place::new(variable)));
    }
    run_looking(
        variable.cell(),
        look,
        // SAFETY: the variable's boxes hold this type, and this one is lent for the call.
        |look, boxed| look(unsafe { boxed.value().as_ref() }),
        |look| look(&Place::new(variable)),
    )
}

#[cfg_attr(not(debug_assertions), inline(always))]
#[track_caller]
pub(super) fn with_mut<V: Variable, R>(
    variable: &V,
    change: &mut impl FnMut(&mut V::Value) -> R,
) -> R {
    if Tx::current().is_running() {
        return change(&mut Place::new(variable));
    }
    run_joined(|| change(&mut Place::new(variable)))
}

#[cfg_attr(not(debug_assertions), inline(always))]
#[track_caller]
pub(super) fn update<V: Variable>(variable: &V, change: &mut impl FnMut(V::Value) -> V::Value) {
    run_joined(|| assign(variable, change(get(variable))));
}

#[inline]
#[track_caller]
pub(super) fn with_exclusive<V: Variable, R>(
    variable: &V,
    change: impl FnOnce(&mut V::Value) -> R,
) -> R {
    let mut change = Some(change);
    run_exclusive(|| {
        if V::in_place() {
            // A snapshot is handed the old words from the undo log, before the change is made.
            assign(variable, get(variable));
        }
        let mut place = Place::new(variable);
        let (value, _) = Place::edit(&mut place);
        Tx::current().exclusively(|| change.take().expect("the attempt is the last")(value))
    })
}

/// Writes `variable` without reading it.
#[cfg_attr(not(debug_assertions), inline(always))]
#[track_caller]
pub fn assign<V: Variable>(variable: &V, value: V::Value) {
    let tx = Tx::current();
    if V::in_place() {
        Words::encode(&value, |words| tx.store(variable.address(), V::MAY_BE_STATIC, words));
    } else if tx.edits_freely() {
        let old = std::mem::replace(&mut *Place::new(variable), value);
        drop(old);
    } else if tx.is_running() {
        // SAFETY: the variable holds boxes of this type, and this one is new.
        tx.install(unsafe { Replacement::new(variable.cell(), Owned::new(value)) });
    } else {
        assign_bare(variable, value, || ());
    }
}

#[cfg_attr(not(debug_assertions), inline(always))]
#[track_caller]
pub(super) fn replace<V: Variable>(variable: &V, value: V::Value) -> V::Value {
    if Tx::current().is_running() {
        let old = get(variable);
        assign(variable, value);
        old
    } else if V::in_place() {
        run_joined(|| {
            let old = get(variable);
            assign(variable, value.clone());
            old
        })
    } else {
        assign_bare(variable, value, || get(variable))
    }
}

/// Runs `first` and then writes a box, in a transaction of their own. Every attempt takes a share in
/// the same box, so the value is never cloned.
#[inline(never)]
#[track_caller]
fn assign_bare<V: Variable, R>(variable: &V, value: V::Value, first: impl Fn() -> R) -> R {
    let (cell, new) = (variable.cell(), Owned::new(value));
    run_joined(|| {
        let result = first();
        // SAFETY: the variable holds boxes of this type, and no other thread has seen this one.
        Tx::current().install(unsafe { Replacement::new(cell, new.raw().share()) });
        result
    })
}
