//! Rewrites each `*` of a body so that the compiler can turn those on variables into barriers.
//!
//! A `*` on a variable yields a *guard*, which borrows the value. By itself that is a temporary.
//! The rest of this module makes it last as long as a borrow would in plain Rust.
//!
//! | Files | Job |
//! |---|---|
//! | This one, `flow`, `statements`, `call`, `assign` | Walk the body, and find how each place is used |
//! | `macros`, `tokens`, `quoting` | The same in macro calls |
//! | `place`, `deref`, `undo`, `insertion` | Emit the code for one `*` |
//! | `loans`, `units`, `ending` | Track the open guards, and end each when its borrow is over |
//! | `clashes` | Leave a clash that may never run to the runtime |
//! | `keeping`, `lending` | Let a borrow outlast its statement, its block or its closure |
//! | `sharing` | Let different fields of a value be borrowed at once |
//! | `runs` | Let consecutive assignments share a guard |
//! | `hoisting` | Evaluate arguments and indexes before a guard opens |
//! | `scope`, `syntax`, `shapes`, `survey`, `liveness`, `escaping`, `methods` | Tell what can be known without types |
//!
//! What a `*` needs depends on what follows it. So a first walk fills in a [`Plan`], and if that
//! asks for anything, a second walk over the same code carries it out.

mod assign;
mod call;
mod clashes;
mod deref;
mod ending;
mod escaping;
mod flow;
mod fragments;
mod hoisting;
mod insertion;
mod keeping;
mod lending;
mod liveness;
mod loans;
mod macros;
mod methods;
mod place;
mod quoting;
mod runs;
mod scope;
mod shapes;
mod sharing;
mod statements;
mod survey;
mod syntax;
#[cfg(test)]
mod tests;
mod tokens;
mod undo;
mod units;
mod usage;

pub(crate) use scope::Scope;
pub(crate) use syntax::{bare_type, macro_name};

use crate::emit::generated;
use crate::options::Options;
use proc_macro2::{Ident, Span, TokenStream};
use quote::format_ident;
use std::collections::{HashMap, HashSet};
use std::mem;
use std::rc::Rc;
use syn::visit_mut::VisitMut;
use syn::{Block, Expr, ExprUnary, UnOp};
use usage::Use;

/// When the code being walked runs.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Context {
    /// As part of the body itself.
    Body,
    /// In a closure that the body is taken to call.
    Closure,
    /// Perhaps after the transaction: in a hook or a future.
    Deferred,
}

/// Where an expression stands in its [unit](units).
#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Position {
    /// It is all of the unit.
    Root,
    /// It is the value of a `let`, which judges its loans by the names that it binds.
    Bound,
    /// Its value may borrow from a guard and outlast its own branch or statement.
    Kept,
    #[default]
    Inner,
}

/// Numbers a spot in the code, alike in both walks.
type Id = usize;

/// What the first walk found to be needed.
#[derive(Default)]
struct Plan {
    /// The guards that need a slot, and the spots that end them.
    marked: HashSet<Id>,
    /// The guards whose variable the body shows a way to use while they are open.
    suspected: HashSet<Id>,
    sharing: sharing::Plan,
    /// The last spot before each [run](runs), and the last in it.
    runs: HashMap<Id, Id>,
}

/// The walk over one transaction's body.
pub(crate) struct Rewriter<'a> {
    options: &'a Options,
    scope: Scope,
    plan: Plan,
    context: Context,
    position: Position,
    /// Whether `.await` belongs to an async block within the body.
    may_await: bool,
    /// Whether this is `unsafe` code, where a `*` may be a raw pointer's and a field a union's.
    is_unsafe: bool,
    /// Whether the body has a loop.
    has_loop: bool,
    /// Whether this is a copy of an operand, which only tells its type.
    is_copy: bool,
    /// The `cfg` attributes around the code.
    conditions: TokenStream,
    frame: Option<units::Frame>,
    unit: Option<units::Unit>,
    loans: loans::Loans,
    regions: Vec<sharing::Region>,
    lending: lending::Lending,
    /// The locals that were made with a closure, and with no visible mutable borrow.
    with_closures: Vec<Ident>,
    /// The names that the body uses other than under a `*`.
    passed_on: Rc<[Ident]>,
    /// See [`escaping::closures`].
    escaping: Rc<[String]>,
    /// Whether the statement that starts now is an [insertion].
    is_insertion: bool,
    /// Borrows that are over once the statement's arguments have been evaluated.
    due: Option<ending::Due>,
    ids: Id,
    /// How many names have been made up.
    names: usize,
}

impl<'a> Rewriter<'a> {
    /// A walk that starts with the names in `scope`.
    pub(crate) fn new(options: &'a Options, scope: Scope) -> Self {
        Self {
            options,
            scope,
            plan: Plan::default(),
            context: Context::Body,
            position: Position::Inner,
            may_await: false,
            is_unsafe: false,
            has_loop: false,
            is_copy: false,
            conditions: TokenStream::new(),
            frame: None,
            unit: None,
            loans: loans::Loans::default(),
            regions: Vec::new(),
            lending: lending::Lending::default(),
            with_closures: Vec::new(),
            passed_on: Rc::new([]),
            escaping: Rc::new([]),
            is_insertion: false,
            due: None,
            ids: 0,
            names: 0,
        }
    }

