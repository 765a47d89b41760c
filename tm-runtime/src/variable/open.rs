//! A variable's value while it is in use. `DerefMut` is the write barrier.

use super::{Variable, already_borrowed, value};
use crate::memory::cell::RawCell;
use crate::memory::version::{Destructor, Header, RawVersion};
use crate::memory::words::Words;
use crate::transaction::Tx;
use std::cell::{Cell, UnsafeCell};
use std::mem::MaybeUninit;
use std::ops::{Deref, DerefMut};

/// The inside of a place or a guard. It may be dropped after the handle: it then touches the
/// variable only if its transaction still runs, so nothing has been freed.
///
/// A `COUNTED` one makes sure of that by counting its borrow of a version. Any other is confined to
/// a call inside the transaction.
pub(super) struct Open<V: Variable, const COUNTED: bool> {
    cell: RawCell,
    state: Cell<State>,
    copy: UnsafeCell<MaybeUninit<WholeWords<V::Room>>>,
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
    /// A wide copy that has not been filled in. Its first use tells whether it will be written.
    Unread,
}

impl<V: Variable> Open<V, true> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn new(variable: &V) -> Self {
        let cell = variable.cell();
        if Self::is_wide() {
            return Self::with(cell, None, State::Unread);
        }
        if V::in_place() {
            return Self::copying(cell);
        }
        match Tx::current().load_pointer(cell) {
            // SAFETY: a barrier of the running transaction returned it.
            Some(word) => unsafe { Self::borrowing(cell, word) },
            None => Self::with(cell, Some(detach(variable)), State::Detached),
        }
    }

    pub(super) fn peeking(variable: &V) -> Self {
        let (tx, cell, mut word) = (Tx::current(), variable.cell(), [0]);
        assert!(tx.is_running() && !V::in_place());
        tx.peek(cell, &mut word);
        // SAFETY: a barrier of the running transaction returned it.
        unsafe { Self::borrowing(cell, word[0]) }
    }
}

impl<V: Variable> Open<V, false> {
    /// Reads `variable`.
    ///
    /// # Safety
    ///
    /// A transaction is running, and outlasts every use of the result.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) unsafe fn confined(variable: &V) -> Self {
        let cell = variable.cell();
        if V::in_place() {
            return Self::copying(cell);
        }
        // SAFETY: it is a barrier of the running transaction, and the variable holds versions.
        unsafe { Self::borrowing(cell, Tx::current().load_word(cell)) }
    }

    /// Brings an in-place copy up to date, for a guard that is changed some time after it was read.
    /// A stale version is noticed when it is replaced.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn reread(&mut self) {
        if V::in_place() && self.state.get() == State::Read {
            *self = Self::copying(self.cell);
        }
    }
}

impl<V: Variable, const COUNTED: bool> Open<V, COUNTED> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn with(cell: RawCell, version: Option<RawVersion>, state: State) -> Self {
        Self { cell, state: state.into(), copy: MaybeUninit::uninit().into(), version }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn is_wide() -> bool {
        V::in_place() && Words::<V::Value>::IS_WIDE
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn is_unread(&self) -> bool {
        COUNTED && Self::is_wide() && self.state.get() == State::Unread
    }

    /// Reads an in-place variable.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn copying(cell: RawCell) -> Self {
        let open = Self::with(cell, None, State::Read);
        // SAFETY: as in `value::get`, and `Storage` promises room for an in-place value.
        unsafe {
            let value = Words::decode(|words| Tx::current().load(cell, words));
            open.copy.get().cast::<V::Value>().write(value);
        }
        open
    }

    /// Starts a shared borrow of a version.
    ///
    /// # Safety
    ///
    /// A barrier of the running transaction returned `word` for `cell`, which holds versions.
    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn borrowing(cell: RawCell, word: u64) -> Self {
        // SAFETY: passed on to the caller.
        let (tx, version) = (Tx::current(), unsafe { RawVersion::from_word(word) });
        let (header, mut state) = (version.header(), State::Read);
        if tx.has_drafts() && header.is_draft() {
            if header.borrows.get() >= Header::MUTABLY_BORROWED - 1 {
                already_borrowed();
            }
            header.borrows.set(header.borrows.get() + 1);
            state = State::SharedDraft;
        }
        if COUNTED {
            tx.open_borrow();
        }
        Self::with(cell, Some(version), state)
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

impl<V: Variable, const COUNTED: bool> Deref for Open<V, COUNTED> {
    type Target = V::Value;

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn deref(&self) -> &V::Value {
        if self.is_unread() {
            let read = Self::copying(self.cell);
            // A read outside a transaction may run destructors, and those might have come here.
            if self.state.replace(State::Read) == State::Unread {
                // SAFETY: the copy has not been lent yet.
                unsafe { self.copy.get().copy_from_nonoverlapping(read.copy.get(), 1) };
            }
        }
        // SAFETY: the copy was filled in, or else the version is of this type, stays allocated
        // while the place is open, and is mutably borrowed by no other place.
        unsafe {
            match V::in_place() {
                true => &*self.copy.get().cast(),
                false => self.version.unwrap_unchecked().value().as_ref(),
            }
        }
    }
}

impl<V: Variable, const COUNTED: bool> DerefMut for Open<V, COUNTED> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn deref_mut(&mut self) -> &mut V::Value {
        let (tx, cell) = (Tx::current(), self.cell);
        match (self.state.get(), self.version) {
            (State::Mutable, _) => {}
            (state, Some(version)) => {
                self.version = Some(borrow_mutably::<V::Value>(cell, version, state, self));
            }
            (_, None) => {
                tx.expect_write(cell, Words::<V::Value>::LEN);
                if self.is_unread() {
                    let load = |words: &mut [u64]| tx.load(cell, words);
                    // SAFETY: as in `copying`, and the copy is ours.
                    unsafe { Words::<V::Value>::decode_in(self.copy.get().cast(), load) };
                }
                tx.begin_mutable_borrow(cell);
            }
        }
        self.state.set(State::Mutable);
        // SAFETY: as in `deref`, and a version is by now a draft that only this place borrows.
        unsafe {
            match self.version {
                None => &mut *self.copy.get().cast(),
                Some(version) => version.value().as_mut(),
            }
        }
    }
}

impl<V: Variable, const COUNTED: bool> Drop for Open<V, COUNTED> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn drop(&mut self) {
        let (tx, cell, state) = (Tx::current(), self.cell, self.state.get());
        if V::in_place() {
            if state == State::Mutable {
                tx.end_mutable_borrow(cell);
                let store = |words: &[u64]| tx.store(cell, words);
                match Self::is_wide() {
                    // SAFETY: the copy is ours, in whole words, and not used again.
                    true => unsafe { Words::<V::Value>::encode_in(self.copy.get().cast(), store) },
                    false => Words::<V::Value>::encode(self, store),
                }
            }
        } else if let Some(version) = self.version {
            if COUNTED && state == State::Detached {
                // SAFETY: the place made it, and nothing else has seen it.
                return unsafe { free_detached(version, Destructor::of::<V::Value>()) };
            }
            release(version, state);
            if COUNTED {
                tx.close_borrow();
            }
        }
    }
}
