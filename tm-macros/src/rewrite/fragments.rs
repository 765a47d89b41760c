//! Keeps the precedence of the expressions that `macro_rules!` put into a body.
//!
//! The compiler ignores the invisible group around a `$fragment` once a procedural macro has
//! returned it, so `$sum * 2` would become `1 + 2 * 2`. Without the group, `syn` prints
//! parentheses wherever they are needed.

use syn::Expr;
use syn::visit_mut::{self, VisitMut};

/// Removes the invisible groups around expressions.
pub(super) struct Ungroup;

impl VisitMut for Ungroup {
    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        while let Expr::Group(group) = expr {
            if !group.attrs.is_empty() {
                break;
            }
            *expr = std::mem::replace(&mut *group.expr, Expr::PLACEHOLDER);
        }
        visit_mut::visit_expr_mut(self, expr);
    }
}
