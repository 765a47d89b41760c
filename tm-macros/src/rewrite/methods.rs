//! What the names of the standard library's methods suggest.
//!
//! The macro has no types. A name never decides whether a variable is written, nor how a change is
//! undone. It tells how an ordinary pointer is borrowed, and how soon to try ending a borrow, which
//! the borrow checker then has to confirm.

use super::syntax::{self, is_among};
use proc_macro2::Ident;
use syn::{Expr, ExprMethodCall};

/// Methods that do not change their receiver.
const READING: &str = "abs as_bytes as_deref as_ref as_slice as_str back binary_search \
    bytes capacity chars chunks clone cloned cmp contains contains_key copied count ends_with \
    enumerate eq filter first front get iter join keys last len lines map max min ne partial_cmp \
    split starts_with sum to_owned to_string to_vec trim unwrap unwrap_or values windows";

/// Those among them that a user's type may have with `&mut self`, as a cache has `get`.
const DOUBTFUL: &str = "back count filter first front get join last map max min split sum";

/// Methods that change their receiver, and whose result does not borrow from it.
const CHANGING: &str = "append clear dedup dedup_by dedup_by_key extend extend_from_slice fill \
    fill_with insert insert_str pop pop_back pop_first pop_front pop_last push push_back \
    push_front push_str remove remove_entry replace reserve resize resize_with retain retain_mut \
    reverse rotate_left rotate_right sort sort_by sort_by_cached_key sort_by_key sort_unstable \
    sort_unstable_by sort_unstable_by_key split_off swap swap_remove take truncate";

/// Changing methods that share their name with a reading method of numbers or strings.
const AMBIGUOUS: &str = "replace rotate_left rotate_right take";

/// Other methods whose result borrows nothing.
const OWNING: &str = "all any capacity contains contains_key count ends_with len position \
    product starts_with sum to_string to_vec";

/// Reading methods whose result borrows from their receiver.
const LENDING: &str = "as_bytes as_deref as_ref as_slice as_str back chars first front get iter \
    keys last lines split split_first split_last split_once split_whitespace strip_prefix \
    strip_suffix trim values";

/// Changing methods whose result does, besides those that end in `_mut`.
const LENDING_MUTABLY: &str = "drain entry first_entry get_or_insert get_or_insert_default \
    get_or_insert_with last_entry make_contiguous splice";

/// Methods whose result keeps such a borrow.
const PASSING: &str = "and_modify enumerate expect filter find ok_or ok_or_else or_default \
    or_insert or_insert_with peekable rev skip unwrap unwrap_or zip";

/// Methods of iterators and options that pass on what their closure returns.
const ADAPTING: &str = "and_then filter_map find_map flat_map map map_or map_or_else map_while \
    max_by_key min_by_key or_else then unwrap_or_else";

/// Methods that take one item from an iterator.
const PICKING: &str = "last max max_by max_by_key min min_by min_by_key next next_back nth";

/// Whether `method` is known to leave its receiver as it is.
pub(super) fn reads(method: &Ident) -> bool {
    is_among(READING, method) || method.to_string().starts_with("is_")
}

/// Whether `call` is on part of a variable, and may change that although it is named as a read.
pub(super) fn is_doubtful_read(call: &Expr) -> bool {
    matches!(call, Expr::MethodCall(call)
        if is_among(DOUBTFUL, &call.method) && syntax::outermost_star(&call.receiver).is_some())
}

/// Whether `method` is known to change its receiver.
pub(super) fn changes(method: &Ident) -> bool {
    lends_mutably(method) || finishes(method) && !is_among(AMBIGUOUS, method)
}

/// Whether `method` may change its receiver, and is done with it on returning.
pub(super) fn finishes(method: &Ident) -> bool {
    is_among(CHANGING, method)
}

/// Whether `method` returns a mutable borrow of its receiver.
pub(super) fn lends_mutably(method: &Ident) -> bool {
    is_among(LENDING_MUTABLY, method) || method.to_string().ends_with("_mut") && !finishes(method)
}

/// Whether `method` keeps its closure no longer than its own result lasts.
pub(super) fn adapts(method: &Ident) -> bool {
    is_among(ADAPTING, method)
}

/// Whether `call` returns a copy of what lies in a variable.
pub(super) fn copies(call: &ExprMethodCall) -> bool {
    let is_element = || lending_call(&call.receiver).is_some() && gives_value(call);
    is_among("clone cloned copied to_owned", &call.method)
        && (syntax::outermost_star(&call.receiver).is_some() || is_element())
}

/// Whether `method` keeps its arguments, if it is a collection's.
pub(super) fn stores(method: &Ident) -> bool {
    is_among("insert push push_back push_front", method)
}

/// Whether what `method` returns has a destructor that uses the borrow.
pub(super) fn lends_until_dropped(method: &Ident) -> bool {
    is_among("drain peek_mut splice", method)
}

/// Whether `method` is one of `std` that uses no variable by itself.
pub(super) fn is_known(method: &Ident) -> bool {
    reads(method)
        || changes(method)
        || [ADAPTING, OWNING, PASSING, PICKING].iter().any(|l| is_among(l, method))
}

/// Whether the result of `call` borrows nothing.
pub(super) fn gives_value(call: &ExprMethodCall) -> bool {
    let earlier = match syntax::bare(&call.receiver) {
        Expr::MethodCall(earlier) => Some(earlier),
        _ => None,
    };
    let gives_item = |call: &ExprMethodCall| {
        is_among("back find first front get", &call.method) || is_among(PICKING, &call.method)
    };
    match call.method.to_string().as_str() {
        "clone" | "to_owned" => earlier.is_none_or(|e| is_among("expect unwrap", &e.method)),
        "cloned" | "copied" => earlier.is_some_and(gives_item),
        "expect" | "unwrap" | "unwrap_or_default" => earlier.is_some_and(gives_value),
        "map_or" | "unwrap_or" => call.args.first().is_some_and(syntax::is_scalar),
        "all" | "any" | "position" => call.args.len() == 1,
        name => is_among(OWNING, name) || name.starts_with("is_"),
    }
}

/// The first call of a chain, whose receiver is no call.
pub(super) fn first_call(expr: &Expr) -> Option<&ExprMethodCall> {
    match syntax::bare(expr) {
        Expr::Try(attempt) => first_call(&attempt.expr),
        Expr::MethodCall(call) => first_call(&call.receiver).or(Some(call)),
        _ => None,
    }
}

/// The first call of a chain whose result borrows from it, as in `list.first().unwrap()`.
pub(super) fn lending_call(expr: &Expr) -> Option<&ExprMethodCall> {
    let call = match syntax::bare(expr) {
        Expr::Try(attempt) => return lending_call(&attempt.expr),
        Expr::MethodCall(call) => call,
        _ => return None,
    };
    let lends = is_among(LENDING, &call.method) || lends_mutably(&call.method);
    if first_call(&call.receiver).is_none() {
        return lends.then_some(call);
    }
    let first = lending_call(&call.receiver)?;
    // The items of these are values.
    let lends_items = !is_among("chars drain splice", &first.method);
    let picks = is_among(PICKING, &call.method) || call.method == "find";
    let passes = if picks { lends_items } else { lends || is_among(PASSING, &call.method) };
    passes.then_some(first)
}
