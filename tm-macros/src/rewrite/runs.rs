//! Consecutive assignments to fields of one variable, which share one guard.

use super::place::parenthesised;
use super::scope::Shape;
use super::statements::verbatim;
use super::undo::Way;
use super::usage::Use;
use super::{Rewriter, syntax};
use quote::{quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{Expr, Stmt, UnOp};

impl Rewriter<'_> {
    /// Moves such a run from the start of `rest` to `done`, and says whether there was one.
    ///
    /// The first walk only finds it, and counts the spots in it.
    pub(super) fn take_run(&mut self, rest: &mut Vec<Stmt>, done: &mut Vec<Stmt>) -> bool {
        let Some(base) = self.variable_of(&mut rest[0]) else { return false };
        let mut bases = rest.iter_mut().map(|statement| self.variable_of(statement));
        let length = bases.position(|other| other.as_ref() != Some(&base)).unwrap_or(rest.len());
        let (start, is_alone) = (self.ids, self.loans.open.is_empty() && self.regions.is_empty());
        if length < 2 || !is_alone || !self.undoes_by_place() {
            return false;
        }
        let mut run = Vec::from_iter(rest.drain(..length));
        if let Some(&end) = self.plan.runs.get(&start) {
            done.push(self.shared(run));
            self.ids = end;
        } else {
            for statement in &mut run {
                if let Stmt::Expr(assignment, _) = statement {
                    self.unit(assignment, Use::Move);
                }
            }
            done.append(&mut run);
            self.plan.runs.insert(start, self.ids);
        }
        true
    }

    /// The base of the variable that `statement` changes a field of, if it does nothing else.
    fn variable_of(&self, statement: &mut Stmt) -> Option<String> {
        let (left, right) = sides(statement)?;
        // An attribute on the statement is parsed as one on its left side.
        if syntax::attributes(left).is_some_and(|attributes| !attributes.is_empty()) {
            return None;
        }
        let operand = syntax::operand(syntax::outermost_star(left)?)?;
        // Nothing but a variable can be assigned to through a shared reference.
        let is_variable = syntax::is_field_path(operand)
            && self.named_local(syntax::root(operand))?.shape == Shape::SharedReference;
        let is_field = syntax::operand(left).is_none() && syntax::indexes(left).next().is_none();
        let does_more = |part: &Expr| match part {
            Expr::Binary(binary) => syntax::is_compound_assignment(binary.op),
            Expr::Unary(unary) => matches!(unary.op, UnOp::Deref(_)),
            Expr::Cast(_) | Expr::Field(_) | Expr::Lit(_) | Expr::Paren(_) | Expr::Path(_) => false,
            _ => true,
        };
        self.scope
            .base(operand)
            .filter(|_| is_variable && is_field && !syntax::any(right, does_more))
    }

    fn shared(&mut self, mut run: Vec<Stmt>) -> Stmt {
        let (guard, mut opened) = (self.new_name("borrow", run[0].span()), None);
        for statement in &mut run {
            let is_operand = matches!(statement, Stmt::Expr(Expr::Binary(_), _));
            let Some((left, _)) = sides(statement) else { unreachable!("it is an assignment") };
            let mut way = Way::of(self, left, Vec::new(), false);
            way.is_operand = is_operand;
            let Expr::Unary(star) = syntax::start_mut(left) else { unreachable!("it has a `*`") };
            let (user, end) = (star.op.span(), syntax::last_span(&star.expr));
            opened.get_or_insert_with(|| self.open(&mut star.expr, Use::Write, user));
            let support = self.options.support(guard.span());
            let again = quote_spanned!(guard.span()=> #support::Again(&mut #guard));
            *star.expr = parenthesised(&self.narrowed(again, &way, Use::Write, user), user, end);
        }
        let declaration = quote_spanned!(guard.span()=> let mut #guard = #opened;);
        let run = quote!(#(#run)*);
        verbatim(quote_spanned!(guard.span()=> { #declaration #run };))
    }
}

/// The two sides of `statement`, if it is an assignment of any kind.
fn sides(statement: &mut Stmt) -> Option<(&mut Expr, &mut Expr)> {
    match statement {
        Stmt::Expr(Expr::Assign(e), Some(_)) if e.attrs.is_empty() => {
            Some((&mut e.left, &mut e.right))
        }
        Stmt::Expr(Expr::Binary(e), Some(_))
            if e.attrs.is_empty() && syntax::is_compound_assignment(e.op) =>
        {
            Some((&mut e.left, &mut e.right))
        }
        _ => None,
    }
}
