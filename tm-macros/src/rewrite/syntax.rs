//! Questions about the form of an expression. They are asked before it is rewritten.

pub(super) use super::shapes::*;

use super::methods;
use crate::receiver::RECEIVER;
use proc_macro2::{Ident, Span, TokenStream, TokenTree};
use quote::ToTokens;
use syn::visit::{self, Visit};
use syn::{Attribute, BinOp, Expr, ExprCall, ExprUnary, Macro, Type, UnOp};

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

/// Whether `op` borrows its operands.
pub(super) fn is_comparison(op: BinOp) -> bool {
    use BinOp::{Eq, Ge, Gt, Le, Lt, Ne};
    matches!(op, Eq(_) | Ne(_) | Lt(_) | Le(_) | Gt(_) | Ge(_))
}

/// Whether `op` is `+=` or one of its kin.
pub(super) fn is_compound_assignment(op: BinOp) -> bool {
    !is_comparison(op) && op.to_token_stream().to_string().ends_with('=')
}

/// Whether `test` holds for `code` or any expression in it. Macros are not entered.
pub(super) fn any(code: &impl Code, test: impl Fn(&Expr) -> bool) -> bool {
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
    code.accept(&mut search);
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
    has_token(tokens, '*')
}

/// Whether `mark` is among `tokens`.
pub(super) fn has_token(tokens: &impl ToTokens, mark: char) -> bool {
    any_token(
        tokens.to_token_stream(),
        &|t| matches!(t, TokenTree::Punct(p) if p.as_char() == mark),
    )
}

/// Whether `place` is part of a tuple that a call gives, as an item of `enumerate` is.
pub(super) fn may_be_borrow(place: &Expr) -> bool {
    matches!(place, Expr::Field(field)
        if matches!(field.member, syn::Member::Unnamed(_)) && !is_place(&field.base))
}

/// Whether a part of `value` may be coerced to the type that its surroundings expect.
pub(super) fn may_be_coerced(value: &Expr) -> bool {
    let is_pointer = |part: &Expr| match part {
        Expr::Call(call) => {
            is_among("Arc Box Rc", text(&call.func).split(' ').next().unwrap_or(""))
        }
        Expr::Lit(literal) => matches!(literal.lit, syn::Lit::ByteStr(_)),
        _ => matches!(part, Expr::Reference(_)),
    };
    match bare(value) {
        Expr::Reference(reference) => may_be_coerced(&reference.expr),
        Expr::Array(_) | Expr::If(_) | Expr::Match(_) | Expr::Tuple(_) => any(value, is_pointer),
        Expr::Call(call) if is_among("Ok Some", function_name(&call.func)) => {
            any(value, is_pointer)
        }
        Expr::Macro(call) => macro_name(&call.mac) == "vec",
        _ => false,
    }
}

/// Whether `name` occurs in `code`, or may be captured by a format string there.
pub(super) fn mentions(code: &impl Code, name: &Ident) -> bool {
    struct Search(String, bool);
    impl Visit<'_> for Search {
        fn visit_path(&mut self, path: &syn::Path) {
            self.1 = self.1 || path.get_ident().is_some_and(|word| *word == self.0);
        }

        fn visit_token_stream(&mut self, tokens: &TokenStream) {
            let name = self.0.trim_start_matches("r#");
            let is_apart = |c: char| !c.is_alphanumeric() && c != '_';
            self.1 |= any_token(tokens.clone(), &|token| {
                let text = token.to_string();
                text == self.0
                    || text.contains('{') && text.split(is_apart).any(|word| word == name)
            });
        }
    }
    let mut search = Search(name.to_string(), false);
    code.accept(&mut search);
    search.1
}

/// Whether `value` is a literal that is no reference.
pub(super) fn is_scalar(value: &Expr) -> bool {
    use syn::Lit::{Bool, Char, Float, Int};
    matches!(bare(value), Expr::Lit(e) if matches!(e.lit, Bool(_) | Char(_) | Float(_) | Int(_)))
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
        Expr::Call(check) => {
            function_name(&check.func) == "check" && check.args.iter().any(is_generated)
        }
        Expr::Index(slot) => match bare(&slot.index) {
            Expr::Field(field) => {
                any(&*field.base, |e| matches!(e, Expr::MethodCall(c) if c.method == "__tm_hold"))
            }
            _ => false,
        },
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
    leaves(expr, methods::reads)
}

