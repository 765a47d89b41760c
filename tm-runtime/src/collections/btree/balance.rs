//! Changes to the tree's shape. They write several nodes with the user's `Ord` and `Clone` in
//! between, so they must run as nested calls.

use super::branch::{Branch, Child};
use super::node::{Node, Page, fewest, roomy};
use super::target::Target;
use crate::collections::holder::{Element, KeyHolder, ValueHolder};
use crate::{Opener, TSlot, with_guards};
use std::iter::Take;
use std::mem;
use std::vec::IntoIter;

impl<K: KeyHolder<Key: Ord>, V: Element, const N: usize> Page<K, V, N> {
    /// The root of a tree of entries whose keys ascend.
    pub(super) fn of_sorted(entries: Vec<(K, V)>) -> Self {
        let mut level = pack(entries, N, |pairs| Self::Leaf(Node::of_pairs(pairs)).into_child());
        while level.len() > 1 {
            level = pack(level, N, |children| Self::Branch(Branch::new(children)).into_child());
        }
        level.pop().map_or(Self::Blank, |(_, root)| root)
    }

    /// The pair that stands for this page in its parent.
    fn into_child(self) -> Child<K, V, N> {
        let key = match &self {
            Self::Leaf(leaf) => leaf.keys()[0].clone(),
            Self::Branch(branch) => branch.bounds.keys()[0].clone(),
            Self::Blank => unreachable!("only a root is blank"),
        };
        (key, self)
    }

    /// Adds an entry whose key is not there.
    pub(super) fn add_under(root: &TSlot<Self>, key: K, value: V) {
        with_guards(|opener| {
            let Some(right) = Self::add(root, opener, key, value) else { return };
            let mut root = opener.open(root);
            let left = (right.0.filler(), mem::replace(&mut *root, Self::Blank));
            *root = Self::Branch(Branch::new([left, right]));
        });
    }

    /// Gives the page's new right neighbour, if it split.
    fn add(page: &TSlot<Self>, opener: Opener<'_>, key: K, value: V) -> Option<Child<K, V, N>> {
        let mut page = opener.open(page);
        if let Self::Branch(branch) = &*page {
            let index = branch.bounds.floor(key.key());
            let child = Self::add(branch.child(index), opener, key, value)?;
            let right = page.as_branch().insert_or_split(index + 1, child)?;
            return Some(Self::Branch(right).into_child());
        }
        let Self::Leaf(leaf) = &mut *page else {
            *page = Self::Leaf(Node::new(key, value));
            return None;
        };
        let (Ok(index) | Err(index)) = leaf.search(key.key());
        Some(Self::Leaf(leaf.insert_or_split(index, key, value)?).into_child())
    }

    /// Removes an entry that is there.
    pub(super) fn remove_under(root: &TSlot<Self>, target: &(impl Target<K> + ?Sized)) {
        with_guards(|opener| {
            Self::remove(root, opener, target);
            if let Self::Branch(branch) = &*opener.open(root)
                && branch.len() == 1
            {
                root.set(branch.child(0).get());
            }
        });
    }

    /// Says whether the page is left with too few pairs.
    fn remove(page: &TSlot<Self>, opener: Opener<'_>, target: &(impl Target<K> + ?Sized)) -> bool {
        let mut page = opener.open(page);
        if let Self::Branch(branch) = &*page {
            let index = target.child(&branch.bounds);
            return Self::remove(branch.child(index), opener, target)
                && Self::refill(page.as_branch(), opener, index);
        }
        let Self::Leaf(leaf) = &mut *page else { unreachable!("the tree has an entry") };
        leaf.remove(target.entry(leaf).expect("the keys' `Ord` is inconsistent"));
        leaf.len() < fewest(N)
    }

    /// Evens a child out with a neighbour. Says whether the parent is left with too few children.
    fn refill(parent: &mut Branch<K, V, N>, opener: Opener<'_>, child: usize) -> bool {
        let second = child.max(1);
        let open = |index| opener.open(parent.child(index));
        let bound = match (&mut *open(second - 1), &mut *open(second)) {
            (Self::Leaf(left), Self::Leaf(right)) => left.even_out(right),
            (Self::Branch(left), Self::Branch(right)) => left.even_out(right),
            _ => unreachable!("all leaves are at one depth"),
        };
        let Some(bound) = bound else { return parent.remove(second) };
        parent.bounds.set_key(second, bound);
        false
    }

    fn as_branch(&mut self) -> &mut Branch<K, V, N> {
        let Self::Branch(branch) = self else { unreachable!("it was a branch when it was read") };
        branch
    }
}

/// Deals pairs evenly into nodes that have room for `most`.
fn pack<T, R>(pairs: Vec<T>, most: usize, node: impl Fn(Take<&mut IntoIter<T>>) -> R) -> Vec<R> {
    let nodes = pairs.len().div_ceil(roomy(most));
    let mut pairs = pairs.into_iter();
    let next_node = |nodes_left| {
        let len = pairs.len() / nodes_left;
        node(pairs.by_ref().take(len))
    };
    (1..=nodes).rev().map(next_node).collect()
}
