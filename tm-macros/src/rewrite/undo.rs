//! Spells out the way from a `*` to the part that may change, so that only that is saved.

use super::Rewriter;
use super::syntax::{self, is_among};
use super::usage::Use;
use crate::emit::{generated, traced};
use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, quote, quote_spanned};
use syn::{Expr, ExprMethodCall, Member};

/// The methods that have an inverse on some collection, by how many of their arguments that needs.
/// The runtime has a type for each name, and uses it only if the receiver is such a collection.
const INVERTIBLE: [&str; 3] = [
    "append back_mut extend extend_from_slice first_entry first_mut front_mut last_entry last_mut \
     pop pop_back pop_first pop_front pop_last push push_back push_front push_str",
    "entry get_mut insert insert_str remove remove_entry replace swap_remove swap_remove_back \
     swap_remove_front take",
    "swap",
];

/// Those that a `Vec` has from its slice, so that a trait of the user's may come before them.
pub(super) const OF_SLICES: &str = "first_mut get_mut last_mut swap";

/// One step from a place to a part of it.
enum Step {
    Field(Member),
    Index(TokenStream),
}

/// A method that may have an inverse, and the arguments that say where it applies.
pub(super) struct Invertible {
    method: String,
    keys: Vec<TokenStream>,
}

/// The way to a part, and the methods that are called there.
#[derive(Default)]
pub(super) struct Way {
    steps: Vec<Step>,
    calls: Vec<Invertible>,
    /// Whether the user's expression surely takes a reference to the part.
    is_borrowed: bool,
    /// Whether no union or packed struct can be on it, as the part is borrowed.
    pub(super) has_only_structs: bool,
    /// Whether the part is the left side of `+=` or its kin, and so is a number or is borrowed.
    pub(super) is_operand: bool,
    /// Whether it leads all the way to the place.
    pub(super) is_complete: bool,
}

impl Way {
    /// The way from the outermost `*` of `place`, up to an index that cannot be evaluated again.
    pub(super) fn of(
        rewriter: &Rewriter<'_>,
        place: &Expr,
        calls: Vec<Invertible>,
        is_borrowed: bool,
    ) -> Self {
        let is_borrowed = is_borrowed || !calls.is_empty();
        let has_only_structs = is_borrowed;
        let mut way =
            Self { is_borrowed, has_only_structs, calls, is_complete: true, ..Self::default() };
        for step in syntax::spine(place) {
            match step {
                Expr::Field(field) => way.steps.push(Step::Field(field.member.clone())),
                Expr::Index(index) if rewriter.is_repeatable(&index.index, &[]) => {
                    way.steps.push(Step::Index(index.index.to_token_stream()));
                }
                Expr::Index(_) => {
                    way = Self { is_borrowed: true, has_only_structs, ..Self::default() }
                }
                _ => break,
            }
        }
        way.steps.reverse();
        way
    }

    /// Makes it start so many steps later.
    pub(super) fn skip(&mut self, steps: usize) {
        self.steps.drain(..steps);
    }
}

/// How many arguments the inverse of `call` needs, if it may have one.
pub(super) fn keys_needed(call: &ExprMethodCall) -> Option<usize> {
    let count = INVERTIBLE.iter().position(|names| is_among(names, &call.method))?;
    // With two arguments, `replace` is the one that reads a string.
    let is_exact = call.method == "replace" || is_among(OF_SLICES, &call.method);
    let most = if is_exact { count } else { 2 };
    let fits = (count..=most).contains(&call.args.len()) && call.turbofish.is_none();
    let must_stay = |key| syntax::needs_context(key) || syntax::may_be_coerced(key);
    (fits && !call.args.iter().take(count).any(must_stay)).then_some(count)
}

/// The call that lends the element on which `call` is made, as `entry` in
/// `(*map).entry(key).or_default().push(item)`.
pub(super) fn lender_of_element(call: &mut ExprMethodCall) -> Option<&mut Expr> {
    const UNWRAPPING: &str = "expect or_default or_insert or_insert_with unwrap";
    let lender = match syntax::bare_mut(&mut call.receiver) {
        Expr::Try(attempt) => &mut *attempt.expr,
        Expr::MethodCall(middle) if is_among(UNWRAPPING, &middle.method) => &mut *middle.receiver,
        _ => return None,
    };
    matches!(lender, Expr::MethodCall(first) if syntax::outermost_star(&first.receiver).is_some())
        .then_some(lender)
}

