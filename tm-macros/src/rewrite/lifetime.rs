//! Opens guards late and closes them early, where that changes nothing else.
//!
//! A guard is a temporary, so by itself it would live to the end of its statement.

use super::scope::Shape;
use super::usage::Use;
use super::{Rewriter, syntax};
use crate::emit::generated;
use proc_macro2::{Ident, Span};
use quote::{format_ident, quote_spanned};
use syn::spanned::Spanned;
use syn::{Expr, parse_quote_spanned};

/// Values that are computed, in order, before the expression that they were taken from.
pub(super) struct Prelude {
    span: Span,
    names: Vec<Ident>,
    values: Vec<Expr>,
}

impl Prelude {
    pub(super) fn new(user: Span) -> Self {
        Self { span: generated(user), names: Vec::new(), values: Vec::new() }
    }

    /// Unlike `let`, a `match` leaves the values' temporaries to the enclosing statement.
    pub(super) fn put_before(self, expr: &mut Expr) {
        let Self { span, names, values } = self;
        if !names.is_empty() {
            *expr = Expr::Verbatim(quote_spanned! {span=>
                (match (#(#values,)*) { (#(#names,)*) => #expr })
            });
        }
    }
}

/// Drops the temporaries of `expr` as soon as it has its value.
///
/// The braces are this crate's, so they follow edition 2024 whatever the user's edition is.
pub(super) fn release(expr: &mut Expr) {
    *expr = Expr::Verbatim(quote_spanned!(generated(expr.span())=> ({ #expr })));
}

impl Rewriter<'_> {
    /// Makes up a name that the user's code cannot see.
    pub(super) fn new_name(&mut self, stem: &str, user: Span) -> Ident {
        self.names += 1;
        format_ident!("{stem}_{}", self.names, span = generated(user))
    }

    /// Whether `place` may be a variable's value, or part of one.
    pub(super) fn may_be_in_variable(&self, place: &Expr) -> bool {
        syntax::spine(place).filter_map(syntax::operand).any(|operand| !self.is_ordinary(operand))
    }

    /// Whether `place` is the same place before and after `value` is evaluated.
    pub(super) fn may_go_first(&self, value: &Expr, place: &Expr) -> bool {
        let calls = |expr| syntax::any(expr, |part| matches!(part, Expr::MethodCall(_)));
        if !syntax::only_reads(place) || calls(place) {
            return false;
        }
        let fixed = syntax::spine(place).filter_map(syntax::operand).count() == 1
            && !syntax::any(place, |part| match part {
                Expr::Index(index) => syntax::has_star(&index.index),
                _ => syntax::name(part).is_some_and(|name| {
                    let changes = self.scope.get(name).is_some_and(|local| {
                        local.mutable || local.shape == Shape::UniqueReference
                    });
                    changes && syntax::mentions(value, name)
                }),
            });
        fixed || syntax::only_reads(value)
    }

    /// Moves `value` into `prelude`, rewritten, and leaves a name in its stead.
    pub(super) fn evaluate_first(&mut self, value: &mut Expr, prelude: &mut Prelude) {
        let name = self.new_name("value", value.span());
        let mut value = std::mem::replace(value, parse_quote_spanned!(name.span()=> #name));
        self.expr(&mut value, Use::Move);
        prelude.names.push(name);
        prelude.values.push(value);
    }

    /// Lets an index read the variable that it indexes, as in `(*list)[(*list).len() - 1] = 0`.
    pub(super) fn evaluate_indexes_first(&mut self, place: &mut Expr, prelude: &mut Prelude) {
        if !syntax::only_reads(place) {
            return;
        }
        match syntax::bare_mut(place) {
            Expr::Field(field) => self.evaluate_indexes_first(&mut field.base, prelude),
            Expr::Index(index) if self.may_be_in_variable(&index.expr) => {
                self.evaluate_indexes_first(&mut index.expr, prelude);
                if syntax::has_star(&index.index) {
                    self.evaluate_first(&mut index.index, prelude);
                }
            }
            _ => {}
        }
    }
}
