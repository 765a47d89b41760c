//! Gives a `let` of its own to each temporary that the value of a `let` borrows from.
//!
//! Rust keeps the temporaries in `let r = &*operand;` alive as long as `r`, but not once `operand`
//! is a function's argument. And in Rust `let all = (*list).iter();` has no temporary, while a
//! guard is one.

use super::usage::Use;
use super::{Rewriter, methods, syntax};
use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{Expr, Local, Stmt, UnOp, parse_quote_spanned};

/// Where the new `let`s go.
struct Earlier<'a> {
    statements: &'a mut Vec<Stmt>,
    /// The `cfg` attributes of the `let` that they are taken from.
    conditions: TokenStream,
}

impl Rewriter<'_> {
    /// Adds to `statements` what must come before `local`.
    pub(super) fn extend_temporaries(&mut self, local: &mut Local, statements: &mut Vec<Stmt>) {
        let Some(init) = &mut local.init else { return };
        let conditions = local.attrs.iter().filter(|attribute| attribute.path().is_ident("cfg"));
        let earlier = &mut Earlier { statements, conditions: quote!(#(#conditions)*) };
        match syntax::bare_mut(&mut init.expr) {
            Expr::Reference(reference) => {
                let usage = if reference.mutability.is_some() { Use::Traverse } else { Use::Read };
                if let Some(operand) = outermost_operand(&mut reference.expr)
                    && !self.is_ordinary(operand)
                {
                    self.extend_place(operand, usage, earlier);
                }
            }
            value => {
                if let Some(receiver) = lending_receiver(value)
                    && self.may_be_in_variable(receiver)
                    && matches!(syntax::root(receiver), Expr::Path(_))
                    && !syntax::leaves_temporaries(receiver)
                {
                    self.extend_place(receiver, Use::Read, earlier);
                }
            }
        }
    }

    /// Extends the value that `place` starts from, and each guard on the way from there.
    fn extend_place(&mut self, place: &mut Expr, usage: Use, earlier: &mut Earlier<'_>) {
        if syntax::is_generated(syntax::operand(place).unwrap_or(place)) {
            return;
        }
        let place = syntax::bare_mut(place);
        match place {
            Expr::Field(field) => self.extend_place(&mut field.base, usage, earlier),
            Expr::Index(index) => self.extend_place(&mut index.expr, usage, earlier),
            Expr::Unary(unary) if matches!(unary.op, UnOp::Deref(_)) => {
                self.extend_place(&mut unary.expr, usage, earlier);
                if self.is_ordinary(&unary.expr) {
                    return;
                }
                self.deref(place, usage);
                let Expr::Unary(unary) = place else { return };
                let guard = self.declare_earlier("__tm_guard", &unary.expr, earlier);
                // This `*` is finished, so the walk must not see it.
                *place = Expr::Verbatim(quote_spanned!(guard.span()=> (*#guard)));
            }
            value if !syntax::is_place(value) => {
                *value = self.declare_earlier("temporary", value, earlier);
            }
            _ => {}
        }
    }

    /// Binds `value` in a new `let`, and returns the name.
    fn declare_earlier(&mut self, stem: &str, value: &Expr, earlier: &mut Earlier<'_>) -> Expr {
        let name = self.new_name(stem, value.span());
        let (span, conditions) = (name.span(), &earlier.conditions);
        // Code that is parsed again after its rewriting is known by its names, and left alone.
        let statement = parse_quote_spanned!(span=> #conditions let mut #name = #value;);
        if let Stmt::Local(local) = statement {
            self.local(local, earlier.statements);
        }
        parse_quote_spanned!(span=> #name)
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
