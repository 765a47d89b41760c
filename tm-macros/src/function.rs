//! `#[atomic] fn`.

use crate::options::Options;
use crate::rewrite::Rewriter;
use crate::wrapper::{self, Body};
use crate::{arguments, emit, hazards};
use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, quote, quote_spanned};
use syn::visit_mut::{self, VisitMut};
use syn::{
    Error, Expr, ImplItemFn, Item, ReturnType, Signature, Stmt, TraitItemFn, Type, parse_quote,
};

/// Expands the attribute. The item is emitted beside any error, so its callers still resolve.
pub(crate) fn expand(arguments: TokenStream, item: TokenStream) -> TokenStream {
    let mut function = match syn::parse2::<ImplItemFn>(item.clone()) {
        Ok(function) => function,
        Err(error) => {
            let error = explain_wrong_item(&item, error).into_compile_error();
            return quote!(#error #item);
        }
    };
    let mut options = Options::default();
    let mut errors = Vec::from_iter(options.read(arguments).err());
    if let Some(constness) = function.sig.constness.take() {
        let message = "a transaction cannot run at compile time; remove `const`";
        errors.push(Error::new(constness.span, message));
    }
    if function.sig.asyncness.is_some() || wrapper::is_boxed(&function.sig) {
        let span = function.sig.asyncness.map_or_else(Span::call_site, |keyword| keyword.span);
        errors.extend(refuse_async(&options).map(|message| Error::new(span, message)));
    }
    if !options.runs_once() {
        errors.extend(function.sig.inputs.iter().filter_map(arguments::refuse_mutable));
    }
    // This form accepts any argument, so one mistake does not draw a train of further errors.
    options.irrevocable |= !errors.is_empty();

    let keeps_names = wrapper::is_instrumented(&function);
    let change =
        |signature: &mut _, body: Body<'_>| transact(&options, signature, body, keeps_names);
    if !wrapper::change_body(&mut function, change) {
        let message = "`async_trait` has put this body where `#[atomic]` cannot find it; \
            make it an `#[atomic] async fn` outside the trait, and call that from here";
        errors.push(Error::new(Span::call_site(), message));
    }
    let errors = errors.into_iter().map(Error::into_compile_error);
    quote!(#(#errors)* #function)
}

fn refuse_async(options: &Options) -> Option<&'static str> {
    let snapshot = "a snapshot occupies its thread until it ends, so it cannot be `async`; \
        remove `async`, and call it on a thread that may block";
    let open = "an open transaction commits in the middle of its caller, which cannot be \
        suspended; remove `async`";
    options.snapshot.then_some(snapshot).or(options.open.then_some(open))
}

fn explain_wrong_item(item: &TokenStream, syntax_error: Error) -> Error {
    if let Ok(TraitItemFn { semi_token: Some(semicolon), .. }) = syn::parse2(item.clone()) {
        let message = "`#[atomic]` needs a body; put it on each implementation of this method";
        Error::new(semicolon.span, message)
    } else if syn::parse2::<Item>(item.clone()).is_ok() {
        let message = "`#[atomic]` goes on a function or a method; for a block, use `atomically!`";
        Error::new(Span::call_site(), message)
    } else {
        syntax_error
    }
}

/// Replaces the statements of `body` with a call that runs them as a transaction.
fn transact(options: &Options, sig: &mut Signature, body: Body<'_>, keeps_names: bool) {
    let Body { block, output, is_async } = body;
    hazards::mark(options, block);
    let (copies, scope) = arguments::prepare(options, sig, block, keeps_names);
    let has_loop = Rewriter::new(options, scope).body(block, sig.unsafety.is_some());

    let span = Span::mixed_site();
    let output = closure_output(&output);
    let statements = &block.stmts;
    // The user's own braces keep the rules of the user's edition.
    let mut body = quote_spanned!(span=> move || -> #output);
    block.brace_token.surround(&mut body, |body| body.extend(quote!(#copies #(#statements)*)));

    let support = options.support(span);
    let import = emit::import_methods(options);
    let arguments = emit::run_arguments(options, &sig.ident.to_string(), &body, has_loop);
    let run = options.entry_point();
    let call = match (options.irrevocable, is_async) {
        (_, false) => quote_spanned!(span=> #run(#arguments)),
        (false, true) => quote_spanned!(span=> #support::run_async(#arguments).await),
        (true, true) => quote_spanned!(span=> async { #run(#arguments) }.await),
    };
    block.stmts = vec![Stmt::Expr(Expr::Verbatim(quote!(#import #call)), None)];
}

/// The function's return type as a closure may spell it.
fn closure_output(output: &ReturnType) -> TokenStream {
    struct InferOpaque;
    impl VisitMut for InferOpaque {
        fn visit_type_mut(&mut self, ty: &mut Type) {
            match ty {
                Type::ImplTrait(_) => *ty = parse_quote!(_),
                _ => visit_mut::visit_type_mut(self, ty),
            }
        }
    }
    let ReturnType::Type(_, ty) = output else { return quote!(()) };
    let mut ty = ty.clone();
    InferOpaque.visit_type_mut(&mut ty);
    ty.into_token_stream()
}
