//! Opens guards late and closes them early, where that changes nothing else.
//!
//! A guard is a temporary, so by itself it would live to the end of its statement.

use super::scope::Shape;
use super::usage::Use;
use super::{Rewriter, methods, syntax};
use crate::emit::generated;
use proc_macro2::{Ident, Span};
use quote::{format_ident, quote_spanned};
use syn::spanned::Spanned;
use syn::{Expr, Local, Stmt, UnOp, parse_quote_spanned};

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
    fn new_name(&mut self, user: Span) -> Ident {
        self.names += 1;
        format_ident!("__tm_value_{}", self.names, span = generated(user))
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
        let name = self.new_name(value.span());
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

    /// Splits a `let` in two where its value borrows from a temporary, and returns the first.
    ///
    /// Rust extends the operand of `let r = &*operand;`, but not once it is a function's argument.
    /// And `let all = (*list).iter();` needs no temporary in Rust, while a guard is one.
    pub(super) fn extend_temporary(&mut self, local: &mut Local) -> Option<Local> {
        let lender = match syntax::bare_mut(&mut local.init.as_mut()?.expr) {
            Expr::Reference(reference) if reference.mutability.is_none() => {
                outermost_operand(&mut reference.expr).filter(|operand| {
                    let is_temporary = !matches!(syntax::root(operand), Expr::Path(_));
                    (is_temporary || self.may_be_in_variable(operand)) && !self.is_ordinary(operand)
                })?
            }
            value => lending_receiver(value).filter(|receiver| {
                self.may_be_in_variable(receiver) && !syntax::leaves_temporaries(receiver)
            })?,
        };
        let name = self.new_name(lender.span());
        let (span, attributes) = (name.span(), &local.attrs);
        let conditions = attributes.iter().filter(|attribute| attribute.path().is_ident("cfg"));
        let first = parse_quote_spanned!(span=> #(#conditions)* let #name = &(#lender););
        // This `*` only undoes the `&`, so the walk must not see it.
        *lender = Expr::Verbatim(quote_spanned!(span=> (*#name)));
        match first {
            Stmt::Local(first) => Some(first),
            _ => None,
        }
    }
}

/// The receiver that `value` borrows from, as `list` in `list.first().unwrap()`.
fn lending_receiver(value: &mut Expr) -> Option<&mut Expr> {
    match syntax::bare_mut(value) {
        Expr::Try(attempt) => lending_receiver(&mut attempt.expr),
        Expr::MethodCall(call) => match methods::passes_on(&call.method) {
            true => lending_receiver(&mut call.receiver),
            false => methods::lends(&call.method).then_some(&mut *call.receiver),
        },
        _ => None,
    }
}

/// The operand of the last `*` on the way to `place`.
fn outermost_operand(place: &mut Expr) -> Option<&mut Expr> {
    match syntax::bare_mut(place) {
        Expr::Field(field) => outermost_operand(&mut field.base),
        Expr::Index(index) => outermost_operand(&mut index.expr),
        Expr::Unary(unary) if matches!(unary.op, UnOp::Deref(_)) => Some(&mut unary.expr),
        _ => None,
    }
}
