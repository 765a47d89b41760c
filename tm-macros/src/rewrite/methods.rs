//! What the names of the standard library's methods suggest.
//!
//! The macro has no types, so `(*e).method()` does not say whether it borrows `*e` mutably. For a
//! variable the compiler decides; these names choose how other pointers are borrowed, and when a
//! guard can be let go early.

use super::syntax::is_among;
use proc_macro2::Ident;

/// Methods that do not change their receiver.
const READING: &str = "abs as_bytes as_deref as_ref as_slice as_str back binary_search \
    bytes capacity chars chunks clone cloned cmp contains contains_key copied count ends_with \
    enumerate eq filter first front get iter join keys last len lines map max min ne partial_cmp \
    split starts_with sum to_owned to_string to_vec trim unwrap unwrap_or values windows";

/// Methods that change their receiver, and whose result does not borrow from it.
const CHANGING: &str = "append clear dedup extend extend_from_slice fill insert insert_str pop \
    pop_back pop_first pop_front pop_last push push_back push_front push_str remove remove_entry \
    replace reserve resize retain reverse rotate_left rotate_right sort sort_by sort_by_key \
    sort_unstable split_off swap swap_remove take truncate";

/// Changing methods that share their name with a reading method of numbers or strings.
const AMBIGUOUS: &str = "replace rotate_left rotate_right take";

/// Reading methods whose result borrows from their receiver.
const LENDING: &str = "as_bytes as_deref as_ref as_slice as_str back chars first front get iter \
    keys last lines split trim values";

/// Methods whose result keeps such a borrow.
const PASSING: &str = "enumerate expect filter find ok_or ok_or_else peekable rev skip unwrap zip";

/// Whether `method` is known to leave its receiver as it is.
pub(super) fn reads(method: &Ident) -> bool {
    is_among(READING, method) || method.to_string().starts_with("is_")
}

/// Whether `method` is known to change its receiver.
pub(super) fn changes(method: &Ident) -> bool {
    let lends_mutably = is_among("drain entry", method) || method.to_string().ends_with("_mut");
    lends_mutably || is_among(CHANGING, method) && !is_among(AMBIGUOUS, method)
}

/// Whether `method` may change its receiver, and is done with it on returning.
pub(super) fn finishes(method: &Ident) -> bool {
    is_among(CHANGING, method)
}

/// Whether `method` only reads its receiver, and returns a borrow of it.
pub(super) fn lends(method: &Ident) -> bool {
    is_among(LENDING, method)
}

/// Whether `method` passes on a borrow that its receiver holds.
pub(super) fn passes_on(method: &Ident) -> bool {
    is_among(PASSING, method)
}
