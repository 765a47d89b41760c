//! Macro calls in a body: the arguments that are expressions, and the warning about output.

use super::fragments::Ungroup;
use super::hoisting::Prelude;
use super::survey::{Survey, Writes};
use super::syntax::is_among;
use super::tokens::separator;
use super::usage::Use;
use super::{Context, Rewriter, quoting, syntax};
use crate::emit::generated;
use proc_macro2::TokenStream;
use quote::{ToTokens, quote, quote_spanned};
use syn::parse::{ParseStream, Parser};
use syn::punctuated::Punctuated;
use syn::spanned::Spanned;
use syn::visit_mut::VisitMut;
use syn::{Expr, ExprMacro, Macro, Pat, Stmt, StmtMacro, Token};

/// Macros whose arguments are text, or constants, or that do their own rewriting.
const UNTOUCHED: &str = "atomically cfg compile_error concat env include include_bytes \
    include_str lazy_static offset_of option_env parse_quote quote quote_spanned stringify \
    thread_local tvar";

/// Macros that only borrow their arguments.
const BORROWING: &str = "addr_of assert_eq assert_ne debug_assert_eq debug_assert_ne eprint \
    eprintln format format_args panic print println todo unimplemented unreachable";

/// Macros of `std` that evaluate their arguments in order, at most once, and keep no borrow of them.
const INLINE: &str = "assert assert_eq assert_ne debug_assert debug_assert_eq debug_assert_ne \
    eprint eprintln format matches panic print println write writeln";

/// Macros that return, and may not evaluate their arguments.
const OPTIONAL: &str =
    "debug debug_assert debug_assert_eq debug_assert_ne error event info log trace warn";

/// Macros whose effect a rerun would repeat.
const PRINTING: &str = "dbg eprint eprintln print println";

