//! Transactional variables, and typed access to them.

mod alone;
mod array;
mod guard;
mod held;
mod journal;
mod lazy;
mod methods;
mod open;
mod operand;
mod place;
mod several;
mod statics;
pub(crate) mod trie;
mod tvar;
mod value;
mod view;
mod weak;

pub use array::{TArray, TCell, TSlice, TSlot};
pub use guard::{Guard, Opener, with_guards};
pub use held::{Held, Pile};
pub use journal::Journal;
pub use lazy::TLazy;
pub(crate) use operand::Operand;
pub use place::Place;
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
    /// Where the variable is. It stays there at least while `self` is borrowed.
    fn cell(&self) -> RawCell;
}
