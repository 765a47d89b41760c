//! The single variable.

use super::methods::variable_methods;
use super::{Variable, WeakTVar};
use crate::memory::cell::RawCell;
use crate::memory::handle;
use crate::transaction::ThisThread;

pub(super) type Handle<T> = handle::Handle<T, ThisThread>;

/// A variable that transactions share.
///
/// In an `#[atomic]` function or an `atomically!` block, `*variable` is its value. Its methods are
/// part of the running transaction, even in a function without the attribute; outside one, each is
/// a transaction of its own. Cloning gives another handle to the same variable.
///
/// ```
/// use tm_runtime::{TVar, atomically};
///
/// let (names, count) = (TVar::new(Vec::new()), TVar::new(0));
/// atomically! {
///     (*names).push("Ada");
///     *count += 1;
/// };
/// assert_eq!((names.get(), count.get()), (vec!["Ada"], 1));
/// ```
///
/// A value is changed where it lies, and copied only while somebody is looking at it. One that is
/// replaced is dropped before the transaction's call returns, or if another is still reading it,
/// soon after that one. As with `Arc`, a cycle of handles is never freed, and
/// [`downgrade`](Self::downgrade) breaks it.
pub struct TVar<T>(pub(super) Handle<T>);

impl<T: Clone + Send + Sync + 'static> TVar<T> {
    /// Makes a variable.
    #[inline]
    pub fn new(value: T) -> Self {
        Self(Handle::new(value))
    }

    /// Whether two handles are to the same variable.
    pub fn ptr_eq(&self, other: &Self) -> bool {
        self.cell() == other.cell()
    }

    /// Makes a handle that does not keep the variable alive.
    pub fn downgrade(&self) -> WeakTVar<T> {
        WeakTVar(Some(self.0.downgrade()))
    }
}

/// Tells a variable from all others that are alive, for ordering them or as the key of a map.
///
/// It comes from [`TVar::id`]. A new variable may get the id of one that has been dropped.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct VarId(usize);

impl VarId {
    pub(super) fn of(cell: RawCell) -> Self {
        Self(cell.address())
    }
}

impl<T: Clone + Send + Sync + 'static> Variable for TVar<T> {}

variable_methods!(TVar<T: Clone>);

impl<T> Clone for TVar<T> {
    #[inline]
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<T: Clone + Send + Sync + Default + 'static> Default for TVar<T> {
    fn default() -> Self {
        Self::new(T::default())
    }
}

impl<T: Clone + Send + Sync + 'static> From<T> for TVar<T> {
    fn from(value: T) -> Self {
        Self::new(value)
    }
}
