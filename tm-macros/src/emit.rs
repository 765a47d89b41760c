//! The call into the runtime that both macros end in.

use crate::options::Options;
use proc_macro2::{Ident, Span, TokenStream};
use quote::quote_spanned;

/// A span for generated code: errors point at `user`, while names and lints treat it as ours.
pub(crate) fn generated(user: Span) -> Span {
    Span::mixed_site().located_at(user)
}

/// `.method(arguments)`, spelled so that `#[track_caller]` gives it the location `user`.
pub(crate) fn traced(method: &str, arguments: &TokenStream, user: Span) -> TokenStream {
    let method = Ident::new(method, user);
    quote_spanned!(user=> .#method(#arguments))
}

/// Allows the lints that would take a variable's `*` for a needless one.
fn allow_stars() -> TokenStream {
    quote_spanned! {Span::mixed_site()=>
        #[allow(clippy::borrow_deref_ref, clippy::explicit_auto_deref)]
    }
}

/// The arguments that every entry point of the runtime takes: site, options, body, failure test.
pub(crate) fn run_arguments(
    options: &Options,
    name: &str,
    body: &TokenStream,
    has_loop: bool,
) -> TokenStream {
    let span = Span::mixed_site();
    let support = options.support(span);
    let (constant, allow) = (options.constant(), allow_stars());
    let loops = (options.read_only || has_loop)
        .then(|| quote_spanned!(span=> .and(#support::Options::LOOPS)));
    let failed = if options.commit_on_err {
        quote_spanned!(span=> |_| false)
    } else {
        quote_spanned!(span=> |__tm_value| #support::ReturnedByBody(__tm_value).calls_for_rollback())
    };
    quote_spanned! {span=>
        {
            static SITE: #support::Site = #support::Site::new(
                ::core::concat!(::core::module_path!(), "::", #name),
                ::core::file!(),
                ::core::line!(),
            );
            &SITE
        },
        const { #constant #loops },
        #allow #[inline(always)] #body,
        #failed
    }
}

/// Brings the methods that generated code calls into scope, under no name.
pub(crate) fn import_methods(options: &Options) -> TokenStream {
    let span = Span::mixed_site();
    let support = options.support(span);
    quote_spanned!(span=> use #support::methods::*;)
}