/// Whether `expr` may leave behind a temporary that borrows from a guard, and has a destructor.
pub(super) fn leaves_destructors(expr: &Expr) -> bool {
    leaves(expr, |method| methods::is_known(method) && !methods::lends_until_dropped(method))
}

/// Whether `expr` borrows a temporary, other than the result of a method that `is_harmless`.
fn leaves(expr: &Expr, is_harmless: fn(&Ident) -> bool) -> bool {
    let is_temporary = |mut expr: &Expr| loop {
        match bare(expr) {
            Expr::MethodCall(call) if is_harmless(&call.method) => expr = &call.receiver,
            Expr::MethodCall(_) | Expr::Call(_) | Expr::Struct(_) | Expr::Macro(_) => break true,
            Expr::Block(_) | Expr::If(_) | Expr::Match(_) | Expr::Try(_) | Expr::Unsafe(_) => {
                break true;
            }
            _ => break false,
        }
    };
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

/// The place that `call` takes a value out of, as `mem::take` and `mem::replace` do.
pub(super) fn taken_from(call: &ExprCall) -> Option<&Expr> {
    let Expr::Reference(first) = bare(call.args.first()?) else { return None };
    let takes = first.mutability.is_some() && is_among("replace take", function_name(&call.func));
    takes.then_some(&first.expr)
}

/// Whether `value` is, or is made of, a closure that takes its signature from where it stands.
pub(super) fn needs_context(value: &Expr) -> bool {
    match bare(value) {
        Expr::Closure(_) => true,
        Expr::Reference(reference) => needs_context(&reference.expr),
        Expr::Call(call) => {
            let name = function_name(&call.func);
            (name == "new" || name.starts_with(char::is_uppercase))
                && call.args.iter().any(needs_context)
        }
        Expr::Tuple(tuple) => tuple.elems.iter().any(needs_context),
        Expr::Array(array) => array.elems.iter().any(needs_context),
        other => results(other).any(needs_context),
    }
}

/// Whether the type of `value` owes nothing to where it stands.
pub(super) fn has_own_type(value: &Expr) -> bool {
    match bare(value) {
        Expr::Call(call) => {
            let name = function_name(&call.func);
            name != "new" && !name.starts_with(char::is_uppercase)
        }
        Expr::Macro(call) => macro_name(&call.mac) == "format",
        other => {
            is_place(other)
                || matches!(other, Expr::Binary(_) | Expr::Cast(_) | Expr::MethodCall(_))
        }
    }
}

/// The value of `block`.
pub(super) fn tail(block: &syn::Block) -> Option<&Expr> {
    match block.stmts.last()? {
        syn::Stmt::Expr(tail, None) => Some(tail),
        _ => None,
    }
}

/// The expressions that give a block, an `if` or a `match` its value.
pub(super) fn results(expr: &Expr) -> impl Iterator<Item = &Expr> {
    let all: Vec<&Expr> = match bare(expr) {
        Expr::Block(inner) => tail(&inner.block).into_iter().collect(),
        Expr::Unsafe(inner) => tail(&inner.block).into_iter().collect(),
        Expr::If(choice) => {
            let otherwise = choice.else_branch.iter().map(|(_, branch)| &**branch);
            tail(&choice.then_branch).into_iter().chain(otherwise).collect()
        }
        Expr::Match(choice) => choice.arms.iter().map(|arm| &*arm.body).collect(),
        _ => Vec::new(),
    };
    all.into_iter()
}

/// Whether `pattern` is a name, or `Some` of one.
pub(super) fn is_one_name(pattern: &syn::Pat) -> bool {
    match pattern {
        syn::Pat::Ident(name) => name.by_ref.is_none() && name.subpat.is_none(),
        syn::Pat::TupleStruct(some) => {
            some.path.is_ident("Some") && some.elems.iter().all(is_one_name)
        }
        _ => false,
    }
}

/// The names that `pattern` binds.
pub(super) fn bindings(pattern: &syn::Pat) -> Vec<Ident> {
    names_bound_in(pattern)
}

/// The names that the patterns in `code` bind.
pub(super) fn names_bound_in(code: &impl Code) -> Vec<Ident> {
    struct Names(Vec<Ident>);
    impl Visit<'_> for Names {
        fn visit_pat_ident(&mut self, name: &syn::PatIdent) {
            if !is_constant(&name.ident) && !self.0.contains(&name.ident) {
                self.0.push(name.ident.clone());
            }
            visit::visit_pat_ident(self, name);
        }
    }
    let mut names = Names(Vec::new());
    code.accept(&mut names);
    names.0
}

