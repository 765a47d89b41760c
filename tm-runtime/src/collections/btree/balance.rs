//! Changes to the tree's shape. They write several nodes with the user's `Ord` and `Clone` in
//! between, so they run as nested calls.

use super::node::{Branch, Leaf, Link, Node};
use super::target::Target;
use crate::TVar;
use crate::collections::holder::{Element, KeyHolder};
use crate::collections::join::{once, once_mut};

/// How a kind of node is linked to.
type Linker<K, V, T, const N: usize> = fn(TVar<Node<K, T, N>>) -> Link<K, V>;

impl<K: KeyHolder<Key: Ord>, V: Element> Link<K, V> {
    /// A tree of entries whose keys ascend.
    pub(super) fn of_sorted(entries: Vec<(K, V)>) -> Self {
        let mut level = Self::pack(entries, Self::Leaf);
        while level.len() > 1 {
            level = Self::pack(level, Self::Branch);
        }
        level.pop().map_or(Self::Vacant, |(_, root)| root)
    }

    /// Deals pairs evenly into nodes.
    fn pack<T: Element, const N: usize>(
        pairs: Vec<(K, T)>,
        link: Linker<K, V, T, N>,
    ) -> Vec<(K, Self)> {
        let nodes = pairs.len().div_ceil(Node::<K, T, N>::ROOMY);
        let mut pairs = pairs.into_iter();
        let next_node = |nodes_left| {
            let len = pairs.len() / nodes_left;
            let (key, item) = pairs.next().expect("there are no more nodes than pairs");
            let mut node = Node::new(key, item);
            for (key, item) in pairs.by_ref().take(len - 1) {
                node.insert(node.len(), key, item);
            }
            Self::adopt(node, link)
        };
        (1..=nodes).rev().map(next_node).collect()
    }

    /// The pair that stands for a new node in its parent.
    fn adopt<T: Element, const N: usize>(
        node: Node<K, T, N>,
        link: Linker<K, V, T, N>,
    ) -> (K, Self) {
        (node.keys()[0].clone(), link(TVar::new(node)))
    }

    /// Adds an entry whose key is not there, under this root. Gives the new root, if there is one.
    pub(super) fn add_under_root(&self, key: K, value: V) -> Option<Self> {
        let (key, right) = self.add(key, value)?;
        if matches!(self, Self::Vacant) {
            return Some(right);
        }
        let mut root = Branch::new(key.filler(), self.clone());
        root.insert(1, key, right);
        Some(Self::Branch(TVar::new(root)))
    }

    /// Gives this node's new right neighbour, if it split.
    fn add(&self, key: K, value: V) -> Option<(K, Self)> {
        match self {
            Self::Vacant => Some(Self::adopt(Leaf::new(key, value), Self::Leaf)),
            Self::Leaf(leaf) => leaf.with_mut(once_mut(|leaf: &mut Leaf<K, V>| {
                let (Ok(index) | Err(index)) = key.key().entry(leaf.keys());
                Some(Self::adopt(leaf.insert_or_split(index, key, value)?, Self::Leaf))
            })),
            Self::Branch(branch) => {
                let (index, (key, child)) = branch.with(once(|branch: &Branch<K, V>| {
                    let index = key.key().child(branch.keys());
                    Some((index, branch.item(index).add(key, value)?))
                }))?;
                branch.with_mut(once_mut(|branch: &mut Branch<K, V>| {
                    Some(Self::adopt(branch.insert_or_split(index + 1, key, child)?, Self::Branch))
                }))
            }
        }
    }

    /// Removes an entry that is there, under this root. Gives the new root, if there is one.
    pub(super) fn remove_under_root(&self, target: impl Target<K>) -> Option<Self> {
        self.remove(target);
        let Self::Branch(root) = self else { return None };
        root.with(|root| (root.len() == 1).then(|| root.item(0).clone()))
    }

    /// Says whether this node is left with too few pairs.
    fn remove(&self, target: impl Target<K>) -> bool {
        match self {
            Self::Vacant => false,
            Self::Leaf(leaf) => leaf.with_mut(|leaf| {
                leaf.remove(target.entry(leaf.keys()).expect("the keys' `Ord` is inconsistent"));
                leaf.len() < Leaf::<K, V>::FEWEST
            }),
            Self::Branch(branch) => {
                let starved = branch.with(|branch| {
                    let index = target.child(branch.keys());
                    branch.item(index).remove(target).then_some(index)
                });
                starved.is_some_and(|index| branch.with_mut(|branch| Self::refill(branch, index)))
            }
        }
    }

    /// Evens a child out with a neighbour. Says whether the parent is left with too few children.
    fn refill(parent: &mut Branch<K, V>, child: usize) -> bool {
        let right = child.max(1);
        let bound = match (parent.item(right - 1), parent.item(right)) {
            (Self::Leaf(left), Self::Leaf(right)) => even_out(left, right),
            (Self::Branch(left), Self::Branch(right)) => even_out(left, right),
            _ => unreachable!("all leaves are at one depth"),
        };
        match bound {
            Some(bound) => parent.set_key(right, bound),
            None => parent.remove(right),
        }
        parent.len() < Branch::<K, V>::FEWEST
    }
}

/// Gives the right node's new first key, or `None` if the left one took everything.
fn even_out<K: Element, T: Element, const N: usize>(
    left: &TVar<Node<K, T, N>>,
    right: &TVar<Node<K, T, N>>,
) -> Option<K> {
    left.with_mut(|left| {
        right.with_mut(|right| {
            let total = left.len() + right.len();
            left.share_with(right, if total <= Node::<K, T, N>::ROOMY { total } else { total / 2 });
            right.keys().first().cloned()
        })
    })
}
