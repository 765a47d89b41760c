//! Numbers, which need no guard when they are read or when a built-in operator changes them.

use super::{Place, Variable};
use crate::memory::address::Address;
use crate::memory::words::{Words, is_number};
use crate::transaction::{Opened, Tx, from_body};
use std::marker::PhantomData;

/// No other code runs between [`Operand::open`] and [`Operand::close`], so it needs no borrow, and
/// the read and the write share one visit to the logs.
pub(crate) struct Operand<'a, V: Variable> {
    pub(crate) value: V::Value,
    address: Address,
    opened: Opened,
    variable: PhantomData<&'a V>,
}

impl<'a, V: Variable> Operand<'a, V> {
    /// Reads `variable`, if it holds a number in place.
    #[cfg_attr(not(debug_assertions), inline(always))]
    #[track_caller]
    pub(crate) fn open(variable: &'a V) -> Option<Self> {
        if !(V::in_place() && is_number::<V::Value>()) {
            return None;
        }
        let mut word = 0;
        let address = variable.address();
        let opened = Tx::current().begin_update(address, V::MAY_BE_STATIC, &mut word);
        let value = Words::number(word);
        Some(Self { value, address, opened, variable: PhantomData })
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn close(self) {
        let word = Words::encode(&self.value, |words| words[0]);
        Tx::current().end_update(self.address, word, self.opened);
    }
}

/// Reads a variable with little inline code, for a `*` that is in no loop.
#[inline]
#[track_caller]
pub(crate) fn read_briefly<V: Variable<Value: Copy>>(variable: &V) -> V::Value {
    #[inline(never)]
    #[track_caller]
    fn read<V: Variable<Value: Copy>>(variable: &V) -> V::Value {
        *Place::new(variable)
    }
    if V::in_place()
        && is_number::<V::Value>()
        && let Some(word) = Tx::current().try_load_plainly(variable.address(), V::MAY_BE_STATIC)
    {
        return Words::number(word);
    }
    from_body!(read(variable))
}
