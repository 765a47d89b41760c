//! Homes for the guards that generated code keeps in locals.

use std::cell::{Cell, OnceCell, UnsafeCell};
use std::ops::{Deref, DerefMut};
use std::rc::Rc;

/// Holds a guard until it is [settled](Self::settle) or dropped.
pub struct Held<G> {
    guard: UnsafeCell<Option<G>>,
    /// Whether a shared reference into the guard may be in use.
    is_shared: Cell<bool>,
}

#[cold]
fn ended() -> ! {
    unreachable!("a guard is used before it is ended")
}

impl<G> Held<G> {
    #[inline]
    pub(crate) fn new(guard: Option<G>) -> Self {
        Self { guard: guard.into(), is_shared: false.into() }
    }

    /// Drops the guard, unless it has lent a shared reference.
    #[inline]
    pub(crate) fn settle(&self) {
        if !self.is_shared.get() {
            // SAFETY: no shared reference has been lent, and `&self` rules out a mutable one.
            drop(unsafe { self.guard.get().replace(None) });
        }
    }
}

impl<G: Deref> Deref for Held<G> {
    type Target = G::Target;

    #[inline]
    #[track_caller]
    fn deref(&self) -> &G::Target {
        self.is_shared.set(true);
        // SAFETY: the flag keeps `settle` from writing.
        match unsafe { &*self.guard.get() } {
            Some(guard) => guard,
            None => ended(),
        }
    }
}

impl<G: DerefMut> DerefMut for Held<G> {
    #[inline]
    #[track_caller]
    fn deref_mut(&mut self) -> &mut G::Target {
        match self.guard.get_mut() {
            Some(guard) => guard,
            None => ended(),
        }
    }
}

/// Holds any number of guards that only read, until it is dropped.
pub struct Pile<G> {
    first: OnceCell<G>,
    others: Cell<Vec<Rc<G>>>,
}

impl<G> Pile<G> {
    #[inline]
    pub(crate) fn new() -> Self {
        Self { first: OnceCell::new(), others: Cell::default() }
    }

    /// Takes over `guard`, unless the latest one has the same value.
    #[track_caller]
    pub(crate) fn keep(&self, guard: G) -> &G::Target
    where
        G: Deref,
    {
        let target: *const G::Target = &*guard;
        let Some(first) = self.first.get() else { return self.first.get_or_init(|| guard) };
        let others = self.others.take();
        let latest = others.last().map(Rc::as_ptr);
        self.others.set(others);
        // SAFETY: a guard stays where it is, and alive, until `self` is dropped.
        let latest = latest.map_or(first, |latest| unsafe { &*latest });
        if std::ptr::eq(&**latest, target) {
            return latest;
        }
        let (guard, mut others) = (Rc::new(guard), self.others.take());
        let kept = Rc::as_ptr(&guard);
        others.push(guard);
        self.others.set(others);
        // SAFETY: as above.
        unsafe { &*kept }
    }
}
