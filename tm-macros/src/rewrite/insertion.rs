//! `(*map).insert(key, value);`, which the runtime makes itself if the map is one of `std`.

use super::place::parenthesised;
use super::{Rewriter, syntax};
use crate::emit::{generated, traced};
use quote::quote_spanned;
use syn::spanned::Spanned;
use syn::{Expr, ExprMethodCall};

/// Whether `statement`, whose value is dropped, has that form, and its value may be computed first.
pub(super) fn is_insertion(statement: &Expr) -> bool {
    let Expr::MethodCall(call) = statement else { return false };
    let has_own_type =
        |value| syntax::has_own_type(value) || matches!(value, Expr::Lit(_) | Expr::Struct(_));
    call.method == "insert"
        && super::undo::keys_needed(call).is_some()
        && call.args.len() == 2
        && has_own_type(&call.args[1])
        && syntax::indexes(&call.receiver).next().is_none()
}

impl Rewriter<'_> {
    /// Whether the arguments of such a call can stand in two branches, and its variable is free.
    pub(super) fn may_insert(&self, call: &ExprMethodCall) -> bool {
        let is_simple =
            |e: &Expr| self.is_repeatable(e, &[]) && matches!(e, Expr::Lit(_) | Expr::Path(_));
        self.undoes_by_place()
            && call.args.iter().all(is_simple)
            && self.target(&call.receiver, super::survey::Writes::Yes).is_some_and(|target| {
                !self.is_ordinary(&target.operand) && self.region_of(target.base.as_ref()).is_none()
            })
    }

    /// Makes the two branches of `expr`, whose `*` has been given the choice between them.
    pub(super) fn branch_insertion(&self, expr: &mut Expr) {
        let Expr::MethodCall(call) = expr else { return };
        let Expr::Unary(star) = syntax::start_mut(&mut call.receiver) else { return };
        let (user, arguments) = (star.op.span(), &call.args);
        let span = generated(user);
        let support = self.options.support(span);
        let guard = traced("__tm_guard", &quote_spanned!(span=> __tm_opened), user);
        let guard = parenthesised(&quote_spanned!(span=> __tm_way #guard), user, user);
        let choice = std::mem::replace(&mut *star.expr, guard);
        let insert = traced("__tm_insert", &quote_spanned!(span=> __tm_opened, #arguments), user);
        *expr = Expr::Verbatim(quote_spanned! {span=>
            match (#choice,).0 {
                #[allow(unreachable_code, unused_variables)]
                ::core::result::Result::Ok((__tm_chosen, __tm_inserter, __tm_opened)) => {
                    #support::confirm(__tm_chosen);
                    __tm_inserter #insert;
                }
                #[allow(unreachable_code, unused_variables)]
                ::core::result::Result::Err((__tm_chosen, __tm_way, __tm_opened)) => {
                    #support::confirm(__tm_chosen);
                    #expr;
                }
            }
        });
    }
}
