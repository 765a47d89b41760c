//! Where generated locals are declared.
//!
//! A *unit* is a scope for temporaries: a statement, an arm, a condition. The slot of a guard is
//! declared at its start, and so lasts as long as the temporary would have. A *frame* is a body or
//! a closure. Its verdicts on types are given at its end, where inference has done its work.
//!
//! Among the arguments of an unknown macro there is neither, until a block starts new ones.

use super::usage::Use;
use super::{Id, Position, Rewriter, liveness, syntax};
use crate::emit::generated;
use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, quote, quote_spanned};
use std::mem;
use syn::spanned::Spanned;
use syn::{AttrStyle, Attribute, Expr};

#[derive(Default)]
pub(super) struct Frame {
    declarations: TokenStream,
    verdicts: TokenStream,
}

pub(super) struct Unit {
    pub(super) id: Id,
    pub(super) declarations: TokenStream,
    /// Whether the guards that open now must outlast their temporaries.
    pub(super) keeps: bool,
    /// The number of locals that were declared before it.
    locals: usize,
}

impl Rewriter<'_> {
    /// Rewrites an expression that is a scope for temporaries.
    pub(super) fn unit(&mut self, expr: &mut Expr, usage: Use) {
        self.unit_with(expr, |this, expr| {
            this.share_with_arguments(expr);
            this.expr_at(expr, usage, Position::Root);
        });
    }

    pub(super) fn unit_with(&mut self, expr: &mut Expr, walk: impl FnOnce(&mut Self, &mut Expr)) {
        let id = self.new_id();
        self.attributed(expr, |this, expr| {
            let frame = this.framed(|this| {
                let declarations = this.in_unit(id, |this| walk(this, expr));
                if !declarations.is_empty() {
                    *expr = Expr::Verbatim(braced(&declarations, expr));
                }
            });
            if let Some(frame) = frame {
                let is_block = matches!(expr, Expr::Block(inner) if inner.label.is_none());
                let body = if is_block { expr.to_token_stream() } else { braced(&quote!(), expr) };
                *expr = Expr::Verbatim(this.close_frame(frame, &body));
            }
        });
    }

    /// Walks the unit `id`, and returns what must be declared before it.
    pub(super) fn in_unit(&mut self, id: Id, walk: impl FnOnce(&mut Self)) -> TokenStream {
        let (loans, regions) = (self.loans.open.len(), self.regions.len());
        let declarations = self.in_lasting_unit(id, walk);
        self.loans.open.truncate(loans);
        self.regions.truncate(regions);
        declarations
    }

    /// The same for a `let`, whose loans and regions go on.
    pub(super) fn in_lasting_unit(&mut self, id: Id, walk: impl FnOnce(&mut Self)) -> TokenStream {
        let (declarations, locals) = (TokenStream::new(), self.scope.count());
        let outer = self.unit.replace(Unit { id, declarations, keeps: false, locals });
        self.open_regions(id);
        walk(self);
        mem::replace(&mut self.unit, outer).map(|unit| unit.declarations).unwrap_or_default()
    }

    /// Walks an expression whose value borrows from none of its guards. Braces end those, if that
    /// turns out to be needed and drops nothing of the user's early.
    pub(super) fn enclosure(&mut self, expr: &mut Expr, walk: impl FnOnce(&mut Self, &mut Expr)) {
        let (id, first) = (self.new_id(), self.loans.open.len());
        if self.unit.is_none() || syntax::leaves_temporaries(expr) {
            walk(self, expr);
        } else if self.is_marked(id) {
            let (start, unit) = (generated(expr.span()), self.unit.as_ref().map_or(id, |u| u.id));
            let declarations = self.in_unit(id, |this| {
                // A region that is asked for in here belongs to the unit around.
                this.unit.iter_mut().for_each(|inner| inner.id = unit);
                walk(this, expr);
            });
            *expr = Expr::Verbatim(quote_spanned!(start=> ({ #declarations #expr })));
        } else {
            self.keeping(false, |this| walk(this, expr));
            for loan in &mut self.loans.open[first..] {
                (loan.enclosure, loan.is_lent) = (Some(id), false);
            }
        }
    }

    /// Sets [`Unit::keeps`] for the length of `walk`.
    pub(super) fn keeping<R>(&mut self, keeps: bool, walk: impl FnOnce(&mut Self) -> R) -> R {
        let outer = self.unit.as_mut().is_some_and(|unit| mem::replace(&mut unit.keeps, keeps));
        let result = walk(self);
        self.unit.iter_mut().for_each(|unit| unit.keeps = outer);
        result
    }

    pub(super) fn keeps(&self) -> bool {
        self.unit.as_ref().is_some_and(|unit| unit.keeps)
    }

    /// Whether `value` opens a handle that may be gone before the unit ends. A guard in one of the
    /// unit's slots could then not be settled.
    pub(super) fn opens_inner_handle(&self, value: &Expr) -> bool {
        let (first, lenders) =
            (self.unit.as_ref().map_or(0, |u| u.locals), liveness::lenders(value));
        syntax::any(value, |part| {
            let Some(root) = syntax::operand(part).map(syntax::root) else { return false };
            syntax::name(root).and_then(|name| self.scope.position(name)) >= Some(first)
                && !lenders
                    .iter()
                    .any(|lender| syntax::name(syntax::root(lender)) == syntax::name(root))
                && self.may_be_in_variable(part)
        })
    }

    /// Adds a statement to the start of the unit.
    pub(super) fn declare(&mut self, statement: &TokenStream) {
        let conditions = &self.conditions;
        self.unit.iter_mut().for_each(|u| u.declarations.extend(quote!(#conditions #statement)));
    }

    /// Walks code that may run at another time, often, or never, and so shares no generated local.
    pub(super) fn apart<R>(&mut self, walk: impl FnOnce(&mut Self) -> R) -> R {
        let outer = (self.frame.take(), self.unit.take(), self.due.take());
        let loans = self.loans.open.len();
        let result = self.branch(walk);
        self.loans.open.truncate(loans);
        (self.frame, self.unit, self.due) = outer;
        result
    }

    /// Starts a frame if there is none, and returns it if it must be [closed](Self::close_frame).
    pub(super) fn framed(&mut self, walk: impl FnOnce(&mut Self)) -> Option<Frame> {
        let is_new = self.frame.is_none();
        self.frame.get_or_insert_default();
        walk(self);
        self.frame.take_if(|_| is_new).filter(|frame| !frame.verdicts.is_empty())
    }

    /// A block with the value of the block `body`, which the type checker sees before the verdicts.
    pub(super) fn close_frame(&self, frame: Frame, body: &impl ToTokens) -> TokenStream {
        let Frame { declarations, verdicts } = frame;
        let support = self.options.support(Span::mixed_site());
        quote_spanned! {Span::mixed_site()=>
            { #declarations if true #body else { #verdicts #support::never() } }
        }
    }

    /// Names the verdict on the type of the local `name`. Adds to `code` what tells that type.
    pub(super) fn verdict_on(&mut self, name: &Ident, code: &mut TokenStream) -> Ident {
        let ladder = if self.with_closures.contains(name) { "ladder_from_above" } else { "ladder" };
        self.verdict_by(ladder, name, code)
    }

    /// The same for any `place`, by the runtime's method `ladder`.
    pub(super) fn verdict_by(
        &mut self,
        ladder: &str,
        place: &impl ToTokens,
        code: &mut TokenStream,
    ) -> Ident {
        let (kind, verdict) =
            (self.new_name("kind", place.span()), self.new_name("verdict", place.span()));
        let (span, conditions) = (kind.span(), &self.conditions);
        let (support, ladder) = (self.options.support(span), Ident::new(ladder, span));
        code.extend(quote_spanned! {span=>
            #[allow(unreachable_code, clippy::used_underscore_binding)]
            if false { #support::never(); #kind.learn(&#place); }
        });
        let frame = self.frame.as_mut().expect("a unit is in a frame");
        frame.declarations.extend(quote_spanned! {span=>
            #conditions let (#kind, #verdict) = (#support::Kind::UNKNOWN, #support::Verdict::UNKNOWN);
        });
        frame
            .verdicts
            .extend(quote_spanned!(span=> #conditions #verdict.is(#kind.#ladder().class());));
        verdict
    }

    /// Walks code that has `attributes`. What is generated for it elsewhere shares their `cfg`s.
    pub(super) fn under<R>(
        &mut self,
        attributes: &[Attribute],
        walk: impl FnOnce(&mut Self) -> R,
    ) -> R {
        let mut conditions =
            attributes.iter().filter(|each| each.path().is_ident("cfg")).peekable();
        if conditions.peek().is_none() {
            return walk(self);
        }
        let outer = self.conditions.clone();
        self.conditions.extend(conditions.map(ToTokens::to_token_stream));
        let result = self.branch(walk);
        self.conditions = outer;
        result
    }

    /// Keeps the attributes of `expr` before whatever comes to surround it.
    pub(super) fn attributed(&mut self, expr: &mut Expr, walk: impl FnOnce(&mut Self, &mut Expr)) {
        let is_outer = |attribute: &mut Attribute| matches!(attribute.style, AttrStyle::Outer);
        let outer =
            syntax::attributes(expr).map(|all| Vec::from_iter(all.extract_if(.., is_outer)));
        let outer = outer.unwrap_or_default();
        self.under(&outer, |this| walk(this, expr));
        match syntax::attributes(expr) {
            Some(attributes) => drop(attributes.splice(..0, outer)),
            None if outer.is_empty() => {}
            None => *expr = Expr::Verbatim(quote!(#(#outer)* #expr)),
        }
    }
}

/// These braces follow edition 2024, whatever the user's is: temporaries drop before the locals.
fn braced(declarations: &TokenStream, expr: &Expr) -> TokenStream {
    quote_spanned!(Span::mixed_site()=> { #declarations #expr })
}
