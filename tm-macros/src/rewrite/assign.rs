//! Assignments through `*`.

use super::lifetime::Prelude;
use super::usage::Use;
use super::{Context, Rewriter, syntax};
use crate::emit::generated;
use quote::{quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{Error, Expr, ExprAssign};

impl Rewriter<'_> {
    /// Rewrites `left = right`.
    pub(super) fn assignment(&mut self, expr: &mut Expr) {
        let Expr::Assign(assignment) = expr else { return };
        let through_star = syntax::operand(&assignment.left).is_some_and(|e| !self.is_ordinary(e));
        if through_star && !self.forbids_writes() {
            *expr = self.store(assignment);
            return;
        }
        let mut prelude = Prelude::new(assignment.eq_token.span);
        if syntax::only_reads(&assignment.right) {
            self.evaluate_indexes_first(&mut assignment.left, &mut prelude);
        }
        self.assignee(&mut assignment.left);
        self.expr(&mut assignment.right, Use::Move);
        prelude.put_before(expr);
    }

    /// `*operand = right`, which for a variable is a write with no read.
    ///
    /// The value is split in two: a variable takes it in `store`, and a pointer in the plain
    /// assignment, which leaves a raw pointer's `unsafe` to the user. The other half is empty.
    fn store(&mut self, assignment: &mut ExprAssign) -> Expr {
        let ExprAssign { attrs, left, right, .. } = assignment;
        let Expr::Unary(left) = syntax::bare_mut(left) else { unreachable!("it is a `*`") };
        let span = generated(left.op.span());
        let operand = &mut *left.expr;
        let class = self.classify(operand, span);
        self.expr(operand, Use::Traverse);
        self.expr(right, Use::Move);
        Expr::Verbatim(quote_spanned! {span=>
            #(#attrs)*
            (match #class.__tm_split(#right) {
                (__tm_class, __tm_stored, __tm_assigned) => {
                    *__tm_class.__tm_store((#operand).__tm_borrow(), __tm_stored) = __tm_assigned;
                }
            })
        })
    }

    /// Rewrites the left side of an assignment, which may take a value apart.
    fn assignee(&mut self, left: &mut Expr) {
        match syntax::bare_mut(left) {
            Expr::Tuple(tuple) => tuple.elems.iter_mut().for_each(|part| self.assignee(part)),
            Expr::Array(array) => array.elems.iter_mut().for_each(|part| self.assignee(part)),
            Expr::Call(call) => call.args.iter_mut().for_each(|part| self.assignee(part)),
            Expr::Struct(all) => all.fields.iter_mut().for_each(|f| self.assignee(&mut f.expr)),
            place => self.assigned_place(place, Use::Write),
        }
    }

    /// Rewrites `left += right` and its kin.
    ///
    /// Rust evaluates the right side first for primitives, and the left side first for other
    /// types. Only where that makes no difference may a variable be treated in one way for both.
    pub(super) fn compound_assignment(&mut self, expr: &mut Expr) {
        let Expr::Binary(binary) = expr else { return };
        let (left, right) = (&mut *binary.left, &mut *binary.right);
        let mut prelude = Prelude::new(binary.op.span());
        let is_settled = syntax::is_settled(right, left);
        let any_order = is_settled || self.may_go_first(right, left);
        let mut usage = Use::Write;
        if any_order && self.may_be_in_variable(left) && !self.forbids_writes() {
            if syntax::operand(left).is_some() {
                usage = Use::Operate;
            } else {
                if !is_settled && syntax::may_reach(right, left) {
                    self.evaluate_first(right, &mut prelude);
                }
                self.evaluate_indexes_first(left, &mut prelude);
            }
        }
        self.assigned_place(left, usage);
        self.expr(right, Use::Move);
        prelude.put_before(expr);
    }

    /// Rewrites a place that is assigned to. It may not be a local outside `atomically!`.
    fn assigned_place(&mut self, place: &mut Expr, usage: Use) {
        let outer = syntax::name(syntax::root(place)).filter(|name| {
            // A `move` closure may change its own copy.
            let is_outer = self.context == Context::Body && self.scope.is_outside(name);
            is_outer && !syntax::is_constant(name) && syntax::is_field_path(place)
        });
        let Some(name) = outer else { return self.expr(place, usage) };
        let message = format!(
            "a transaction may run several times and could not undo a change to `{name}`; \
             return the new value from the block, or keep it in a `TVar` and write through `*`"
        );
        let error = Error::new_spanned(&place, message).into_compile_error();
        *place = Expr::Verbatim(quote!((#error)));
    }
}