    /// Rewrites the body. A misuse becomes a `compile_error!` where it stands.
    ///
    /// Returns whether it has a loop, which is only a hint for the optimiser.
    pub(crate) fn body(mut self, body: &mut Block, is_unsafe: bool) -> bool {
        fragments::Ungroup.visit_block_mut(body);
        self.escaping = escaping::closures(body).into();
        let is_loop = |e: &Expr| matches!(e, Expr::ForLoop(_) | Expr::Loop(_) | Expr::While(_));
        self.has_loop = body.stmts.iter().any(|statement| syntax::any(statement, is_loop));
        (self.is_unsafe, self.passed_on) = (is_unsafe, survey::passed_on(&body.stmts).into());
        self.plan_and_rewrite(body, |this, body| this.block(body, Use::Return));
        self.has_loop
    }

    /// Walks `code` apart from whatever is around it, and again if the first walk made a plan.
    fn plan_and_rewrite<C: Clone>(&self, code: &mut C, walk: impl Fn(&mut Self, &mut C)) {
        let start = |plan| {
            let Self { context, may_await, has_loop, is_unsafe, is_copy, names, .. } = *self;
            let fresh = Self::new(self.options, self.scope.clone());
            let (passed_on, escaping) = (self.passed_on.clone(), self.escaping.clone());
            Self {
                plan,
                context,
                may_await,
                has_loop,
                is_unsafe,
                is_copy,
                names,
                passed_on,
                escaping,
                ..fresh
            }
        };
        let (original, mut first) = (code.clone(), start(Plan::default()));
        walk(&mut first, code);
        if !first.plan.marked.is_empty() || !first.plan.runs.is_empty() {
            *code = original;
            walk(&mut start(first.plan), code);
        }
    }

    fn new_id(&mut self) -> Id {
        self.ids += 1;
        self.ids
    }

    /// A number for what only one of the walks may see.
    fn unplanned_id(&mut self) -> Id {
        self.names += 1;
        Id::MAX / 2 + 256 * self.names
    }

    fn is_marked(&self, id: Id) -> bool {
        self.plan.marked.contains(&id)
    }

    /// Makes up a name that the user's code cannot see.
    fn new_name(&mut self, stem: &str, user: Span) -> Ident {
        self.names += 1;
        format_ident!("{stem}_{}", self.names, span = generated(user))
    }

    /// Rewrites `expr`, whose value or place is used as `usage` says.
    fn expr(&mut self, expr: &mut Expr, usage: Use) {
        let position = mem::take(&mut self.position);
        if !syntax::is_generated(syntax::operand(expr).unwrap_or(expr)) {
            self.attributed(expr, |this, expr| this.by_form(expr, usage, position));
            syntax::anchor_operands(expr);
        }
    }

    fn expr_at(&mut self, expr: &mut Expr, usage: Use, position: Position) {
        self.position = position;
        self.expr(expr, usage);
    }

    fn by_form(&mut self, expr: &mut Expr, usage: Use, position: Position) {
        match expr {
            Expr::Paren(inner) => self.expr_at(&mut inner.expr, usage, position),
            Expr::Group(inner) => self.expr_at(&mut inner.expr, usage, position),
            Expr::Unary(ExprUnary { op: UnOp::Deref(_), .. }) | Expr::Field(_) | Expr::Index(_) => {
                if usage == Use::Move && position != Position::Root && !syntax::may_be_borrow(expr)
                {
                    self.enclosure(expr, |this, expr| this.place(expr, usage.into()));
                } else {
                    self.place(expr, usage.into());
                }
            }
            Expr::Reference(reference) if reference.mutability.is_some() => {
                self.mutable_borrow(expr, usage.of_referent(true));
            }
            Expr::Reference(reference) => self.expr(&mut reference.expr, usage.of_referent(false)),
            Expr::RawAddr(address) => {
                let mutable = matches!(address.mutability, syn::PointerMutability::Mut(_));
                self.expr(&mut address.expr, Use::Move.of_referent(mutable));
            }
            Expr::Assign(_) => self.assignment(expr),
            Expr::Binary(binary) if syntax::is_compound_assignment(binary.op) => {
                self.compound_assignment(expr);
            }
            Expr::Binary(binary) if syntax::is_comparison(binary.op) => {
                self.enclosure(expr, |this, expr| {
                    let Expr::Binary(binary) = expr else { return };
                    this.expr(&mut binary.left, Use::Read);
                    this.expr(&mut binary.right, Use::Read);
                    syntax::anchor_operands(expr);
                });
            }
            Expr::MethodCall(_) => self.method_call(expr, position),
            Expr::Call(_) => self.function_call(expr, usage, position),
            Expr::Macro(_) => self.macro_expression(expr),
            Expr::Tuple(tuple) => tuple.elems.iter_mut().for_each(|e| self.expr(e, usage.passed())),
            Expr::Struct(literal) => {
                for field in &mut literal.fields {
                    self.under(&field.attrs, |this| this.expr(&mut field.expr, usage.passed()));
                }
                literal.rest.iter_mut().for_each(|rest| self.expr(rest, Use::Read));
            }
            Expr::Repeat(repeat) => self.visit_expr_mut(&mut repeat.expr),
            Expr::Const(_) => {}
            _ => self.control_flow(expr, usage.passed(), position),
        }
    }
}

impl VisitMut for Rewriter<'_> {
    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        self.expr(expr, Use::Move);
    }

    fn visit_block_mut(&mut self, block: &mut Block) {
        self.block(block, Use::Move);
    }

    // Nothing in these runs as part of the transaction.
    fn visit_attribute_mut(&mut self, _: &mut syn::Attribute) {}
    fn visit_generic_argument_mut(&mut self, _: &mut syn::GenericArgument) {}
    fn visit_item_mut(&mut self, _: &mut syn::Item) {}
    fn visit_type_mut(&mut self, _: &mut syn::Type) {}
}
