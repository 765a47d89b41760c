//! Lists the variables that some code visibly uses, before it is rewritten.

use super::usage::Use;
use super::{Scope, loans::Target, methods, syntax};
use syn::punctuated::Punctuated;
use syn::visit::{self, Visit};
use syn::{Expr, Macro, Member, Token};

/// Whether a place is written.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Writes {
    No,
    /// A method is called on it that is named as a reading one of `std`.
    Unlikely,
    Perhaps,
    Yes,
}

impl Writes {
    /// What a call of `method` does to its receiver.
    pub(super) fn by(method: &syn::Ident) -> Self {
        if methods::reads(method) { Self::Unlikely } else { Self::Perhaps }
    }
}

/// Whether one of two paths of fields leads into the other.
pub(super) fn overlap(one: &[Member], other: &[Member]) -> bool {
    one.iter().zip(other).all(|(one, other)| one == other)
}

/// The names that `code` uses other than under a `*`.
pub(super) fn passed_on(code: &[syn::Stmt]) -> Vec<syn::Ident> {
    Survey::of_statements(&Scope::default(), code).roots
}

/// What was found.
pub(super) struct Survey<'a> {
    scope: &'a Scope,
    /// The base, the fields and the use of each `*`.
    sites: Vec<(String, Vec<Member>, Writes)>,
    /// The places that are used without a `*`, in the form of bases.
    mentions: Vec<String>,
    /// The names that those start from.
    roots: Vec<syn::Ident>,
}

impl<'a> Survey<'a> {
    pub(super) fn of(scope: &'a Scope, code: &[&Expr]) -> Self {
        let mut survey = Self { scope, sites: Vec::new(), mentions: Vec::new(), roots: Vec::new() };
        code.iter().for_each(|expr| survey.visit_expr(expr));
        survey
    }

    pub(super) fn of_statements(scope: &'a Scope, code: &[syn::Stmt]) -> Self {
        let mut survey = Self::of(scope, &[]);
        code.iter().for_each(|statement| survey.visit_stmt(statement));
        survey
    }

    /// The uses of the variable of `target` that overlap it, or that do not.
    fn uses(&self, target: &Target, overlaps: bool) -> impl Iterator<Item = Writes> {
        let same = self.sites.iter().filter(|(base, ..)| Some(base) == target.base.as_ref());
        same.filter(move |(_, fields, _)| overlap(fields, &target.fields) == overlaps)
            .map(|site| site.2)
    }

    pub(super) fn overlapping(&self, target: &Target) -> impl Iterator<Item = Writes> {
        self.uses(target, true)
    }

    pub(super) fn beside(&self, target: &Target) -> impl Iterator<Item = Writes> {
        self.uses(target, false)
    }

    /// Whether the variable of `target` is used through a `*`.
    pub(super) fn opens(&self, target: &Target) -> bool {
        self.overlapping(target).chain(self.beside(target)).next().is_some()
    }

    /// Whether the operand of `target` is used in another way.
    pub(super) fn mentions(&self, target: &Target) -> bool {
        let mut bases = target.base.iter();
        bases
            .any(|base| self.mentions.iter().any(|used| base.contains(used) || used.contains(base)))
    }

    fn place(&mut self, place: &Expr, mut writes: Writes) {
        if syntax::outermost_star(place).is_none() {
            self.mentions.extend(self.scope.base(place));
            self.roots.extend(syntax::name(syntax::root(place)).cloned());
        }
        let mut part = place;
        while let Some(operand) = syntax::outermost_star(part).and_then(syntax::operand) {
            let fields = syntax::fields_after_star(part);
            self.sites.extend(self.scope.base(operand).map(|base| (base, fields, writes)));
            (part, writes) = (operand, writes.min(Writes::Perhaps));
        }
        syntax::indexes(place).for_each(|index| self.visit_expr(index));
        visit::visit_expr(self, syntax::root(place));
    }

    fn scrutinee<'p>(&mut self, value: &Expr, patterns: impl IntoIterator<Item = &'p syn::Pat>) {
        if Use::of_patterns(patterns) == Use::Write && syntax::is_projection(value) {
            self.place(value, Writes::Yes);
        }
    }

    fn operand(&mut self, expr: &Expr, writes: Writes) {
        match syntax::is_projection(expr) || syntax::name(expr).is_some() {
            true => self.place(expr, writes),
            false => self.visit_expr(expr),
        }
    }
}

impl Visit<'_> for Survey<'_> {
    fn visit_expr(&mut self, expr: &Expr) {
        match expr {
            _ if syntax::is_projection(expr) || syntax::name(expr).is_some() => {
                self.place(expr, Writes::No);
            }
            Expr::Reference(reference) if reference.mutability.is_some() => {
                self.operand(&reference.expr, Writes::Yes);
            }
            // As in `helper(&*handle)`.
            Expr::Reference(reference) if syntax::operand(&reference.expr).is_some() => {
                self.roots.extend(syntax::name(syntax::root(&reference.expr)).cloned());
                self.visit_expr(&reference.expr);
            }
            Expr::Assign(assignment) => {
                match syntax::bare(&assignment.left) {
                    Expr::Tuple(all) => all.elems.iter().for_each(|e| self.operand(e, Writes::Yes)),
                    left => self.operand(left, Writes::Yes),
                }
                self.visit_expr(&assignment.right);
            }
            Expr::Binary(binary) if syntax::is_compound_assignment(binary.op) => {
                self.operand(&binary.left, Writes::Yes);
                self.visit_expr(&binary.right);
            }
            Expr::MethodCall(call) => {
                self.operand(&call.receiver, Writes::by(&call.method));
                call.args.iter().for_each(|argument| self.visit_expr(argument));
            }
            Expr::Match(choice) => {
                self.scrutinee(&choice.expr, choice.arms.iter().map(|arm| &arm.pat));
                visit::visit_expr_match(self, choice);
            }
            Expr::Let(test) => {
                self.scrutinee(&test.expr, [&*test.pat]);
                self.visit_expr(&test.expr);
            }
            _ => visit::visit_expr(self, expr),
        }
    }

    fn visit_macro(&mut self, call: &Macro) {
        let name = syntax::macro_name(call);
        let arguments = call.parse_body_with(Punctuated::<Expr, Token![,]>::parse_terminated);
        for (position, argument) in arguments.iter().flatten().enumerate() {
            let purpose = super::place::Purpose::from(super::macros::argument_use(&name, position));
            self.operand(argument, purpose.writes);
        }
        // As in `matches!`, whose guard is no argument by itself.
        if arguments.is_err() {
            for piece in syntax::pieces(call.tokens.clone()) {
                syn::parse2(piece).iter().for_each(|expr| self.visit_expr(expr));
            }
        }
    }

    fn visit_item(&mut self, _: &syn::Item) {}
}
