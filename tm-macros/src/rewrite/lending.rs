//! Shared borrows that leave the closure or the block that made them. Their guards go to a slot
//! outside.

use super::loans::{Keeper, Loan, Target};
use super::place::Purpose;
use super::survey::{Survey, Writes};
use super::undo::Way;
use super::usage::Use;
use super::{Rewriter, liveness, syntax};
use crate::emit::traced;
use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, quote_spanned};
use std::mem;
use std::rc::Rc;
use syn::visit::{self, Visit};
use syn::{Block, Expr, ExprClosure};

/// What the closure or the statement that is being walked lends.
#[derive(Default)]
pub(super) struct Lending {
    pub(super) is_of_closure: bool,
    /// How the places are spelled.
    places: Vec<String>,
    /// A slot for each, the local that tells its kind, and what it keeps open.
    slots: Vec<(Ident, Ident, Rc<Target>)>,
}

impl Rewriter<'_> {
    /// Finds what `closure` returns a borrow of, among the variables that it captures by reference.
    pub(super) fn lending_of(&self, closure: &ExprClosure) -> Lending {
        if self.unit.is_none()
            || self.is_unsafe
            || closure.capture.is_some()
            || !self.escaping.is_empty()
                && self.escaping.contains(&closure.to_token_stream().to_string())
        {
            return Lending::default();
        }
        let own = syntax::names_bound_in(closure);
        let places = liveness::lenders(&closure.body).into_iter().filter(|e| is_outside(e, &own));
        Lending {
            is_of_closure: true,
            places: places.map(syntax::text).collect(),
            slots: Vec::new(),
        }
    }

    /// The places that the blocks in `code` borrow from, in variables that it only reads. If it wrote
    /// to one, a guard that stays open would force a copy each time.
    pub(super) fn inner_lenders(&self, code: &Expr) -> Vec<Expr> {
        struct Search(Vec<Expr>, bool);
        impl Visit<'_> for Search {
            fn visit_block(&mut self, block: &Block) {
                let outer = mem::replace(&mut self.1, true);
                visit::visit_block(self, block);
                self.1 = outer;
            }

            fn visit_expr(&mut self, expr: &Expr) {
                match expr {
                    Expr::Async(_) | Expr::Closure(_) => return,
                    Expr::Reference(_) | Expr::MethodCall(_) if self.1 => {
                        self.0.extend(liveness::lenders(expr).into_iter().cloned());
                    }
                    Expr::While(repeat) => {
                        let outer = mem::replace(&mut self.1, true);
                        self.visit_expr(&repeat.cond);
                        self.1 = outer;
                    }
                    _ => {}
                }
                visit::visit_expr(self, expr);
            }
        }
        let mut search = Search(Vec::new(), false);
        search.visit_expr(code);
        search.0.retain(|place| self.may_be_in_variable(place) && !self.is_unsafe);
        if !search.0.is_empty() {
            let (own, survey) = (syntax::names_bound_in(code), Survey::of(&self.scope, &[code]));
            let is_only_read = |target: Target| {
                let mut uses = survey.overlapping(&target).chain(survey.beside(&target));
                target.base.is_some()
                    && !survey.mentions(&target)
                    && uses.all(|w| w <= Writes::Unlikely)
            };
            search.0.retain(|place| {
                is_outside(place, &own)
                    && self.named_local(syntax::root(place)).is_none_or(|root| !root.may_change())
                    && self.target(place, Writes::No).is_some_and(is_only_read)
            });
        }
        search.0
    }

    /// Walks a statement, whose unit gets slots for the guards of `places`.
    pub(super) fn lending(&mut self, places: &[Expr], walk: impl FnOnce(&mut Self)) {
        let is_lent = |place: &String| self.lending.places.contains(place);
        let places =
            Vec::from_iter(places.iter().map(syntax::text).filter(|place| !is_lent(place)));
        if places.is_empty() {
            return walk(self);
        }
        let outer = mem::replace(&mut self.lending, Lending { places, ..Lending::default() });
        walk(self);
        let lending = mem::replace(&mut self.lending, outer);
        self.declare_lent(lending);
    }

    /// Whether the guard for `place` is to be [lent](Self::lent).
    pub(super) fn lends(&self, place: &Expr, purpose: &Purpose, way: &Way) -> bool {
        let is_told = purpose.writes == Writes::No || self.forbids_writes() || way.is_complete;
        !self.lending.places.is_empty()
            && (self.lending.is_of_closure || self.conditions.is_empty())
            && purpose.usage == Use::Read
            && purpose.earlier.is_none()
            && is_told
            && self.lending.places.contains(&syntax::text(place))
    }

    /// A pointer to the value of the guard `opened` that outlasts the closure. If a method is
    /// called, that is only for the types at the end of `way` that are known to need no `&mut`.
    pub(super) fn lent(
        &mut self,
        opened: &TokenStream,
        way: &Way,
        target: &Rc<Target>,
        user: Span,
    ) -> TokenStream {
        let (slot, kind) = (self.new_name("borrow", user), self.new_name("slot", user));
        let span = slot.span();
        let lent = if target.writes == Writes::No || self.forbids_writes() {
            let lend = traced("__tm_lend", &quote_spanned!(span=> &#slot[0], #opened), user);
            quote_spanned!(span=> #kind #lend)
        } else {
            let arguments = quote_spanned!(span=> &#kind, &#slot[0], __tm_opened);
            self.along(opened, way, Use::Read, &traced("__tm_lend", &arguments, user), user)
        };
        self.lending.slots.push((slot, kind, target.clone()));
        lent
    }

    /// Declares the slots of a closure that has been walked.
    pub(super) fn declare_lent(&mut self, lending: Lending) {
        for (slot, kind, target) in lending.slots {
            let (span, unit) = (slot.span(), self.unit.as_ref().map(|unit| unit.id));
            let support = self.options.support(span);
            self.declare(&quote_spanned!(span=> let #kind = #support::Slot::UNKNOWN;));
            self.declare(&quote_spanned!(span=> let mut #slot = [#support::Content::empty()];));
            let target = Rc::new(Target { writes: Writes::No, ..Target::clone(&target) });
            // The walks agree on no number for it, as a region may take the place of its `*`.
            let loan = Loan::new(self.unplanned_id(), unit, target, self.conditions.clone());
            self.loans.open.push(Loan { keeper: Some(Keeper::Slot(slot, kind)), ..loan });
        }
    }
}

/// Whether `place` has one `*`, on something that none of the names `own` leads to.
fn is_outside(place: &Expr, own: &[Ident]) -> bool {
    // A guard on the way would have to last as long.
    syntax::spine(place).filter_map(syntax::operand).count() == 1
        && syntax::name(syntax::root(place))
            .is_some_and(|root| !own.contains(root) && !syntax::is_constant(root))
}
