//! A handle that does not keep its variable alive.

use super::TVar;
use crate::memory::handle::WeakHandle;
use crate::transaction::ThisThread;
use std::fmt;

/// A handle that does not keep its [`TVar`] alive, as `Weak` is to `Arc`.
///
/// Whether a variable is alive is not part of any transaction: a value that a running one has
/// replaced, or may yet put back, keeps the handles in it.
///
/// ```
/// use tm_runtime::TVar;
///
/// let variable = TVar::new(7);
/// let weak = variable.downgrade();
/// assert_eq!(weak.upgrade().map(|variable| variable.get()), Some(7));
/// drop(variable);
/// assert!(weak.upgrade().is_none());
/// ```
pub struct WeakTVar<T>(pub(super) Option<WeakHandle<T, ThisThread>>);

impl<T> WeakTVar<T> {
    /// Makes a handle to no variable.
    pub const fn new() -> Self {
        Self(None)
    }

    /// Gives an ordinary handle, unless the last one has been dropped.
    pub fn upgrade(&self) -> Option<TVar<T>> {
        self.0.as_ref()?.upgrade().map(TVar)
    }

    /// Whether two handles are to the same variable, or both to none.
    pub fn ptr_eq(&self, other: &Self) -> bool {
        self.0.as_ref().map(WeakHandle::id) == other.0.as_ref().map(WeakHandle::id)
    }
}

impl<T> Clone for WeakTVar<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<T> Default for WeakTVar<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T> fmt::Debug for WeakTVar<T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("(WeakTVar)")
    }
}

// As for `TVar`.
impl<T> std::panic::UnwindSafe for WeakTVar<T> {}
impl<T> std::panic::RefUnwindSafe for WeakTVar<T> {}
