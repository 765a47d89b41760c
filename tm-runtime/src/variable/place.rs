//! What `*variable` stands for: a guard whose `DerefMut` is the write barrier.

use super::{Variable, already_borrowed, value};
use crate::memory::cell::RawCell;
use crate::memory::version::{Destructor, Header, RawVersion};
use crate::memory::words::Words;
use crate::transaction::Tx;
use std::marker::PhantomData;
use std::mem::MaybeUninit;
use std::ops::{Deref, DerefMut};

/// A variable's value, for the length of one expression or borrow.
///
/// An in-place value is copied here, and written back at the end if it was borrowed mutably. Any
/// other is reached in its version. The transaction refuses to end while such a place is open.
///
/// It has no `Drop` of its own, so the handle is borrowed only while the value is in use, and
/// `link = (*link).next.clone()` compiles.
pub struct Place<'a, V: Variable>(Open<V>, PhantomData<&'a V>);

impl<'a, V: Variable> Place<'a, V> {
    /// Reads `variable`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn new(variable: &'a V) -> Self {
        Self(Open::new(variable), PhantomData)
    }

    /// As [`Place::new`], with no code for the case that no transaction runs.
    ///
    /// # Safety
    ///
    /// A transaction is running, and outlasts the place.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) unsafe fn in_transaction(variable: &V) -> Self {
        if V::in_place() {
            return Self(Open::new(variable), PhantomData);
        }
        let cell = variable.cell();
        // SAFETY: it is a barrier of the running transaction, and the variable holds versions.
        let (version, state) = unsafe { borrow(Tx::current().load_word(cell)) };
        Self(Open::of_version(cell, version, state), PhantomData)
    }

    /// Brings an in-place copy up to date, for a place that is changed some time after it was read.
    /// A stale version is noticed when it is replaced.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn reread(&mut self) {
        if V::in_place() && self.0.state == State::Read {
            let cell = self.0.cell;
            // SAFETY: as in `value::get`.
            let value = unsafe { Words::decode(|words| Tx::current().load(cell, words)) };
            self.0 = Open::of_copy(cell, value, State::Read);
        }
    }

    /// Opens the version in `variable` without adding to the read set.
    pub(super) fn peeking(variable: &'a V) -> Self {
        Self(Open::peeking(variable), PhantomData)
    }
}

impl<V: Variable> Deref for Place<'_, V> {
    type Target = V::Value;

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn deref(&self) -> &V::Value {
        &self.0
    }
}

impl<V: Variable> DerefMut for Place<'_, V> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn deref_mut(&mut self) -> &mut V::Value {
        &mut self.0
    }
}

/// The inside of a [`Place`]. It may be dropped after the handle: it then touches the variable only
/// if it has a borrow counted, so its transaction still runs and nothing has been freed.
struct Open<V: Variable> {
    cell: RawCell,
    state: State,
    copy: MaybeUninit<WholeWords<V::Room>>,
    /// `None` for an in-place value. It also keeps the place on its thread.
    version: Option<RawVersion>,
}

#[repr(C, align(8))]
struct WholeWords<T>(T);

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    /// A copy, or a published version.
    Read,
    /// A draft, with a shared borrow counted.
    SharedDraft,
    /// A copy that the transaction lists as borrowed, or a draft that is marked so.
    Mutable,
    /// A version of its own, because no transaction was running.
    Detached,
}

impl<V: Variable> Open<V> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn new(variable: &V) -> Self {
        let cell = variable.cell();
        if V::in_place() && Words::<V::Value>::IS_WIDE {
            let mut open =
                Self { cell, state: State::Read, copy: MaybeUninit::uninit(), version: None };
            let load = |words: &mut [u64]| Tx::current().load(cell, words);
            // SAFETY: as in `value::get`, and `Storage` promises room for the value.
            unsafe { Words::<V::Value>::decode_in(open.copy.as_mut_ptr().cast(), load) };
            return open;
        }
        if V::in_place() {
            return Self::of_copy(cell, value::get(variable), State::Read);
        }
        let (version, state) = match Tx::current().load_pointer(cell) {
            // SAFETY: a barrier of the running transaction returned it.
            Some(word) => unsafe { borrow(word) },
            None => (detach(variable), State::Detached),
        };
        Self::of_version(cell, version, state)
    }

    fn peeking(variable: &V) -> Self {
        let (tx, cell, mut word) = (Tx::current(), variable.cell(), [0]);
        assert!(tx.is_running() && !V::in_place());
        tx.peek(cell, &mut word);
        // SAFETY: a barrier of the running transaction returned it.
        let (version, state) = unsafe { borrow(word[0]) };
        Self::of_version(cell, version, state)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn of_copy(cell: RawCell, value: V::Value, state: State) -> Self {
        let mut copy = MaybeUninit::<WholeWords<V::Room>>::uninit();
        // SAFETY: `Storage` promises room for an in-place value.
        unsafe { copy.as_mut_ptr().cast::<V::Value>().write(value) };
        Self { cell, state, copy, version: None }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn of_version(cell: RawCell, version: RawVersion, state: State) -> Self {
        let (copy, version) = (MaybeUninit::uninit(), Some(version));
        Self { cell, state, copy, version }
    }
}

/// Trades a borrow of `version` for one of a draft that nobody else borrows, and that the running
/// scope may change.
#[inline]
fn borrow_mutably<T: Clone + Send + 'static>(
    cell: RawCell,
    version: RawVersion,
    state: State,
    value: &T,
) -> RawVersion {
    let tx = Tx::current();
    tx.require_writable();
    assert!(state != State::Detached, "the place was opened outside this transaction");
    let mut draft = version;
    if !(state == State::SharedDraft
        && tx.may_change(version)
        && version.header().borrows.get() == 1)
    {
        draft = RawVersion::build(|| value.clone());
        // SAFETY: the variable holds versions of this type, and this one is new.
        unsafe { tx.install(cell, draft, Destructor::of::<T>(), Some(version)) };
        release(version, state);
    }
    draft.header().borrows.set(Header::MUTABLY_BORROWED);
    draft
}

