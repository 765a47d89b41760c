//! The guards that may be open at the point which the walk has reached, and what each later use of
//! a variable asks of them.
//!
//! A use of the same variable *settles* an earlier guard: it ends that if it was used mutably, which
//! the borrow checker must allow. Anything else that might meet the guard can only mark the spots
//! before it where a type may show that the borrow is over.

use super::clashes::Outlook;
use super::survey::{Writes, overlap};
use super::{Id, Rewriter, syntax};
use proc_macro2::{Ident, Span, TokenStream};
use std::mem;
use std::rc::Rc;
use syn::spanned::Spanned;
use syn::{Expr, Member};

/// What one `*` opens.
#[derive(Clone)]
pub(super) struct Target {
    pub(super) operand: Expr,
    /// See [`Scope::base`](super::Scope::base).
    pub(super) base: Option<String>,
    /// The fields that follow the `*`, up to the first index.
    pub(super) fields: Vec<Member>,
    pub(super) writes: Writes,
}

/// The local that keeps a guard.
#[derive(Clone)]
pub(super) enum Keeper {
    /// A slot, and the local that tells whether it holds a guard or an ordinary pointer.
    Slot(Ident, Ident),
    /// The guard of a [region](super::sharing).
    Room(Ident),
}

/// One guard.
#[derive(Clone)]
pub(super) struct Loan {
    pub(super) id: Id,
    /// The unit that could give it a slot.
    pub(super) unit: Option<Id>,
    pub(super) target: Rc<Target>,
    pub(super) keeper: Option<Keeper>,
    pub(super) conditions: TokenStream,
    /// Whether it is visibly borrowed mutably, by something that may still be in use.
    pub(super) is_lent: bool,
    /// Whether its operand may have come to name another variable.
    pub(super) is_stale: bool,
    pub(super) is_settled: bool,
    pub(super) enclosure: Option<Id>,
    /// The spots that have been passed, where it could be ended.
    pub(super) ends: Vec<Id>,
    pub(super) outlook: Option<Outlook>,
}

impl Loan {
    pub(super) fn new(
        id: Id,
        unit: Option<Id>,
        target: Rc<Target>,
        conditions: TokenStream,
    ) -> Self {
        let (is_lent, is_stale, is_settled) = (false, false, false);
        let (keeper, enclosure, ends) = (None, None, Vec::new());
        Self {
            id,
            unit,
            target,
            keeper,
            conditions,
            is_lent,
            is_stale,
            is_settled,
            enclosure,
            ends,
            outlook: None,
        }
    }

    pub(super) fn is_of(&self, base: Option<&String>) -> bool {
        !self.is_stale && base.is_some() && self.target.base.as_ref() == base
    }

    /// The same loan, but the compiler reports a clash with its ending at `user`.
    fn reported_at(&self, user: Span) -> Self {
        let mut loan = self.clone();
        if let Some(Keeper::Slot(local, _) | Keeper::Room(local)) = &mut loan.keeper {
            local.set_span(local.span().located_at(user));
        }
        loan
    }

    /// What must be marked for it to be ended at the spots that have been passed.
    fn marks(&self) -> Vec<Id> {
        match self.enclosure {
            Some(enclosure) => vec![enclosure],
            None if self.ends.is_empty() => Vec::new(),
            None => self.ends.iter().copied().chain([self.id]).collect(),
        }
    }
}

#[derive(Default)]
pub(super) struct Loans {
    /// Oldest first.
    pub(super) open: Vec<Loan>,
    /// For each closure that is being walked, outermost first: how many of them are outside it, and
    /// the statements that settle those.
    closures: Vec<(usize, TokenStream)>,
}

