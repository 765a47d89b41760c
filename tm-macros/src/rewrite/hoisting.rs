//! Evaluates arguments, indexes and right sides before the guard of their place opens.
//!
//! They may then use the same variable, as Rust lets them, and a key can be logged for undo.

use super::ending::{Due, Locals};
use super::loans::Target;
use super::scope::Local;
use super::survey::{Survey, Writes};
use super::usage::Use;
use super::{Rewriter, methods, syntax};
use crate::emit::generated;
use proc_macro2::{Ident, Span, TokenStream};
use quote::quote_spanned;
use syn::spanned::Spanned;
use syn::visit_mut::{self, VisitMut};
use syn::{Expr, ExprMethodCall, Lit, parse_quote_spanned};

/// Values that are computed, in order, before the expression that they were taken from.
pub(super) struct Prelude {
    span: Span,
    patterns: Vec<TokenStream>,
    values: Vec<Expr>,
    /// The names of those that are the user's.
    pub(super) names: Vec<Ident>,
    /// Statements that follow them.
    pub(super) then: TokenStream,
}

impl Prelude {
    pub(super) fn new(user: Span) -> Self {
        let (patterns, values, names) = (Vec::new(), Vec::new(), Vec::new());
        Self { span: generated(user), patterns, values, names, then: TokenStream::new() }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.values.is_empty()
    }

    pub(super) fn push(&mut self, pattern: TokenStream, value: Expr) {
        self.patterns.push(pattern);
        self.values.push(value);
    }