/// Starts a shared borrow, which lasts until [`release`] and [`Tx::close_borrow`].
///
/// # Safety
///
/// A barrier of the running transaction returned `word` for a variable that holds versions.
#[cfg_attr(not(debug_assertions), inline(always))]
unsafe fn borrow(word: u64) -> (RawVersion, State) {
    // SAFETY: passed on to the caller.
    let version = unsafe { RawVersion::from_word(word) };
    let header = version.header();
    let state = if Tx::current().has_drafts() && header.is_draft() {
        State::SharedDraft
    } else {
        State::Read
    };
    if state == State::SharedDraft {
        if header.borrows.get() >= Header::MUTABLY_BORROWED - 1 {
            already_borrowed();
        }
        header.borrows.set(header.borrows.get() + 1);
    }
    Tx::current().open_borrow();
    (version, state)
}

#[cfg_attr(not(debug_assertions), inline(always))]
fn release(version: RawVersion, state: State) {
    let borrows = &version.header().borrows;
    match state {
        State::SharedDraft => borrows.set(borrows.get() - 1),
        State::Mutable => borrows.set(0),
        _ => {}
    }
}

/// For a closure that runs outside its transaction: the read is a transaction of its own.
#[cold]
#[inline(never)]
fn detach<V: Variable>(variable: &V) -> RawVersion {
    RawVersion::new(value::get(variable))
}

/// # Safety
///
/// `version` came from [`detach`] for the destructor's type, and is not used again.
#[cold]
unsafe fn free_detached(version: RawVersion, destructor: Destructor) {
    // SAFETY: passed on to the caller.
    unsafe { destructor.garbage(version).destroy() };
}

impl<V: Variable> Deref for Open<V> {
    type Target = V::Value;

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn deref(&self) -> &V::Value {
        // SAFETY: the copy was filled in, or else the version is of this type, stays allocated
        // while the place is open, and is mutably borrowed by no other place.
        unsafe {
            match V::in_place() {
                true => &*self.copy.as_ptr().cast(),
                false => self.version.unwrap_unchecked().value().as_ref(),
            }
        }
    }
}

impl<V: Variable> DerefMut for Open<V> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn deref_mut(&mut self) -> &mut V::Value {
        match (self.state, self.version) {
            (State::Mutable, _) => {}
            (_, Some(version)) => {
                self.version =
                    Some(borrow_mutably::<V::Value>(self.cell, version, self.state, self));
                self.state = State::Mutable;
            }
            (_, None) => {
                Tx::current().begin_mutable_borrow(self.cell, Words::<V::Value>::LEN);
                self.state = State::Mutable;
            }
        }
        // SAFETY: as in `deref`, and a version is by now a draft that only this place borrows.
        unsafe {
            match self.version {
                None => &mut *self.copy.as_mut_ptr().cast(),
                Some(version) => version.value().as_mut(),
            }
        }
    }
}

impl<V: Variable> Drop for Open<V> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn drop(&mut self) {
        let tx = Tx::current();
        if V::in_place() {
            if self.state == State::Mutable {
                tx.end_mutable_borrow(self.cell);
                let cell = self.cell;
                let store = |words: &[u64]| tx.store(cell, words);
                match Words::<V::Value>::IS_WIDE {
                    // SAFETY: the copy is ours, in whole words, and not used again.
                    true => unsafe {
                        Words::<V::Value>::encode_in(self.copy.as_mut_ptr().cast(), store)
                    },
                    false => Words::<V::Value>::encode(self, store),
                }
            }
        } else if let Some(version) = self.version {
            if self.state == State::Detached {
                // SAFETY: the place made it, and nothing else has seen it.
                return unsafe { free_detached(version, Destructor::of::<V::Value>()) };
            }
            release(version, self.state);
            tx.close_borrow();
        }
    }
}
