//! Different fields of one value, borrowed at once.
//!
//! Where a field is visibly borrowed mutably and another is used meanwhile, the variable is opened
//! once, for a *region* of the code. Each `*` in there goes through that one `&mut`, so the borrow
//! checker tells the fields apart as it does in plain Rust.

use super::loans::{Keeper, Loan, Target};
use super::survey::{Survey, Writes, overlap};
use super::undo::field_closure;
use super::usage::Use;
use super::{Id, Rewriter, clashes, methods, syntax};
use crate::emit::{generated, traced};
use proc_macro2::{Ident, Span, TokenStream};
use quote::{quote, quote_spanned};
use std::cell::OnceCell;
use std::collections::HashSet;
use std::rc::Rc;
use syn::spanned::Spanned;
use syn::{Expr, ExprIf, ExprWhile, Local, Member, Stmt};

/// What the first walk found out about regions.
#[derive(Default)]
pub(super) struct Plan {
    /// The units that start one, each with a borrow that asked for it.
    wanted: Vec<(Id, Rc<Target>)>,
    /// The operands that may come to name another variable.
    refused: HashSet<String>,
    targets: Vec<Rc<Target>>,
}

impl Plan {
    pub(super) fn add(&mut self, loan: &Loan) {
        self.wanted.extend(loan.unit.map(|unit| (unit, loan.target.clone())));
    }

    pub(super) fn refuse(&mut self, base: &str) {
        self.refused.insert(base.to_owned());
    }

    pub(super) fn note(&mut self, target: Rc<Target>) {
        self.targets.push(target);
    }

    /// How many of its fields tell `target` from the other parts of its variable that are used.
    pub(super) fn depth(&self, target: &Target) -> usize {
        let others = self.targets.iter().filter(|other| other.base == target.base);
        let apart = others.filter(|other| !overlap(&other.fields, &target.fields));
        let shared = apart.map(|other| {
            other.fields.iter().zip(&target.fields).take_while(|(a, b)| a == b).count()
        });
        target.fields.len().min(shared.max().unwrap_or(0) + 1)
    }
}

#[derive(Clone)]
pub(super) struct Region {
    pub(super) loan: Id,
    pub(super) unit: Id,
    base: Option<String>,
    pub(super) root: Option<Ident>,
    /// The reference to the value.
    value: Ident,
    /// What makes guards for its fields.
    fields: Ident,
}

