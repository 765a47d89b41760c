//! The options of `#[atomic(...)]`.

use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, quote};
use syn::meta::ParseNestedMeta;
use syn::parse::Parser;
use syn::{Path, Token};

/// How one transaction is to run.
#[derive(Default)]
pub(crate) struct Options {
    pub(crate) read_only: bool,
    pub(crate) software: bool,
    pub(crate) commit_on_err: bool,
    pub(crate) irrevocable: bool,
    /// The path of `tm-runtime`, where it is not the usual one.
    pub(crate) runtime: Option<TokenStream>,
}

impl Options {
    /// Reads the attribute's arguments. Those before an error still take effect.
    pub(crate) fn read(&mut self, arguments: TokenStream) -> syn::Result<()> {
        syn::meta::parser(|option| self.read_one(&option)).parse2(arguments)
    }

    fn read_one(&mut self, option: &ParseNestedMeta<'_>) -> syn::Result<()> {
        let name = option.path.to_token_stream().to_string();
        let flag = match name.as_str() {
            "read_only" => &mut self.read_only,
            "software" => &mut self.software,
            "commit_on_err" => &mut self.commit_on_err,
            "irrevocable" => &mut self.irrevocable,
            "crate" => return self.read_runtime(option),
            _ => {
                return Err(option.error(format!(
                    "unknown option `{name}`; the options are `read_only`, `software`, \
                     `commit_on_err`, `irrevocable` and `crate = path`"
                )));
            }
        };
        if std::mem::replace(flag, true) {
            return Err(option.error(format!("`{name}` is given twice; remove one")));
        }
        if !option.input.is_empty() && !option.input.peek(Token![,]) {
            return Err(option.error(format!("`{name}` takes no value; write it alone")));
        }
        Ok(())
    }

    fn read_runtime(&mut self, option: &ParseNestedMeta<'_>) -> syn::Result<()> {
        if self.runtime.is_some() {
            return Err(option.error("`crate` is given twice; remove one"));
        }
        let path = option.value().and_then(Path::parse_mod_style).map_err(|_| {
            option.error("`crate` takes a path without quotes, as in `crate = my_tm`")
        })?;
        self.runtime = Some(path.into_token_stream());
        Ok(())
    }

    /// The path of the runtime's support module, to be reported at `span`.
    pub(crate) fn support(&self, span: Span) -> TokenStream {
        let Some(runtime) = self.runtime.clone() else {
            return quote::quote_spanned!(span=> ::tm_runtime::__private);
        };
        let relocated = runtime.into_iter().map(|mut token| {
            token.set_span(token.span().located_at(span));
            token
        });
        quote::quote_spanned!(span=> #(#relocated)*::__private)
    }

    /// The constant that tells the runtime about these options.
    pub(crate) fn constant(&self) -> TokenStream {
        let support = self.support(Span::mixed_site());
        let flags = [
            self.read_only.then(|| quote!(READ_ONLY)),
            self.software.then(|| quote!(SOFTWARE)),
            self.irrevocable.then(|| quote!(IRREVOCABLE)),
        ];
        let flags = flags.into_iter().flatten();
        quote!(#support::Options::NONE #(.and(#support::Options::#flags))*)
    }
}
