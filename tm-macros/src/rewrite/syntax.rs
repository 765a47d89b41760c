//! Questions about the form of an expression. They are asked before it is rewritten.

use super::methods;
use crate::receiver::RECEIVER;
use proc_macro2::{Ident, Span, TokenStream, TokenTree};
use quote::ToTokens;
use syn::visit::{self, Visit};
use syn::{BinOp, Expr, ExprUnary, Macro, Type, UnOp};

/// `expr` without parentheses, visible or made by `macro_rules!`.
pub(super) fn bare(expr: &Expr) -> &Expr {
    match expr {
        Expr::Paren(inner) => bare(&inner.expr),
        Expr::Group(inner) => bare(&inner.expr),
        _ => expr,
    }
}

/// As [`bare`], for changing it.
pub(super) fn bare_mut(expr: &mut Expr) -> &mut Expr {
    match expr {
        Expr::Paren(inner) => bare_mut(&mut inner.expr),
        Expr::Group(inner) => bare_mut(&mut inner.expr),
        _ => expr,
    }
}

/// As [`bare`], for a type.
pub(crate) fn bare_type(ty: &Type) -> &Type {
    match ty {
        Type::Paren(inner) => bare_type(&inner.elem),
        Type::Group(inner) => bare_type(&inner.elem),
        _ => ty,
    }
}

/// Whether `name` is one of `names`, which spaces separate.
pub(super) fn is_among(names: &str, name: impl ToString) -> bool {
    let name = name.to_string();
    names.split(' ').any(|known| known == name)
}

/// The last segment of a macro's path.
pub(crate) fn macro_name(call: &Macro) -> String {
    call.path.segments.last().map(|segment| segment.ident.to_string()).unwrap_or_default()
}

/// The last segment of a called function's path.
pub(super) fn function_name(function: &Expr) -> String {
    let Expr::Path(function) = bare(function) else { return String::new() };
    function.path.segments.last().map(|segment| segment.ident.to_string()).unwrap_or_default()
}

/// The `e` of `*e`.
pub(super) fn operand(expr: &Expr) -> Option<&Expr> {
    match bare(expr) {
        Expr::Unary(ExprUnary { op: UnOp::Deref(_), expr, .. }) => Some(expr),
        _ => None,
    }
}

/// The name that is all of `expr`.
pub(super) fn name(expr: &Expr) -> Option<&Ident> {
    match bare(expr) {
        Expr::Path(path) if path.qself.is_none() => path.path.get_ident(),
        _ => None,
    }
}

/// Whether `name` is spelled as a constant, a static or a variant, and not as a local.
pub(super) fn is_constant(name: &Ident) -> bool {
    name.to_string().starts_with(char::is_uppercase)
}

/// A place and those that it is part of: `(*a).b[i]`, `(*a).b`, `*a`, `a`.
pub(super) fn spine(expr: &Expr) -> impl Iterator<Item = &Expr> {
    std::iter::successors(Some(bare(expr)), |expr| match expr {
        Expr::Field(field) => Some(bare(&field.base)),
        Expr::Index(index) => Some(bare(&index.expr)),
        _ => operand(expr).map(bare),
    })
}

/// The end of the [`spine`].
pub(super) fn root(expr: &Expr) -> &Expr {
    spine(expr).last().unwrap_or(expr)
}

/// Whether `expr` may name a place, rather than make a value.
pub(super) fn is_place(expr: &Expr) -> bool {
    matches!(bare(expr), Expr::Path(_) | Expr::Field(_) | Expr::Index(_) | Expr::Macro(_))
        || matches!(expr, Expr::Verbatim(_))
        || operand(expr).is_some()
}

/// Whether `expr` is a path followed by fields.
pub(super) fn is_field_path(expr: &Expr) -> bool {
    spine(expr).all(|step| matches!(step, Expr::Path(_) | Expr::Field(_)))
}

/// Whether `op` borrows its operands.
pub(super) fn is_comparison(op: BinOp) -> bool {
    use BinOp::{Eq, Ge, Gt, Le, Lt, Ne};
    matches!(op, Eq(_) | Ne(_) | Lt(_) | Le(_) | Gt(_) | Ge(_))
}

/// Whether `op` is `+=` or one of its kin.
pub(super) fn is_compound_assignment(op: BinOp) -> bool {
    !is_comparison(op) && op.to_token_stream().to_string().ends_with('=')
}

/// Whether `test` holds for `expr` or any expression in it. Macros are not entered.
pub(super) fn any(expr: &Expr, test: impl Fn(&Expr) -> bool) -> bool {
    struct Search<F>(F, bool);
    impl<F: Fn(&Expr) -> bool> Visit<'_> for Search<F> {
        fn visit_expr(&mut self, expr: &Expr) {
            self.1 = self.1 || self.0(expr);
            if !self.1 {
                visit::visit_expr(self, expr);
            }
        }
    }
    let mut search = Search(test, false);
    search.visit_expr(expr);
    search.1
}

