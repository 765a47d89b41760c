//! Gives each attempt its own copy of the function's arguments.

use crate::emit::generated;
use crate::options::Options;
use crate::receiver;
use crate::rewrite::{Scope, bare_type};
use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote, quote_spanned};
use syn::spanned::Spanned;
use syn::visit_mut::{self, VisitMut};
use syn::{
    Block, Error, FnArg, Pat, PatIdent, PatType, Receiver, Signature, Token, Type, parse_quote,
};

/// The error for a `&mut` argument, if this is one.
pub(crate) fn refuse_mutable(argument: &FnArg) -> Option<Error> {
    let (ty, message) = match argument {
        FnArg::Receiver(receiver) => (
            &receiver.ty,
            "a transaction may run several times and could not undo a change through `&mut self`; \
             take `&self` and keep what changes in a `TVar`, or use `#[atomic(irrevocable)]`",
        ),
        FnArg::Typed(typed) => (
            &typed.ty,
            "a transaction may run several times and could not undo a change through `&mut`; \
             take a `&TVar`, return the new value, or use `#[atomic(irrevocable)]`",
        ),
    };
    matches!(bare_type(ty), Type::Reference(reference) if reference.mutability.is_some())
        .then(|| Error::new_spanned(argument, message))
}

/// Returns the statements that open each attempt, and the names that the body starts with.
///
/// With `keeps_names`, code outside the body uses the names that the signature binds.
pub(crate) fn prepare(
    options: &Options,
    signature: &mut Signature,
    body: &mut Block,
    keeps_names: bool,
) -> (TokenStream, Scope) {
    let (mut copies, mut scope) = (TokenStream::new(), Scope::default());
    for (position, argument) in signature.inputs.iter_mut().enumerate() {
        match argument {
            FnArg::Receiver(receiver) => {
                let mut name = Ident::from(receiver.self_token);
                let mutable = receiver.reference.is_none() && receiver.mutability.is_some();
                if !options.runs_once() && (mutable || !is_shared_reference(&receiver.ty)) {
                    name = receiver::rename(body);
                    copies.extend(copy_receiver(options, receiver, &name));
                }
                scope.declare_typed(&name, mutable, &receiver.ty);
            }
            FnArg::Typed(typed) => {
                scope.declare(&Pat::Type(typed.clone()), None);
                if !options.runs_once() && needs_copy(typed) {
                    copies.extend(match keeps_names {
                        true => copy_bindings(options, typed),
                        false => copy_argument(options, typed, position),
                    });
                }
            }
        }
    }
    (copies, scope)
}

fn is_shared_reference(ty: &Type) -> bool {
    matches!(bare_type(ty), Type::Reference(reference) if reference.mutability.is_none())
}

fn needs_copy(argument: &PatType) -> bool {
    match &*argument.pat {
        Pat::Wild(_) => false,
        Pat::Ident(PatIdent { by_ref: None, mutability: None, subpat: None, .. }) => {
            !is_shared_reference(&argument.ty)
        }
        _ => true,
    }
}

fn copy_receiver(options: &Options, receiver: &mut Receiver, name: &Ident) -> TokenStream {
    let span = generated(receiver.self_token.span);
    let support = options.support(span);
    let (mutability, original) = (receiver.mutability.take(), receiver.self_token);
    let borrowed = quote_spanned!(original.span=> &#original);
    quote_spanned!(span=> let #mutability #name = #support::ClonedForEachAttempt::for_attempt(#borrowed);)
}

/// Leaves the argument's pattern in the signature, and copies each name that it binds.
fn copy_bindings(options: &Options, argument: &mut PatType) -> TokenStream {
    struct Bindings(Vec<(Option<Token![mut]>, Ident)>);
    impl VisitMut for Bindings {
        fn visit_pat_ident_mut(&mut self, binding: &mut PatIdent) {
            let mutability = binding.mutability.take_if(|_| binding.by_ref.is_none());
            self.0.push((mutability, binding.ident.clone()));
            visit_mut::visit_pat_ident_mut(self, binding);
        }
    }
    let mut bindings = Bindings(Vec::new());
    bindings.visit_pat_mut(&mut argument.pat);
    let conditions = Vec::from_iter(argument.attrs.iter().filter(|a| a.path().is_ident("cfg")));
    let copies = bindings.0.into_iter().map(|(mutability, name)| {
        let span = generated(name.span());
        let support = options.support(span);
        quote_spanned! {span=>
            #(#conditions)*
            #[allow(unused_variables, clippy::shadow_reuse, clippy::used_underscore_binding)]
            let #mutability #name = #support::ClonedForEachAttempt::for_attempt(&#name);
        }
    });
    copies.collect()
}

/// Moves the argument's pattern into the body, and leaves a plain name in the signature.
fn copy_argument(options: &Options, argument: &mut PatType, position: usize) -> TokenStream {
    let span = generated(argument.pat.span());
    let support = options.support(span);
    let pattern = argument.pat.clone();
    let attributes = argument.attrs.clone();
    // An expectation is met where the pattern goes, and would be unmet in the signature.
    argument.attrs.retain(|attribute| !attribute.path().is_ident("expect"));

    if let Pat::Ident(PatIdent { by_ref: None, subpat: None, ident, .. }) = &*pattern {
        let mut name = ident.clone();
        if name.to_string().starts_with('_') {
            // The signature's name becomes ours, so that no lint sees a `_name` being used.
            name.set_span(span);
        }
        *argument.pat = parse_quote!(#name);
        return quote_spanned! {span=>
            #[allow(clippy::shadow_reuse)]
            #(#attributes)*
            let #pattern = #support::ClonedForEachAttempt::for_attempt(&#name);
        };
    }
    // Parts that the pattern ignores must live as long as the body, so the copy gets a name.
    let name = format_ident!("argument_{position}", span = span);
    *argument.pat = parse_quote!(#name);
    let kept = &argument.attrs;
    let copy = quote_spanned!(span=> #(#kept)* let mut #name = #support::ClonedForEachAttempt::for_attempt(&#name););
    let bind = quote_spanned!(span=> #(#attributes)* let #pattern = #name;);
    quote!(#copy #bind)
}
