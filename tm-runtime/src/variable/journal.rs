//! How to undo changes that are made to a value where it lies.

use crate::memory::boxed::may_be_large;
use crate::memory::inverse::Target;
use crate::transaction::Tx;

/// Takes the inverse of each change to a `T` that was opened for editing.
///
/// A rollback calls the inverses, newest first, on the value. They may find it in any state, if a
/// part that they change was saved whole, and must then neither panic nor loop.
pub struct Journal<'a, T> {
    /// `None` unless it is recording.
    pub(super) target: Option<Target<'a, T>>,
}

impl<T> Clone for Journal<'_, T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Journal<'_, T> {}

impl<T: 'static> Journal<'_, T> {
    /// Whether changes need an inverse. They do not in a private copy, or in hardware.
    #[inline]
    pub fn is_recording(self) -> bool {
        self.target.is_some()
    }

    /// Keeps `undo`, if the journal is recording. A rollback calls it once. Either way it is
    /// dropped after the transaction, so it should keep what it takes out of the value.
    #[inline]
    pub fn record(self, undo: impl FnMut(&mut T) + 'static) {
        if let Some(target) = self.target {
            Tx::current().changes_for(target.boxed()).record(target, undo);
        }
    }

    /// Clones an element of the value, for an inverse to keep.
    #[inline]
    pub fn copy<F: Clone>(self, element: &F) -> F {
        match const { may_be_large::<F>() } {
            true => Tx::current().changes().copies.weigh(|| element.clone()),
            false => element.clone(),
        }
    }

    /// Clones a part of the value, for an inverse that puts it back, which the caller must record
    /// at once. Gives `None` if there is no need: the journal is not recording, or the running call
    /// has saved that part already.
    #[inline]
    #[track_caller]
    pub fn save<F: Clone>(self, part: &F) -> Option<F> {
        let target = self.target?;
        if const { !may_be_large::<F>() } {
            return Some(part.clone());
        }
        let (tx, address) = (Tx::current(), std::ptr::from_ref(part).addr());
        // An address outside the value's own bytes may come to hold another part.
        let is_fixed = target.contains(address);
        if is_fixed && !tx.changes().is_unsaved(address, size_of::<F>()) {
            return None;
        }
        let saved = tx.counted_copy(|| self.copy(part));
        if is_fixed {
            tx.changes().note_saved(address, size_of::<F>());
        }
        Some(saved)
    }
}
