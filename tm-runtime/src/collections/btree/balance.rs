//! Changes to the tree's shape. They write several nodes with the user's `Ord` and `Clone` in
//! between, so they must run as nested calls.

use super::node::{Branch, Link, Node, Page, fewest, roomy};
use super::target::Target;
use crate::collections::holder::{Element, KeyHolder, ValueHolder};
use crate::{Opener, TVar, with_guards};
use std::mem;

impl<K: KeyHolder<Key: Ord>, V: Element, const N: usize> Page<K, V, N> {
    /// The root of a tree of entries whose keys ascend.
    pub(super) fn of_sorted(entries: Vec<(K, V)>) -> Self {
        let mut level: Vec<_> = pack(entries).map(Self::Leaf).collect();
        while level.len() > 1 {
            let children = level.into_iter().map(Self::into_child).collect();
            level = pack(children).map(Self::Branch).collect();
        }
        level.pop().unwrap_or(Self::Blank)
    }

    /// The pair that stands for this page in its parent.
    fn into_child(self) -> (K, Link<K, V, N>) {
        let key = match &self {
            Self::Leaf(leaf) => leaf.keys()[0].clone(),
            Self::Branch(branch) => branch.keys()[0].clone(),
            Self::Blank => unreachable!("only a root is blank"),
        };
        (key, Link::new(self))
    }

    /// Adds an entry whose key is not there.
    pub(super) fn add_under(root: &TVar<Self>, key: K, value: V) {
        with_guards(|opener| {
            let Some((key, right)) = Self::add(root, opener, key, value) else { return };
            let mut root = opener.open(root);
            let left = Link::new(mem::replace(&mut *root, Self::Blank));
            let mut branch = Branch::new(key.filler(), left);
            branch.insert(1, key, right);
            *root = Self::Branch(branch);
        });
    }

    /// Gives the page's new right neighbour, if it split.
    fn add(page: &TVar<Self>, opener: Opener<'_>, key: K, value: V) -> Option<(K, Link<K, V, N>)> {
        let mut page = opener.open(page);
        if let Self::Branch(branch) = &*page {
            let index = branch.floor(key.key());
            let (key, child) = Self::add(branch.item(index).target(), opener, key, value)?;
            let right = page.as_branch().insert_or_split(index + 1, key, child)?;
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
    pub(super) fn remove_under(root: &TVar<Self>, target: &(impl Target<K> + ?Sized)) {
        with_guards(|opener| {
            Self::remove(root, opener, target);
            if let Self::Branch(branch) = &*opener.open(root)
                && branch.len() == 1
            {
                root.set(opener.open(branch.item(0).target()).clone());
            }
        });
    }

    /// Says whether the page is left with too few pairs.
    fn remove(page: &TVar<Self>, opener: Opener<'_>, target: &(impl Target<K> + ?Sized)) -> bool {
        let mut page = opener.open(page);
        if let Self::Branch(branch) = &*page {
            let index = target.child(branch);
            return Self::remove(branch.item(index).target(), opener, target)
                && Self::refill(page.as_branch(), opener, index);
        }
        let Self::Leaf(leaf) = &mut *page else { unreachable!("the tree has an entry") };
        leaf.remove(target.entry(leaf).expect("the keys' `Ord` is inconsistent"));
        leaf.len() < fewest(N)
    }

    /// Evens a child out with a neighbour. Says whether the parent is left with too few children.
    fn refill(parent: &mut Branch<K, V, N>, opener: Opener<'_>, child: usize) -> bool {
        let second = child.max(1);
        let open = |index| opener.open(parent.item(index).target());
        let bound = match (&mut *open(second - 1), &mut *open(second)) {
            (Self::Leaf(left), Self::Leaf(right)) => even_out(left, right),
            (Self::Branch(left), Self::Branch(right)) => even_out(left, right),
            _ => unreachable!("all leaves are at one depth"),
        };
        match bound {
            Some(bound) => parent.set_key(second, bound),
            None => parent.remove(second),
        }
        parent.len() < fewest(N)
    }

    fn as_branch(&mut self) -> &mut Branch<K, V, N> {
        let Self::Branch(branch) = self else { unreachable!("it was a branch when it was read") };
        branch
    }
}

/// Deals pairs evenly into nodes.
fn pack<K: Element, T: Element, const N: usize>(
    pairs: Vec<(K, T)>,
) -> impl Iterator<Item = Node<K, T, N>> {
    let nodes = pairs.len().div_ceil(roomy(N));
    let mut pairs = pairs.into_iter();
    (1..=nodes).rev().map(move |nodes_left| {
        let len = pairs.len() / nodes_left;
        let (key, item) = pairs.next().expect("there are no more nodes than pairs");
        let mut node = Node::new(key, item);
        for (key, item) in pairs.by_ref().take(len - 1) {
            node.insert(node.len(), key, item);
        }
        node
    })
}

/// Gives the right node's new first key, or `None` if the left one took everything.
fn even_out<K: Element, T: Element, const N: usize>(
    left: &mut Node<K, T, N>,
    right: &mut Node<K, T, N>,
) -> Option<K> {
    let total = left.len() + right.len();
    left.share_with(right, if total <= roomy(N) { total } else { total / 2 });
    right.keys().first().cloned()
}
