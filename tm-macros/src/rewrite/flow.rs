//! The expressions that declare names, branch or leave the body.

use super::ending::{Binding, Locals};
use super::keeping::operands;
use super::loans::Keeper;
use super::place::Purpose;
use super::usage::Use;
use super::{Context, Id, Position, Rewriter, clashes, liveness, methods, syntax};
use crate::emit::generated;
use proc_macro2::{Span, TokenStream};
use quote::{quote, quote_spanned};
use std::mem;
use syn::spanned::Spanned;
use syn::visit_mut::{self, VisitMut};
use syn::{BinOp, Block, Error, Expr, ExprIf, ExprMatch, Pat, Stmt};

/// The loans of a value that is matched against patterns.
struct Matched {
    loans: Vec<Id>,
    /// Those that can be ended in an arm.
    binding: Binding,
    /// The value, as it was written.
    value: Expr,
}

impl Rewriter<'_> {
    pub(super) fn control_flow(&mut self, expr: &mut Expr, usage: Use, mut position: Position) {
        let has_results =
            matches!(expr, Expr::Block(_) | Expr::If(_) | Expr::Match(_) | Expr::Unsafe(_));
        if has_results
            && position == Position::Inner
            && usage == Use::Move
            && !liveness::lenders(expr).is_empty()
        {
            position = Position::Kept;
        }
        let keeps = self.keeps() || position == Position::Kept;
        match expr {
            // These are scopes for the temporaries of what they match.
            Expr::If(_) | Expr::ForLoop(_) if position == Position::Inner => self.unit(expr, usage),
            Expr::Block(inner) => self.keeping(keeps, |this| {
                this.block_at(&mut inner.block, usage, position, None);
            }),
            Expr::If(choice) => self.keeping(keeps, |this| this.choice(choice, usage, position)),
            Expr::Match(choice) => self.keeping(keeps, |this| this.arms(choice, usage, position)),
            Expr::Binary(lazy) if matches!(lazy.op, BinOp::And(_) | BinOp::Or(_)) => {
                self.unit(&mut lazy.left, Use::Move);
                self.branch(|this| {
                    this.may_skip();
                    this.unit(&mut lazy.right, Use::Move);
                });
            }
            Expr::While(_) => self.while_loop(expr),
            Expr::ForLoop(each) => {
                let first = self.loans.open.len();
                let holders = clashes::holders(&syn::parse_quote!(_), &each.expr);
                self.visit_expr_mut(&mut each.expr);
                self.scoped(|this| {
                    this.enter_loop(&each.body.stmts);
                    this.follow_iterator(first, &holders);
                    this.scope.declare(&each.pat, None);
                    this.visit_block_mut(&mut each.body);
                });
            }
            Expr::Loop(repeat) => self.branch(|this| {
                this.enter_loop(&repeat.body.stmts);
                this.visit_block_mut(&mut repeat.body);
            }),
            Expr::Unsafe(inner) => {
                let outer = mem::replace(&mut self.is_unsafe, true);
                self.keeping(keeps, |this| {
                    this.block_at(&mut inner.block, Use::Move, position, None)
                });
                self.is_unsafe = outer;
            }
            Expr::Closure(closure) => {
                let (is_async, moves) = (closure.asyncness.is_some(), closure.capture.is_some());
                let may_lend =
                    position == Position::Kept && !is_async && self.context != Context::Deferred;
                let lending = if may_lend { self.lending_of(closure) } else { Default::default() };
                let outer = mem::replace(&mut self.lending, lending);
                let before = self.enclosed(is_async, moves, |this| {
                    closure.inputs.iter().for_each(|input| this.scope.declare(input, None));
                    this.unit(&mut closure.body, Use::Move);
                });
                let lending = mem::replace(&mut self.lending, outer);
                self.declare_lent(lending);
                if !before.is_empty() {
                    *expr = Expr::Verbatim(
                        quote_spanned!(generated(expr.span())=> ({ #before #expr })),
                    );
                }
            }
            Expr::Async(future) => {
                self.enclosed(true, true, |this| this.visit_block_mut(&mut future.block));
            }
            Expr::Return(exit) if self.context == Context::Body => {
                exit.expr.iter_mut().for_each(|value| self.expr(value, Use::Return));
            }
            Expr::Await(wait) if !self.may_await => {
                let message = "a transaction cannot be suspended half-way; \
                    `.await` before or after it, or wait for a variable with `retry`";
                let error = Error::new(wait.await_token.span, message).into_compile_error();
                let future = &mut wait.base;
                self.visit_expr_mut(future);
                *expr = Expr::Verbatim(quote!(({ let _ = #future; #error })));
            }
            _ => visit_mut::visit_expr_mut(self, expr),
        }
    }

    /// Rewrites the value of a branch.
    pub(super) fn result(&mut self, value: &mut Expr, usage: Use, position: Position) {
        self.look_into(value);
        if position == Position::Kept
            && self.unit.is_some()
            && !liveness::is_plain_value(value)
            && !self.opens_inner_handle(value)
        {
            self.expr_at(value, usage, position);
        } else {
            self.unit(value, usage);
        }
    }

    fn choice(&mut self, choice: &mut ExprIf, usage: Use, position: Position) {
        let (mut matched, mut kept) = (None, Vec::new());
        let scope = self.scope.clone();
        let first = self.loans.open.len();
        match &mut *choice.cond {
            Expr::Let(test) => {
                let body = &mut choice.then_branch;
                let written =
                    operands(liveness::written_through(&test.expr, &test.pat, &body.stmts));
                let matched =
                    matched.insert(self.scrutinee(&mut test.expr, &[&test.pat], position));
                self.lend_mutably(first, &written);
                self.alternative(&mut kept, |this| {
                    let (start, binding) = this.enter_arm(matched, Some(&test.pat));
                    this.block_at(body, usage, position, Some(binding));
                    prepend(start, body);
                });
            }
            condition => {
                self.condition(condition);
                self.alternative(&mut kept, |this| {
                    this.block_at(&mut choice.then_branch, usage, position, None)
                });
            }
        }
        self.scope = scope;
        if let Some((_, branch)) = &mut choice.else_branch {
            self.alternative(&mut kept, |this| {
                this.take_back(&this.loans_since(first));
                let start = matched.map(|matched| this.enter_arm(&matched, None).0);
                this.result(branch, usage, position);
                put_before(start.unwrap_or_default(), branch);
            });
        }
        self.loans.open.append(&mut kept);
    }

    /// Rewrites a condition, which may be a chain of `let`s.
    fn condition(&mut self, condition: &mut Expr) {
        match condition {
            Expr::Let(test) => {
                self.scrutinee(&mut test.expr, &[&test.pat], Position::Inner);
                self.scope.declare(&test.pat, None);
            }
            Expr::Binary(chain) if matches!(chain.op, BinOp::And(_)) => {
                self.condition(&mut chain.left);
                self.branch(|this| {
                    this.may_skip();
                    this.condition(&mut chain.right);
                });
            }
            _ => self.unit(condition, Use::Move),
        }
    }

    fn arms(&mut self, choice: &mut ExprMatch, usage: Use, position: Position) {
        let patterns = Vec::from_iter(choice.arms.iter().map(|arm| &arm.pat));
        let written = choice.arms.iter().flat_map(|arm| {
            let body = [Stmt::Expr((*arm.body).clone(), None)];
            liveness::written_through(&choice.expr, &arm.pat, &body)
        });
        let (written, first) = (operands(written.collect()), self.loans.open.len());
        let (matched, mut kept) =
            (self.scrutinee(&mut choice.expr, &patterns, position), Vec::new());
        self.lend_mutably(first, &written);
        for syn::Arm { attrs, pat, guard, body, .. } in &mut choice.arms {
            self.alternative(&mut kept, |this| {
                this.under(attrs, |this| {
                    if let Some((_, guard)) = guard {
                        this.scope.declare(pat, None);
                        this.guard(guard);
                    }
                    let (start, binding) = this.enter_arm(&matched, Some(pat));
                    this.arm_body(body, usage, position, binding);
                    put_before(start, body);
                });
            });
        }
        self.loans.open.append(&mut kept);
    }

    fn guard(&mut self, guard: &mut Expr) {
        match syntax::any(guard, |part| matches!(part, Expr::Let(_))) {
            true => self.apart(|this| this.condition(guard)),
            false => self.unit(guard, Use::Move),
        }
    }

    fn arm_body(&mut self, body: &mut Expr, usage: Use, position: Position, binding: Binding) {
        match body {
            Expr::Block(inner) if inner.attrs.is_empty() => {
                self.block_at(&mut inner.block, usage, position, Some(binding));
            }
            _ => {
                let statement = [Stmt::Expr(body.clone(), None)];
                let extent = self.extent(&binding, &statement);
                self.due = extent
                    .is_due_in(0, &statement[0])
                    .then_some(super::ending::Due(binding, extent));
                self.result(body, usage, position);
                self.due = None;
            }
        }
    }

    /// Walks one of several branches. The loans that outlast it go to `kept`, unseen by the others.
    fn alternative(&mut self, kept: &mut Vec<super::loans::Loan>, walk: impl FnOnce(&mut Self)) {
        let first = self.loans.open.len();
        self.scoped(|this| {
            this.may_skip();
            walk(this);
        });
        kept.extend(self.loans.open.drain(first..));
    }

    /// Rewrites a value that is matched against `patterns`.
    fn scrutinee(&mut self, value: &mut Expr, patterns: &[&Pat], position: Position) -> Matched {
        let (id, mut first) = (self.new_id(), self.loans.open.len());
        let (usage, start) = (Use::of_patterns(patterns.iter().copied()), value.span());
        let original = value.clone();
        let referent = if let Expr::Reference(reference) = syntax::bare(value) {
            &reference.expr
        } else {
            &*value
        };
        let is_place = syntax::is_projection(referent);
        let may_end = self.unit.is_some()
            && !syntax::leaves_destructors(value)
            && (is_place || !syntax::is_place(value));
        if position == Position::Root
            && methods::first_call(value).is_some_and(|call| methods::lends_mutably(&call.method))
        {
            self.share_with_arguments(value);
        }
        if usage == Use::Write && syntax::is_projection(value) {
            self.place(value, Purpose { lends: true, ..usage.into() });
        } else {
            self.expr(value, usage);
        }
        // A region that starts with this expression ends with it.
        let own = self.unit.as_ref().filter(|_| position == Position::Root).map(|unit| unit.id);
        let rooms = self.regions.iter().filter(|region| Some(region.unit) == own).count();
        let is_room = |loan: &super::loans::Loan| matches!(loan.keeper, Some(Keeper::Room(_)));
        for _ in 0..rooms {
            first = self.loans.open[..first].iter().rposition(is_room).unwrap_or(first);
        }
        let loans = self.loans_since(first);
        let mut binding = Binding::default();
        if may_end {
            binding.loans = self.unenclosed_since(first);
            if !is_place {
                let is_needed = (self.is_marked(id) || rooms > 0) && !binding.loans.is_empty();
                let verdict =
                    is_needed.then(|| self.with_verdict(value, start, |_, _| TokenStream::new()));
                binding.matched = Some((id, verdict));
            }
        }
        Matched { loans, binding, value: original }
    }

    /// Declares the names of an arm's pattern. Returns the statements that start the arm, which end
    /// the loans if the names hold none, and what may end them later.
    fn enter_arm(&mut self, matched: &Matched, pattern: Option<&Pat>) -> (TokenStream, Binding) {
        let names = pattern.map(syntax::bindings).unwrap_or_default();
        pattern.iter().for_each(|pattern| self.scope.declare(pattern, None));
        if let Some(pattern) = pattern {
            self.follow(&matched.loans, &clashes::holders(pattern, &matched.value));
        }
        let (start, end) = (self.new_id(), self.new_id());
        let is_whole = pattern.is_some_and(syntax::is_one_name);
        let mut binding = Binding { end, names, is_whole, ..matched.binding.clone() };
        if binding.names.is_empty() {
            let code = self.end(start, &binding, &Locals::default());
            self.take_back(&matched.loans);
            self.release(&binding);
            binding.loans.clear();
            return (code, binding);
        }
        let mut outside_regions = binding.clone();
        outside_regions.loans.retain(|id| self.regions.iter().all(|region| region.loan != *id));
        // A visibly mutable borrow is most likely in the names.
        outside_regions
            .loans
            .retain(|id| self.loans.open.iter().all(|loan| loan.id != *id || !loan.is_lent));
        let locals = Locals { in_use: &binding.names, ..Locals::default() };
        let mut code = self.end(start, &outside_regions, &locals);
        if let ([name], Expr::MethodCall(call)) = (&binding.names[..], syntax::bare(&matched.value))
            && syntax::outermost_star(&call.receiver).is_some()
            && call.args.iter().all(syntax::only_reads)
        {
            code.extend(self.follow_by_type(&binding.loans, name));
        }
        (code, binding)
    }

    /// A `while let` that needs locals becomes a `loop`, so that each round has its own.
    fn while_loop(&mut self, expr: &mut Expr) {
        let Expr::While(repeat) = expr else { return };
        let (span, label) = (repeat.while_token.span, &repeat.label);
        let mut choice = Expr::If(ExprIf {
            attrs: Vec::new(),
            if_token: syn::Token![if](span),
            cond: mem::replace(&mut repeat.cond, Box::new(Expr::PLACEHOLDER)),
            then_branch: Block { stmts: mem::take(&mut repeat.body.stmts), ..repeat.body },
            else_branch: None,
        });
        let id = self.new_id();
        let walk = |this: &mut Self| {
            if let Expr::If(round) = &choice {
                this.enter_loop(&round.then_branch.stmts);
            }
            this.expr_at(&mut choice, Use::Move, Position::Root);
        };
        let mut declarations = TokenStream::new();
        let frame = self.branch(|this| this.framed(|this| declarations = this.in_unit(id, walk)));
        let Expr::If(choice) = choice else { unreachable!("only a unit is put in braces") };
        if declarations.is_empty() {
            (repeat.cond, repeat.body) = (choice.cond, choice.then_branch);
        } else {
            let attributes = &repeat.attrs;
            *expr = Expr::Verbatim(quote_spanned! {generated(span)=>
                #label loop { #(#attributes)* #declarations #choice else { break } }
            });
        }
        if let Some(frame) = frame {
            *expr = Expr::Verbatim(self.close_frame(frame, &quote!({ #expr })));
        }
    }

    /// Rewrites an expression whose closures run after the transaction.
    pub(super) fn hook(&mut self, hook: &mut Expr) {
        let context = mem::replace(&mut self.context, Context::Deferred);
        self.visit_expr_mut(hook);
        self.context = context;
    }

    /// Walks a branch, and forgets the names that it declares.
    pub(super) fn scoped(&mut self, walk: impl FnOnce(&mut Self)) {
        let outer = self.scope.clone();
        self.branch(walk);
        self.scope = outer;
    }

    /// Walks the inside of a closure or an async block. Returns the statements that go before it.
    fn enclosed(
        &mut self,
        is_async: bool,
        moves: bool,
        walk: impl FnOnce(&mut Self),
    ) -> TokenStream {
        let is_deferred = is_async || self.context == Context::Deferred;
        let inner =
            (self.scope.captured(), if is_deferred { Context::Deferred } else { Context::Closure });
        let outer =
            (mem::replace(&mut self.scope, inner.0), mem::replace(&mut self.context, inner.1));
        let may_await = mem::replace(&mut self.may_await, is_async);
        let before = match is_deferred {
            true => {
                self.detached(walk);
                TokenStream::new()
            }
            // It would take a region's reference with it.
            false if moves => self.outside_regions(|this| this.closure(walk)),
            false => self.closure(walk),
        };
        ((self.scope, self.context), self.may_await) = (outer, may_await);
        before
    }
}

pub(super) fn prepend(statements: TokenStream, block: &mut Block) {
    if !statements.is_empty() {
        block.stmts.insert(0, super::statements::verbatim(statements));
    }
}

fn put_before(statements: TokenStream, expr: &mut Expr) {
    if let Expr::Block(inner) = expr {
        prepend(statements, &mut inner.block);
    } else if !statements.is_empty() {
        *expr = Expr::Verbatim(quote_spanned!(Span::mixed_site()=> { #statements #expr }));
    }
}
