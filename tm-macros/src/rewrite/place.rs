//! A place that is reached through a `*`: opens its guard, and puts that where it lasts long enough.

use super::loans::{Keeper, Loan, Target};
use super::scope::Local;
use super::survey::Writes;
use super::undo::{Invertible, Way};
use super::usage::Use;
use super::{Rewriter, syntax};
use crate::emit::generated;
use proc_macro2::{Ident, Span, TokenStream};
use quote::quote_spanned;
use std::rc::Rc;
use syn::spanned::Spanned;
use syn::{Expr, UnOp};

/// What is done with a place.
pub(super) struct Purpose {
    pub(super) usage: Use,
    pub(super) writes: Writes,
    /// Whether it is visibly borrowed mutably, for longer than the expression that it is in.
    pub(super) lends: bool,
    /// Whether a reference to it is taken, whatever its type.
    pub(super) is_borrowed: bool,
    /// Whether its guard must outlast the code that is generated around it.
    pub(super) needs_slot: bool,
    /// Whether Rust ends its guard at once, so that later uses need not know of it.
    pub(super) is_brief: bool,
    /// Whether it is the left side of `+=` or its kin.
    pub(super) is_operand: bool,
    /// The method that is called on it, and one that is called on what that lends.
    pub(super) calls: Vec<Invertible>,
    /// The variable's value from before the method's arguments were evaluated.
    pub(super) earlier: Option<Ident>,
    /// The value of an [insertion](super::insertion).
    pub(super) inserted: Option<Expr>,
}

impl From<Use> for Purpose {
    fn from(usage: Use) -> Self {
        let writes = match usage {
            Use::Move | Use::Return | Use::Read | Use::Escape { mutable: false } => Writes::No,
            Use::Call { .. } | Use::Traverse => Writes::Perhaps,
            Use::Write | Use::Operate | Use::Escape { mutable: true } => Writes::Yes,
        };
        let (lends, needs_slot, is_brief) = (false, false, usage == Use::Operate);
        let is_borrowed = usage == Use::Traverse;
        Self {
            usage,
            writes,
            lends,
            is_borrowed,
            needs_slot,
            is_brief,
            is_operand: false,
            calls: Vec::new(),
            earlier: None,
            inserted: None,
        }
    }
}

