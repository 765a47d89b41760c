//! Assignments through `*`.

use super::hoisting::{Destination, Prelude};
use super::place::Purpose;
use super::survey::{Survey, Writes};
use super::usage::Use;
use super::{Context, Rewriter, syntax};
use crate::emit::{generated, traced};
use quote::{quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{Error, Expr, ExprAssign, parse_quote_spanned};

impl Rewriter<'_> {
    /// Rewrites `left = right`, of which Rust evaluates the right side first.
    pub(super) fn assignment(&mut self, expr: &mut Expr) {
        let Expr::Assign(assignment) = expr else { return };
        let due = self.take_due(&assignment.left);
        let through_star = syntax::operand(&assignment.left).is_some_and(|e| !self.is_ordinary(e));
        let base = self.target(&assignment.left, Writes::Yes).and_then(|target| target.base);
        if through_star && !self.forbids_writes() && self.region_of(base.as_ref()).is_none() {
            *expr = self.store(assignment);
            return;
        }
        let mut prelude = Prelude::new(assignment.eq_token.span);
        let (left, right) = (&mut *assignment.left, &mut *assignment.right);
        let precedes_indexes = self.wants_indexes_first(left) && !self.commutes(left, right);
        if (due.is_some() || precedes_indexes) && syntax::has_own_type(right) {
            self.evaluate_first(right, &mut prelude);
            self.end_due(due, &mut prelude, Destination::Variable);
        }
        let commutes = !prelude.is_empty() || self.commutes(left, right);
        if self.may_be_in_variable(left) {
            self.right_side(right);
        } else {
            self.expr(right, Use::Move);
        }
        if syntax::is_projection(left) || syntax::name(left).is_some() {
            self.assigned_with_indexes(left, Use::Write.into(), commutes, &mut prelude);
        } else {
            self.assignee(left);
        }
        prelude.put_before(expr);
    }

    /// Rewrites a value that is stored, and so borrows from no guard.
    fn right_side(&mut self, right: &mut Expr) {
        self.enclosure(right, |this, right| this.expr(right, Use::Move));
    }

    /// `*operand = right`, which for a variable is a write with no read.
    ///
    /// The value is split in two: a variable takes it in `store`, and a pointer in the plain
    /// assignment, which leaves a raw pointer's `unsafe` to the user. The other half is empty.
    fn store(&mut self, assignment: &mut ExprAssign) -> Expr {
        let ExprAssign { left, right, .. } = assignment;
        let target = self.target(left, Writes::Yes).expect("it is a `*`");
        let Expr::Unary(left) = syntax::bare_mut(left) else { unreachable!("it is a `*`") };
        let (user, operand) = (left.op.span(), &mut *left.expr);
        let span = generated(user);
        let class = self.classify(operand, span);
        self.right_side(right);
        // In a region, this is a site like any other.
        self.new_id();
        let first = self.loans.open.len();
        self.expr(operand, Use::Traverse);
        self.loans.open.truncate(first);
        // It replaces the value, so a read that is still open forces no copy.
        let before = self.meet(&super::loans::Target { writes: Writes::No, ..target.clone() });
        self.forget_through(&target);
        let borrowed = quote_spanned!(span=> (#operand).__tm_borrow());
        let arguments = match before.is_empty() {
            true => quote_spanned!(span=> #borrowed, __tm_stored),
            false => quote_spanned!(span=> #borrowed, ({ #before }).__tm_and(__tm_stored)),
        };
        let support = self.options.support(span);
        let store = traced("__tm_store", &arguments, user);
        Expr::Verbatim(quote_spanned! {span=>
            (match #class {
                __tm_class => match (#support::Assigning { expected: __tm_class.__tm_expected(), value: #right }.coerced(),) {
                    (__tm_value,) => {
                        let (__tm_class, __tm_stored, __tm_assigned) = __tm_class.__tm_split(__tm_value);
                        *__tm_class #store = __tm_assigned;
                    }
                },
            })
        })
    }

    /// Rewrites the left side of an assignment that takes a value apart. Rust assigns each part in a
    /// statement of its own.
    fn assignee(&mut self, left: &mut Expr) {
        match syntax::bare_mut(left) {
            Expr::Tuple(tuple) => tuple.elems.iter_mut().for_each(|part| self.assignee(part)),
            Expr::Array(array) => array.elems.iter_mut().for_each(|part| self.assignee(part)),
            Expr::Call(call) => call.args.iter_mut().for_each(|part| self.assignee(part)),
            Expr::Struct(all) => all.fields.iter_mut().for_each(|f| self.assignee(&mut f.expr)),
            place => {
                let (first, unit) = (self.loans.open.len(), self.unit.take());
                self.assigned_place(place, Purpose { is_brief: true, ..Use::Write.into() });
                self.loans.open.truncate(first);
                self.unit = unit;
            }
        }
    }

    /// Rewrites `left += right` and its kin.
    ///
    /// Rust evaluates the right side first for primitives, and the left side first for other
    /// types. Only where that makes no difference may a variable be treated in one way for both.
    pub(super) fn compound_assignment(&mut self, expr: &mut Expr) {
        let Expr::Binary(binary) = expr else { return };
        let (left, right, operator) = (&mut *binary.left, &mut *binary.right, binary.op.span());
        let (mut prelude, due) = (Prelude::new(operator), self.take_due(left));
        let is_settled = syntax::is_settled(right, left);
        let any_order = is_settled || self.may_go_first(right, left);
        let target = self.target(left, Writes::Yes).filter(|_| !self.forbids_writes());
        let mut usage = Use::Write;
        if let Some(target) = target.filter(|_| any_order && self.may_be_in_variable(left)) {
            let survey = Survey::of(&self.scope, &[right]);
            let is_in_region = self.region_of(target.base.as_ref()).is_some();
            let goes_first = if syntax::operand(left).is_some() && !is_in_region {
                usage = Use::Operate;
                let inner = self.target(&target.operand, Writes::No);
                survey.overlapping(&target).any(|writes| writes != Writes::No)
                    || inner.is_some_and(|inner| survey.opens(&inner))
            } else {
                !is_settled && syntax::may_reach(right, left)
            };
            let precedes_indexes = self.wants_indexes_first(left) && !self.commutes(left, right);
            if (goes_first || precedes_indexes || due.is_some()) && !self.is_copy {
                self.evaluate_first(right, &mut prelude);
                self.end_due(due, &mut prelude, Destination::Unknown);
            }
        }
        let commutes = !prelude.is_empty() || self.commutes(left, right);
        // Either side may run first, so neither may count on what the other has ended.
        self.branch(|this| this.expr(right, Use::Move));
        if matches!(right, Expr::Verbatim(_)) || !prelude.is_empty() {
            // See `syntax::anchor_operands`. Plain parentheses would draw a warning here.
            *right = Expr::Verbatim(quote_spanned!(operator=> (#right,).0));
        }
        let purpose = Purpose { is_operand: true, ..usage.into() };
        self.branch(|this| this.assigned_with_indexes(left, purpose, commutes, &mut prelude));
        prelude.put_before(expr);
    }

    /// Whether `place` is the same place before and after `value` is evaluated.
    fn may_go_first(&self, value: &Expr, place: &Expr) -> bool {
        let is_fixed = |index: &Expr| self.is_fixed(index, value);
        let is_read = |index: &Expr| syntax::only_reads(index) && syntax::only_reads(value);
        syntax::indexes(place).all(|index| is_fixed(index) || is_read(index))
            && self.stays(place, &[value])
    }

    /// Whether the indexes of `place` may be evaluated before `value` instead of after.
    fn commutes(&self, place: &Expr, value: &Expr) -> bool {
        let is_constant = matches!(syntax::bare(value), Expr::Lit(_));
        is_constant || syntax::indexes(place).all(|index| self.is_fixed(index, value))
    }

    /// Whether `index` is arithmetic on locals that `value` cannot change.
    fn is_fixed(&self, index: &Expr, value: &Expr) -> bool {
        match syntax::bare(index) {
            Expr::Binary(binary) if !syntax::is_compound_assignment(binary.op) => {
                self.is_fixed(&binary.left, value) && self.is_fixed(&binary.right, value)
            }
            Expr::Cast(cast) => self.is_fixed(&cast.expr, value),
            Expr::Lit(_) => true,
            Expr::Path(_) => syntax::name(index).is_none_or(|name| {
                syntax::is_constant(name) || self.is_repeatable(index, &[value])
            }),
            _ => false,
        }
    }

    /// Rewrites the left side, with its indexes evaluated before its guard opens: in `prelude` if
    /// that `commutes` with the right side, and else where they stand.
    fn assigned_with_indexes(
        &mut self,
        left: &mut Expr,
        purpose: Purpose,
        commutes: bool,
        prelude: &mut Prelude,
    ) {
        if self.wants_indexes_first(left) {
            if commutes {
                self.evaluate_indexes_first(left, &[], prelude);
            } else if self.may_hold(left) {
                let user = left.span();
                let mut borrow = parse_quote_spanned!(generated(user)=> &mut ());
                if let Expr::Reference(reference) = &mut borrow {
                    std::mem::swap(&mut *reference.expr, left);
                }
                self.mutable_borrow(&mut borrow, Use::Write);
                *left = Expr::Verbatim(quote_spanned!(user=> *#borrow));
                return;
            }
        }
        self.assigned_place(left, purpose);
    }

    /// Rewrites a place that is assigned to. It may not be a local outside `atomically!`.
    fn assigned_place(&mut self, place: &mut Expr, purpose: Purpose) {
        let outer = syntax::name(syntax::root(place)).filter(|name| {
            // A `move` closure may change its own copy.
            let is_outer = self.context == Context::Body && self.scope.is_outside(name);
            is_outer && !syntax::is_constant(name) && syntax::is_field_path(place)
        });
        let Some(name) = outer else {
            self.forget_local(place);
            return self.place(place, purpose);
        };
        let message = format!(
            "a transaction may run several times and could not undo a change to `{name}`; \
             return the new value from the block, or keep it in a `TVar` and write through `*`"
        );
        let error = Error::new_spanned(&place, message).into_compile_error();
        *place = Expr::Verbatim(quote!((#error)));
    }
}
