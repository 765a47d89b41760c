//! Tells an `Err` from the values that commit, by type rather than by spelling.

use crate::__private::{Options, Site, run};
use std::marker::PhantomData;
use std::sync::Arc;

/// What a body returned.
pub struct ReturnedByBody<'a, R>(pub &'a R);

impl<R: KnownNotToBeResult> ReturnedByBody<'_, R> {
    /// A type that is yet to be inferred takes this candidate, and must then live up to it.
    #[inline(always)]
    pub fn calls_for_rollback(self) -> bool {
        false
    }
}

/// What a block's type may turn out to be, if it is not known where the block stands.
#[diagnostic::on_unimplemented(
    message = "the type of this transaction's value must be known where it stands",
    label = "only later code shows that this is a `{Self}`",
    note = "it decides whether the transaction commits; write it out, as in `let value: T = ...`"
)]
pub trait KnownNotToBeResult {}

/// Names `!`, which is what a block that never ends comes to.
pub trait Function {
    /// What it returns.
    type Output;
}

impl<R> Function for fn() -> R {
    type Output = R;
}

macro_rules! no_result {
    (of $([$($parameters:tt)*] $ty:ty),*) => {$(
        #[diagnostic::do_not_recommend]
        impl<$($parameters)*> KnownNotToBeResult for $ty {}
    )*};
    ($($ty:ty),*) => { no_result!(of $([] $ty),*); };
}

no_result!((), <fn() -> ! as Function>::Output, bool, char, String, f32, f64);
no_result!(i8, i16, i32, i64, i128, isize, u8, u16, u32, u64, u128, usize);
no_result!(of [T: ?Sized] &T, [T: ?Sized] Box<T>, [T: ?Sized] Arc<T>, [T] Option<T>, [T] Vec<T>);
no_result!(of [A, B] (A, B), [A, B, C] (A, B, C));

/// Decides whether a transaction rolls back.
pub trait Commits {
    /// Whether the value is an `Err`.
    fn calls_for_rollback(self) -> bool;
}

impl<T, E> Commits for ReturnedByBody<'_, Result<T, E>> {
    #[inline(always)]
    fn calls_for_rollback(self) -> bool {
        self.0.is_err()
    }
}

impl<R> Commits for &ReturnedByBody<'_, R> {
    #[inline(always)]
    fn calls_for_rollback(self) -> bool {
        false
    }
}

/// The closure of a block. The compiler would quote a plain `Fn` bound when the block moves a local.
pub trait Block<R>: Fn() -> R {}

impl<R, F: Fn() -> R> Block<R> for F {}

/// Runs an `atomically!` block.
///
/// The marker passes the type that the block's surroundings expect to the closures, which the
/// compiler would otherwise check without it.
#[inline(always)]
pub fn run_block<R>(
    _expected: PhantomData<R>,
    site: &'static Site,
    options: Options,
    body: impl Block<R>,
    failed: impl Fn(&R) -> bool + Copy,
) -> R {
    run(site, options, body, failed)
}