impl Rewriter<'_> {
    /// Opens the regions that start with the unit `id`.
    pub(super) fn open_regions(&mut self, id: Id) {
        let wanted = self.plan.sharing.wanted.iter().filter(|(unit, _)| *unit == id);
        for target in Vec::from_iter(wanted.map(|(_, target)| target.clone())) {
            let is_refused =
                target.base.as_ref().is_none_or(|b| self.plan.sharing.refused.contains(b));
            // The operand may be declared in the unit.
            let is_visible = self.scope.base(&target.operand) == target.base;
            let is_allowed = !self.is_unsafe && !self.forbids_writes() && is_visible && !is_refused;
            if is_allowed && self.region_of(target.base.as_ref()).is_none() {
                let unplanned = self.unplanned_id();
                let ids = std::mem::replace(&mut self.ids, unplanned);
                self.open_region(id, &target.operand, target.base.clone());
                self.ids = ids;
            }
        }
    }

    /// Asks for a region if `head`, with which the unit starts, changes one field and lends others
    /// to that call. They would otherwise be read first, and so force a copy of the value.
    pub(super) fn share_with_arguments(&mut self, head: &Expr) {
        let Some(call) = methods::first_call(head) else { return };
        let borrows = |part: &Expr| match part {
            Expr::Reference(reference) => self.may_be_in_variable(&reference.expr),
            Expr::Closure(closure) => syntax::has_star(&closure.body),
            _ => methods::lending_call(part).is_some_and(|c| self.may_be_in_variable(&c.receiver)),
        };
        let (Some(unit), Some(target)) = (&self.unit, self.target(&call.receiver, Writes::Yes))
        else {
            return;
        };
        // A method of the user's is taken to change its field if its closure changes another.
        let writes_sibling = |argument: &Expr| {
            let survey = Survey::of(&self.scope, &[argument]);
            matches!(argument, Expr::Closure(_))
                && survey.beside(&target).any(|w| w > Writes::Unlikely)
        };
        let changes = methods::changes(&call.method)
            || !methods::is_known(&call.method) && call.args.iter().any(writes_sibling);
        if !changes || !call.args.iter().any(|argument| syntax::any(argument, borrows)) {
            return;
        }
        // A region lends immutably what seems to be read. An iterator's closures need one regardless.
        let is_lazy = call.method == "extend"
            && call
                .args
                .iter()
                .any(|argument| syntax::any(argument, |e| matches!(e, Expr::Closure(_))));
        let survey = Survey::of(&self.scope, &[head]);
        if (is_lazy || !syntax::any(head, methods::is_doubtful_read))
            && survey.overlapping(&target).count() == 1
            && survey.beside(&target).next().is_some()
            && !survey.mentions(&target)
            && self.uses_only(head, &target, true)
        {
            self.want_region(unit.id, target);
        }
    }

    /// Asks for a region if `closure`, which the unit binds to `name`, uses some fields, and `rest`
    /// uses it while another is being changed. Returns how the operand is spelled.
    pub(super) fn share_with_closure(
        &mut self,
        closure: &Expr,
        name: &Ident,
        rest: &[Stmt],
    ) -> Option<String> {
        if !matches!(closure, Expr::Closure(closure) if closure.capture.is_none()) {
            return None;
        }
        let hands_over = |argument: &Expr| match argument {
            Expr::Reference(reference) => syntax::name(&reference.expr) == Some(name),
            Expr::Closure(_) => syntax::mentions(argument, name),
            _ => syntax::name(argument) == Some(name),
        };
        let (survey, found) = (Survey::of(&self.scope, &[closure]), OnceCell::new());
        let is_sibling = |place: &Expr| {
            self.target(place, Writes::Yes).is_some_and(|target| {
                survey.overlapping(&target).next().is_none()
                    && survey.beside(&target).next().is_some()
                    && found.set(target).is_ok()
            })
        };
        // Whatever else is given the variable could not use it in the region.
        let lends = |value: &Expr| {
            let is_kept_here = |place: &&Expr| {
                syntax::name(syntax::root(place)).is_some_and(|root| !self.passed_on.contains(root))
            };
            clashes::lender(value).filter(is_kept_here).is_some_and(is_sibling)
        };
        let is_found = |part: &Expr| match part {
            Expr::MethodCall(call) => methods::first_call(part).is_some_and(|first| {
                methods::changes(&first.method)
                    && call.args.iter().any(hands_over)
                    && is_sibling(&first.receiver)
            }),
            Expr::ForLoop(each) => syntax::mentions(part, name) && lends(&each.expr),
            Expr::Match(choice) => syntax::mentions(part, name) && lends(&choice.expr),
            Expr::If(ExprIf { cond, .. }) | Expr::While(ExprWhile { cond, .. }) => {
                matches!(&**cond, Expr::Let(test) if syntax::mentions(part, name) && lends(&test.expr))
            }
            _ => false,
        };
        let last = rest.iter().rposition(|statement| syntax::mentions(statement, name))?;
        rest[..=last].iter().find(|statement| {
            matches!(statement, Stmt::Local(Local { init: Some(init), .. }) if lends(&init.expr))
                || syntax::any(*statement, is_found)
        })?;
        let (unit, target) = (self.unit.as_ref()?.id, found.into_inner()?);
        let operand = syntax::text(&target.operand);
        self.want_region(unit, target);
        Some(operand)
    }

    fn want_region(&mut self, unit: Id, target: Target) {
        self.plan.marked.insert(unit);
        self.plan.sharing.wanted.push((unit, Rc::new(target)));
    }

    /// Whether `code` shows all that it does to variables, and uses none but that of `target`. If it
    /// `lends` that mutably, the user's methods on it are taken to use none.
    pub(super) fn uses_only(&self, code: &Expr, target: &Target, lends: bool) -> bool {
        let bound = syntax::names_bound_in(code);
        let is_bound = |expr: &Expr| syntax::name(expr).is_some_and(|name| bound.contains(name));
        let is_opaque = |part: &Expr| match part {
            // It is lent a part of the value, and so runs while that is borrowed in any case.
            Expr::MethodCall(call)
                if self
                    .target(&call.receiver, Writes::No)
                    .is_some_and(|t| t.base == target.base)
                    && lends =>
            {
                false
            }
            Expr::Call(call) => {
                let name = syntax::function_name(&call.func);
                !name.starts_with(char::is_uppercase)
                    && !syntax::is_among("from_fn once repeat_with", name)
            }
            Expr::MethodCall(call) => !methods::is_known(&call.method) && call.method != "take",
            Expr::Closure(closure) => closure.capture.is_some(),
            Expr::Block(inner) => !matches!(inner.block.stmts[..], [Stmt::Expr(..)]),
            Expr::Async(_) | Expr::If(_) | Expr::Macro(_) | Expr::Match(_) | Expr::Unsafe(_) => {
                true
            }
            _ => syntax::operand(part).is_some_and(|operand| {
                self.scope.base(operand) != target.base && !is_bound(operand)
            }),
        };
        !is_bound(syntax::root(&target.operand)) && !syntax::any(code, is_opaque)
    }

    fn open_region(&mut self, unit: Id, operand: &Expr, base: Option<String>) {
        let (user, id) = (operand.span(), self.new_id());
        let target = Target { operand: operand.clone(), base, fields: vec![], writes: Writes::Yes };
        let usage = Use::Call { likely_writes: true };
        let opened = self.keeping(true, |this| this.open(&mut operand.clone(), usage, user));
        let before = self.meet(&target);

        let room = self.new_name("borrow", user);
        let (value, fields) = (self.new_name("value", user), self.new_name("fields", user));
        let span = room.span();
        let support = self.options.support(span);
        let share = traced("__tm_share", &quote_spanned!(span=> __tm_opened, &mut #room), user);
        self.declare(&quote_spanned!(span=> let mut #room = ::core::option::Option::None;));
        self.declare(&quote_spanned! {span=>
            let (mut #value, #fields) = match ({ #before }, #opened) {
                ((), __tm_opened) => #support::Kind::of(&__tm_opened) #share,
            };
        });
        let root = syntax::name(syntax::root(operand)).cloned();
        self.regions.push(Region {
            loan: id,
            unit,
            base: target.base.clone(),
            root,
            value,
            fields,
        });
        let loan = Loan::new(id, None, Rc::new(target), self.conditions.clone());
        self.loans.open.push(Loan { keeper: Some(Keeper::Room(room)), ..loan });
    }

    pub(super) fn region_of(&self, base: Option<&String>) -> Option<Region> {
        self.regions.iter().find(|region| base.is_some() && region.base.as_ref() == base).cloned()
    }

    /// From here on, a use of the variable of any of `loans` ends its region.
    pub(super) fn leave_regions(&mut self, loans: &[Id]) {
        let left = self.regions.iter_mut().filter(|region| loans.contains(&region.loan));
        left.for_each(|region| region.base = None);
    }
}

impl Region {
    /// The statements that save any pointer of the user's on the way to the last of `fields`.
    pub(super) fn waypoints(&self, fields: &[Member], user: Span) -> TokenStream {
        let (Self { value, fields: maker, .. }, span) = (self, generated(user));
        let waypoints = (1..fields.len()).map(|count| {
            let fields = &fields[..count];
            let find = field_closure(&quote!(#(.#fields)*), span);
            quote_spanned! {span=>
                #[allow(unreachable_code)]
                if let ::core::option::Option::Some((__tm_reached, __tm_waypoint)) =
                    #maker.waypoint(#find).__tm_unbox().__tm_pointer()
                {
                    __tm_reached.confirm();
                    __tm_waypoint.__tm_save(&(*#value) #(.#fields)*);
                };
            }
        });
        waypoints.collect()
    }

    /// A pointer to the part that `fields` lead to. It logs what is changed through it.
    pub(super) fn part(&self, fields: &[Member], writes: Writes, user: Span) -> TokenStream {
        let (Self { value, fields: maker, .. }, span) = (self, generated(user));
        let value = Ident::new(&value.to_string(), value.span().located_at(user));
        let part = quote_spanned!(span=> (*#value) #(.#fields)*);
        if writes <= Writes::Unlikely {
            return quote_spanned!(span=> &#part);
        }
        let guard = match fields {
            [] => quote_spanned!(span=> #maker.whole(&mut #part)),
            _ => {
                let find = field_closure(&quote!(#(.#fields)*), span);
                quote_spanned!(span=> #maker.field(&mut #part, #find))
            }
        };
        quote_spanned! {span=>
            match #maker.writes() {
                #[allow(unreachable_code)]
                ::core::option::Option::Some(__tm_reached) => {
                    __tm_reached.confirm();
                    #guard
                }
                ::core::option::Option::None => #maker.fixed(&#part),
            }
        }
    }
}
