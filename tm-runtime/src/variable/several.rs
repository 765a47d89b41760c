//! Static transactions: one comparison and exchange of several integers.

use super::{Variable, value};
use crate::engine::Exchange;
use crate::memory::words::Words;
use crate::transaction::{Tx, run_joined};

/// The integer types that fit a word. Other crates cannot add to them.
#[diagnostic::on_unimplemented(
    message = "`compare_and_set_all` works on integers of up to 64 bits, not `{Self}`"
)]
pub trait Integer: Copy + Eq + sealed::Sealed {}

mod sealed {
    pub trait Sealed {}
}

macro_rules! integers {
    ($($integer:ty),*) => {$(
        impl sealed::Sealed for $integer {}
        impl Integer for $integer {}
    )*};
}
integers!(u8, u16, u32, u64, usize, i8, i16, i32, i64, isize);

/// If every variable holds its expected value, writes all the new ones at once, and returns `true`.
/// Otherwise it writes nothing.
///
/// Each change is `(variable, expected, new)`. Inside a transaction the call is part of it.
///
/// Under the strategy `nztm`, a call outside a transaction is lock-free. If its thread is stopped,
/// whoever next uses one of the variables that it has taken finishes it. Only a transaction that
/// runs alone, such as an irrevocable one, makes it wait. Under the other strategies, and on the
/// elements of a [`TSlice`](crate::TSlice), it is an ordinary transaction.
///
/// ```
/// use tm_runtime::{TVar, compare_and_set_all};
///
/// let (head, tail) = (TVar::new(0_u32), TVar::new(0));
/// assert!(compare_and_set_all(&[(&head, 0, 1), (&tail, 0, 1)]));
/// assert!(!compare_and_set_all(&[(&head, 1, 2), (&tail, 0, 2)]));
/// assert_eq!((head.get(), tail.get()), (1, 1));
/// ```
///
/// # Panics
///
/// If a variable is listed twice.
#[track_caller]
pub fn compare_and_set_all<V: Variable<Value: Integer>>(
    changes: &[(&V, V::Value, V::Value)],
) -> bool {
    // An initialiser may run transactions, so none may be left to run in the midst of the exchange.
    changes.iter().for_each(|(variable, ..)| _ = variable.cell());
    require_distinct(changes);
    if V::in_place()
        && let Some(is_done) = Tx::current().try_exchange_all(changes.iter().map(exchange))
    {
        return is_done;
    }
    run_joined(|| {
        let is_as_expected =
            changes.iter().all(|(variable, expected, _)| value::get(*variable) == *expected);
        if is_as_expected {
            changes.iter().for_each(|(variable, _, new)| value::assign(*variable, *new));
        }
        is_as_expected
    })
}

fn exchange<V: Variable>((variable, expected, new): &(&V, V::Value, V::Value)) -> Exchange {
    let word = |value| Words::encode(value, |words| words[0]);
    let mask = std::array::from_fn(|byte| if byte < size_of::<V::Value>() { u8::MAX } else { 0 });
    let mask = u64::from_ne_bytes(mask);
    Exchange { cell: variable.cell(), expected: word(expected), new: word(new), mask }
}

#[track_caller]
fn require_distinct<V: Variable, T>(changes: &[(&V, T, T)]) {
    const FEW: usize = 8;
    let cell = |index: usize| changes[index].0.cell();
    let has_repeat = if changes.len() <= FEW {
        (0..changes.len()).any(|later| (0..later).any(|earlier| cell(earlier) == cell(later)))
    } else {
        let mut cells: Vec<_> = (0..changes.len()).map(cell).collect();
        cells.sort_unstable();
        cells.windows(2).any(|pair| pair[0] == pair[1])
    };
    assert!(!has_repeat, "`compare_and_set_all` was given the same variable twice");
}
