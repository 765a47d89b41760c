//! Assignments through `*`.

use super::lifetime::Prelude;
use super::usage::Use;
use super::{Rewriter, syntax};
use crate::emit::generated;
use quote::quote_spanned;
use syn::spanned::Spanned;
use syn::{Expr, ExprAssign};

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
            place => self.expr(place, Use::Write),
        }
    }

    /// Rewrites `left += right` and its kin.
    ///
    /// For types other than primitives, Rust borrows the left side before it evaluates the right.
    /// Where nobody can tell, the right goes first, so that it may use the same variable.
    pub(super) fn compound_assignment(&mut self, expr: &mut Expr) {
        let Expr::Binary(binary) = expr else { return };
        let (left, right) = (&mut *binary.left, &mut *binary.right);
        let mut prelude = Prelude::new(binary.op.span());
        let mut settled = matches!(syntax::bare(right), Expr::Lit(_) | Expr::Path(_));
        if !settled && self.may_be_in_variable(left) && self.may_go_first(right, left) {
            self.evaluate_first(right, &mut prelude);
            settled = true;
        }
        if settled {
            self.evaluate_indexes_first(left, &mut prelude);
        }
        self.expr(left, if settled { Use::Operate } else { Use::Write });
        self.expr(right, Use::Move);
        prelude.put_before(expr);
    }
}
