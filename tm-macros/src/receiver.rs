//! Renames a by-value `self`, which cannot be shadowed by the attempt's own copy.

use crate::emit::generated;
use crate::rewrite::macro_name;
use proc_macro2::{Group, Ident, Spacing, Span, TokenStream, TokenTree};
use quote::quote;
use syn::visit_mut::{self, VisitMut};
use syn::{Block, ExprPath, Item, Macro};

/// What `self` is renamed to.
pub(crate) const RECEIVER: &str = "__tm_self";

/// Renames each use of `self` in `body`, and returns the new name.
pub(crate) fn rename(body: &mut Block) -> Ident {
    Rename.visit_block_mut(body);
    new_name(Span::call_site())
}

fn new_name(user: Span) -> Ident {
    Ident::new(RECEIVER, generated(user))
}

struct Rename;

impl VisitMut for Rename {
    fn visit_item_mut(&mut self, item: &mut Item) {
        // Of all nested items, only a macro definition can see the function's `self`.
        if let Item::Macro(definition) = item {
            definition.mac.tokens = rename_tokens(definition.mac.tokens.clone());
        }
    }

    fn visit_expr_path_mut(&mut self, expr: &mut ExprPath) {
        if expr.path.is_ident("self") {
            let ident = &mut expr.path.segments[0].ident;
            *ident = new_name(ident.span());
        }
        visit_mut::visit_expr_path_mut(self, expr);
    }

    fn visit_macro_mut(&mut self, call: &mut Macro) {
        if macro_name(call) != "stringify" {
            call.tokens = rename_tokens(call.tokens.clone());
        }
    }
}

fn rename_tokens(tokens: TokenStream) -> TokenStream {
    let mut renamed = Vec::new();
    let mut formats_self = false;
    let mut tokens = tokens.into_iter().peekable();
    while let Some(token) = tokens.next() {
        let starts_path = matches!(tokens.peek(), Some(TokenTree::Punct(next))
            if next.as_char() == ':' && next.spacing() == Spacing::Joint);
        renamed.push(match token {
            TokenTree::Ident(ident) if ident == "self" && !starts_path => {
                new_name(ident.span()).into()
            }
            TokenTree::Group(group) => {
                let mut inner = Group::new(group.delimiter(), rename_tokens(group.stream()));
                inner.set_span(group.span());
                inner.into()
            }
            TokenTree::Literal(literal) => {
                let text = literal.to_string().replace("{{", "");
                formats_self |= text.contains("{self}") || text.contains("{self:");
                literal.into()
            }
            other => other,
        });
    }
    if formats_self {
        // A format string would capture the original, and miss this attempt's changes.
        if matches!(renamed.last(), Some(TokenTree::Punct(last)) if last.as_char() == ',') {
            renamed.pop();
        }
        let name = new_name(Span::call_site());
        renamed.extend(quote!(, self = #name));
    }
    renamed.into_iter().collect()
}