/// Whether `test` holds for any token, however deeply grouped.
pub(super) fn any_token(tokens: TokenStream, test: &impl Fn(&TokenTree) -> bool) -> bool {
    tokens.into_iter().any(|token| match &token {
        TokenTree::Group(group) => any_token(group.stream(), test),
        _ => test(&token),
    })
}

/// Whether there is a `*` of any kind among `tokens`.
pub(super) fn has_star(tokens: &impl ToTokens) -> bool {
    let is_star = |token: &TokenTree| matches!(token, TokenTree::Punct(p) if p.as_char() == '*');
    any_token(tokens.to_token_stream(), &is_star)
}

/// Whether `name` occurs in `expr`.
pub(super) fn mentions(expr: &Expr, name: &Ident) -> bool {
    any_token(expr.to_token_stream(), &|token| matches!(token, TokenTree::Ident(i) if i == name))
}

/// Whether `value` is a literal, or a name that evaluating `place` cannot change.
pub(super) fn is_settled(value: &Expr, place: &Expr) -> bool {
    match bare(value) {
        Expr::Lit(_) | Expr::Path(_) => !name(value).is_some_and(|name| mentions(place, name)),
        _ => false,
    }
}

/// Whether `value` shows a way to the variable that `place` is in.
pub(super) fn may_reach(value: &Expr, place: &Expr) -> bool {
    has_star(value) || name(root(place)).is_some_and(|root| mentions(value, root))
}

/// Whether `expr` was made by these macros.
///
/// A macro's argument is rewritten before the macro runs, which may put it in `atomically!`.
pub(super) fn is_generated(expr: &Expr) -> bool {
    let is_ours = |name: &Ident| name.to_string().starts_with("__tm_");
    match bare(expr) {
        Expr::MethodCall(call) => is_ours(&call.method),
        Expr::Match(choice) => choice.arms.iter().any(|arm| {
            any_token(
                arm.pat.to_token_stream(),
                &|t| matches!(t, TokenTree::Ident(i) if is_ours(i)),
            )
        }),
        _ => name(expr).is_some_and(|name| is_ours(name) && name != RECEIVER),
    }
}

/// Whether evaluating `expr` changes nothing, so that it may trade places with its like.
pub(super) fn only_reads(expr: &Expr) -> bool {
    !any(expr, |part| match part {
        Expr::Binary(binary) => is_compound_assignment(binary.op),
        Expr::Reference(reference) => reference.mutability.is_some(),
        Expr::MethodCall(call) => !methods::reads(&call.method),
        Expr::Call(call) => !name(&call.func).is_some_and(|name| is_among("Some Ok", name)),
        Expr::Array(_) | Expr::Struct(_) => false,
        Expr::Cast(_) | Expr::Field(_) | Expr::Group(_) | Expr::Index(_) | Expr::Lit(_) => false,
        Expr::Paren(_) | Expr::Path(_) | Expr::Range(_) | Expr::Tuple(_) | Expr::Unary(_) => false,
        _ => true,
    })
}

/// Whether `expr` may leave behind a temporary of the user's own, such as a lock guard, whose
/// life a new scope around `expr` would shorten.
pub(super) fn leaves_temporaries(expr: &Expr) -> bool {
    fn is_temporary(expr: &Expr) -> bool {
        match bare(expr) {
            Expr::MethodCall(call) if methods::reads(&call.method) => is_temporary(&call.receiver),
            Expr::MethodCall(_) | Expr::Call(_) | Expr::Struct(_) | Expr::Macro(_) => true,
            Expr::Block(_) | Expr::If(_) | Expr::Match(_) | Expr::Try(_) | Expr::Unsafe(_) => true,
            _ => false,
        }
    }
    any(expr, |part| match part {
        Expr::MethodCall(call) => is_temporary(&call.receiver),
        Expr::Reference(reference) => is_temporary(&reference.expr),
        Expr::Field(field) => is_temporary(&field.base),
        Expr::Index(index) => is_temporary(&index.expr),
        Expr::Match(choice) => is_temporary(&choice.expr),
        Expr::Let(test) => is_temporary(&test.expr),
        Expr::Binary(binary) if is_comparison(binary.op) => {
            is_temporary(&binary.left) || is_temporary(&binary.right)
        }
        _ => operand(part).is_some_and(is_temporary),
    })
}

/// The span of the last token of `expr`.
pub(super) fn last_span(expr: &Expr) -> Span {
    expr.to_token_stream().into_iter().last().map_or_else(Span::call_site, |token| token.span())
}