impl Rewriter<'_> {
    /// Notes a use of `target`, and returns the statements that must come before it.
    pub(super) fn meet(&mut self, target: &Target) -> TokenStream {
        let mut before = TokenStream::new();
        for index in (0..self.loans.open.len()).rev() {
            let loan = &self.loans.open[index];
            if self.scope.may_be_alike(&loan.target.operand, &target.operand) {
                self.plan.suspected.insert(loan.id);
            }
            if !loan.is_of(target.base.as_ref()) {
                self.expose(index);
                continue;
            }
            if target.writes > Writes::Unlikely {
                self.plan.marked.extend(loan.marks());
            }
            if loan.target.writes == Writes::No || loan.is_settled {
                continue;
            }
            let clash = loan.outlook.as_ref().filter(|outlook| outlook.is_checked_later());
            if loan.is_lent && !overlap(&loan.target.fields, &target.fields) {
                self.plan.sharing.add(loan);
            } else if clash.is_some_and(|outlook| outlook.verdict.is_none()) {
                let span = target.operand.span();
                let support = self.options.support(span);
                before.extend(quote::quote_spanned!(span=> #support::clash_with_a_borrow();));
                continue;
            }
            self.plan.marked.insert(loan.enclosure.unwrap_or(loan.id));
            let settling = self.settling(&loan.reported_at(target.operand.span()));
            let verdict = clash.and_then(|outlook| outlook.verdict.clone());
            let settling = self.when_all(verdict.as_slice(), "is_no_reference", settling);
            before.extend(self.outside_closures(loan.id, settling));
            // Only a use of the same part shows that a lent borrow is over.
            let loan = &mut self.loans.open[index];
            loan.is_settled = !loan.is_lent || overlap(&loan.target.fields, &target.fields);
        }
        before
    }

    /// Puts `statements` before the closures that `loan` is outside of, or else returns them.
    pub(super) fn outside_closures(&mut self, loan: Id, statements: TokenStream) -> TokenStream {
        let index = self.loans.open.iter().position(|open| open.id == loan).unwrap_or(usize::MAX);
        let Some((_, before)) =
            self.loans.closures.iter_mut().find(|(outside, _)| index < *outside)
        else {
            return statements;
        };
        before.extend(statements);
        TokenStream::new()
    }

    /// Notes that the variable of a loan may be used now, by another name.
    fn expose(&mut self, index: usize) {
        let loan = &self.loans.open[index];
        if loan.target.writes > Writes::Unlikely {
            self.plan.marked.extend(loan.marks());
        }
    }

    /// Notes a call of code that may use any variable.
    pub(super) fn call_out(&mut self) {
        for index in 0..self.loans.open.len() {
            self.expose(index);
            let Loan { id, target, .. } = &self.loans.open[index];
            let root = syntax::name(syntax::root(&target.operand));
            if root.is_none_or(|root| syntax::is_constant(root) || self.passed_on.contains(root)) {
                self.plan.suspected.insert(*id);
            }
        }
    }

    /// Notes a change to a place, so that the operands which start with it may name other variables.
    pub(super) fn forget(&mut self, place: &str) {
        for loan in &mut self.loans.open {
            if let Some(base) = loan.target.base.as_ref().filter(|base| base.contains(place)) {
                loan.is_stale = true;
                self.plan.sharing.refuse(base);
            }
        }
    }

    /// Walks code that may not run, so that nothing after it may count on what it ends.
    pub(super) fn branch<R>(&mut self, walk: impl FnOnce(&mut Self) -> R) -> R {
        let (loans, regions) = (self.loans.open.clone(), self.regions.clone());
        let result = walk(self);
        for (now, before) in self.loans.open.iter_mut().zip(loans) {
            *now = Loan { is_stale: now.is_stale, ..before };
        }
        self.regions.iter_mut().zip(regions).for_each(|(now, before)| *now = before);
        result
    }

    /// Walks a closure, and returns the statements that must come before it. As in plain Rust, it
    /// uses its variables from the moment it is made.
    pub(super) fn closure(&mut self, walk: impl FnOnce(&mut Self)) -> TokenStream {
        self.loans.closures.push((self.loans.open.len(), TokenStream::new()));
        self.apart(|this| {
            this.may_skip();
            walk(this);
        });
        self.loans.closures.pop().map(|(_, before)| before).unwrap_or_default()
    }

    /// Walks code that does not run while the present guards are open, or must not borrow them.
    pub(super) fn detached(&mut self, walk: impl FnOnce(&mut Self)) {
        let outer = (mem::take(&mut self.loans), mem::take(&mut self.regions));
        self.apart(walk);
        (self.loans, self.regions) = outer;
    }
}
