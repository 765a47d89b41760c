//! What a descent is looking for.

use super::node::Node;
use crate::collections::holder::{Element, KeyHolder};
use std::borrow::Borrow;

pub(super) trait Target<K> {
    /// Which child of a branch leads to it.
    fn child<T: Element, const N: usize>(&self, branch: &Node<K, T, N>) -> usize;

    /// Its index in a leaf, or else where it would go.
    fn entry<T: Element, const N: usize>(&self, leaf: &Node<K, T, N>) -> Result<usize, usize>;
}

impl<K: KeyHolder<Key: Borrow<Q>>, Q: Ord + ?Sized> Target<K> for Q {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn child<T: Element, const N: usize>(&self, branch: &Node<K, T, N>) -> usize {
        branch.floor(self)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn entry<T: Element, const N: usize>(&self, leaf: &Node<K, T, N>) -> Result<usize, usize> {
        leaf.search(self)
    }
}

/// The entry at one end of the tree.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum End {
    First,
    Last,
}

impl<K: Element> Target<K> for End {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn child<T: Element, const N: usize>(&self, branch: &Node<K, T, N>) -> usize {
        if *self == Self::First { 0 } else { branch.len() - 1 }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn entry<T: Element, const N: usize>(&self, leaf: &Node<K, T, N>) -> Result<usize, usize> {
        if leaf.len() == 0 { Err(0) } else { Ok(self.child(leaf)) }
    }
}
