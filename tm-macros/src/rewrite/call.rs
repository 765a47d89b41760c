//! Calls of methods and functions.

use super::ending::{Due, Hint};
use super::hoisting::{Destination, Prelude};
use super::place::Purpose;
use super::survey::{Survey, Writes};
use super::undo::{self, Invertible};
use super::usage::Use;
use super::{Id, Position, Rewriter, methods, syntax};
use crate::emit::{generated, traced};
use proc_macro2::{Ident, Span};
use quote::quote_spanned;
use syn::spanned::Spanned;
use syn::{Expr, ExprMethodCall};

/// What goes before the receiver of a method is opened.
#[derive(Default)]
struct Ahead {
    /// So many of the arguments.
    arguments: usize,
    /// A read of the receiver, in case the method only reads and the arguments write.
    reading: bool,
}

impl Rewriter<'_> {
    /// Rewrites `receiver.method(arguments)`.
    pub(super) fn method_call(&mut self, expr: &mut Expr, position: Position) {
        self.method_call_before(expr, position, None);
    }

    /// The same, when `next` is called on the element that it lends.
    fn method_call_before(
        &mut self,
        expr: &mut Expr,
        position: Position,
        next: Option<Invertible>,
    ) {
        let (id, first) = (self.new_id(), self.loans.open.len());
        let Expr::MethodCall(call) = &*expr else { return };
        let is_on_variable = self.may_be_in_variable(&call.receiver);
        let is_finished = is_on_variable && methods::finishes(&call.method);
        let (method, start) = (call.method.clone(), self.start_of(id, expr));
        let needs_braces =
            is_finished && !self.may_hold(&call.receiver) && self.may_release(expr, position);
        let (is_clean, copies) = (!syntax::leaves_destructors(expr), methods::copies(call));

        let Expr::MethodCall(call) = expr else { return };
        let own = if is_on_variable {
            self.call_on_place(expr, position, next)
        } else {
            self.call_on_value(call);
            Vec::new()
        };
        if !methods::is_known(&method) {
            self.call_out();
        }
        let hint = match () {
            () if is_finished => Hint::Finishes,
            () if copies => Hint::Copies,
            () => Hint::None,
        };
        if needs_braces {
            release(expr);
        } else if !methods::lends_mutably(&method)
            && (position != Position::Bound || hint != Hint::None)
        {
            self.after_call(id, expr, start, &self.ended_by_call(first, own, is_clean), hint);
        }
    }

    fn call_on_value(&mut self, call: &mut ExprMethodCall) {
        self.is_insertion = false;
        let usage = receiver_use(&call.method);
        if usage != Use::Read {
            self.forget_local(&call.receiver);
        }
        let first = self.loans.open.len();
        let is_lent = methods::lending_call(&call.receiver)
            .is_some_and(|c| methods::lends_mutably(&c.method));
        let is_sure = !syntax::is_among(undo::OF_SLICES, &call.method);
        let next = self.invertible(call, &[&call.receiver]).filter(|_| is_sure);
        match next.and_then(|next| Some((next, undo::lender_of_element(call)?))) {
            Some((next, lender)) => {
                self.method_call_before(lender, Position::Inner, Some(next));
                *lender = Expr::Verbatim(quote::quote!(#lender));
                self.expr(&mut call.receiver, usage);
            }
            None => self.expr(&mut call.receiver, usage),
        }
        self.arguments(call, if is_lent { first } else { self.loans.open.len() });
    }

    /// Rewrites the arguments, while the receiver has the loans from `first` on.
    fn arguments(&mut self, call: &mut ExprMethodCall, first: usize) {
        let position = if methods::adapts(&call.method) { Position::Kept } else { Position::Inner };
        let is_alone = call.args.len() == 1;
        for argument in &mut call.args {
            if matches!(argument, Expr::Closure(_)) {
                let first = if is_alone { first } else { self.loans.open.len() };
                self.beside_receiver(first, |this| this.expr_at(argument, Use::Move, position));
            } else {
                self.expr(argument, Use::Move);
            }
        }
    }

    /// Returns the loans that the receiver opens.
    fn call_on_place(
        &mut self,
        expr: &mut Expr,
        position: Position,
        next: Option<Invertible>,
    ) -> Vec<Id> {
        let (mut prelude, is_root) = (Prelude::new(expr.span()), position == Position::Root);
        let Expr::MethodCall(call) = expr else { return Vec::new() };
        let mut purpose = Purpose::from(receiver_use(&call.method));
        purpose.writes = Writes::by(&call.method);
        let is_insertion = std::mem::take(&mut self.is_insertion) && is_root;
        purpose.earlier = self.evaluate_ahead(call, is_root, is_insertion, &mut prelude);
        let is_insertion = is_insertion && self.may_insert(call);
        purpose.inserted = is_insertion.then(|| call.args[1].clone());
        if !methods::is_known(&call.method) && (is_root || self.may_hold(&call.receiver)) {
            self.capture_siblings(call, &mut prelude);
        }
        purpose.needs_slot = !prelude.is_empty() && !is_root;
        purpose.lends = methods::changes(&call.method);
        if let Some(own) = self.invertible(call, &[]) {
            purpose.calls = [own].into_iter().chain(next).collect();
        }
        let first = self.loans.open.len();
        self.place(&mut call.receiver, purpose);
        let own = self.loans_since(first);
        self.arguments(call, first);
        if !methods::lends_mutably(&call.method) {
            self.take_back(&own);
        }
        if is_insertion {
            self.branch_insertion(expr);
        }
        prelude.put_before(expr);
        own
    }

    /// Moves into `prelude` what must go before the receiver. Returns the name of its earlier value.
    fn evaluate_ahead(
        &mut self,
        call: &mut ExprMethodCall,
        is_root: bool,
        is_insertion: bool,
        prelude: &mut Prelude,
    ) -> Option<Ident> {
        let due = self
            .take_due(&call.receiver)
            .filter(|due| !methods::reads(&call.method) && !self.is_handed_over(due, call));
        // Without a slot, the guard ends with the call.
        let may_end = is_root || methods::finishes(&call.method) && self.unit.is_none();
        let has_slot = self.may_hold(&call.receiver);
        let mut ahead = self.ahead(call, may_end || has_slot, due.is_some());
        let is_free = (may_end || has_slot) && !methods::reads(&call.method);
        if is_free && self.undoes_by_place() && self.invertible(call, &[]).is_none() {
            ahead.arguments = ahead.arguments.max(undo::keys_needed(call).unwrap_or(0));
        }
        if is_insertion && self.undoes_by_place() && !self.is_repeatable(&call.args[1], &[]) {
            ahead.arguments = 2;
        }
        if self.is_copy
            || ahead.arguments == 0 && !(is_free && self.wants_indexes_first(&call.receiver))
        {
            return None;
        }
        let ExprMethodCall { receiver, method, args, .. } = call;
        let early = Vec::from_iter(args.iter().take(ahead.arguments).cloned());
        let early = Vec::from_iter(&early);
        let is_closure = |argument: &&Expr| matches!(syntax::bare(argument), Expr::Closure(_));
        let indexes = Vec::from_iter(syntax::indexes(receiver));
        if early
            .iter()
            .chain(&indexes)
            .any(|value| syntax::needs_context(value) && !is_closure(value))
        {
            return None;
        }
        let is_alone = is_root && !early.iter().any(|value| syntax::leaves_temporaries(value));
        if !syntax::is_place(syntax::root(receiver)) && is_alone {
            self.evaluate_root_first(receiver, prelude);
        } else if !self.stays(receiver, &[&early[..], &indexes].concat()) {
            return None;
        }
        self.evaluate_indexes_first(receiver, &early, prelude);
        let earlier = ahead.reading.then(|| self.read_first(receiver, prelude)).flatten();
        for (position, argument) in args.iter_mut().enumerate().take(ahead.arguments) {
            // A name stays, if it cannot change: moving a `&mut` would lose its reborrow.
            let is_held = due.as_ref().is_some_and(|due| due.1.is_used_in(argument));
            let stays = !is_held && self.is_repeatable(argument, &early[position + 1..]);
            if !stays && !is_closure(&&*argument) {
                self.evaluate_first(argument, prelude);
            }
        }
        let destination = match methods::stores(method) {
            true => Destination::Collection(receiver),
            false => Destination::Unknown,
        };
        self.end_due(due.filter(|_| ahead.arguments == args.len()), prelude, destination);
        earlier
    }

    /// Whether `call` is given the very borrow that is `due`, and that is a mutable one.
    fn is_handed_over(&self, Due(binding, extent): &Due, call: &ExprMethodCall) -> bool {
        let mut loans = self.loans.open.iter().filter(|loan| binding.loans.contains(&loan.id));
        let mut names = call.args.iter().filter_map(syntax::name);
        !methods::stores(&call.method)
            && loans.any(|loan| loan.is_lent)
            && names.any(|name| extent.holders.contains(name))
    }

    /// Decides which arguments go first because they may use the receiver's variable.
    fn ahead(&self, call: &ExprMethodCall, may_lend: bool, is_due: bool) -> Ahead {
        let ExprMethodCall { receiver, method, args, .. } = call;
        let is_eager = |argument: &Expr| !matches!(syntax::bare(argument), Expr::Closure(_));
        let calls_local =
            |part: &Expr| matches!(part, Expr::Call(c) if self.named_local(&c.func).is_some());
        let may_reach = |e| is_due || syntax::may_reach(e, receiver) || syntax::any(e, calls_local);
        let last = args.iter().rposition(|argument| is_eager(argument) && may_reach(argument));
        let arguments = last.map_or(0, |last| last + 1);
        let early =
            Vec::from_iter(args.iter().take(arguments).filter(|argument| is_eager(argument)));
        let Some(target) = self.target(receiver, Writes::No).filter(|_| arguments > 0) else {
            return Ahead::default();
        };
        let only_reads = early.iter().all(|argument| syntax::only_reads(argument));
        if methods::changes(method) || !may_lend {
            let goes = methods::changes(method) || only_reads && !methods::reads(method);
            return Ahead { arguments: if goes { arguments } else { 0 }, reading: false };
        }

        // The method may only read, and must then not see what its arguments write.
        let survey = Survey::of(&self.scope, &early);
        let inner = self.target(&target.operand, Writes::No);
        let opens =
            survey.opens(&target) || inner.as_ref().is_some_and(|inner| survey.opens(inner));
        let is_mentioned = survey.mentions(&target);
        if !opens && (methods::reads(method) || !only_reads && !is_mentioned && !is_due) {
            return Ahead::default();
        }
        let overlapping = survey.overlapping(&target).max().unwrap_or(Writes::No);
        let is_written = overlapping > Writes::Unlikely || is_mentioned && !only_reads;
        let is_beside_written = survey.beside(&target).any(|writes| writes > Writes::Unlikely);
        let is_in_region = self.region_of(target.base.as_ref()).is_some();
        let root = self.named_local(syntax::root(receiver));
        let is_no_pointer = syntax::outermost_star(&target.operand).is_none()
            && root.is_none_or(|local| local.is_shared());
        if is_written && (is_in_region || !is_no_pointer) {
            return Ahead::default();
        }
        let may_be_written = overlapping > Writes::No || !only_reads && !is_beside_written;
        Ahead { arguments, reading: is_written || may_be_written && !is_in_region }
    }

    /// Adds a read of the variable of `receiver` to `prelude`, and returns its name.
    fn read_first(&mut self, receiver: &Expr, prelude: &mut Prelude) -> Option<Ident> {
        let target = self.target(receiver, Writes::No).filter(|t| !self.is_ordinary(&t.operand))?;
        let user = syntax::outermost_star(receiver)?.span();
        let name = self.new_name("earlier", user);
        let (span, before) = (name.span(), self.meet(&target));
        let (class, copy) = (self.classify(&target.operand, span), self.copy(&target.operand));
        let read = traced("__tm_earlier", &quote_spanned!(span=> &(#copy)), user);
        let value = quote_spanned!(span=> ({ #before }).__tm_and(#class #read));
        prelude.push(quote_spanned!(span=> #name), Expr::Verbatim(value));
        Some(name)
    }

    /// Rewrites `function(arguments)`.
    pub(super) fn function_call(&mut self, expr: &mut Expr, usage: Use, position: Position) {
        let (id, first) = (self.new_id(), self.loans.open.len());
        let Expr::Call(call) = &*expr else { return };
        let (name, start) = (syntax::function_name(&call.func), self.start_of(id, expr));
        let taken_from = syntax::taken_from(call).filter(|place| self.may_be_in_variable(place));
        let needs_braces = taken_from.is_some_and(|place| !self.may_hold(place))
            && self.may_release(expr, position);
        let hint = if taken_from.is_some() { Hint::Finishes } else { Hint::None };
        let is_clean = !syntax::leaves_destructors(expr);

        let Expr::Call(call) = expr else { return };
        self.expr(&mut call.func, Use::Call { likely_writes: false });
        let mut own = Vec::new();
        for argument in &mut call.args {
            let earlier = self.loans.open.len();
            let is_borrow =
                matches!(argument, Expr::Reference(r) if syntax::is_projection(&r.expr));
            match name.as_str() {
                "on_commit" | "on_abort" => self.hook(argument),
                // A branch that is undone by itself cannot borrow from outside it.
                "or_else" | "transaction" if matches!(argument, Expr::Closure(_)) => {
                    self.outside_regions(|this| this.expr(argument, Use::Move));
                }
                "Ok" | "Err" | "Some" => self.expr(argument, usage.passed()),
                _ => self.expr(argument, Use::Move),
            }
            if is_borrow {
                own.extend(self.loans_since(earlier));
            }
        }
        if name.starts_with(char::is_uppercase) {
            return;
        }
        if hint == Hint::Finishes {
            self.take_back(&own);
        } else if name != "drop" {
            self.call_out();
        }
        if needs_braces {
            release(expr);
        } else if !own.is_empty() {
            self.after_call(id, expr, start, &self.ended_by_call(first, own, is_clean), hint);
        }
    }

    /// Where `expr` starts, if the spot `id` will need to know.
    fn start_of(&self, id: Id, expr: &Expr) -> Span {
        if self.is_marked(id) { expr.span() } else { Span::call_site() }
    }

    /// Whether braces around a call that is done with its guard drop nothing else early.
    fn may_release(&self, call: &Expr, position: Position) -> bool {
        !self.is_copy
            && (position != Position::Root || self.unit.is_none())
            && !syntax::leaves_temporaries(call)
    }

    /// The loans that only the result of a call may hold. Temporaries may hold any but its `own`.
    fn ended_by_call(&self, first: usize, own: Vec<Id>, is_clean: bool) -> Vec<Id> {
        if is_clean { self.loans_since(first) } else { own }
    }

    pub(super) fn loans_since(&self, first: usize) -> Vec<Id> {
        self.loans.open[first..].iter().map(|loan| loan.id).collect()
    }

    /// Notes that `loans` are no longer visibly borrowed.
    pub(super) fn take_back(&mut self, loans: &[Id]) {
        let chosen = self.loans.open.iter_mut().filter(|loan| loans.contains(&loan.id));
        chosen.for_each(|loan| loan.is_lent = false);
    }

    /// Walks a closure that must open its variables for itself.
    pub(super) fn outside_regions<R>(&mut self, walk: impl FnOnce(&mut Self) -> R) -> R {
        self.branch(|this| {
            let all = this.loans_since(0);
            this.take_back(&all);
            this.leave_regions(&all);
            walk(this)
        })
    }
}

fn receiver_use(method: &Ident) -> Use {
    if methods::reads(method) {
        Use::Read
    } else {
        Use::Call { likely_writes: methods::changes(method) }
    }
}

/// Drops the temporaries of `expr` as soon as it has its value, for a guard that can have no slot.
fn release(expr: &mut Expr) {
    *expr = Expr::Verbatim(quote_spanned!(generated(expr.span())=> ({ #expr })));
}
