//! The borrows that outlast a statement, because a `let` or an assignment leaves them in a local.

use super::ending::Binding;
use super::loans::Keeper;
use super::place::Purpose;
use super::statements::verbatim;
use super::survey::{Survey, Writes};
use super::usage::Use;
use super::{Id, Position, Rewriter, clashes, liveness, methods, syntax};
use proc_macro2::{Ident, Span, TokenStream};
use quote::{quote, quote_spanned};
use std::mem;
use syn::spanned::Spanned;
use syn::{Expr, Local, Stmt, parse_quote_spanned};

/// The loans of a statement, by what its names seem to do with them.
#[derive(Default)]
struct Sorted {
    /// They visibly borrow from these.
    visible: Vec<Id>,
    /// Only their types can tell.
    unsure: Vec<Id>,
    over: Vec<Id>,
}

impl Rewriter<'_> {
    /// Adds `local`, which `rest` follows, to `statements`. Returns the loans that it keeps.
    pub(super) fn local(
        &mut self,
        mut local: Local,
        rest: &[Stmt],
        statements: &mut Vec<Stmt>,
    ) -> Vec<Binding> {
        self.follow_into(&local);
        let mut kept = self.extend_temporary(&mut local, rest, statements);
        let mut after = self.scope.clone();
        // A declaration that may be configured away tells nothing for sure.
        let value = local.init.as_ref().filter(|_| local.attrs.is_empty());
        after.declare(&local.pat, value.map(|init| &*init.expr));
        let (attributes, mut end) = (local.attrs.clone(), TokenStream::new());
        self.under(&attributes, |this| {
            kept.extend(this.initialiser(&mut local, rest, statements, &mut end));
        });
        self.scope = after;
        statements.push(Stmt::Local(local));
        statements.extend((!end.is_empty()).then(|| verbatim(end)));
        kept
    }

    /// The same for the statement `expr`, which may store borrows in the locals `names`.
    pub(super) fn storing(
        &mut self,
        mut expr: Expr,
        inner: &[Expr],
        names: Vec<Ident>,
        rest: &[Stmt],
        statements: &mut Vec<Stmt>,
    ) -> Option<Binding> {
        let (unit, spot, first) = (self.new_id(), self.new_id(), self.loans.open.len());
        let declarations = self.in_lasting_unit(unit, |this| {
            this.lending(inner, |this| {
                this.keeping(true, |this| this.expr_at(&mut expr, Use::Move, Position::Root));
            });
        });
        let sorted = self.sort_loans(first, true, &[], true);
        let end = self.after_statement(first, &names, &sorted, rest);
        statements.extend([verbatim(declarations), Stmt::Expr(expr, Some(Default::default()))]);
        statements.push(verbatim(end));
        let loans = self.loans_since(first);
        (!loans.is_empty()).then_some(Binding { end: spot, loans, names, ..Binding::default() })
    }

    /// Rewrites the value of `local`. Its slots go to `statements`, and what follows it to `end`.
    fn initialiser(
        &mut self,
        local: &mut Local,
        rest: &[Stmt],
        statements: &mut Vec<Stmt>,
        end: &mut TokenStream,
    ) -> Option<Binding> {
        let (unit, spot, first) = (self.new_id(), self.new_id(), self.loans.open.len());
        // What may be configured away cannot be counted on by later code.
        let is_sure = !local.attrs.iter().any(|attribute| attribute.path().is_ident("cfg"));
        let (init, names) = (local.init.as_mut()?, syntax::bindings(&local.pat));
        let (value, usage) = (&mut *init.expr, Use::of_patterns([&local.pat]));
        let lends_mutably =
            |part: &Expr| matches!(part, Expr::MethodCall(c) if methods::lends_mutably(&c.method));
        if syntax::any(value, |e| matches!(e, Expr::Closure(_)))
            && !syntax::any(value, lends_mutably)
        {
            self.with_closures.extend(names.iter().cloned());
        }
        let is_borrowed = usage != Use::Move && syntax::is_projection(value);
        let lenders = match syntax::bare(value) {
            Expr::Closure(closure) => liveness::lenders(&closure.body),
            _ if is_borrowed => vec![&*value],
            _ => liveness::lenders(value),
        };
        // Rust keeps the temporaries of `let _ = &mut *a;` too.
        let keeps = match names.is_empty() {
            true => !is_borrowed && !lenders.is_empty(),
            false => is_borrowed || !liveness::is_plain_value(value),
        };
        let is_one_call =
            usage == Use::Move && init.diverge.is_none() && matches!(value, Expr::MethodCall(_));
        let holders = clashes::holders(&local.pat, value);
        let written = operands(liveness::written_through(value, &local.pat, rest));
        let mut lenders = [operands(lenders), written.clone()].concat();

        let declarations = self.in_lasting_unit(unit, |this| {
            this.share_with_arguments(value);
            lenders
                .extend(names.first().and_then(|name| this.share_with_closure(value, name, rest)));
            match syntax::bare(value) {
                // Such a closure is often a hook, to be registered further down.
                Expr::Closure(closure) if closure.capture.is_some() => this.hook(value),
                _ => this.keeping(keeps, |this| match usage {
                    Use::Write if is_borrowed => {
                        this.place(value, Purpose { lends: true, ..usage.into() });
                    }
                    _ if keeps && is_one_call => this.expr_at(value, usage, Position::Bound),
                    _ if keeps => {
                        let inner = this.inner_lenders(value);
                        this.lending(&inner, |this| this.expr_at(value, usage, Position::Kept));
                    }
                    _ => this.expr(value, usage),
                }),
            }
        });
        statements.extend((!declarations.is_empty()).then(|| verbatim(declarations)));
        self.lend_mutably(first, &written);

        let all = self.loans_since(first);
        if let Some(Expr::Block(otherwise)) = init.diverge.as_mut().map(|(_, branch)| &mut **branch)
        {
            let closing = self.for_loans(&all, Self::closing);
            self.scoped(|this| {
                this.take_back(&all);
                this.leave_regions(&all);
                this.block(&mut otherwise.block, Use::Move);
            });
            super::flow::prepend(closing, &mut otherwise.block);
        }

        let sorted = self.sort_loans(first, keeps, &lenders, is_sure);
        self.follow(&all, &holders);
        *end = self.after_statement(first, &names, &sorted, rest);
        let loans = self.loans_since(first);
        (!loans.is_empty() && is_sure).then_some(Binding {
            end: spot,
            loans,
            names,
            ..Binding::default()
        })
    }

    /// Notes that the loans from `first` on are visibly mutable, if they are of one of `operands`.
    pub(super) fn lend_mutably(&mut self, first: usize, operands: &[String]) {
        for loan in &mut self.loans.open[first..] {
            loan.is_lent |= loan.target.writes > Writes::Unlikely
                && loan.enclosure.is_none()
                && operands.contains(&syntax::text(&loan.target.operand));
        }
    }

    /// Sorts the loans from `first` on. The statement visibly borrows from the operands `lenders`.
    fn sort_loans(
        &mut self,
        first: usize,
        keeps: bool,
        lenders: &[String],
        is_sure: bool,
    ) -> Sorted {
        let mut sorted = Sorted::default();
        for loan in &mut self.loans.open[first..] {
            let lends = lenders.contains(&syntax::text(&loan.target.operand));
            loan.is_lent &= lends && is_sure;
            match () {
                () if !keeps || loan.enclosure.is_some() => sorted.over.push(loan.id),
                () if lends => sorted.visible.push(loan.id),
                () => sorted.unsure.push(loan.id),
            }
            if matches!(loan.keeper, Some(Keeper::Room(_))) && !(lends && is_sure) {
                self.regions.retain(|region| region.loan != loan.id);
            }
        }
        sorted
    }

    /// Ends the loans that the types of `names` show to be over, and forgets those that surely are.
    fn after_statement(
        &mut self,
        first: usize,
        names: &[Ident],
        sorted: &Sorted,
        rest: &[Stmt],
    ) -> TokenStream {
        let mut code = self.for_loans(&sorted.over, Self::closing);
        let is_active = |id: &Id| self.regions.iter().any(|region| region.loan == *id);
        let is_lent = |id: &Id| self.loans.open.iter().any(|loan| loan.id == *id && loan.is_lent);
        let doubtful = sorted.visible.iter().copied().filter(|id| !is_active(id) && !is_lent(id));
        let (wanted, idle) = self.by_demand(&sorted.unsure, names, rest);
        let ends = [
            (
                "is_plain",
                self.for_loans(&[doubtful.collect(), idle.clone()].concat(), Self::closing),
            ),
            ("has_no_mut", self.for_loans(&idle, Self::settling)),
            ("is_owned", self.for_loans(&wanted, Self::closing)),
            ("is_immutable", self.for_loans(&wanted, Self::settling)),
        ];
        if ends.iter().any(|(_, end)| !end.is_empty()) {
            let verdicts = self.verdicts_on(names, &mut code);
            code.extend(ends.map(|(question, end)| self.when_all(&verdicts, question, end)));
        }
        let mut position = 0..;
        self.loans.open.retain(|loan| {
            position.next() < Some(first)
                || loan.keeper.is_some() && !sorted.over.contains(&loan.id)
        });
        let conditions = &self.conditions;
        match code.is_empty() {
            true => code,
            false => quote_spanned!(Span::mixed_site()=> #conditions { #code };),
        }
    }

    /// Those of `loans` whose variable may be written while `names` are in use, and the others.
    ///
    /// A verdict on a user's type is a guess, so it is not acted on where nothing needs the borrow
    /// to end.
    fn by_demand(&self, loans: &[Id], names: &[Ident], rest: &[Stmt]) -> (Vec<Id>, Vec<Id>) {
        if loans.is_empty() {
            return Default::default();
        }
        let extent = liveness::extent(names, Vec::new(), rest, &self.scope);
        let in_use = if extent.escape.is_some() { rest } else { &rest[..extent.length] };
        loans.iter().partition(|id| {
            self.loans.open.iter().filter(|loan| loan.id == **id).any(|loan| {
                let is_written = |statement| {
                    let survey = Survey::of_statements(&self.scope, statement);
                    let mut uses =
                        survey.overlapping(&loan.target).chain(survey.beside(&loan.target));
                    survey.mentions(&loan.target) || uses.any(|writes| writes > Writes::Unlikely)
                };
                loan.target.base.is_none()
                    || matches!(loan.keeper, Some(Keeper::Room(_)))
                    || in_use.chunks(1).any(is_written)
            })
        })
    }

    /// Gives the temporary in `let r = &*make();` a `let` of its own. Rust keeps it as long as `r`,
    /// but not once it is a function's argument.
    fn extend_temporary(
        &mut self,
        local: &mut Local,
        rest: &[Stmt],
        statements: &mut Vec<Stmt>,
    ) -> Vec<Binding> {
        let Some(Expr::Reference(reference)) =
            local.init.as_mut().map(|init| syntax::bare_mut(&mut init.expr))
        else {
            return Vec::new();
        };
        let is_generated = syntax::spine(&reference.expr).any(syntax::is_generated);
        if is_generated
            || !self.may_be_in_variable(&reference.expr)
            || syntax::is_place(syntax::root(&reference.expr))
        {
            return Vec::new();
        }
        let root = syntax::root_mut(&mut reference.expr);
        let name = self.new_name("temporary", root.span());
        let value = mem::replace(root, parse_quote_spanned!(name.span()=> #name));
        let conditions = local.attrs.iter().filter(|attribute| attribute.path().is_ident("cfg"));
        let conditions = quote!(#(#conditions)*);
        let rest = [&[Stmt::Local(local.clone())], rest].concat();
        match parse_quote_spanned!(name.span()=> #conditions let mut #name = #value;) {
            Stmt::Local(temporary) => self.local(temporary, &rest, statements),
            _ => unreachable!("it is a `let`"),
        }
    }
}

/// How the operands of the `*`s on the way to `places` are spelled.
pub(super) fn operands(places: Vec<&Expr>) -> Vec<String> {
    places
        .into_iter()
        .flat_map(syntax::spine)
        .filter_map(syntax::operand)
        .map(syntax::text)
        .collect()
}
