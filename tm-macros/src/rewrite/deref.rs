//! The code for one `*operand`.
//!
//! The `*` stays, and its operand becomes an expression that yields a guard for a variable and
//! the pointer itself for anything else. The operand is evaluated once; where its type is needed
//! beforehand, a copy of it stands in a branch that never runs.

use super::scope::{Local, Shape, shape_of_value};
use super::usage::Use;
use super::{Context, Rewriter, syntax};
use crate::emit::{generated, traced};
use proc_macro2::{Span, TokenStream};
use quote::quote_spanned;
use syn::Expr;

/// How an operand that is a place gets borrowed. A variable is always borrowed immutably.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Borrow {
    /// Immutably.
    Shared,
    /// Immutably, except that a `Box` gives up a value that is not `Copy`.
    SharedOrMoved,
    /// Mutably if it is a `&mut`.
    Reborrowed,
    /// Mutably if its type allows, though the use may not need it.
    Perhaps,
    /// Mutably.
    Mutable,
}

impl Rewriter<'_> {
    /// What stands for `operand` under its `*`, which is at `user`.
    pub(super) fn open(&mut self, operand: &mut Expr, usage: Use, user: Span) -> TokenStream {
        let span = generated(user);
        let opened = if !syntax::is_place(operand) {
            self.expr(operand, Use::Move);
            self.open_value(&quote_spanned!(span=> #operand), usage, user)
        } else if self.named_local(operand).is_some_and(|l| l.shape == Shape::SharedReference) {
            // Reborrowing lets a closure capture the referent, as the plain `*` would.
            self.open_value(&quote_spanned!(span=> &*#operand), usage, user)
        } else {
            self.open_place(operand, usage, user)
        };
        self.check(opened, usage, span)
    }

    /// The same for a temporary that is only read. It is quicker to compile, if the body has no loop
    /// and the operand's type is surely inferred by now.
    pub(super) fn open_once(&mut self, operand: &mut Expr, usage: Use, user: Span) -> TokenStream {
        let root = self.named_local(syntax::root(operand));
        if self.has_loop
            || self.context != Context::Body
            || !syntax::is_field_path(operand)
            || !root.is_some_and(|root| root.is_typed && root.is_shared())
        {
            return self.open(operand, usage, user);
        }
        let (span, support) = (generated(user), self.options.support(generated(user)));
        let read = traced("__tm_read_once", &quote_spanned!(span=> __tm_operand), user);
        quote_spanned! {span=>
            match (&#operand,) {
                (__tm_operand,) => #support::Kind::of(__tm_operand).__tm_classify() #read,
            }
        }
    }

    /// Whether `operand` is plainly no variable and no shared reference to one.
    pub(super) fn is_ordinary(&self, operand: &Expr) -> bool {
        self.named_local(operand).is_some_and(Local::is_ordinary)
            || !matches!(shape_of_value(operand), Shape::Unknown | Shape::SharedReference)
    }

    /// The local that is all of `expr`.
    pub(super) fn named_local(&self, expr: &Expr) -> Option<Local> {
        self.scope.get(syntax::name(expr)?)
    }

    /// Whether a write to a variable is an error here.
    pub(super) fn forbids_writes(&self) -> bool {
        self.options.read_only && self.context != Context::Deferred
    }

    fn open_value(&self, value: &TokenStream, usage: Use, user: Span) -> TokenStream {
        let span = generated(user);
        let support = self.options.support(span);
        if usage == Use::Operate {
            quote_spanned!(span=> #support::Temporary(#value).__tm_operate())
        } else {
            let open = traced("__tm_open", &TokenStream::new(), user);
            quote_spanned!(span=> #support::Temporary(#value).__tm_settle() #open)
        }
    }

    fn open_place(&mut self, operand: &mut Expr, usage: Use, user: Span) -> TokenStream {
        let span = generated(user);
        let support = self.options.support(span);
        let borrow = self.choose_borrow(operand, usage);
        if matches!(borrow, Borrow::Shared | Borrow::SharedOrMoved) {
            self.expr(operand, Use::Read);
            let read = traced("__tm_read", &quote_spanned!(span=> __tm_operand), user);
            let shared = quote_spanned! {span=>
                match (&#operand,) {
                    (__tm_operand,) => #support::Kind::of(__tm_operand).__tm_classify() #read,
                }
            };
            if borrow == Borrow::Shared {
                return shared;
            }
            // `confirm` diverges unless the operand is to be moved, which hides the move from the
            // borrow checker.
            return quote_spanned! {span=>
                match #support::Kind::of(&#operand).__tm_mover() {
                    #[allow(unreachable_code)]
                    __tm_mover if __tm_mover.moves() => {
                        __tm_mover.confirm();
                        __tm_mover.take(#operand)
                    }
                    __tm_mover => __tm_mover.leave(#shared),
                }
            };
        }
        let class = self.classify(operand, span);
        self.expr(operand, Use::Traverse);
        let borrowed = match borrow {
            Borrow::Reborrowed => quote_spanned!(span=> (#operand).__tm_reborrow()),
            _ => quote_spanned!(span=> (#operand).__tm_borrow()),
        };
        let access = traced("__tm_access", &borrowed, user);
        match (borrow, usage) {
            (Borrow::Perhaps, _) => quote_spanned!(span=> #class.__tm_lazily() #access),
            (_, Use::Operate) => quote_spanned!(span=> #class.__tm_operated() #access),
            _ => quote_spanned!(span=> #class #access),
        }
    }

    /// A copy of `operand`, for reading, that needs nothing from the code around it.
    pub(super) fn copy(&mut self, operand: &Expr) -> Expr {
        // Reading makes no further copies, so a chain of `*` does not double at each step.
        let (mut copy, was_copy) = (operand.clone(), std::mem::replace(&mut self.is_copy, true));
        self.plan_and_rewrite(&mut copy, |this, copy| this.expr(copy, Use::Read));
        self.is_copy = was_copy;
        copy
    }

    /// An expression that stands for the class of `operand`, and does not evaluate it.
    pub(super) fn classify(&mut self, operand: &Expr, span: Span) -> TokenStream {
        let support = self.options.support(span);
        let copy = self.copy(operand);
        quote_spanned! {span=>
            ({
                let __tm_kind = #support::Kind::UNKNOWN;
                if false {
                    __tm_kind.learn(&(#copy));
                }
                __tm_kind
            })
            .__tm_classify()
        }
    }

    /// A wrong choice makes ordinary code fail to compile; it cannot change what the code does.
    fn choose_borrow(&self, operand: &Expr, usage: Use) -> Borrow {
        let root = syntax::root(operand);
        let local = self.named_local(root);
        let shared_root = match local {
            Some(local) => matches!(local.shape, Shape::SharedReference | Shape::Counted),
            None => matches!(root, Expr::Path(_)),
        };
        let writable = local.is_some_and(Local::is_writable);
        // Borrowing part of a variable's value mutably is a write, so that must not be a guess.
        let in_variable = syntax::spine(operand)
            .filter_map(syntax::operand)
            .any(|inner| !self.is_ordinary(inner));
        match usage {
            Use::Write | Use::Operate | Use::Escape { mutable: true } => Borrow::Mutable,
            Use::Read | Use::Escape { mutable: false } => Borrow::Shared,
            Use::Move | Use::Return => {
                let owned = local.is_some_and(|local| !local.captured) && !shared_root;
                if owned && syntax::is_field_path(operand) {
                    Borrow::SharedOrMoved
                } else {
                    Borrow::Shared
                }
            }
            Use::Call { likely_writes: true } if in_variable => Borrow::Perhaps,
            _ if shared_root => Borrow::Shared,
            _ if writable && !in_variable => Borrow::Perhaps,
            _ if writable || syntax::name(operand).is_some() => Borrow::Reborrowed,
            Use::Call { likely_writes: true } => Borrow::Perhaps,
            Use::Call { likely_writes: false } => Borrow::Shared,
            Use::Traverse => Borrow::Reborrowed,
        }
    }

    /// Adds the checks that only a variable's guard can fail.
    fn check(&self, opened: TokenStream, usage: Use, span: Span) -> TokenStream {
        let support = self.options.support(span);
        let check = match usage {
            Use::Escape { .. } => quote_spanned!(span=> OutlivesTransaction),
            _ if !self.forbids_writes() => return opened,
            Use::Write | Use::Operate => quote_spanned!(span=> WritableWhenReadOnly),
            Use::Call { .. } | Use::Traverse => {
                return quote_spanned!(span=> #support::Opened(#opened).__tm_read_only());
            }
            Use::Move | Use::Return | Use::Read => return opened,
        };
        quote_spanned!(span=> #support::#check::check(#support::Opened(#opened).__tm_expose()))
    }
}
