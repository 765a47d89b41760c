//! Transactional variables, and typed access to them.
//!
//! The layers below know no types. The `unsafe` here only gives their words and boxes a type again.

mod array;
#[allow(unsafe_code)]
mod guard;
mod journal;
mod lazy;
mod methods;
#[allow(unsafe_code)]
mod open;
mod operand;
#[allow(unsafe_code)]
mod place;
mod several;
mod statics;
#[allow(unsafe_code)]
pub(crate) mod trie;
mod tvar;
#[allow(unsafe_code)]
mod value;
#[allow(unsafe_code)]
mod view;
mod weak;

pub use crate::memory::handle::{TCell, TSlot};
pub use crate::memory::held::{Held, Pile};
pub use array::{TArray, TSlice};
pub use guard::{Guard, Opener, with_guards};
pub use journal::Journal;
pub use lazy::TLazy;
pub(crate) use operand::{Operand, read_briefly};
pub use place::{Place, ValueOf};
pub use several::{Integer, compare_and_set_all};
pub use statics::Lazy;
pub(crate) use trie::Glance;
pub use tvar::{TVar, VarId};
pub use value::assign;
pub(crate) use view::{Edit, View, address_hint};
pub use weak::WeakTVar;

use crate::memory::block::Storage;
use crate::memory::cell::RawCell;

/// What `*` opens in a transaction. Other crates cannot name `Storage`, so none can implement it.
pub trait Variable: Storage {
    /// Where the variable is. A static one is made now if need be.
    #[inline(always)]
    fn cell(&self) -> RawCell {
        if Self::MAY_BE_STATIC { self.address().resolve() } else { self.address().or_stand_in() }
    }
}
