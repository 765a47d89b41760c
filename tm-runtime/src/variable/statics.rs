//! Static variables, which are made on first use.

#[cfg(doc)]
use super::TLazy;
use super::TVar;
use super::lazy::Once;
use super::tvar::Handle;
use crate::memory::address::{Source, Static};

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
/// An initialiser runs on the variable's first use, as that of a [`TLazy`] does. So no rollback
/// undoes it.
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
pub struct Lazy<T>(Static<Initialiser<T>>);

struct Initialiser<T> {
    variable: Once<Handle<T>>,
    initialise: fn() -> T,
}

impl<T: Clone + Send + Sync + 'static> Lazy<T> {
    /// Keeps `initialise` for the first use.
    pub const fn new(initialise: fn() -> T) -> Self {
        Self(Static::new(Initialiser { variable: Once::new(), initialise }))
    }

    /// A handle that can be made at compile time.
    pub const fn handle(&'static self) -> TVar<T> {
        TVar(Handle::of_static(&self.0))
    }
}

impl<T: Clone + Send + Sync + 'static> Source for Initialiser<T> {
    type Handle = Handle<T>;

    #[inline]
    fn force(&'static self) -> &'static Handle<T> {
        self.variable.get_or_make(&|| Handle::new((self.initialise)()))
    }
}
