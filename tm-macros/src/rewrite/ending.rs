//! The spots where a borrow may be over, and the code that ends it there.
//!
//! That code is chosen by the types of the values that might still hold the borrow, and checked by
//! the borrow checker. A spot gets code only if the plan marks it.

use super::liveness::Extent;
use super::loans::{Keeper, Loan};
use super::survey::Writes;
use super::{Id, Rewriter};
use crate::emit::generated;
use proc_macro2::{Ident, Span, TokenStream};
use quote::{quote, quote_spanned};
use syn::Expr;

/// What the name of a call suggests about its result.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Hint {
    None,
    /// It keeps no mutable borrow, as with `pop`.
    Finishes,
    /// It keeps no borrow at all, as with `cloned`.
    Copies,
}

/// The loans that the names of one pattern may hold.
#[derive(Clone, Default)]
pub(super) struct Binding {
    /// The spot after the last use of the names.
    pub(super) end: Id,
    pub(super) loans: Vec<Id>,
    pub(super) names: Vec<Ident>,
    /// The spot that tells the type of the value that was matched, and the verdict on that.
    pub(super) matched: Option<(Id, Option<Ident>)>,
    /// Whether one name has all that there is of that value.
    pub(super) is_whole: bool,
}

/// The locals that may keep a borrow from ending at some spot.
#[derive(Clone, Copy, Default)]
pub(super) struct Locals<'a> {
    /// These are not used again, except by their destructors.
    pub(super) unused: &'a [Ident],
    /// These were computed from those, and seem to be copies.
    pub(super) copies: &'a [Ident],
    /// These may be anything.
    pub(super) in_use: &'a [Ident],
    /// These seem to hold the borrow.
    pub(super) holding: &'a [Ident],
}

impl<'a> Locals<'a> {
    /// The locals at the end of `extent`.
    pub(super) fn after(extent: &'a Extent) -> Self {
        Self { unused: &extent.holders, copies: &extent.values, ..Self::default() }
    }
}

/// A binding whose last use is in the arguments or the right side of the statement being walked.
pub(super) struct Due(pub(super) Binding, pub(super) Extent);

