//! The errors and warnings that depend on types.
//!
//! Generated code calls a trait's method by its path. A bound on a function would have the compiler
//! quote that function.

use crate::__private::{Place, Variable};
use std::ops::Deref;

/// An argument that each attempt can have its own copy of.
#[diagnostic::on_unimplemented(
    message = "a transaction may run several times, so it cannot consume a `{Self}`",
    label = "this argument is cloned for each attempt, and is not `Clone`",
    note = "take it by shared reference, make it `Clone`, or use `#[atomic(irrevocable)]`"
)]
pub trait ClonedForEachAttempt {
    /// The copy for one attempt.
    fn for_attempt(&self) -> Self;
}

#[diagnostic::do_not_recommend]
impl<T: Clone> ClonedForEachAttempt for T {
    #[inline(always)]
    fn for_attempt(&self) -> Self {
        self.clone()
    }
}

/// Stands beside `println!` and its kin: a stable macro can only warn through a deprecation.
#[deprecated(note = "a transaction may run several times, and print each time; print in \
    `on_commit`, use `#[atomic(irrevocable)]`, or accept it with `#[allow(deprecated)]`")]
#[inline(always)]
pub fn output_in_a_transaction() {}

/// Stands before a use of a variable that clashes with a borrow, in a branch.
#[deprecated(note = "this panics if it runs, because the variable is borrowed mutably and that \
    borrow is used later; use the borrow here too, or finish with it first")]
#[inline(always)]
pub fn clash_with_a_borrow() {}

/// Stands before a call into rayon.
#[deprecated(note = "rayon inside a transaction loses updates: its jobs on other threads are no \
    part of it, and jobs that this thread steals meanwhile are undone with it; put the \
    transaction inside the parallel code, or accept it with `#[allow(deprecated)]`")]
pub const fn rayon_in_a_transaction() {}

/// The functions that leave a body by unwinding.
pub mod unwinding {
    pub use crate::transaction::{or_else, restart, retry, retry_until};
}

/// A function that a body calls, and the one of that name in [`unwinding`].
pub struct CalledByBody<'a, Called, Ours>(pub &'a Called, pub &'a Ours);

/// Implemented for nothing.
#[diagnostic::on_unimplemented(
    message = "this call leaves the transaction by unwinding, which `panic = \"abort\"` rules out",
    label = "`retry`, `retry_until`, `restart` and `or_else` need unwinding",
    note = "set `panic = \"unwind\"` in the profile, or return an `Err` and wait outside the body"
)]
pub trait WorksWithoutUnwinding {}

impl<'a, F> CalledByBody<'a, F, F> {
    /// Refuses the call, as the two functions are one.
    pub fn refuse_unwinding(self)
    where
        Self: WorksWithoutUnwinding,
    {
    }

    /// The same for `or_else`.
    pub fn refuse_choice(self) -> &'a F
    where
        Self: WorksWithoutUnwinding,
    {
        self.0
    }
}

/// Lets a function of the user's pass, whatever its name.
pub trait Namesake<'a, Called, Ours>: Sized {
    /// Accepts the call.
    fn refuse_unwinding(self) {}

    /// The user's function. The bound settles the type parameters of the one that is not called.
    fn refuse_choice(self) -> &'a Called
    where
        Ours: Fn(fn(), fn());
}

impl<'a, Called, Ours> Namesake<'a, Called, Ours> for CalledByBody<'a, Called, Ours> {
    fn refuse_choice(self) -> &'a Called {
        self.0
    }
}

/// Implemented for no variable.
#[diagnostic::on_unimplemented(
    message = "a `read_only` or `snapshot` transaction cannot write to a variable",
    label = "this writes to a variable",
    note = "remove that option, or move the write to another transaction"
)]
pub trait WritableWhenReadOnly {
    /// The pointer.
    type Checked;

    /// Lets it pass.
    fn check(self) -> Self::Checked;
}

/// Implemented for a variable only if it holds a reference, whose referent outlives any transaction.
#[diagnostic::on_unimplemented(
    message = "a borrow of a variable's value cannot leave the transaction",
    label = "another thread may replace this value once the transaction ends",
    note = "return a copy or a clone of the value, or of the part that is needed"
)]
pub trait OutlivesTransaction {
    /// The pointer or the guard.
    type Checked;

    /// Lets it pass.
    fn check(self) -> Self::Checked;
}

#[diagnostic::do_not_recommend]
impl<T: ?Sized + 'static, V: Variable<Value = &'static T>> OutlivesTransaction for Place<'_, V> {
    type Checked = Self;

    #[inline(always)]
    fn check(self) -> Self {
        self
    }
}

macro_rules! lets_pointers_pass {
    ($($check:ident),*) => {$(
        #[diagnostic::do_not_recommend]
        impl<P> $check for Opened<P> {
            type Checked = P;

            #[inline(always)]
            fn check(self) -> P {
                self.0
            }
        }
    )*};
}

lets_pointers_pass!(WritableWhenReadOnly, OutlivesTransaction);

/// What a `*` is about to be applied to.
pub struct Opened<P>(pub P);

impl<'a, V: Variable> Opened<Place<'a, V>> {
    /// Takes a variable out, so that it cannot pass a check as a pointer.
    #[inline(always)]
    pub fn __tm_expose(self) -> Place<'a, V> {
        self.0
    }

    /// Refuses whatever turns out to need `DerefMut`, in a `read_only` transaction.
    #[inline(always)]
    pub fn __tm_read_only(self) -> ReadOnlyValueOf<'a, V> {
        ReadOnlyValueOf(self.0)
    }
}

/// Leaves an ordinary pointer as it is.
pub trait Unchecked<P>: Sized {
    /// The pointer, in its wrapper.
    #[inline(always)]
    fn __tm_expose(self) -> Self {
        self
    }

    /// The pointer.
    fn __tm_read_only(self) -> P;
}

impl<P> Unchecked<P> for Opened<P> {
    #[inline(always)]
    fn __tm_read_only(self) -> P {
        self.0
    }
}

/// A guard without `DerefMut`, named for the compiler's message about that.
pub struct ReadOnlyValueOf<'a, V: Variable>(Place<'a, V>);

impl<V: Variable> Deref for ReadOnlyValueOf<'_, V> {
    type Target = V::Value;

    #[inline(always)]
    #[track_caller]
    fn deref(&self) -> &V::Value {
        &self.0
    }
}
