//! Tells an `Err` from the values that commit, by type rather than by spelling.

use crate::__private::{Options, Site, run};
use std::marker::PhantomData;
use std::sync::Arc;

/// What a body returned.
pub struct Returned<'a, R>(pub &'a R);

impl<R: NoResult> Returned<'_, R> {
    /// A type that is yet to be inferred takes this candidate, and must then live up to it.
    #[inline(always)]
    pub fn __tm_failed(self) -> bool {
        false
    }
}

/// What a block's type may turn out to be, if it is not known where the block stands.
#[diagnostic::on_unimplemented(
    message = "the type of this transaction's value must be known where it stands",
    label = "only later code shows that this is a `{Self}`",
    note = "it decides whether the transaction commits; write it out, as in `let value: T = ...`"
)]
pub trait NoResult {}

/// Names `!`, which is what a block that never ends comes to.
pub trait Function {
    /// What it returns.
    type Output;
}

impl<R> Function for fn() -> R {
    type Output = R;
}

macro_rules! no_result {
    ($($ty:ty),*) => {$(impl NoResult for $ty {})*};
}

no_result!((), <fn() -> ! as Function>::Output, bool, char, String, f32, f64);
no_result!(i8, i16, i32, i64, i128, isize, u8, u16, u32, u64, u128, usize);
impl<T: ?Sized> NoResult for &T {}
impl<T: ?Sized> NoResult for Box<T> {}
impl<T: ?Sized> NoResult for Arc<T> {}
impl<T> NoResult for Option<T> {}
impl<T> NoResult for Vec<T> {}
impl<A, B> NoResult for (A, B) {}
impl<A, B, C> NoResult for (A, B, C) {}

/// Decides whether a transaction rolls back.
pub trait Commits {
    /// Whether the value is an `Err`.
    fn __tm_failed(self) -> bool;
}

impl<T, E> Commits for Returned<'_, Result<T, E>> {
    #[inline(always)]
    fn __tm_failed(self) -> bool {
        self.0.is_err()
    }
}

impl<R> Commits for &Returned<'_, R> {
    #[inline(always)]
    fn __tm_failed(self) -> bool {
        false
    }
}

/// Runs an `atomically!` block.
///
/// The marker passes the type that the block's surroundings expect to the closures, which the
/// compiler would otherwise check without it.
#[inline(always)]
pub fn run_block<R>(
    _expected: PhantomData<R>,
    site: &'static Site,
    options: Options,
    body: impl Fn() -> R,
    failed: impl Fn(&R) -> bool + Copy,
) -> R {
    run(site, options, body, failed)
}
