//! The loop around a body. It is compiled into each `#[atomic]` function, so it holds only calls.

use super::end::Again;
use super::{Tx, sites};
use crate::stats::{Options, Site};
use std::future::poll_fn;
use std::panic::{AssertUnwindSafe, Location, catch_unwind, resume_unwind};
use std::task::Poll;
use std::thread;

/// Runs `$body` in the attempt that has begun, and ends that.
///
/// Each function on the way to a body is compiled again for it, and each that is not always inlined
/// has the body optimised in it once more. So this is a macro, and `AssertUnwindSafe` is not called.
macro_rules! attempt {
    ($tx:expr, $site:expr, $body:expr, $failed:ident) => {{
        let parts = AssertUnwindSafe(($body, $failed));
        let outcome = catch_unwind(
            #[inline(always)]
            move || {
                let AssertUnwindSafe((body, failed)) = { parts };
                let value = body();
                (failed(&value), value)
            },
        );
        $tx.conclude($site, outcome)
    }};
}

/// Runs `body` as a transaction, or as part of the running one. `failed` says whether its value
/// calls for a rollback.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn run<R>(
    site: &'static Site,
    options: Options,
    body: impl FnMut() -> R,
    failed: impl Fn(&R) -> bool + Copy,
) -> R {
    let tx = Tx::current();
    tx.begin(site, options);
    tx.run_begun(site, options, body, failed)
}

/// As [`run`], for an irrevocable body.
#[inline]
pub fn run_once<R>(
    site: &'static Site,
    options: Options,
    body: impl FnOnce() -> R,
    failed: impl Fn(&R) -> bool + Copy,
) -> R {
    let tx = Tx::current();
    tx.begin_generally(site, options.and(Options::IRREVOCABLE));
    attempt!(tx, site, body, failed)
        .unwrap_or_else(|_| unreachable!("an irrevocable transaction meets no conflict"))
}

/// As [`run_once`], for a body that reads one moment.
#[inline]
#[track_caller]
pub fn run_snapshot<R>(
    site: &'static Site,
    options: Options,
    body: impl FnOnce() -> R,
    failed: impl Fn(&R) -> bool + Copy,
) -> R {
    assert!(
        !Tx::current().is_running(),
        "an `#[atomic(snapshot)]` function was called inside a transaction, which has a moment of \
         its own; call it outside, or make it `#[atomic(read_only)]`"
    );
    run_once(site, options.and(Options::SNAPSHOT).and(Options::READ_ONLY), body, failed)
}

/// As [`run`], but `retry` suspends the task.
pub fn run_async<R>(
    site: &'static Site,
    options: Options,
    body: impl Fn() -> R,
    failed: impl Fn(&R) -> bool + Copy,
) -> impl Future<Output = R> {
    let (mut waiting, mut has_yielded): (Option<Again>, _) = (None, false);
    poll_fn(move |context| {
        let tx = Tx::current();
        if waiting.as_mut().is_some_and(|again| !again.waiter.resume(context.waker())) {
            return Poll::Pending;
        }
        match waiting.take() {
            Some(again) => tx.resume(site, options, again),
            None if !has_yielded && tx.is_yield_due() => {
                has_yielded = true;
                context.waker().wake_by_ref();
                return Poll::Pending;
            }
            None => tx.begin(site, options),
        }
        loop {
            match attempt!(tx, site, &body, failed) {
                Ok(value) => return Poll::Ready(value),
                Err(mut again) if again.must_wait => {
                    tx.note_yield();
                    again.waiter.suspend(context.waker());
                    waiting = Some(again);
                    return Poll::Pending;
                }
                Err(again) => tx.resume(site, options, again),
            }
        }
    })
}

/// Runs `body` as a transaction, or as part of the running one. It is for libraries that build on
/// this one: `*variable` is not rewritten, so the body uses the variables' methods.
///
/// The body may run several times, and what it changes through its captures is not undone. Any
/// value that it returns commits, an `Err` too. [`stats`](crate::stats) counts it under the
/// caller's line.
///
/// ```
/// use tm_runtime::{TVar, transaction};
///
/// let (from, to) = (TVar::new(10), TVar::new(0));
/// transaction(|| to.set(to.get() + from.replace(0)));
/// assert_eq!((from.get(), to.get()), (0, 10));
/// ```
#[inline]
#[track_caller]
pub fn transaction<R>(body: impl FnMut() -> R) -> R {
    run(sites::of_transaction(Location::caller()), Options::NONE, body, |_| false)
}

/// Runs a variable's method as a transaction of its own.
#[inline(never)]
pub(crate) fn run_bare<R>(site: &'static Site, body: impl FnMut() -> R) -> R {
    run(site, Options::NONE, body, |_| false)
}

/// Runs a variable's method as part of the running transaction, or else as one of its own.
#[cfg_attr(not(debug_assertions), inline(always))]
#[track_caller]
pub(crate) fn run_joined<R>(mut body: impl FnMut() -> R) -> R {
    if Tx::current().is_running() {
        body()
    } else {
        run_bare(sites::of_method(Location::caller()), body)
    }
}

/// Runs a body that ends in [`Tx::exclusively`], and commits even if that has caught a panic.
#[inline]
#[track_caller]
pub(crate) fn run_exclusive<R>(body: impl FnMut() -> std::thread::Result<R>) -> R {
    assert!(
        !Tx::current().is_running(),
        "`with_exclusive` inside a transaction, which could not undo it; use `with_mut`"
    );
    let (site, options) =
        (sites::of_method(Location::caller()), Options::SOFTWARE.and(Options::EXCLUSIVE));
    run(site, options, body, |_| false).unwrap_or_else(|payload| resume_unwind(payload))
}

impl Tx {
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn run_begun<R>(
        &self,
        site: &'static Site,
        options: Options,
        mut body: impl FnMut() -> R,
        failed: impl Fn(&R) -> bool + Copy,
    ) -> R {
        loop {
            if options.has(Options::LOOPS) {
                // This changes nothing, but lets the optimiser keep the flag in a register.
                self.refresh_plain_reads();
            }
            match attempt!(self, site, &mut body, failed) {
                Ok(value) => return value,
                Err(again) => self.begin_again(site, options, again),
            }
        }
    }

    /// Ends an attempt with the `outcome` of its body.
    // With AVX on, the call itself could abort a hardware transaction.
    #[cfg_attr(target_feature = "avx", inline(always))]
    #[cfg_attr(not(target_feature = "avx"), inline)]
    fn conclude<R>(&self, site: &Site, outcome: thread::Result<(bool, R)>) -> Result<R, Again> {
        match outcome {
            Ok((failed, value)) => match self.end(site, failed) {
                None => Ok(value),
                Some(again) => Err(again),
            },
            Err(payload) => Err(self.end_unwound(payload)),
        }
    }
}