    /// Unlike `let`, a `match` leaves the values' temporaries to the enclosing statement.
    pub(super) fn put_before(self, expr: &mut Expr) {
        let Self { span, patterns, values, then, .. } = self;
        if !values.is_empty() {
            syntax::anchor_operands(expr);
            *expr = Expr::Verbatim(quote_spanned! {span=>
                (match (#(#values,)*) { (#(#patterns,)*) => { #then #expr } })
            });
        }
    }
}

impl Rewriter<'_> {
    /// Whether `place` may be a variable's value, or part of one.
    pub(super) fn may_be_in_variable(&self, place: &Expr) -> bool {
        syntax::spine(place).filter_map(syntax::operand).any(|operand| !self.is_ordinary(operand))
    }

    /// Whether `value` can be evaluated twice, and gives the same after `later` has run.
    pub(super) fn is_repeatable(&self, value: &Expr, later: &[&Expr]) -> bool {
        match syntax::bare(value) {
            Expr::Reference(reference) if reference.mutability.is_none() => {
                self.is_repeatable(&reference.expr, later)
            }
            // The copy's type may not be inferred, so it must fit the default.
            Expr::Lit(literal) => match &literal.lit {
                Lit::Int(number) => number.base10_parse::<i32>().is_ok(),
                other => matches!(other, Lit::Bool(_) | Lit::Byte(_) | Lit::Char(_) | Lit::Str(_)),
            },
            _ => syntax::name(value).is_some_and(|name| {
                let is_mutable = self.scope.get(name).is_some_and(|local| local.mutable);
                let may_change = is_mutable && later.iter().any(|e| syntax::mentions(*e, name));
                !syntax::is_constant(name) && !may_change
            }),
        }
    }

    /// Whether `place` is in the same variable before and after `values` are evaluated.
    pub(super) fn stays(&self, place: &Expr, values: &[&Expr]) -> bool {
        let root = syntax::root(place);
        let is_local_changed = syntax::name(root).is_some_and(|name| {
            let changes =
                |value: &&Expr| syntax::mentions(*value, name) && !syntax::only_reads(value);
            self.scope.get(name).is_some_and(Local::may_change) && values.iter().any(changes)
        });
        // A handle may lie in another variable.
        let survey = Survey::of(&self.scope, values);
        let handles = syntax::spine(place).filter_map(syntax::operand);
        let is_handle_changed = handles
            .filter_map(|handle| self.target(handle, Writes::No))
            .any(|held| survey.overlapping(&held).any(|writes| writes > Writes::Unlikely));
        matches!(root, Expr::Path(_)) && !is_local_changed && !is_handle_changed
    }

    /// Moves `value` into `prelude`, rewritten, and leaves a name in its stead.
    pub(super) fn evaluate_first(&mut self, value: &mut Expr, prelude: &mut Prelude) {
        let name = self.new_name("value", value.span());
        let mut value = std::mem::replace(value, parse_quote_spanned!(name.span()=> #name));
        self.expr(&mut value, Use::Move);
        prelude.push(quote_spanned!(name.span()=> #name), value);
        prelude.names.push(name);
    }

    /// The same for the value that `place` starts from, which the place may borrow mutably.
    pub(super) fn evaluate_root_first(&mut self, place: &mut Expr, prelude: &mut Prelude) {
        self.evaluate_first(syntax::root_mut(place), prelude);
        if let (Some(name), Some(pattern)) = (prelude.names.last(), prelude.patterns.last_mut()) {
            *pattern = quote_spanned!(name.span()=> mut #name);
            self.scope.declare(&parse_quote_spanned!(name.span()=> mut #name), None);
        }
    }

    /// Whether an index of `place`, which is written, uses a variable or is needed for undo.
    pub(super) fn wants_indexes_first(&self, place: &Expr) -> bool {
        let mut indexes = syntax::spine(place).filter_map(|step| match step {
            Expr::Index(index) if self.may_be_in_variable(&index.expr) => Some(&*index.index),
            _ => None,
        });
        let is_key =
            |index: &Expr| !self.is_repeatable(index, &[]) && !matches!(index, Expr::Range(_));
        let all = Vec::from_iter(syntax::indexes(place));
        !self.is_copy
            && indexes
                .any(|index| syntax::has_star(index) || self.undoes_by_place() && is_key(index))
            && !all.iter().any(|index| syntax::needs_context(index))
            && self.stays(place, &all)
    }

    /// Evaluates each index of `place` that could tell when it is evaluated, before `later` or after.
    pub(super) fn evaluate_indexes_first(
        &mut self,
        place: &mut Expr,
        later: &[&Expr],
        prelude: &mut Prelude,
    ) {
        match syntax::bare_mut(place) {
            Expr::Field(field) => self.evaluate_indexes_first(&mut field.base, later, prelude),
            Expr::Unary(star) => self.evaluate_indexes_first(&mut star.expr, later, prelude),
            Expr::Index(index) => {
                let later = [later, &[&*index.index]].concat();
                self.evaluate_indexes_first(&mut index.expr, &later, prelude);
                if !self.is_repeatable(&index.index, &later[..later.len() - 1]) {
                    self.evaluate_first(&mut index.index, prelude);
                }
            }
            _ => {}
        }
    }

    /// Borrows the other fields that the closures of `call` read, as Rust would capture them. The
    /// method may then change its own field, in a copy of the value.
    pub(super) fn capture_siblings(&mut self, call: &mut ExprMethodCall, prelude: &mut Prelude) {
        struct Capture<'a, 'b>(&'a mut Rewriter<'b>, &'a Target, &'a mut Prelude);
        impl VisitMut for Capture<'_, '_> {
            fn visit_expr_mut(&mut self, expr: &mut Expr) {
                if let Some(used) =
                    self.0.target(expr, Writes::No).filter(|t| t.base == self.1.base)
                {
                    let field = syntax::after_fields_mut(expr, used.fields.len());
                    let span = generated(field.span());
                    let mut borrow = parse_quote_spanned!(span=> &#field);
                    self.0.evaluate_first(&mut borrow, self.2);
                    *field = Expr::Verbatim(quote_spanned!(span=> (*#borrow)));
                }
                visit_mut::visit_expr_mut(self, expr);
            }
        }
        let Some(target) = self.target(&call.receiver, Writes::No).filter(|target| {
            target.base.is_some() && self.region_of(target.base.as_ref()).is_none() && !self.is_copy
        }) else {
            return;
        };
        for closure in call.args.iter_mut().filter(|argument| matches!(argument, Expr::Closure(_)))
        {
            let survey = Survey::of(&self.scope, &[closure]);
            let only_reads_siblings = survey.overlapping(&target).next().is_none()
                && survey.beside(&target).all(|writes| writes <= Writes::Unlikely)
                && !survey.mentions(&target)
                && !syntax::any(closure, methods::is_doubtful_read);
            if only_reads_siblings && self.uses_only(closure, &target, false) {
                Capture(self, &target, prelude).visit_expr_mut(closure);
            }
        }
    }

    /// Takes the borrows that are due, if they are in the way of a change to `place`.
    pub(super) fn take_due(&mut self, place: &Expr) -> Option<Due> {
        let due = self.due.take()?;
        let base = self.target(place, Writes::Yes)?.base;
        let mut loans = self.loans.open.iter().filter(|loan| due.0.loans.contains(&loan.id));
        let is_in_the_way = loans.any(|loan| loan.is_of(base.as_ref()));
        (is_in_the_way && self.region_of(base.as_ref()).is_none()).then_some(due)
    }

    /// Ends the borrows that are `due`, after the values in `prelude`, which go to `destination`.
    pub(super) fn end_due(
        &mut self,
        due: Option<Due>,
        prelude: &mut Prelude,
        destination: Destination<'_>,
    ) {
        let Some(Due(binding, extent)) = due.filter(|_| !prelude.is_empty()) else { return };
        let mut code = TokenStream::new();
        if !matches!(destination, Destination::Variable) {
            let locals = Locals { in_use: &prelude.names, ..Locals::after(&extent) };
            code = self.end(binding.end, &binding, &locals);
        }
        // What is stored in a variable has no lifetime.
        let is_stored = |name: &Ident| prelude.values.iter().any(|e| syntax::name(e) == Some(name));
        let unused = Vec::from_iter(extent.holders.iter().filter(|name| !is_stored(name)).cloned());
        let locals = Locals { unused: &unused, ..Locals::after(&extent) };
        let mut stored = binding.clone();
        stored.matched.take_if(|_| binding.is_whole && binding.names.iter().all(is_stored));
        match destination {
            Destination::Variable => code = self.end(binding.end, &stored, &locals),
            Destination::Collection(place) if !code.is_empty() => {
                let (place, end) = (self.copy(place), self.end(binding.end, &stored, &locals));
                let verdict = self.verdict_by("ladder_of_collections", &place, &mut code);
                code.extend(self.when_all(&[verdict], "is_plain", end));
            }
            _ => {}
        }
        prelude.then = code;
        self.release(&binding);
    }
}

/// What becomes of the values in a [`Prelude`].
#[derive(Clone, Copy)]
pub(super) enum Destination<'a> {
    Unknown,
    /// They are stored in the variable.
    Variable,
    /// The same, if this place is a collection of `std`.
    Collection(&'a Expr),
}
