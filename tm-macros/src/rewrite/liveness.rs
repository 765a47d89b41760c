//! Which names may hold a borrow, and where they are last used.
//!
//! An answer that is too early is a compile error, and one that is too late only delays the end.

use super::scope::Scope;
use super::syntax::Code;
use super::{methods, syntax};
use proc_macro2::Ident;
use syn::visit::{self, Visit};
use syn::{Expr, Pat, Stmt, UnOp};

/// How far into some statements a borrow is needed.
#[derive(Clone, Default)]
pub(super) struct Extent {
    /// The number of statements up to the last that uses it.
    pub(super) length: usize,
    /// The first statement that may store it where it cannot be followed.
    pub(super) escape: Option<usize>,
    /// The locals that may hold it. They are in scope after those statements.
    pub(super) holders: Vec<Ident>,
    /// The locals that were computed from it, and seem not to hold it.
    pub(super) values: Vec<Ident>,
    /// The number of statements up to the last that uses the first names, and the locals that have
    /// come from those by then. The borrow is over there if these turn out to be numbers or the like.
    pub(super) direct: Option<(usize, Vec<Ident>)>,
}

impl Extent {
    pub(super) fn is_used_in(&self, code: &impl Code) -> bool {
        self.holders.iter().any(|holder| syntax::mentions(code, holder))
    }

    /// Whether `statement`, at `index`, uses it last, and only for what it stores in some place.
    pub(super) fn is_due_in(&self, index: usize, statement: &Stmt) -> bool {
        let Stmt::Expr(expr, _) = statement else { return false };
        let place = match expr {
            Expr::MethodCall(call) if !call.args.iter().any(syntax::needs_context) => {
                &call.receiver
            }
            Expr::Assign(assignment) => &assignment.left,
            Expr::Binary(binary) if syntax::is_compound_assignment(binary.op) => &binary.left,
            _ => return false,
        };
        self.length == index + 1
            && self.escape.is_none_or(|escape| escape == index)
            && syntax::outermost_star(place).is_some()
            && !self.is_used_in(&**place)
            && !syntax::leaves_destructors(expr)
    }
}

/// The extent of a borrow that `names` have at the start of `statements`. A borrow that is made
/// through one of `sources` counts as part of it.
pub(super) fn extent(
    names: &[Ident],
    sources: Vec<Ident>,
    statements: &[Stmt],
    scope: &Scope,
) -> Extent {
    let mut spread =
        Spread { holders: names.to_vec(), sources, escapes: false, scope: scope.clone() };
    let (mut extent, mut visible, mut values) = (Extent::default(), names.to_vec(), Vec::new());
    extent.holders.clone_from(&visible);
    let mut is_shadowed = false;
    for (index, statement) in statements.iter().enumerate() {
        let is_used = spread.is_used_in(statement);
        let is_relevant = is_used || !spread.sources.is_empty();
        match statement {
            _ if is_relevant => spread.visit_stmt(statement),
            Stmt::Local(local) => spread.declare(local),
            _ => {}
        }
        if let Stmt::Local(local) = statement {
            let names = syntax::bindings(&local.pat);
            is_shadowed |= names.iter().any(|name| visible.contains(name) || values.contains(name));
            match &local.init {
                Some(init) if is_relevant && spread.is_carried_by(&init.expr) => {
                    visible.extend(names)
                }
                Some(_) if is_used => values.extend(names),
                _ => {}
            }
            spread.escapes |= is_used && !local.attrs.is_empty();
        }
        if spread.escapes || is_used && is_shadowed {
            extent.escape.get_or_insert(index);
        }
        if is_used && names.iter().any(|name| syntax::mentions(statement, name)) {
            let derived = || (index + 1, [&visible[names.len()..], &values].concat());
            extent.direct = (extent.escape.is_none() && spread.sources.is_empty()).then(derived);
        }
        if is_used {
            (extent.length, extent.holders, extent.values) =
                (index + 1, visible.clone(), values.clone());
        }
    }
    extent
}

/// The locals in which `statement` may store a borrow that it makes through a `*`, for `rest` to use.
/// It has the `inner` ones in its blocks.
pub(super) fn stored_in(
    statement: &mut Expr,
    inner: &[Expr],
    rest: &[Stmt],
    scope: &Scope,
) -> Vec<Ident> {
    let has_attributes = syntax::attributes(statement).is_some_and(|all| !all.is_empty());
    let head = match &*statement {
        _ if has_attributes => return Vec::new(),
        Expr::ForLoop(each) => vec![&*each.expr],
        Expr::Match(choice) => vec![&*choice.expr],
        Expr::If(choice) => match &*choice.cond {
            Expr::Let(test) => vec![&*test.expr],
            _ => Vec::new(),
        },
        Expr::Assign(assignment) => vec![&*assignment.right],
        Expr::MethodCall(call) => call.args.iter().collect(),
        _ => Vec::new(),
    };
    let places = head
        .into_iter()
        .flat_map(lenders)
        .chain(inner)
        .filter(|e| syntax::outermost_star(e).is_some());
    let sources = Vec::from_iter(places.filter_map(|e| syntax::name(syntax::root(e))).cloned());
    if sources.is_empty() {
        return Vec::new();
    }
    let mut spread = Spread { holders: Vec::new(), sources, escapes: false, scope: scope.clone() };
    spread.visit_expr(statement);
    let (own, mut names) = (syntax::names_bound_in(&*statement), Vec::new());
    let is_assigned = matches!(statement, Expr::Assign(e) if syntax::name(&e.left).is_some());
    for name in spread.holders {
        let can_hold = scope.get(&name).is_some_and(|l| !l.captured && (l.mutable || is_assigned));
        let is_used = || rest.iter().any(|statement| syntax::mentions(statement, &name));
        if can_hold && !own.contains(&name) && !names.contains(&name) && is_used() {
            names.push(name);
        }
    }
    names
}

