//! How an expression's surroundings use it.

use super::syntax;
use syn::visit::{self, Visit};
use syn::{Pat, PatIdent};

/// What is done with a place.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Use {
    /// Its whole value is copied or moved.
    Move,
    /// As `Move`, and the value is the transaction's result.
    Return,
    /// It is inspected, or borrowed immutably.
    Read,
    /// It is borrowed, and the borrow is part of the transaction's result.
    Escape { mutable: bool },
    /// It is assigned to, or borrowed mutably.
    Write,
    /// It is the left side of `+=` or its kin, and may be evaluated before the right side.
    Operate,
    /// A method is called on it, which may or may not need it mutable.
    Call { likely_writes: bool },
    /// It leads to a pointer or a variable, through which something is written.
    Traverse,
}

impl Use {
    /// The use of a place whose field or element is used in this way.
    pub(super) fn of_whole(self) -> Self {
        match self {
            Self::Move | Self::Return => Self::Read,
            other => other,
        }
    }

    /// The use of a place, when a reference to it is used in this way.
    pub(super) fn of_referent(self, mutable: bool) -> Self {
        match (self, mutable) {
            (Self::Return, _) => Self::Escape { mutable },
            (_, true) => Self::Write,
            (_, false) => Self::Read,
        }
    }

    /// The use of a value that becomes, or becomes part of, one that is used in this way.
    pub(super) fn passed(self) -> Self {
        if self == Self::Return { Self::Return } else { Self::Move }
    }

    /// The use of a place that is matched against `patterns`.
    pub(super) fn of_patterns<'a>(patterns: impl IntoIterator<Item = &'a Pat>) -> Self {
        let mut search = MutableBinding(false);
        let mut whole = true;
        for pattern in patterns {
            search.visit_pat(pattern);
            whole &= binds_whole(pattern);
        }
        match (search.0, whole) {
            (true, _) => Self::Write,
            (false, true) => Self::Move,
            (false, false) => Self::Read,
        }
    }
}

/// Whether `pattern` takes every part of a value, so that nothing is left to drop later.
fn binds_whole(pattern: &Pat) -> bool {
    match pattern {
        Pat::Ident(name) => {
            name.by_ref.is_none() && name.subpat.is_none() && !syntax::is_constant(&name.ident)
        }
        Pat::Type(typed) => binds_whole(&typed.pat),
        Pat::Tuple(tuple) => tuple.elems.iter().all(binds_whole),
        _ => false,
    }
}

/// Looks for `ref mut`.
struct MutableBinding(bool);

impl Visit<'_> for MutableBinding {
    fn visit_pat_ident(&mut self, name: &PatIdent) {
        self.0 |= name.by_ref.is_some() && name.mutability.is_some();
        visit::visit_pat_ident(self, name);
    }
}
