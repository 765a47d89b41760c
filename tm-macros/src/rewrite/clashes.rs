//! Uses of a variable that surely clash with a mutable borrow, but may never run.
//!
//! Ending the borrow for such a use would be a compile error. It gets a warning instead, and panics
//! if it does run. When in doubt the borrow is ended, since the borrow checker then judges.

use super::loans::Loan;
use super::syntax::{self, is_among};
use super::{Id, Rewriter, macros, methods};
use proc_macro2::{Ident, TokenStream};
use syn::{Expr, Pat, Stmt};

/// What is known of the future of a mutable borrow.
#[derive(Clone, Default)]
pub(super) struct Outlook {
    /// The names that hold it.
    holders: Vec<Ident>,
    /// The verdict on the one name, if only its type can tell whether it does.
    pub(super) verdict: Option<Ident>,
    /// Whether it is used after the statement being walked, after the loop, and in its next round.
    is_needed: bool,
    after_loop: bool,
    in_next_round: bool,
    /// Whether it can be made and used without the code being walked running at all.
    may_skip: bool,
}

impl Outlook {
    /// Whether a use of the borrowed part is left to be refused when it runs.
    pub(super) fn is_checked_later(&self) -> bool {
        self.is_needed && self.may_skip
    }

    /// Whether the borrow is used from the start of `statements` on, if they decide that.
    fn in_statements(&self, statements: &[Stmt]) -> Option<bool> {
        let is_holder = |expr: &Expr| syntax::name(expr).is_some_and(|n| self.holders.contains(n));
        let replaces = |expr: &Expr| matches!(expr, Expr::Assign(e) if is_holder(&e.left));
        statements.iter().find_map(|statement| match statement {
            _ if syntax::names_bound_in(statement).iter().any(|n| self.holders.contains(n))
                || syntax::any(statement, replaces) =>
            {
                Some(false)
            }
            _ if syntax::any(statement, is_holder) => Some(true),
            Stmt::Expr(Expr::Break(exit), _) if exit.label.is_none() => Some(self.after_loop),
            Stmt::Expr(Expr::Continue(exit), _) if exit.label.is_none() => Some(self.in_next_round),
            _ => may_not_return(statement).then_some(false),
        })
    }
}

/// For the operand of each place that `value` borrows mutably, the names of `pattern` that hold it.
pub(super) fn holders(pattern: &Pat, value: &Expr) -> Vec<(String, Vec<Ident>)> {
    let numbers =
        |part: &Expr| matches!(part, Expr::MethodCall(c) if is_among("enumerate zip", &c.method));
    let (place, mut names) = (lender(value), syntax::bindings(pattern));
    let mut declared = super::Scope::default();
    declared.declare(pattern, None);
    let place = match (pattern, syntax::bare(value)) {
        (Pat::Type(typed), _) => return holders(&typed.pat, value),
        (Pat::Tuple(parts), Expr::Tuple(values)) if parts.elems.len() == values.elems.len() => {
            return parts
                .elems
                .iter()
                .zip(&values.elems)
                .flat_map(|(p, v)| holders(p, v))
                .collect();
        }
        _ if syntax::is_projection(value) => {
            names.retain(|name| declared.get(name).is_some_and(|local| local.is_unique()));
            Some(value)
        }
        _ if syntax::has_token(pattern, '&') || names.len() > 1 && syntax::any(value, numbers) => {
            None
        }
        _ => place,
    };
    Vec::from_iter(
        place
            .and_then(syntax::outermost_star)
            .and_then(syntax::operand)
            .map(|operand| (syntax::text(operand), names)),
    )
}

/// The place that all of `value` visibly borrows mutably.
pub(super) fn lender(value: &Expr) -> Option<&Expr> {
    match syntax::bare(value) {
        Expr::Reference(borrow) => borrow.mutability.map(|_| &*borrow.expr),
        _ => methods::lending_call(value)
            .filter(|call| methods::lends_mutably(&call.method))
            .map(|call| &*call.receiver),
    }
}

