//! How a node holds its keys and values.
//!
//! Nodes are arrays of a fixed length, so in safe code their unused places need something in them:
//! a filler. And although a node is changed in place, it is cloned when it splits or when somebody
//! is looking at it, so a value that may be dear to clone lies outside it.

use crate::memory::counted::Counted;
use std::mem::needs_drop;

/// Whether a `T` is held [`Inline`].
pub(super) const fn is_inline<T>() -> bool {
    !needs_drop::<T>() && size_of::<T>() <= 48
}

/// Whether a key is too large for a node of them to be built on the stack.
pub(super) const fn is_huge<K>() -> bool {
    size_of::<K>() > 128
}

/// What a variable can hold.
pub(super) trait Data: Clone + Send + Sync + 'static {}
impl<T: Clone + Send + Sync + 'static> Data for T {}

/// An element of a node's array.
pub(super) trait Holder: Data {
    type Item: Data;

    /// Whether items are so small that comparing is cheap, and fillers may be compared too.
    const IS_WORD: bool = false;

    fn new(item: Self::Item) -> Self;

    /// Something to put in an unused place. It owns nothing.
    fn filler(&self) -> Self;

    /// The item. A filler has none, or a stale one.
    fn get(&self) -> Option<&Self::Item>;

    /// The same, unless it [is shared](Holder::is_shared).
    fn get_mut(&mut self) -> Option<&mut Self::Item>;

    /// Whether another version of the node has the very same item.
    #[inline]
    fn is_shared(&self) -> bool {
        false
    }

    fn into_item(self) -> Self::Item;

    /// What to keep of an item that is about to leave a node which is open for editing. Once the
    /// transaction has committed, `into_item` on it clones nothing, and so cannot panic.
    #[inline]
    fn claim(&self) -> Self {
        self.clone()
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn item(&self) -> &Self::Item {
        self.get().expect(OCCUPIED)
    }
}

const OCCUPIED: &str = "only occupied places are read";

/// A small key or value with no destructor. Its fillers are stale copies.
#[derive(Clone)]
pub(super) struct Inline<T>(T);

/// Any other key of a moderate size, or a link to a node.
#[derive(Clone)]
pub(super) struct Owned<T>(Option<T>);

/// Any other value, or a huge key. Versions of a node share it.
#[derive(Clone)]
pub(super) struct Shared<T>(Option<Counted<T>>);

impl<T: Data> Holder for Inline<T> {
    type Item = T;

    const IS_WORD: bool = size_of::<T>() <= size_of::<u64>();

    #[inline]
    fn new(item: T) -> Self {
        Self(item)
    }

    #[inline]
    fn filler(&self) -> Self {
        self.clone()
    }

    #[inline]
    fn get(&self) -> Option<&T> {
        Some(&self.0)
    }

    #[inline]
    fn get_mut(&mut self) -> Option<&mut T> {
        Some(&mut self.0)
    }

    #[inline]
    fn into_item(self) -> T {
        self.0
    }
}

impl<T: Data> Holder for Owned<T> {
    type Item = T;

    #[inline]
    fn new(item: T) -> Self {
        Self(Some(item))
    }

    #[inline]
    fn filler(&self) -> Self {
        Self(None)
    }

    #[inline]
    fn get(&self) -> Option<&T> {
        self.0.as_ref()
    }

    #[inline]
    fn get_mut(&mut self) -> Option<&mut T> {
        self.0.as_mut()
    }

    #[inline]
    fn into_item(self) -> T {
        self.0.expect(OCCUPIED)
    }
}

impl<T: Data> Holder for Shared<T> {
    type Item = T;

    #[inline]
    fn new(item: T) -> Self {
        Self(Some(Counted::new(item)))
    }

    #[inline]
    fn filler(&self) -> Self {
        Self(None)
    }

    #[inline]
    fn get(&self) -> Option<&T> {
        self.0.as_deref()
    }

    #[inline]
    fn get_mut(&mut self) -> Option<&mut T> {
        self.0.as_mut()?.get_mut()
    }

    #[inline]
    fn is_shared(&self) -> bool {
        self.0.as_ref().is_some_and(Counted::is_shared)
    }

    #[inline]
    fn into_item(self) -> T {
        self.0.expect(OCCUPIED).unwrap_or_clone()
    }

    /// The node's own reference goes to the journal, which lets go of it at the commit.
    #[inline]
    fn claim(&self) -> Self {
        if self.is_shared() { Self::new(self.item().clone()) } else { self.clone() }
    }
}