impl Rewriter<'_> {
    /// Ends the borrow of `loan` if it is mutable.
    pub(super) fn settling(&self, loan: &Loan) -> TokenStream {
        let Some(Keeper::Slot(slot, kind)) = &loan.keeper else { return self.closing(loan) };
        if loan.target.writes == Writes::No {
            return TokenStream::new();
        }
        let (span, conditions) = (slot.span(), &loan.conditions);
        let support = self.options.support(span);
        let settle = quote_spanned!(span=> #support::Content::settle(&#slot););
        let check = self.when(&quote_spanned!(span=> #kind.is_guard()), &settle, span);
        quote!(#conditions #check)
    }

    /// The same on a guess, which is not risked for a variable that seems to be left alone.
    fn guessing(&self, loan: &Loan) -> TokenStream {
        let is_needed =
            self.plan.suspected.contains(&loan.id) || matches!(loan.keeper, Some(Keeper::Room(_)));
        if is_needed { self.settling(loan) } else { TokenStream::new() }
    }

    /// Ends the borrow of `loan`, of whichever kind.
    pub(super) fn closing(&self, loan: &Loan) -> TokenStream {
        let conditions = &loan.conditions;
        match &loan.keeper {
            None => TokenStream::new(),
            Some(Keeper::Room(room)) => {
                quote_spanned!(room.span()=> #conditions { #room = ::core::option::Option::None; };)
            }
            Some(Keeper::Slot(slot, kind)) => {
                let emptying = self.emptying(slot, kind);
                quote!(#conditions #emptying)
            }
        }
    }

    pub(super) fn emptying(&self, slot: &Ident, kind: &Ident) -> TokenStream {
        let span = slot.span();
        let support = self.options.support(span);
        let empty = quote_spanned!(span=> #slot = [#support::Content::empty()];);
        self.when(&quote_spanned!(span=> #kind.is_guard()), &empty, span)
    }

    /// A statement that runs `action` if the types give `Ok` as the `answer`.
    fn when(&self, answer: &TokenStream, action: &TokenStream, span: Span) -> TokenStream {
        let support = self.options.support(span);
        quote_spanned! {span=>
            #[allow(unreachable_code, unused_assignments, unused_variables)]
            match #answer {
                ::core::result::Result::Ok(__tm_yes) => { #support::confirm(__tm_yes); #action }
                ::core::result::Result::Err(__tm_no) => { #support::confirm(__tm_no); }
            };
        }
    }

    /// A statement that runs `action` if each of `verdicts` says yes to `question`.
    pub(super) fn when_all(
        &self,
        verdicts: &[Ident],
        question: &str,
        action: TokenStream,
    ) -> TokenStream {
        verdicts.iter().filter(|_| !action.is_empty()).fold(action.clone(), |action, verdict| {
            let (span, question) = (verdict.span(), Ident::new(question, verdict.span()));
            self.when(&quote_spanned!(span=> #verdict.#question()), &action, span)
        })
    }

    /// The statements that `end` gives for those of the open loans that are among `loans`.
    pub(super) fn for_loans(
        &self,
        loans: &[Id],
        end: fn(&Self, &Loan) -> TokenStream,
    ) -> TokenStream {
        let chosen = self.loans.open.iter().rev().filter(|loan| loans.contains(&loan.id));
        chosen.map(|loan| end(self, loan)).collect()
    }

    /// Names the verdicts on the types of `names`, and adds to `code` what tells those.
    pub(super) fn verdicts_on(&mut self, names: &[Ident], code: &mut TokenStream) -> Vec<Ident> {
        names.iter().map(|name| self.verdict_on(name, code)).collect()
    }

    /// Passes the value of `expr` through a local, and runs what `after` makes of the verdict on it.
    pub(super) fn with_verdict(
        &mut self,
        expr: &mut Expr,
        start: Span,
        after: impl FnOnce(&Self, &[Ident]) -> TokenStream,
    ) -> Ident {
        let (span, mut code) = (generated(start), TokenStream::new());
        let value = Ident::new("__tm_result", span);
        let mut verdicts = self.verdicts_on(std::slice::from_ref(&value), &mut code);
        code.extend(after(self, &verdicts));
        *expr = Expr::Verbatim(
            quote_spanned!(span=> (match (#expr,) { (#value,) => { #code #value } })),
        );
        verdicts.remove(0)
    }

    /// The spot `id`, right after the call `expr`, whose result is all that may hold `loans`.
    pub(super) fn after_call(
        &mut self,
        id: Id,
        expr: &mut Expr,
        start: Span,
        loans: &[Id],
        hint: Hint,
    ) {
        for loan in self.loans.open.iter_mut().filter(|loan| loans.contains(&loan.id)) {
            // The first call and the latest are enough.
            loan.ends.truncate(1);
            loan.ends.push(id);
        }
        let closing = self.for_loans(loans, Self::closing);
        if !self.is_marked(id) || closing.is_empty() {
            return;
        }
        self.with_verdict(expr, start, |this, verdict| {
            let (settles, settling) = match hint {
                Hint::None => ("is_owned", this.for_loans(loans, Self::guessing)),
                Hint::Finishes => ("is_immutable", this.for_loans(loans, Self::settling)),
                Hint::Copies => return this.when_all(verdict, "is_owned", closing),
            };
            let mut code = this.when_all(verdict, "is_plain", closing);
            code.extend(this.when_all(verdict, settles, settling));
            code
        });
    }

    /// The spot `id`, where the loans of `binding` are over if the types of `locals` allow. Returns
    /// the statements for it.
    ///
    /// A shared borrow may always go on, so it is ended only if that is sure to compile. A mutable
    /// one is in the way of every other use, and is ended on a guess.
    pub(super) fn end(&mut self, id: Id, binding: &Binding, locals: &Locals<'_>) -> TokenStream {
        let mut has_room = false;
        for loan in self.loans.open.iter_mut().filter(|loan| binding.loans.contains(&loan.id)) {
            loan.ends.extend(binding.matched.as_ref().map(|(id, _)| *id).into_iter().chain([id]));
            has_room |= matches!(loan.keeper, Some(Keeper::Room(_)));
        }
        let (mut code, closing) =
            (TokenStream::new(), self.for_loans(&binding.loans, Self::closing));
        let is_untold = matches!(binding.matched, Some((_, None)));
        if !self.is_marked(id) && !has_room || closing.is_empty() || is_untold {
            return code;
        }
        let [mut unused, copies, in_use, holding] =
            [locals.unused, locals.copies, locals.in_use, locals.holding]
                .map(|names| self.verdicts_on(names, &mut code));
        unused.extend(binding.matched.iter().filter_map(|(_, verdict)| verdict.clone()));
        let end = |action, of_unused, of_in_use| {
            let action = self.when_all(&holding, "is_plain", action);
            let action = self.when_all(&in_use, of_in_use, action);
            self.when_all(&unused, of_unused, self.when_all(&copies, "is_owned", action))
        };
        // A copy of a user's type may have its lifetime.
        code.extend(end(
            closing,
            if copies.is_empty() { "is_inert" } else { "is_known" },
            "is_plain",
        ));
        if !unused.is_empty() || !in_use.is_empty() {
            let mut guessing = self.for_loans(&binding.loans, Self::guessing);
            // Other names have had their guess where they were bound, and the handle may be gone.
            let own =
                locals.unused.iter().zip(&unused).filter(|(name, _)| binding.names.contains(name));
            let own = Vec::from_iter(own.map(|(_, verdict)| verdict.clone()));
            if !has_room {
                guessing = self.when_all(&own, "is_known", guessing);
            }
            code.extend(end(guessing, "seems_inert", "is_owned"));
        }
        code
    }

    /// Notes that the names of `binding` are not used again.
    pub(super) fn release(&mut self, binding: &Binding) {
        for loan in self.loans.open.iter_mut().filter(|loan| binding.loans.contains(&loan.id)) {
            (loan.is_lent, loan.outlook) = (false, None);
        }
        self.leave_regions(&binding.loans);
    }
}
