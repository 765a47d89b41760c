//! How a node holds its keys and values.
//!
//! A write copies its node, so whatever a node holds must be cheap to clone. Nodes are arrays of a
//! fixed length, which plain data fills with stale copies: cloning one is then a `memcpy`.

use crate::{TVar, with_guards};
use std::mem::needs_drop;
use std::sync::Arc;

const OCCUPIED: &str = "only occupied places are read";

/// Whether a `T` is held [`Inline`].
pub(super) const fn is_inline<T>() -> bool {
    !needs_drop::<T>() && size_of::<T>() <= 48
}

/// What a variable can hold.
pub(super) trait Data: Clone + Send + Sync + 'static {}
impl<T: Clone + Send + Sync + 'static> Data for T {}

/// An element of a node's array.
pub(super) trait Element: Data {
    /// Something to put in an unused place. It owns nothing.
    fn filler(&self) -> Self;

    /// Turns this into a filler, without running the user's `Clone`.
    fn vacate(&mut self);

    /// An array that starts with this element.
    #[inline]
    fn into_array<const N: usize>(self) -> [Self; N] {
        let mut array = std::array::from_fn(|_| self.filler());
        array[0] = self;
        array
    }
}

pub(super) trait KeyHolder: Element {
    type Key: Data;

    /// Whether keys are so small that comparing is cheap, and fillers may be compared too.
    const IS_WORD: bool = false;

    fn new(key: Self::Key) -> Self;

    fn key(&self) -> &Self::Key;
}

pub(super) trait ValueHolder: Element {
    type Value: Data;

    fn new(value: Self::Value) -> Self;

    fn with<R>(&self, look: impl FnOnce(&Self::Value) -> R) -> R;

    /// The value's own variable, if it has one. Writing that leaves the node alone.
    fn variable(&self) -> Option<&TVar<Self::Value>>;

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn value(&self) -> Self::Value {
        self.with(Clone::clone)
    }
}

/// A small key or value with no destructor.
#[derive(Clone, Copy)]
pub(super) struct Inline<T>(pub(super) T);

/// Any other key.
#[derive(Clone)]
pub(super) struct Shared<K>(Option<Arc<K>>);

/// Any other value.
#[derive(Clone)]
pub(super) struct Separate<V>(Option<TVar<V>>);

impl<T: Data> Element for Inline<T> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn filler(&self) -> Self {
        self.clone()
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn vacate(&mut self) {}
}

macro_rules! empty_filler {
    ($($holder:ident),*) => {$(
        impl<T: Data> Element for $holder<T> {
            #[cfg_attr(not(debug_assertions), inline(always))]
            fn filler(&self) -> Self {
                Self(None)
            }

            #[cfg_attr(not(debug_assertions), inline(always))]
            fn vacate(&mut self) {
                self.0 = None;
            }
        }
    )*};
}
empty_filler!(Shared, Separate);

impl<K: Data> KeyHolder for Inline<K> {
    type Key = K;

    const IS_WORD: bool = size_of::<K>() <= size_of::<u64>();

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn new(key: K) -> Self {
        Self(key)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn key(&self) -> &K {
        &self.0
    }
}

impl<K: Data> KeyHolder for Shared<K> {
    type Key = K;

    #[inline]
    fn new(key: K) -> Self {
        Self(Some(Arc::new(key)))
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn key(&self) -> &K {
        self.0.as_ref().expect(OCCUPIED)
    }
}

impl<V: Data> ValueHolder for Inline<V> {
    type Value = V;

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn new(value: V) -> Self {
        Self(value)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn with<R>(&self, look: impl FnOnce(&V) -> R) -> R {
        look(&self.0)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn variable(&self) -> Option<&TVar<V>> {
        None
    }
}

impl<V: Data> ValueHolder for Separate<V> {
    type Value = V;

    #[inline]
    fn new(value: V) -> Self {
        Self(Some(TVar::new(value)))
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn with<R>(&self, look: impl FnOnce(&V) -> R) -> R {
        with_guards(
            #[cfg_attr(not(debug_assertions), inline(always))]
            |opener| look(&opener.open(self.0.as_ref().expect(OCCUPIED))),
        )
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn variable(&self) -> Option<&TVar<V>> {
        self.0.as_ref()
    }
}
