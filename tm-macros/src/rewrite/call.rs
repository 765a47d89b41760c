//! Calls of methods and functions.

use super::lifetime::{Prelude, release};
use super::usage::Use;
use super::{Rewriter, methods, syntax};
use quote::quote;
use syn::{Attribute, Expr, ExprMethodCall};

impl Rewriter<'_> {
    /// Rewrites `receiver.method(arguments)`.
    pub(super) fn method_call(&mut self, expr: &mut Expr) {
        let Expr::MethodCall(call) = expr else { return };
        let attributes = std::mem::take(&mut call.attrs);
        let mut prelude = Prelude::new(call.method.span());
        let mut usage = Use::Read;
        let mut finishes = false;
        if !methods::reads(&call.method) {
            usage = Use::Call { likely_writes: methods::changes(&call.method) };
            if self.may_be_in_variable(&call.receiver) {
                self.evaluate_arguments_first(call, &mut prelude);
                finishes = methods::finishes(&call.method);
            }
        }
        let finishes = finishes && !syntax::leaves_temporaries(expr);
        let Expr::MethodCall(call) = expr else { return };
        self.expr(&mut call.receiver, usage);
        call.args.iter_mut().for_each(|argument| self.expr(argument, Use::Move));
        if finishes {
            release(expr);
        }
        prelude.put_before(expr);
        restore_attributes(expr, &attributes);
    }

    /// Lets the arguments use the variable that the method changes, as in
    /// `(*list).push((*list).len())`, by evaluating them before its guard opens.
    fn evaluate_arguments_first(&mut self, call: &mut ExprMethodCall, prelude: &mut Prelude) {
        let ExprMethodCall { receiver, method, args, .. } = call;
        // An unknown method may copy its receiver, before the arguments change it.
        if !methods::changes(method) && !args.iter().all(syntax::only_reads) {
            return;
        }
        // A closure takes its parameters' types from the call, and must stay in it.
        let is_closure = |part: &Expr| matches!(part, Expr::Closure(_));
        if args.iter().any(|e| syntax::any(e, is_closure) || !self.may_go_first(e, receiver)) {
            return;
        }
        let last = args.iter().rposition(|argument| syntax::may_reach(argument, receiver));
        let early = last.map_or(0, |last| last + 1);
        if methods::finishes(method) || early > 0 {
            self.evaluate_indexes_first(receiver, prelude);
        }
        for argument in args.iter_mut().take(early) {
            // A name stays, if it cannot change: moving a `&mut` would lose its reborrow.
            let is_constant = self.named_local(argument).is_some_and(|local| !local.mutable);
            if !is_constant && !matches!(syntax::bare(argument), Expr::Lit(_)) {
                self.evaluate_first(argument, prelude);
            }
        }
    }

    /// Rewrites `function(arguments)`.
    pub(super) fn function_call(&mut self, expr: &mut Expr, usage: Use) {
        let Expr::Call(call) = &*expr else { return };
        let name = syntax::function_name(&call.func);
        let finishes = matches!(name.as_str(), "take" | "replace")
            && matches!(call.args.first().map(syntax::bare), Some(Expr::Reference(first))
                if first.mutability.is_some() && self.may_be_in_variable(&first.expr))
            && !syntax::leaves_temporaries(expr);

        let Expr::Call(call) = expr else { return };
        let attributes = std::mem::take(&mut call.attrs);
        self.expr(&mut call.func, Use::Call { likely_writes: false });
        for argument in &mut call.args {
            match name.as_str() {
                "on_commit" | "on_abort" => self.hook(argument),
                "Ok" | "Err" | "Some" => self.expr(argument, usage.passed()),
                _ => self.expr(argument, Use::Move),
            }
        }
        if finishes {
            release(expr);
        }
        restore_attributes(expr, &attributes);
    }
}

/// Puts a call's attributes before whatever now surrounds it, where a `cfg` is allowed.
fn restore_attributes(call: &mut Expr, attributes: &[Attribute]) {
    if !attributes.is_empty() {
        *call = Expr::Verbatim(quote!(#(#attributes)* #call));
    }
}