impl Rewriter<'_> {
    /// Whether changes are undone by place here.
    pub(super) fn undoes_by_place(&self) -> bool {
        !self.is_unsafe && !self.is_copy && !self.forbids_writes()
    }

    /// Describes `call`, if it may have an inverse whose keys stay as they are while `later` runs.
    pub(super) fn invertible(&self, call: &ExprMethodCall, later: &[&Expr]) -> Option<Invertible> {
        let keys = call.args.iter().take(keys_needed(call)?);
        let keys = keys.map(|key| self.is_repeatable(key, later).then(|| key.to_token_stream()));
        Some(Invertible { method: call.method.to_string(), keys: keys.collect::<Option<_>>()? })
    }

    /// Turns the guard `opened` into one that saves only what `way` leads to.
    pub(super) fn narrowed(
        &self,
        opened: TokenStream,
        way: &Way,
        usage: Use,
        user: Span,
    ) -> TokenStream {
        if !self.undoes_by_place() || way.steps.is_empty() && way.calls.is_empty() {
            return opened;
        }
        let guard = traced("__tm_guard", &quote_spanned!(generated(user)=> __tm_opened), user);
        self.along(&opened, way, usage, &guard, user)
    }

    /// Follows `way` from the guard `opened`, and ends it with the call `last`.
    pub(super) fn along(
        &self,
        opened: &TokenStream,
        way: &Way,
        usage: Use,
        last: &TokenStream,
        user: Span,
    ) -> TokenStream {
        let span = generated(user);
        let support = self.options.support(span);
        let steps = way.steps.iter().enumerate().map(|(position, step)| match step {
            Step::Field(member) => {
                let is_last = position + 1 == way.steps.len();
                let step = field_step(member, !is_last || way.is_borrowed, usage, span);
                let is_operand = is_last && way.is_operand;
                if way.has_only_structs || is_operand && position == 0 {
                    return step;
                }
                let check = if is_operand { "__tm_unless_ended" } else { "__tm_unless_opaque" };
                let check = Ident::new(check, span);
                let stand_in = stand_in(member, &support, span);
                quote_spanned!(span=> .#check(#stand_in) #step)
            }
            Step::Index(index) => quote_spanned! {span=>
                .__tm_index(&(#index), |__tm_whole, __tm_at| &(*__tm_whole)[__tm_at]).__tm_enter()
            },
        });
        let calls = way.calls.iter().enumerate().map(|(position, Invertible { method, keys })| {
            let method = Ident::new(method, span);
            let call = quote_spanned!(span=> #support::method::#method, (#(&(#keys),)*));
            let indexes = keys.iter().map(|_| quote!(0_usize));
            match position {
                0 if is_among(OF_SLICES, &method) => quote_spanned! {span=>
                    .__tm_call(#call).__tm_resolve(|__tm_whole| {
                        use #support::SliceMethods as _;
                        __tm_whole.#method(#(#indexes),*)
                    })
                },
                0 => quote_spanned!(span=> .__tm_call(#call)),
                _ => quote_spanned!(span=> .__tm_then(#call).__tm_enter()),
            }
        });
        quote_spanned! {span=>
            match (#opened,) {
                #[allow(unreachable_code)]
                (__tm_opened,) => {
                    #support::Kind::of(&__tm_opened).__tm_path() #(#steps)* #(#calls)* #last
                }
            }
        }
    }
}

/// The marker of a type that has `member` for a field.
fn stand_in(member: &Member, support: &TokenStream, span: Span) -> TokenStream {
    let field = quote_spanned!(span=> #support::Anything);
    let (item, name) = match member {
        Member::Named(name) => {
            let mut name = name.clone();
            name.set_span(span);
            (quote_spanned!(span=> struct Value { #name: #field }), quote_spanned!(span=> Value))
        }
        Member::Unnamed(last) => {
            let fields = (0..=last.index).map(|_| &field);
            (TokenStream::new(), quote_spanned!(span=> (#(#fields,)*)))
        }
    };
    quote_spanned!(span=> { #item ::core::marker::PhantomData::<#name> })
}

/// The step to `member`. Unless it `is_borrowed` anyway, it may be a number in a packed struct.
fn field_step(member: &Member, is_borrowed: bool, usage: Use, span: Span) -> TokenStream {
    let field = quote_spanned!(span=> (*__tm_whole).#member);
    if is_borrowed {
        let find = field_closure(&quote!(.#member), span);
        quote_spanned!(span=> .__tm_field(#find).__tm_enter())
    } else if usage == Use::Write {
        quote_spanned! {span=>
            .__tm_assigned(#[inline(always)] |__tm_whole, __tm_reached, __tm_visit| {
                __tm_reached.confirm();
                if let ::core::option::Option::Some(__tm_number) = #field.__tm_visit(__tm_visit) {
                    #field = __tm_number;
                }
            })
        }
    } else {
        quote_spanned! {span=>
            .__tm_field(#[inline(always)] |__tm_whole, __tm_reached| {
                __tm_reached.confirm();
                #field.__tm_find_field()
            })
            .__tm_unless_number()
            .__tm_enter()
        }
    }
}

/// A closure that borrows the part that `fields`, each after a dot, lead to.
pub(super) fn field_closure(fields: &TokenStream, span: Span) -> TokenStream {
    quote_spanned! {span=>
        #[inline(always)] |__tm_whole, __tm_reached| {
            __tm_reached.confirm();
            ::core::option::Option::Some(&mut (*__tm_whole) #fields)
        }
    }
}
