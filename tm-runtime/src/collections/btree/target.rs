//! What a descent is looking for.

use super::node::{Branch, Leaf, Link};
use crate::TVar;
use crate::collections::holder::{Element, KeyHolder};
use crate::collections::join::once;
use std::borrow::Borrow;

pub(super) trait Target<K>: Copy {
    /// Which child of a branch leads to it.
    fn child(self, keys: &[K]) -> usize;

    /// Its index in a leaf, or else where it would go.
    fn entry(self, keys: &[K]) -> Result<usize, usize>;
}

impl<K: KeyHolder<Key: Borrow<Q>>, Q: Ord + ?Sized> Target<K> for &Q {
    #[inline(always)]
    fn child(self, keys: &[K]) -> usize {
        keys[1..].partition_point(|key| key.key().borrow() <= self)
    }

    #[inline(always)]
    fn entry(self, keys: &[K]) -> Result<usize, usize> {
        keys.binary_search_by(|key| key.key().borrow().cmp(self))
    }
}

/// The entry at one end of the tree.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum End {
    First,
    Last,
}

impl<K> Target<K> for End {
    #[inline(always)]
    fn child(self, keys: &[K]) -> usize {
        if self == Self::First { 0 } else { keys.len() - 1 }
    }

    #[inline(always)]
    fn entry(self, keys: &[K]) -> Result<usize, usize> {
        if keys.is_empty() { Err(0) } else { Ok(self.child(keys)) }
    }
}

impl<K: KeyHolder, V: Element> Link<K, V> {
    /// Lends the leaf where `target` belongs, unless there are no leaves.
    pub(super) fn with_leaf<R>(
        &self,
        target: impl Target<K>,
        work: impl FnOnce(&TVar<Leaf<K, V>>) -> Option<R>,
    ) -> Option<R> {
        match self {
            Self::Vacant => None,
            Self::Leaf(leaf) => work(leaf),
            Self::Branch(branch) => branch.with(once(|branch: &Branch<K, V>| {
                branch.item(target.child(branch.keys())).with_leaf(target, work)
            })),
        }
    }
}