impl Rewriter<'_> {
    /// Starts to follow those of `loans` that are among `holders`.
    pub(super) fn follow(&mut self, loans: &[Id], holders: &[(String, Vec<Ident>)]) {
        for loan in self.loans.open.iter_mut().filter(|loan| loans.contains(&loan.id)) {
            let operand = syntax::text(&loan.target.operand);
            let mut own = holders.iter().filter(|(lender, _)| *lender == operand);
            if let (true, Some((_, names)), None) = (loan.is_lent, own.next(), own.next()) {
                loan.outlook = Some(Outlook { holders: names.clone(), ..Outlook::default() });
            }
        }
    }

    /// Follows each borrow into the name that `local` binds, if that takes it over or reborrows it.
    pub(super) fn follow_into(&mut self, local: &syn::Local) {
        let (Pat::Ident(new), Some(init)) = (&local.pat, &local.init) else { return };
        let source = lender(&init.expr).map_or(&*init.expr, syntax::root);
        for outlook in self.outlooks().filter(|outlook| outlook.verdict.is_none()) {
            if syntax::name(source).is_some_and(|name| outlook.holders.contains(name)) {
                outlook.holders.push(new.ident.clone());
            } else {
                outlook.holders.retain(|holder| *holder != new.ident);
            }
        }
    }

    /// Follows `loans` into a `name` that has the result of a user's method. Returns what tells its type.
    pub(super) fn follow_by_type(&mut self, loans: &[Id], name: &Ident) -> TokenStream {
        let mut code = TokenStream::new();
        let is_chosen = |loan: &&mut Loan| loans.contains(&loan.id) && loan.outlook.is_none();
        let verdict =
            loans.iter().any(|id| self.is_marked(*id)).then(|| self.verdict_on(name, &mut code));
        for loan in self.loans.open.iter_mut().filter(is_chosen) {
            let (holders, verdict) = (vec![name.clone()], verdict.clone());
            loan.outlook =
                verdict.is_some().then(|| Outlook { holders, verdict, ..Outlook::default() });
        }
        code
    }

    /// Walks a closure that is an argument of a call whose receiver has the loans from `first` on.
    pub(super) fn beside_receiver(&mut self, first: usize, walk: impl FnOnce(&mut Self)) {
        let own = first..self.loans.open.len();
        for loan in self.loans.open[own.clone()].iter_mut().filter(|loan| loan.is_lent) {
            loan.outlook = Some(Outlook { is_needed: true, ..Outlook::default() });
        }
        walk(self);
        self.loans.open[own].iter_mut().for_each(|loan| loan.outlook = None);
    }

    fn outlooks(&mut self) -> impl Iterator<Item = &mut Outlook> {
        self.loans.open.iter_mut().filter_map(|loan| loan.outlook.as_mut())
    }

    /// The loans that are used after the statement being walked.
    pub(super) fn needed_loans(&self) -> Vec<Id> {
        let is_needed = |outlook: &Outlook| outlook.is_needed;
        let needed = self.loans.open.iter().filter(|l| l.outlook.as_ref().is_some_and(is_needed));
        needed.map(|loan| loan.id).collect()
    }

    /// Comes before the first of `statements`, after all of which the loans `at_end` are used.
    pub(super) fn look_ahead(&mut self, statements: &[Stmt], at_end: &[Id]) {
        let is_exit = |part: &Expr| {
            matches!(part, Expr::Break(_) | Expr::Continue(_) | Expr::Return(_) | Expr::Try(_))
        };
        for loan in &mut self.loans.open {
            let Some(outlook) = &mut loan.outlook else { continue };
            let later =
                outlook.in_statements(&statements[1..]).unwrap_or(at_end.contains(&loan.id));
            let changed = changed_last(&statements[0]).and_then(|e| syntax::name(syntax::root(e)));
            outlook.is_needed = (later
                || changed.is_some_and(|name| outlook.holders.contains(name)))
                && !may_not_return(&statements[0]);
            outlook.may_skip |= syntax::any(&statements[0], is_exit);
        }
    }

    /// Comes before `expr`, which is a branch by itself.
    pub(super) fn look_into(&mut self, expr: &Expr) {
        self.outlooks().for_each(|outlook| outlook.is_needed &= !may_leave(expr));
    }

    /// Notes that the rest of the present [branch](Self::branch) may never run.
    pub(super) fn may_skip(&mut self) {
        self.outlooks().for_each(|outlook| outlook.may_skip = true);
    }

    /// The same for the `body` of a loop.
    pub(super) fn enter_loop(&mut self, body: &[Stmt]) {
        for outlook in self.outlooks() {
            outlook.after_loop = outlook.is_needed;
            outlook.is_needed = outlook.in_statements(body).unwrap_or(outlook.is_needed);
            (outlook.in_next_round, outlook.may_skip) = (outlook.is_needed, true);
        }
    }

    /// Follows the loans from `first` on, if the iterator of a `for` is among `holders`.
    pub(super) fn follow_iterator(&mut self, first: usize, holders: &[(String, Vec<Ident>)]) {
        self.follow(&self.loans_since(first), holders);
        for outlook in self.loans.open[first..].iter_mut().filter_map(|l| l.outlook.as_mut()) {
            (outlook.is_needed, outlook.in_next_round) = (true, true);
        }
    }
}

/// The place that `statement` changes when all else in it has been evaluated.
fn changed_last(statement: &Stmt) -> Option<&Expr> {
    match statement {
        Stmt::Expr(Expr::MethodCall(call), _) if methods::changes(&call.method) => {
            Some(&call.receiver)
        }
        Stmt::Expr(Expr::Assign(e), _) if syntax::is_projection(&e.left) => Some(&e.left),
        Stmt::Expr(Expr::Binary(e), _) if syntax::is_compound_assignment(e.op) => Some(&e.left),
        _ => None,
    }
}

/// Whether control might never get past `statement`, on any path.
fn may_not_return(statement: &Stmt) -> bool {
    match statement {
        Stmt::Expr(expr, _) => may_leave(expr),
        Stmt::Local(local) => local.init.as_ref().is_some_and(|init| may_leave(&init.expr)),
        Stmt::Macro(call) => !macros::returns(&call.mac),
        Stmt::Item(_) => false,
    }
}

fn may_leave(expr: &Expr) -> bool {
    match syntax::bare(expr) {
        Expr::Break(_) | Expr::Continue(_) | Expr::Return(_) => true,
        Expr::Block(inner) => inner.block.stmts.iter().any(may_not_return),
        Expr::Loop(_) => !syntax::any(expr, |part| matches!(part, Expr::Break(_))),
        Expr::If(choice) => {
            choice.then_branch.stmts.iter().any(may_not_return)
                && choice.else_branch.as_ref().is_some_and(|(_, branch)| may_leave(branch))
        }
        Expr::Match(choice) => choice.arms.iter().all(|arm| may_leave(&arm.body)),
        Expr::Macro(call) => !macros::returns(&call.mac),
        Expr::Call(call) => is_among(
            "abort exit panic_any restart resume_unwind retry",
            syntax::function_name(&call.func),
        ),
        _ => false,
    }
}
