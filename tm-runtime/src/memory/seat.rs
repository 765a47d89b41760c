//! Where a thread keeps its record.

use super::registry::Record;
use std::cell::Cell;

/// Like `Cell<Option<&Record>>`. In place of `None` it has a record that is on no list, so that code
/// which runs only after the thread's arrival needs no check.
#[cfg(not(tm_loom))]
pub(crate) struct Seat(Cell<&'static Record>);

#[cfg(not(tm_loom))]
impl Seat {
    pub(crate) const fn new() -> Self {
        static NOBODY: Record = Record::unlisted();
        Self(Cell::new(&NOBODY))
    }

    #[inline]
    pub(crate) fn get(&self) -> Option<&'static Record> {
        Some(self.0.get()).filter(|record| record.bit() != 0)
    }

    #[inline]
    pub(crate) fn occupant(&self) -> &'static Record {
        debug_assert!(self.get().is_some(), "a thread arrives before its first attempt");
        self.0.get()
    }

    pub(crate) fn set(&self, record: Option<&'static Record>) {
        self.0.set(record.unwrap_or(Self::new().0.get()));
    }
}

/// Loom's atomics cannot be in a constant.
#[cfg(tm_loom)]
pub(crate) struct Seat(Cell<Option<&'static Record>>);

#[cfg(tm_loom)]
impl Seat {
    pub(crate) const fn new() -> Self {
        Self(Cell::new(None))
    }

    pub(crate) fn get(&self) -> Option<&'static Record> {
        self.0.get()
    }

    pub(crate) fn occupant(&self) -> &'static Record {
        self.get().expect("a thread arrives before its first attempt")
    }

    pub(crate) fn set(&self, record: Option<&'static Record>) {
        self.0.set(record);
    }
}