/// The places that `value` must be a mutable borrow of, because `code` assigns through a name that
/// `pattern` binds to it without `mut`.
pub(super) fn written_through<'a>(value: &'a Expr, pattern: &Pat, code: &[Stmt]) -> Vec<&'a Expr> {
    let mut head = syntax::bare(value);
    let (places, is_mutable) = loop {
        match head {
            Expr::Try(attempt) => head = syntax::bare(&attempt.expr),
            Expr::MethodCall(call) if syntax::is_place(&call.receiver) => {
                break (vec![&*call.receiver], false);
            }
            Expr::MethodCall(call) => head = syntax::bare(&call.receiver),
            Expr::Call(call) => {
                let borrowed = call.args.iter().filter_map(|argument| match argument {
                    Expr::Reference(borrow) => borrow.mutability.map(|_| &*borrow.expr),
                    _ => None,
                });
                break (borrowed.collect(), true);
            }
            _ => return Vec::new(),
        }
    };
    if !places.iter().any(|place| syntax::outermost_star(place).is_some()) {
        return Vec::new();
    }
    let (names, mut declared) = (syntax::bindings(pattern), Scope::default());
    declared.declare(pattern, None);
    let is_assignment = |part: &Expr| {
        let left = match part {
            Expr::Assign(assignment) => &*assignment.left,
            Expr::Binary(binary) if syntax::is_compound_assignment(binary.op) => &*binary.left,
            _ => return false,
        };
        let root = syntax::name(syntax::root(left)).filter(|root| names.contains(root));
        // A `*` may be that of a variable, which is written through a shared borrow.
        root.and_then(|root| declared.get(root)).is_some_and(|local| !local.mutable)
            && (is_mutable || syntax::outermost_star(left).is_none())
    };
    let is_rebound =
        |statement| syntax::names_bound_in(statement).iter().any(|n| names.contains(n));
    let mut code = code.iter().take_while(|statement| !is_rebound(*statement));
    let is_written = code.any(|statement| syntax::any(statement, is_assignment));
    if is_written { places } else { Vec::new() }
}

/// Follows a borrow into other names.
struct Spread {
    holders: Vec<Ident>,
    sources: Vec<Ident>,
    escapes: bool,
    scope: Scope,
}

impl Spread {
    fn is_used_in(&self, code: &impl Code) -> bool {
        self.holders.iter().any(|holder| syntax::mentions(code, holder))
    }

    fn is_carried_by(&self, value: &Expr) -> bool {
        let is_from_source = || {
            let is_source = |place: &Expr| {
                syntax::name(syntax::root(place)).is_some_and(|n| self.sources.contains(n))
            };
            let is_closure = matches!(value, Expr::Closure(_));
            lenders(value).into_iter().any(is_source)
                || is_closure && self.sources.iter().any(|source| syntax::mentions(value, source))
        };
        !is_plain_value(value)
            && (self.is_used_in(value) || !self.sources.is_empty() && is_from_source())
    }

    fn declare(&mut self, local: &syn::Local) {
        self.scope.declare(&local.pat, local.init.as_ref().map(|init| &*init.expr));
    }

    fn bind(&mut self, pattern: &Pat, value: &Expr) {
        if self.is_carried_by(value) {
            self.holders.extend(syntax::bindings(pattern));
        }
    }

    /// Notes that the borrow may be stored in what `place` is part of.
    fn store_in(&mut self, place: &Expr) {
        let name = syntax::name(syntax::root(place));
        if !name.is_some_and(|name| self.holders.contains(name)) {
            self.escapes = true;
            self.holders.extend(name.filter(|_| syntax::outermost_star(place).is_none()).cloned());
        }
    }

    /// Notes a call that may store any of its `arguments` in another, or in `callee`.
    fn call<'a>(
        &mut self,
        callee: Option<&Expr>,
        arguments: impl Iterator<Item = &'a Expr> + Clone,
    ) {
        let is_carried = arguments.clone().any(|argument| self.is_carried_by(argument));
        if let Some(callee) = callee.filter(|_| is_carried) {
            self.store_in(callee);
        }
        if is_carried || callee.is_some_and(|callee| self.is_used_in(callee)) {
            for argument in arguments {
                let (place, is_mutable) = match argument {
                    Expr::Reference(out) => (&*out.expr, out.mutability.is_some()),
                    _ => (argument, false),
                };
                let local = syntax::name(place).and_then(|name| self.scope.get(name));
                if is_mutable || local.is_some_and(|local| local.is_unique() || local.is_cell) {
                    self.store_in(place);
                }
            }
        }
    }
}

