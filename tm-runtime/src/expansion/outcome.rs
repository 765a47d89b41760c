//! Tells an `Err` from the values that commit, by type rather than by spelling.

use crate::__private::{Options, Site, run};
use std::marker::PhantomData;

/// What a body returned.
pub struct Returned<'a, R>(pub &'a R);

impl Returned<'_, ()> {
    /// Comes first so that a block that never ends, and so has no type of its own, is a `()`.
    #[inline(always)]
    pub fn __tm_failed(self) -> bool {
        false
    }
}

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
    failed: impl Fn(&R) -> bool,
) -> R {
    run(site, options, body, failed)
}