/// A part of a body.
pub(super) trait Code {
    fn accept<'a>(&'a self, visitor: &mut impl Visit<'a>);
}

macro_rules! code {
    ($($node:ident by $visit:ident),*) => {$(
        impl Code for syn::$node {
            fn accept<'a>(&'a self, visitor: &mut impl Visit<'a>) {
                visitor.$visit(self);
            }
        }
    )*};
}

code!(Expr by visit_expr, ExprClosure by visit_expr_closure, Item by visit_item);
code!(Macro by visit_macro, Pat by visit_pat, Stmt by visit_stmt);

/// The runs of `tokens` between commas and `if`s.
pub(super) fn pieces(tokens: TokenStream) -> Vec<TokenStream> {
    let tokens = Vec::from_iter(tokens);
    let runs = tokens.split(|token| is_among(", ; if", token));
    runs.map(|run| run.iter().cloned().collect()).collect()
}

/// The attributes of the expressions that may have some.
pub(super) fn attributes(expr: &mut Expr) -> Option<&mut Vec<Attribute>> {
    macro_rules! of {
        ($($form:ident)*) => {
            match expr {
                $(Expr::$form(inner) => Some(&mut inner.attrs),)*
                _ => None,
            }
        };
    }
    of!(Array Assign Async Binary Block Break Call Cast Closure Field ForLoop If Index Loop Macro Match
        MethodCall Paren Reference Return Struct Try Tuple Unary Unsafe While)
}

/// Puts parentheses of the user's around each operand of `expr` that was generated.
///
/// A panic is reported at the attribute, unless the user wrote its expression's first and last token.
pub(super) fn anchor_operands(expr: &mut Expr) {
    use syn::spanned::Spanned;
    let (user, operands) = match expr {
        Expr::Binary(e) if is_compound_assignment(e.op) => return,
        Expr::Binary(e) => (e.op.span(), vec![&mut e.left, &mut e.right]),
        Expr::Cast(e) => (e.as_token.span, vec![&mut e.expr]),
        Expr::Field(e) => (e.dot_token.span, vec![&mut e.base]),
        Expr::Index(e) => (e.bracket_token.span.open(), vec![&mut e.expr]),
        Expr::MethodCall(e) => (e.dot_token.span, vec![&mut e.receiver]),
        Expr::Try(e) => (e.question_token.span, vec![&mut e.expr]),
        Expr::Unary(e) if !matches!(e.op, UnOp::Deref(_)) => (e.op.span(), vec![&mut e.expr]),
        _ => return,
    };
    for operand in operands {
        let Expr::Verbatim(tokens) = &mut **operand else { continue };
        let (start, parts) = (user.located_at(tokens.span()), Vec::from_iter(tokens.clone()));
        let inner = match &parts[..] {
            [TokenTree::Group(all)] if all.delimiter() == proc_macro2::Delimiter::Parenthesis => {
                all.stream()
            }
            _ => tokens.clone(),
        };
        *tokens = quote::quote_spanned!(start=> (#inner));
    }
}

/// How `expr` is spelled.
pub(super) fn text(expr: &Expr) -> String {
    expr.to_token_stream().to_string()
}
