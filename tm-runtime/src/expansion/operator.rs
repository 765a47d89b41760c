//! `*variable += value` and its kin.

use crate::__private::{Place, Variable};
use crate::memory::words::with_numbers;
use crate::variable::Operand;
use std::any::type_name;
use std::ops::{self, Deref, DerefMut};

/// Stands for a variable's value on the left of an operator.
///
/// It opens the variable only while the operator runs, so the right side may use the variable too.
/// It dereferences to itself, because the user's `*` is still applied to it.
pub struct ValueIn<'a, V>(pub(super) &'a V);

impl<V> Deref for ValueIn<'_, V> {
    type Target = Self;

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn deref(&self) -> &Self {
        self
    }
}

impl<V> DerefMut for ValueIn<'_, V> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn deref_mut(&mut self) -> &mut Self {
        self
    }
}

/// Whether `R` is a number or a reference to one. With any other right side, even a number's
/// operator may be the user's code. `R` need not be `'static`, so its name must tell; that of a
/// user's type has a path in it. The optimiser folds this away.
#[cfg_attr(not(debug_assertions), inline(always))]
fn is_plain_operand<R>() -> bool {
    macro_rules! any_of {
        ($($number:ident)*) => {
            matches!(type_name::<R>(), $(stringify!($number) | concat!("&", stringify!($number)))|*)
        };
    }
    with_numbers!(any_of)
}

macro_rules! operators {
    ($($operator:ident::$method:ident)*) => {$(
        impl<V: Variable<Value: ops::$operator<R>>, R> ops::$operator<R> for ValueIn<'_, V> {
            #[inline]
            #[track_caller]
            fn $method(&mut self, right: R) {
                if is_plain_operand::<R>() && let Some(mut operand) = Operand::open(self.0) {
                    V::Value::$method(&mut operand.value, right);
                    operand.close();
                } else {
                    V::Value::$method(&mut Place::new(self.0), right);
                }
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
