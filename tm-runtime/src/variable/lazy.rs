//! Static variables, which are made on first use.

use super::TVar;
use crate::transaction::{Tx, on_abort, restart};
use std::sync::{Mutex, OnceLock, PoisonError, TryLockError};

/// Declares `static` variables of type [`TVar<T>`], in the manner of `thread_local!`.
///
/// ```
/// use tm_runtime::{atomically, tvar};
///
/// tvar! {
///     static HITS: u64 = 0;
///     pub static LOG: Vec<String> = vec!["started".to_owned()];
/// }
///
/// atomically! { *HITS += 1 };
/// assert_eq!((HITS.get(), LOG.with(Vec::len)), (1, 1));
/// ```
///
/// An initialiser runs on the variable's first use. If that is in a transaction and the
/// initialiser uses other variables, the transaction is rolled back and the initialiser starts
/// again outside it, so that no rollback can undo a part of it. An irrevocable transaction cannot
/// start over, so there the initialiser's writes are its own, and an `Err` or a panic undoes them.
///
/// # Panics
///
/// On a use of the variable by its own initialiser.
#[macro_export]
macro_rules! tvar {
    ($($(#[$meta:meta])* $vis:vis static $name:ident: $type:ty = $value:expr);* $(;)?) => {$(
        $(#[$meta])*
        $vis static $name: $crate::TVar<$type> = {
            static __TM_LAZY: $crate::__private::Lazy<$type> = $crate::__private::Lazy::new(|| $value);
            __TM_LAZY.handle()
        };
    )*};
}

/// What stands behind a variable of [`tvar!`].
pub struct Lazy<T> {
    variable: OnceLock<TVar<T>>,
    initialising: Mutex<()>,
    /// The threads that are inside the initialiser.
    entrants: Mutex<Vec<usize>>,
    initialise: fn() -> T,
}

impl<T: Clone + Send + Sync + 'static> Lazy<T> {
    /// Keeps `initialise` for the first use.
    pub const fn new(initialise: fn() -> T) -> Self {
        Self {
            variable: OnceLock::new(),
            initialising: Mutex::new(()),
            entrants: Mutex::new(Vec::new()),
            initialise,
        }
    }

    /// A handle that can be made at compile time.
    pub const fn handle(&'static self) -> TVar<T> {
        TVar::of_static(self)
    }

    /// An ordinary handle to the variable.
    #[cold]
    #[inline(never)]
    pub(super) fn force(&'static self) -> &'static TVar<T> {
        self.variable.get().unwrap_or_else(|| self.make())
    }

    #[inline(never)]
    fn make(&'static self) -> &'static TVar<T> {
        let tx = Tx::current();
        let _entrant = Entrant::new(&self.entrants, std::ptr::from_ref(tx).addr());
        if !tx.is_running() {
            let _only_one = self.initialising.lock();
            return self.make_with(self.initialise);
        }
        // The holder may be waiting for this transaction to end. One that cannot start over makes
        // a value too, and the first to be ready is kept.
        let only_one = self.initialising.try_lock();
        let _afterwards = ForceAfterAbort(self);
        if matches!(only_one, Err(TryLockError::WouldBlock)) && tx.can_start_over() {
            restart();
        }
        self.make_with(|| tx.initialising(self.initialise))
    }

    fn make_with(&self, initialise: impl FnOnce() -> T) -> &TVar<T> {
        self.variable.get().unwrap_or_else(|| {
            let made = TVar::new(initialise());
            self.variable.get_or_init(|| made)
        })
    }
}

/// Has the variable made between attempts, if this one is given up without it.
struct ForceAfterAbort<T: Clone + Send + Sync + 'static>(&'static Lazy<T>);

impl<T: Clone + Send + Sync + 'static> Drop for ForceAfterAbort<T> {
    fn drop(&mut self) {
        let lazy = self.0;
        if Tx::current().is_doomed() {
            on_abort(move || _ = lazy.force());
        }
    }
}

/// Lists a thread for as long as it is making a variable.
struct Entrant<'a>(&'a Mutex<Vec<usize>>, usize);

impl<'a> Entrant<'a> {
    fn new(entrants: &'a Mutex<Vec<usize>>, thread: usize) -> Self {
        let mut threads = entrants.lock().unwrap_or_else(PoisonError::into_inner);
        assert!(!threads.contains(&thread), "the initialiser of a `tvar!` needs its own variable");
        threads.push(thread);
        Self(entrants, thread)
    }
}

impl Drop for Entrant<'_> {
    fn drop(&mut self) {
        let mut threads = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        threads.retain(|thread| *thread != self.1);
        threads.shrink_to_fit();
    }
}