impl Visit<'_> for Spread {
    fn visit_local(&mut self, local: &syn::Local) {
        visit::visit_local(self, local);
        self.declare(local);
        local.init.iter().for_each(|init| self.bind(&local.pat, &init.expr));
    }

    fn visit_expr(&mut self, expr: &Expr) {
        match expr {
            Expr::Let(test) => self.bind(&test.pat, &test.expr),
            Expr::ForLoop(each) => self.bind(&each.pat, &each.expr),
            Expr::Match(choice) => choice.arms.iter().for_each(|a| self.bind(&a.pat, &choice.expr)),
            Expr::Assign(assignment) if self.is_carried_by(&assignment.right) => {
                self.store_in(&assignment.left);
            }
            Expr::MethodCall(call) => {
                if self.is_used_in(&*call.receiver) && call.args.iter().any(syntax::needs_context) {
                    // As in `list.iter().for_each(|item| out.push(item))`.
                    for argument in &call.args {
                        let Expr::Closure(closure) = argument else { continue };
                        self.holders.extend(closure.inputs.iter().flat_map(syntax::bindings));
                    }
                }
                self.call(Some(&call.receiver), call.args.iter());
            }
            Expr::Call(call) => {
                let is_local =
                    syntax::name(&call.func).is_some_and(|name| self.scope.get(name).is_some());
                self.call(is_local.then_some(&call.func), call.args.iter());
            }
            _ => {}
        }
        visit::visit_expr(self, expr);
    }

    fn visit_macro(&mut self, call: &syn::Macro) {
        self.escapes |= !super::macros::is_inline(call) && self.is_used_in(call);
    }

    fn visit_item(&mut self, item: &syn::Item) {
        self.escapes |= matches!(item, syn::Item::Macro(_)) && self.is_used_in(item);
    }
}

/// Whether `value` visibly borrows nothing.
pub(super) fn is_plain_value(value: &Expr) -> bool {
    match syntax::bare(value) {
        Expr::Lit(_) | Expr::Binary(_) => true,
        Expr::Unary(unary) => {
            !matches!(unary.op, UnOp::Deref(_)) || matches!(syntax::root(value), Expr::Path(_))
        }
        Expr::Field(_) | Expr::Index(_) => {
            syntax::outermost_star(value).is_some() && matches!(syntax::root(value), Expr::Path(_))
        }
        Expr::Cast(cast) => matches!(*cast.ty, syn::Type::Path(_)),
        Expr::MethodCall(call) => methods::gives_value(call),
        Expr::Macro(call) => syntax::is_among("format matches", syntax::macro_name(&call.mac)),
        _ => false,
    }
}

/// The places that `value` visibly keeps borrowed.
pub(super) fn lenders(value: &Expr) -> Vec<&Expr> {
    fn all<'a>(values: impl IntoIterator<Item = &'a Expr>) -> Vec<&'a Expr> {
        values.into_iter().flat_map(lenders).collect()
    }
    match syntax::bare(value) {
        // As in `&mut (*list).last_mut().unwrap().field`.
        Expr::Reference(reference) => {
            [vec![&*reference.expr], lenders(syntax::root(&reference.expr))].concat()
        }
        Expr::MethodCall(_) | Expr::Try(_) => {
            methods::lending_call(value).map(|call| &*call.receiver).into_iter().collect()
        }
        Expr::Cast(cast) => lenders(&cast.expr),
        Expr::Tuple(tuple) => all(&tuple.elems),
        Expr::Array(array) => all(&array.elems),
        Expr::Struct(literal) => all(literal.fields.iter().map(|field| &field.expr)),
        Expr::Call(call) if syntax::function_name(&call.func).starts_with(char::is_uppercase) => {
            all(&call.args)
        }
        Expr::If(choice) => {
            let matched = match (&*choice.cond, syntax::tail(&choice.then_branch)) {
                (Expr::Let(test), Some(first)) if passes_on(&test.pat, first) => Some(&*test.expr),
                _ => None,
            };
            all(syntax::results(value).chain(matched))
        }
        Expr::Match(choice) => {
            let passes = choice.arms.iter().any(|arm| passes_on(&arm.pat, &arm.body));
            all(syntax::results(value).chain(passes.then_some(&*choice.expr)))
        }
        other => all(syntax::results(other)),
    }
}

/// Whether the result of a branch is a binding of its pattern, or a borrow through one.
fn passes_on(pattern: &Pat, result: &Expr) -> bool {
    if let Expr::Block(inner) = result {
        return syntax::tail(&inner.block).is_some_and(|tail| passes_on(pattern, tail));
    }
    let roots = lenders(result).into_iter().map(syntax::root).chain([result]);
    roots.filter_map(syntax::name).any(|name| syntax::bindings(pattern).contains(name))
}