impl Rewriter<'_> {
    /// Rewrites a field, an element or a `*`.
    pub(super) fn place(&mut self, place: &mut Expr, mut purpose: Purpose) {
        if !matches!(syntax::bare(place), Expr::Unary(_)) && syntax::is_projection(place) {
            purpose.usage = purpose.usage.of_whole();
        }
        let mut way = Way::of(self, place, std::mem::take(&mut purpose.calls), purpose.is_borrowed);
        way.is_operand = purpose.is_operand && way.is_complete;
        let is_through_variable = syntax::outermost_star(place)
            .and_then(syntax::operand)
            .map(|operand| !self.is_ordinary(operand) && !syntax::is_generated(operand));
        let start = syntax::start_mut(place);
        match (is_through_variable, &mut *start) {
            (Some(true), _) => self.site(place, &purpose, way),
            (Some(false), Expr::Unary(star)) => self.expr(&mut star.expr, Use::Read),
            _ => self.expr(start, purpose.usage),
        }
        self.indexes(place);
    }

    fn indexes(&mut self, place: &mut Expr) {
        match syntax::bare_mut(place) {
            Expr::Field(field) => self.indexes(&mut field.base),
            Expr::Index(index) => {
                self.indexes(&mut index.expr);
                self.expr(&mut index.index, Use::Move);
            }
            _ => return,
        }
        syntax::anchor_operands(syntax::bare_mut(place));
    }

    /// What the `*` of `place` opens.
    pub(super) fn target(&self, place: &Expr, writes: Writes) -> Option<Target> {
        let operand = syntax::operand(syntax::outermost_star(place)?)?;
        let (base, fields) = (self.scope.base(operand), syntax::fields_after_star(place));
        Some(Target { operand: operand.clone(), base, fields, writes })
    }

    /// Rewrites the outermost `*` of `place`, which may be a variable's.
    fn site(&mut self, place: &mut Expr, purpose: &Purpose, mut way: Way) {
        let (id, usage) = (self.new_id(), purpose.usage);
        let Some(target) = self.target(place, purpose.writes).map(Rc::new) else { return };
        let is_lent = self.lends(place, purpose, &way);
        let Expr::Unary(star) = syntax::start_mut(place) else { return };
        let UnOp::Deref(token) = star.op else { return };
        let (user, end) = (token.span, syntax::last_span(&star.expr));
        let may_hold = !purpose.is_brief && self.may_hold(&star.expr);
        let is_kept = may_hold && (purpose.needs_slot || self.keeps());

        if let Some(region) = self.region_of(target.base.as_ref()) {
            let inner = syntax::spine(&star.expr).filter_map(syntax::operand);
            self.ids += inner.filter(|operand| !self.is_ordinary(operand)).count();
            let depth = self.plan.sharing.depth(&target);
            let mut part = region.part(&target.fields[..depth], purpose.writes, user);
            if purpose.writes > Writes::Unlikely {
                // A closure would capture all of a field that it names, even in dead code.
                let waypoints = region.waypoints(&target.fields[..depth], user);
                let waypoints = self.outside_closures(region.loan, waypoints);
                if !waypoints.is_empty() {
                    part = quote_spanned!(generated(user)=> ({ #waypoints }).__tm_and(#part));
                }
                way.skip(depth);
                part = self.narrowed(part, &way, usage, user);
                if is_kept {
                    part = self.held(&part, user).0;
                }
            }
            *syntax::after_fields_mut(place, depth) = star_of(token, &part, user, end);
            return;
        }
        self.plan.sharing.note(target.clone());

        // Only the types can tell whether a guard was lent. A closure has no slot for one that is not.
        let is_gone = is_lent && self.lending.is_of_closure;
        let is_held = !is_gone && (is_kept || may_hold && self.is_marked(id));
        let keeps = self.keeps();
        let is_once = matches!(usage, Use::Move | Use::Return | Use::Read)
            && purpose.writes == Writes::No
            && !(is_held || is_lent);
        let open = if is_once { Self::open_once } else { Self::open };
        let mut opened =
            self.keeping(keeps || is_held, |this| open(this, &mut star.expr, usage, user));
        let before = self.meet(&target);
        if is_lent {
            way.has_only_structs = true;
            opened = self.lent(&opened, &way, &target, user);
        } else if let Some(value) = &purpose.inserted {
            let choose = quote_spanned!(generated(user)=> .__tm_with_value(&#value).__tm_choose(__tm_opened));
            opened = self.along(&opened, &way, usage, &choose, user);
        } else if purpose.writes != Writes::No
            && !matches!(usage, Use::Escape { .. } | Use::Operate)
        {
            opened = self.narrowed(opened, &way, usage, user);
        }
        let span = generated(user);
        if let Some(earlier) = &purpose.earlier {
            opened = quote_spanned!(span=> #earlier.__tm_before(#opened));
        }
        if !before.is_empty() {
            opened = quote_spanned!(span=> ({ #before }).__tm_and(#opened));
        }
        let unit = self.unit.as_ref().filter(|_| may_hold).map(|unit| unit.id);
        let mut loan = Loan::new(id, unit, target.clone(), self.conditions.clone());
        loan.is_lent = purpose.lends;
        if is_held {
            let keeper;
            (opened, keeper) = self.held(&opened, user);
            loan.keeper = Some(keeper);
        }
        *star.expr = parenthesised(&opened, user, end);
        if usage == Use::Write {
            self.forget_through(&target);
        }
        if !purpose.is_brief && !is_gone {
            self.loans.open.push(loan);
        }
    }

    /// Notes that `target` is written, for the handles that may be stored in it.
    pub(super) fn forget_through(&mut self, target: &Target) {
        if let Some(base) = &target.base {
            let fields = target.fields.iter().map(|field| format!(".{};", quote::quote!(#field)));
            self.forget(&format!("(*{base}){}", String::from_iter(fields)));
        }
    }

    /// Whether the guard for `operand` could be given a slot.
    pub(super) fn may_hold(&self, operand: &Expr) -> bool {
        self.unit.is_some() && matches!(syntax::root(operand), Expr::Path(_))
    }

    /// A place that puts `opened` in a new slot, and then stands for that.
    ///
    /// The slot is an array, because an index is the one way to run code inside a place. So it is
    /// still the compiler that borrows the slot, mutably or not, as the user's expression needs.
    fn held(&mut self, opened: &TokenStream, user: Span) -> (TokenStream, Keeper) {
        let slot = self.new_name("borrow", user);
        let (kind, span) = (self.new_name("slot", user), slot.span());
        let support = self.options.support(span);
        self.declare(&quote_spanned!(span=> let #kind = #support::Slot::UNKNOWN;));
        self.declare(&quote_spanned!(span=> let mut #slot: [_; 1];));
        self.declare(&self.emptying(&slot, &kind));
        let place = quote_spanned!(span=> #slot[(#slot = [#kind.__tm_hold(#opened)], 0_usize).1]);
        (place, Keeper::Slot(slot, kind))
    }

    /// Rewrites `&mut place`.
    pub(super) fn mutable_borrow(&mut self, expr: &mut Expr, usage: Use) {
        let start = expr.span();
        let Expr::Reference(reference) = expr else { return };
        let place = &mut *reference.expr;
        self.forget_local(place);
        if !syntax::is_projection(place) {
            return self.expr(place, usage);
        }
        let mut prelude = super::hoisting::Prelude::new(start);
        if usage == Use::Write && self.wants_indexes_first(place) && self.may_hold(place) {
            self.evaluate_indexes_first(place, &[], &mut prelude);
        }
        let needs_slot = !prelude.is_empty();
        self.place(place, Purpose { lends: true, is_borrowed: true, needs_slot, ..usage.into() });
        prelude.put_before(expr);
    }

    /// Notes a change to `place`, if it is part of a local.
    pub(super) fn forget_local(&mut self, place: &Expr) {
        let is_writable = self.named_local(syntax::root(place)).is_some_and(Local::may_change);
        if is_writable && !self.may_be_in_variable(place) {
            let root = self.scope.base(syntax::root(place));
            root.iter().for_each(|root| self.forget(root));
        }
    }
}

/// A panic is reported where its expression is, only if the user wrote its first and last token.
pub(super) fn parenthesised(operand: &TokenStream, user: Span, end: Span) -> Expr {
    Expr::Verbatim(quote_spanned!(user.located_at(end)=> (#operand)))
}

fn star_of(token: syn::Token![*], operand: &TokenStream, user: Span, end: Span) -> Expr {
    let expr = Box::new(parenthesised(operand, user, end));
    Expr::Unary(syn::ExprUnary { attrs: Vec::new(), op: UnOp::Deref(token), expr })
}
