//! What `*variable` stands for.

use super::open::Open;
use super::{Journal, Variable};
use crate::transaction::Tx;
use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};

/// A variable's value, for the length of one expression or borrow.
///
/// A value that lies in its variable is copied here, and written back at the end if it was borrowed
/// mutably. Any other is reached in its box. The transaction refuses to end while either is borrowed.
///
/// It has no `Drop` of its own, so the handle is borrowed only while the value is in use, and
/// `link = (*link).next.clone()` compiles.
pub type Place<'a, V> = ValueOf<'a, V>;

/// A [`Place`], under the name that the compiler's messages give it.
pub struct ValueOf<'a, V: Variable>(Open<V, true>, PhantomData<&'a V>);

impl<'a, V: Variable> Place<'a, V> {
    /// Stands for `variable`, which is read when the value is first used.
    #[inline]
    pub fn new(variable: &'a V) -> Self {
        // SAFETY: every use of the place needs `'a`.
        Self(unsafe { Open::new(variable) }, PhantomData)
    }

    /// Borrows the value mutably without saving it. The caller records each change's inverse.
    // With AVX on, the call itself could abort a hardware transaction.
    #[cfg_attr(target_feature = "avx", inline(always))]
    #[cfg_attr(not(target_feature = "avx"), inline)]
    #[track_caller]
    pub fn edit(place: &mut Self) -> (&mut V::Value, Journal<'_, V::Value>) {
        place.0.edit()
    }

    /// Whether a part that may be large is better saved with the whole value.
    #[inline]
    pub(crate) fn has_saved_much() -> bool {
        Tx::current().changes().copies.are_too_many()
    }

    /// Opens a boxed `variable` without adding to the read set.
    #[track_caller]
    pub(super) fn peeking(variable: &'a V) -> Self {
        let place = Self::new(variable);
        place.0.peek();
        place
    }
}

impl<V: Variable> Deref for Place<'_, V> {
    type Target = V::Value;

    #[inline]
    #[track_caller]
    fn deref(&self) -> &V::Value {
        self.0.get()
    }
}

impl<V: Variable> DerefMut for Place<'_, V> {
    #[inline]
    #[track_caller]
    fn deref_mut(&mut self) -> &mut V::Value {
        self.0.get_mut()
    }
}
