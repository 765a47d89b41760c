//! Calls that do not belong in a body: rayon's, and those that unwind in a build that cannot.
//!
//! Each gets a check in front of its statement.

use crate::emit::generated;
use crate::options::Options;
use crate::rewrite::macro_name;
use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, quote, quote_spanned};
use syn::parse::{ParseStream, Parser};
use syn::punctuated::Punctuated;
use syn::visit_mut::{self, VisitMut};
use syn::{Attribute, Block, Expr, ExprCall, Item, Macro, PatIdent, Path, Stmt, Token};

/// The functions of rayon that hand work to its pool.
const POOL_FUNCTIONS: [&str; 10] = [
    "broadcast",
    "in_place_scope",
    "in_place_scope_fifo",
    "join",
    "join_context",
    "scope",
    "scope_fifo",
    "spawn",
    "spawn_broadcast",
    "spawn_fifo",
];

/// How the names of rayon's methods begin.
const PARALLEL_METHODS: [&str; 15] = [
    "into_par_iter",
    "par_bridge",
    "par_bytes",
    "par_char",
    "par_chunk",
    "par_drain",
    "par_encode_utf16",
    "par_extend",
    "par_iter",
    "par_lines",
    "par_match",
    "par_rchunks",
    "par_sort",
    "par_split",
    "par_windows",
];

/// Adds the checks to `body`.
pub(crate) fn mark(options: &Options, body: &mut Block) {
    Search { options, checks: Vec::new(), locals: Vec::new(), may_bind: true }
        .visit_block_mut(body);
}

struct Search<'a> {
    options: &'a Options,
    /// The checks for the statement being walked.
    checks: Vec<TokenStream>,
    /// The names bound so far, which a check in front of the statement might not see.
    locals: Vec<Ident>,
    /// Whether a check may bind a name. A second one for the statement would hide the first.
    may_bind: bool,
}

impl Search<'_> {
    fn warn_of_rayon(&mut self, span: Span) {
        let support = self.options.support(span);
        let warning = quote_spanned!(span=> #support::rayon_in_a_transaction());
        self.checks.push(quote_spanned!(generated(span)=> const _: () = #warning;));
    }

    fn check_call(&mut self, function: &mut Path, arguments: usize) {
        let (Some(first), Some(last)) = (function.segments.first(), function.segments.last())
        else {
            return;
        };
        let name = last.ident.clone();
        match (&*name.to_string(), arguments) {
            _ if self.locals.contains(&first.ident) => {}
            (known, _) if first.ident == "rayon" && POOL_FUNCTIONS.contains(&known) => {
                self.warn_of_rayon(name.span());
            }
            ("retry" | "restart", 0) | ("retry_until", 1) => {
                self.refuse_unwinding(function, &name, &quote!(_));
            }
            ("or_else", 2) => self.refuse_choice(function, name),
            _ => {}
        }
    }

    /// Only the compiler can tell whether `function` is the runtime's: the two then have one type.
    fn refuse_unwinding(&mut self, function: &Path, name: &Ident, binding: &impl ToTokens) {
        let span = generated(name.span());
        let support = self.options.support(span);
        let check = match name == "or_else" {
            true => quote_spanned!(span=> refuse_choice),
            false => quote_spanned!(span=> refuse_unwinding),
        };
        self.checks.push(quote_spanned! {span=>
            #[cfg(panic = "abort")]
            #[allow(unreachable_code, unused_variables)]
            let #binding = #support::CalledByBody(&#function, &#support::unwinding::#name).#check();
        });
    }

    /// A generic function has no type until it is called, so the call must go through the check's
    /// own binding. That has the same name, and only this call can see it.
    fn refuse_choice(&mut self, function: &mut Path, name: Ident) {
        if function.segments[0].ident == "tm_runtime" {
            self.refuse_unwinding(function, &name, &quote!(_));
        } else if function.is_ident(&name) && std::mem::take(&mut self.may_bind) {
            let binding = Ident::new("or_else", generated(name.span()));
            self.refuse_unwinding(function, &name, &binding);
            *function = binding.into();
        }
    }
}

impl VisitMut for Search<'_> {
    fn visit_block_mut(&mut self, block: &mut Block) {
        let outer = (std::mem::take(&mut self.checks), self.may_bind);
        for mut statement in std::mem::take(&mut block.stmts) {
            self.may_bind = true;
            self.visit_stmt_mut(&mut statement);
            for check in self.checks.drain(..) {
                let attributes = shared_attributes(&statement);
                // As an item, it is left alone by the rewriting that follows.
                block.stmts.push(Stmt::Item(Item::Verbatim(quote!(#(#attributes)* #check))));
            }
            block.stmts.push(statement);
        }
        (self.checks, self.may_bind) = outer;
    }

    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        match expr {
            Expr::MethodCall(call) => {
                let name = call.method.to_string();
                if PARALLEL_METHODS.iter().any(|start| name.starts_with(start)) {
                    self.warn_of_rayon(call.method.span());
                }
            }
            Expr::Call(ExprCall { func, args, .. }) => {
                if let Expr::Path(function) = &mut **func {
                    let name = function.path.segments.last().map(|last| &last.ident);
                    if name.is_some_and(|name| name == "on_commit" || name == "on_abort") {
                        return;
                    }
                    if function.qself.is_none() {
                        self.check_call(&mut function.path, args.len());
                    }
                }
            }
            Expr::Async(_) => return,
            _ => {}
        }
        visit_mut::visit_expr_mut(self, expr);
    }

    fn visit_macro_mut(&mut self, call: &mut Macro) {
        if matches!(&*macro_name(call), "atomically" | "stringify" | "quote") {
            return;
        }
        // The arguments are walked as a copy, so a check inside a block of theirs is lost.
        let arguments = call.parse_body_with(Punctuated::<Expr, Token![,]>::parse_terminated);
        let may_bind = std::mem::take(&mut self.may_bind);
        for mut argument in arguments.into_iter().flatten() {
            self.visit_expr_mut(&mut argument);
        }
        self.may_bind = may_bind;
    }

    fn visit_pat_ident_mut(&mut self, binding: &mut PatIdent) {
        self.locals.push(binding.ident.clone());
    }

    fn visit_item_mut(&mut self, _: &mut Item) {}
}

/// The attributes of `statement` that must hold for its checks too.
fn shared_attributes(statement: &Stmt) -> Vec<Attribute> {
    let leading = |input: ParseStream<'_>| {
        let attributes = Attribute::parse_outer(input);
        input.parse::<TokenStream>().and(attributes)
    };
    let mut attributes = leading.parse2(statement.to_token_stream()).unwrap_or_default();
    attributes.retain(|each| each.path().is_ident("allow") || each.path().is_ident("cfg"));
    attributes
}
