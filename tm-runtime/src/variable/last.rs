//! Typed access to variables for a [`Final`].

use super::{TCell, Variable};
use crate::transaction::Final;

impl Final<'_> {
    #[inline(always)]
    pub(crate) fn get(&self, number: &TCell<u64>) -> u64 {
        self.load(number.cell())
    }

    #[inline(always)]
    pub(crate) fn set(&self, number: &TCell<u64>, value: u64) {
        self.store(number.cell(), value);
    }

    /// Lends the value of the boxed variable that `pick` finds in that of `outer`, unless somebody
    /// is looking at either.
    #[inline(always)]
    pub(crate) fn open_within<V: Variable, W: Variable>(
        &mut self,
        outer: &V,
        pick: impl FnOnce(&V::Value) -> Option<&W>,
    ) -> Option<&mut W::Value> {
        assert!(!V::in_place() && !W::in_place());
        // SAFETY: both are boxed. Nothing else reaches a box while `self` is borrowed, and the first
        // reference is gone before the second is made.
        unsafe {
            let inner = pick(self.unshared_box(outer.cell())?.value().as_ref())?.cell();
            Some(self.unshared_box(inner)?.value().as_mut())
        }
    }
}
