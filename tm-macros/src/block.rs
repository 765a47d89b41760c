//! `atomically! { ... }`.

use crate::options::Options;
use crate::rewrite::{Rewriter, Scope};
use crate::{emit, hazards};
use proc_macro2::{Span, TokenStream, TokenTree};
use quote::quote_spanned;
use syn::parse::{ParseStream, Parser};
use syn::{Block, token};

/// Expands the runtime's path, as one token, followed by the user's statements.
pub(crate) fn expand(input: TokenStream) -> syn::Result<TokenStream> {
    let parse = |input: ParseStream<'_>| Ok((input.parse()?, Block::parse_within(input)?));
    let (runtime, stmts): (TokenTree, _) = parse.parse2(input)?;
    let options = Options { runtime: Some(runtime.into()), ..Options::default() };

    let span = Span::mixed_site();
    let mut block = Block { brace_token: token::Brace(span), stmts };
    hazards::mark(&options, &mut block);
    let has_loop = Rewriter::new(&options, Scope::of_block()).body(&mut block, false);

    let support = options.support(span);
    let import = emit::import_methods(&options);
    let arguments =
        emit::run_arguments(&options, "atomically!", &quote_spanned!(span=> || #block), has_loop);
    Ok(quote_spanned!(span=> {
        #import
        #support::run_block(::core::marker::PhantomData, #arguments)
    }))
}