impl Rewriter<'_> {
    /// Rewrites a macro call that stands as a statement.
    pub(super) fn macro_statement(&mut self, statement: StmtMacro, is_last: bool) -> Stmt {
        let StmtMacro { attrs, mac, semi_token } = statement;
        let name = syntax::macro_name(&mac);
        let mut expr = Expr::Macro(ExprMacro { attrs, mac });
        self.macro_expression(&mut expr);
        if !is_among(BORROWING, &name) && !name.starts_with("assert") {
            self.scope.declare_unseen();
        }
        match expr {
            Expr::Macro(ExprMacro { attrs, mac }) => {
                Stmt::Macro(StmtMacro { attrs, mac, semi_token })
            }
            // Unlike a call in braces, what took its place cannot do without a `;`.
            other => Stmt::Expr(other, semi_token.or((!is_last).then(Default::default))),
        }
    }

    /// Rewrites a macro call.
    pub(super) fn macro_expression(&mut self, expr: &mut Expr) {
        let Expr::Macro(call) = expr else { return };
        let name = syntax::macro_name(&call.mac);
        if name == "atomically" {
            self.call_out();
        }
        if is_among(UNTOUCHED, &name) {
            return;
        }
        let rewrite = |this: &mut Self, expr: &mut Expr| {
            if is_among(OPTIONAL, &name) {
                this.may_skip();
            }
            this.macro_call(&name, expr);
        };
        if is_among(INLINE, &name) && !self.is_copy {
            self.branch(|this| this.unit_with(expr, rewrite));
        } else if name == "vec" {
            rewrite(self, expr);
        } else {
            self.call_out();
            self.apart(|this| this.attributed(expr, rewrite));
        }
    }

    fn macro_call(&mut self, name: &str, expr: &mut Expr) {
        let Expr::Macro(ExprMacro { attrs, mac: call }) = expr else { return };
        let (original, mut prelude) = (call.tokens.clone(), Prelude::new(call.path.span()));
        if is_among("write writeln", name) && !self.is_copy {
            self.evaluate_formatted_first(call, &mut prelude);
        }
        self.scoped(|this| this.macro_arguments(name, call));
        let replacement = quoting::with_original_text(name, call, original);
        let span = call.path.span();
        let may_repeat = !self.options.runs_once() && self.context != Context::Deferred;
        if may_repeat && is_among(PRINTING, name) {
            let support = self.options.support(span);
            let warning = quote_spanned!(span=> #support::output_in_a_transaction());
            let call = replacement.unwrap_or_else(|| call.to_token_stream());
            *expr =
                Expr::Verbatim(quote_spanned!(generated(span)=> #(#attrs)* (#warning, #call).1));
        } else if let Some(replacement) = replacement {
            *expr = Expr::Verbatim(quote!(#(#attrs)* #replacement));
        }
        prelude.put_before(expr);
    }

    /// Lets the arguments of `write!` use the variable that it writes to, as a method's may.
    fn evaluate_formatted_first(&mut self, call: &mut Macro, prelude: &mut Prelude) {
        let Ok(mut all) = call.parse_body_with(Punctuated::<Expr, Token![,]>::parse_terminated)
        else {
            return;
        };
        all.iter_mut().for_each(|argument| Ungroup.visit_expr_mut(argument));
        let Some(first) = all.first() else { return };
        let place = if let Expr::Reference(reference) = first { &reference.expr } else { first };
        let formatted = Vec::from_iter(all.iter().skip(2));
        let is_used =
            |target| Survey::of(&self.scope, &formatted).overlapping(&target).next().is_some();
        if !self.target(place, Writes::Yes).is_some_and(is_used) || !self.stays(place, &formatted) {
            return;
        }
        for argument in all.iter_mut().skip(2) {
            let value =
                if let Expr::Assign(named) = argument { &mut named.right } else { argument };
            if !syntax::is_place(value) {
                self.evaluate_first(value, prelude);
            }
        }
        call.tokens = all.into_token_stream();
    }

    fn macro_arguments(&mut self, name: &str, call: &mut Macro) {
        self.scope.declare_unseen();
        let mut count = 0;
        let rewrite = |input: ParseStream<'_>| {
            let mut output = TokenStream::new();
            while !input.is_empty() {
                if count == 1 && is_among("matches assert_matches", name) {
                    output.extend(self.guarded_pattern(input)?);
                } else {
                    output.extend(self.macro_argument(input, argument_use(name, count))?);
                }
                output.extend(separator(input));
                count += 1;
            }
            Ok(output)
        };
        // What is no expression is left as it is, for the macro itself to judge.
        if let Ok(rewritten) = rewrite.parse2(call.tokens.clone()) {
            call.tokens = rewritten;
        }
    }

    /// The `pattern if guard` of `matches!`.
    fn guarded_pattern(&mut self, input: ParseStream<'_>) -> syn::Result<TokenStream> {
        let pattern = Pat::parse_multi_with_leading_vert(input)?;
        let Some(keyword) = input.parse::<Option<Token![if]>>()? else {
            return Ok(pattern.into_token_stream());
        };
        let mut guard = input.parse()?;
        Ungroup.visit_expr_mut(&mut guard);
        self.scoped(|this| {
            this.scope.declare(&pattern, None);
            this.unit(&mut guard, Use::Move);
        });
        Ok(quote!(#pattern #keyword #guard))
    }
}

/// Whether `call` is of a macro of `std` that keeps nothing of its arguments.
pub(super) fn is_inline(call: &Macro) -> bool {
    is_among(INLINE, syntax::macro_name(call))
}

/// Whether `call` is known to return.
pub(super) fn returns(call: &Macro) -> bool {
    let name = syntax::macro_name(call);
    [INLINE, OPTIONAL, "dbg vec"].iter().any(|names| is_among(names, &name)) && name != "panic"
}

/// How the macro `name` uses its argument at `position`.
pub(super) fn argument_use(name: &str, position: usize) -> Use {
    match (name, position) {
        ("addr_of_mut", _) => Use::Write,
        ("write" | "writeln", 0) => Use::Call { likely_writes: true },
        ("vec" | "dbg", _) => Use::Move,
        ("write" | "writeln" | "assert" | "debug_assert" | "matches", _) => Use::Read,
        _ if is_among(BORROWING, name) => Use::Read,
        _ => Use::Call { likely_writes: false },
    }
}
