//! `*variable += value` and its kin.

use crate::__private::{Place, Variable};
use std::ops::{self, Deref, DerefMut};

/// Stands for a variable's value on the left of an operator.
///
/// It opens the variable only while the operator runs, so the right side may use the variable too.
/// It dereferences to itself, because the user's `*` is still applied to it.
pub struct Operated<'a, V>(pub(super) &'a V);

impl<V> Deref for Operated<'_, V> {
    type Target = Self;

    #[inline(always)]
    fn deref(&self) -> &Self {
        self
    }
}

impl<V> DerefMut for Operated<'_, V> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut Self {
        self
    }
}

macro_rules! operators {
    ($($operator:ident::$method:ident)*) => {$(
        impl<V: Variable<Value: ops::$operator<R>>, R> ops::$operator<R> for Operated<'_, V> {
            #[inline(always)]
            #[track_caller]
            fn $method(&mut self, right: R) {
                V::Value::$method(&mut Place::for_operator(self.0), right);
            }
        }
    )*};
}

operators! {
    AddAssign::add_assign
    SubAssign::sub_assign
    MulAssign::mul_assign
    DivAssign::div_assign
    RemAssign::rem_assign
    BitAndAssign::bitand_assign
    BitOrAssign::bitor_assign
    BitXorAssign::bitxor_assign
    ShlAssign::shl_assign
    ShrAssign::shr_assign
}
