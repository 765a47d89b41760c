//! Picks a map's holders by its key and value types.
//!
//! Stable Rust cannot choose a type by a generic constant. So a map has a variant for each choice,
//! and constant guards leave only one of them to be compiled.

/// A map's store, with inline or other keys, and inline or other values.
#[derive(Clone)]
pub(super) enum Layout<Both, Keys, Values, Neither> {
    Both(Both),
    Keys(Keys),
    Values(Values),
    Neither(Neither),
}

/// Makes the layout for the `K` and `V` in scope, of a store that `$make` gives for any holders.
macro_rules! choose {
    ($make:expr) => {{
        use $crate::collections::{holder::is_inline, layout::Layout};
        if const { is_inline::<K>() && is_inline::<V>() } {
            Layout::Both($make)
        } else if const { is_inline::<K>() } {
            Layout::Keys($make)
        } else if const { is_inline::<V>() } {
            Layout::Values($make)
        } else {
            Layout::Neither($make)
        }
    }};
}
pub(super) use choose;

/// Evaluates `$body` with the store of a map, whose types are the `K` and `V` in scope.
macro_rules! open {
    ($map:expr, |$store:ident| $body:expr) => {{
        use $crate::collections::{holder::is_inline, layout::Layout};
        match &$map.layout {
            Layout::Both($store) if const { is_inline::<K>() && is_inline::<V>() } => $body,
            Layout::Keys($store) if const { is_inline::<K>() && !is_inline::<V>() } => $body,
            Layout::Values($store) if const { !is_inline::<K>() && is_inline::<V>() } => $body,
            Layout::Neither($store) if const { !is_inline::<K>() && !is_inline::<V>() } => $body,
            _ => unreachable!("the types decide the layout"),
        }
    }};
}
pub(super) use open;
