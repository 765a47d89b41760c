//! Guards for walking linked variables in a loop.

use super::Variable;
use super::open::Open;
use crate::memory::registry::Record;
use crate::platform::prefetch;
use crate::transaction::{SafeReturn, Tx};
use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};

/// Lends `work` an [`Opener`], for building data structures out of variables.
///
/// `*variable` and `with` borrow the handle for as long as the value is in use, so following links
/// takes recursion or a clone of each handle. A [`Guard`] does not, and needs no `#[atomic]`.
///
/// ```
/// use tm_runtime::{TVar, atomically, with_guards};
///
/// #[derive(Clone)]
/// struct Link(Option<TVar<Link>>);
///
/// fn append(head: &TVar<Link>) {
///     with_guards(|opener| {
///         let mut link = opener.open(head);
///         while let Some(next) = link.0.as_ref().map(|next| opener.open(next)) {
///             link = next;
///         }
///         link.0 = Some(TVar::new(Link(None)));
///     });
/// }
///
/// let head = TVar::new(Link(None));
/// atomically! { append(&head); append(&head) };
/// assert!(head.get().0.unwrap().get().0.is_some());
/// ```
///
/// # Panics
///
/// Outside a transaction.
#[cfg_attr(not(debug_assertions), inline(always))]
#[track_caller]
pub fn with_guards<R>(work: impl FnOnce(Opener<'_>) -> R) -> R {
    assert!(
        Tx::current().is_running(),
        "`with_guards` outside a transaction: call it from an `#[atomic]` function or `atomically!`"
    );
    let _return = SafeReturn;
    work(Opener(Tx::current().active_record(), PhantomData))
}

/// Opens variables, inside [`with_guards`].
#[derive(Clone, Copy)]
pub struct Opener<'tx>(&'static Record, PhantomData<(&'tx (), *const ())>);

impl<'tx> Opener<'tx> {
    /// Reads a [`TVar`](super::TVar) or an array element.
    ///
    /// # Panics
    ///
    /// In an `#[atomic(open)]` function or an initialiser that the opener was passed to.
    #[cfg_attr(not(debug_assertions), inline(always))]
    #[track_caller]
    pub fn open<V: Variable>(self, variable: &V) -> Guard<'tx, V> {
        let guard = self.prepare(variable);
        guard.open.read();
        guard
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    #[track_caller]
    fn prepare<V: Variable>(self, variable: &V) -> Guard<'tx, V> {
        self.require_current();
        // SAFETY: an opener stays on its thread and inside `with_guards`, so its transaction still
        // runs. The callers make the first use at once, and each mutable use repeats the check.
        Guard { open: unsafe { Open::new(variable) }, opener: self }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    #[track_caller]
    fn require_current(self) {
        assert!(
            Tx::current().has_record(self.0),
            "an `Opener` or a `Guard` was used in an open call or an initialiser, which is another \
             transaction; call `with_guards` there"
        );
    }
}

impl std::fmt::Debug for Opener<'_> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str("Opener")
    }
}

// Its transaction is rolled back by a panic, like the variables that it opens.
impl std::panic::UnwindSafe for Opener<'_> {}
impl std::panic::RefUnwindSafe for Opener<'_> {}

/// A variable's value, under the rules of `*variable`: using it mutably writes the variable.
///
/// If the variable has been written in some other way since the guard read it, or a change through
/// the guard has been undone, a mutable use starts from the variable's present value.
///
/// It must be dropped. One that is forgotten leaves its variable borrowed until the transaction
/// ends, and if it has changed a number or an array element, the process then aborts.
pub struct Guard<'tx, V: Variable> {
    open: Open<V, false>,
    opener: Opener<'tx>,
}

impl<V: Variable> Guard<'_, V> {
    /// Asks the CPU for the whole of a heap value, up to 1 KiB, so that the cache misses of a search
    /// in it overlap. It is only a hint.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn prefetch(guard: &Self) {
        if !V::in_place() {
            prefetch::for_reading(
                std::ptr::from_ref::<V::Value>(guard).addr(),
                size_of::<V::Value>(),
            );
        }
    }
}

impl<V: Variable> Deref for Guard<'_, V> {
    type Target = V::Value;

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn deref(&self) -> &V::Value {
        self.open.get_again()
    }
}

impl<V: Variable> DerefMut for Guard<'_, V> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    #[track_caller]
    fn deref_mut(&mut self) -> &mut V::Value {
        self.opener.require_current();
        self.open.get_mut()
    }
}
