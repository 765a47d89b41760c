//! A node above the leaves.
//!
//! Its children lie side by side in one [`TSlice`]. A variable of its own would cost each child a
//! cache line, and a descent through a large tree a miss on each level. The price is that children
//! are cloned when they move to another slice.

use super::node::{Node, Page, fewest, roomy, split_point};
use crate::collections::holder::{Element, Inline, KeyHolder};
use crate::{TSlice, TSlot};

/// A child, and a lower bound of its keys.
pub(super) type Child<K, V, const N: usize> = (K, Page<K, V, N>);

#[derive(Clone)]
#[repr(C)]
pub(super) struct Branch<K, V, const N: usize> {
    /// In no order. Those that are not in use are blank.
    slots: TSlice<Page<K, V, N>>,
    pub(super) has_leaves: bool,
    /// Each child's lower bound and the number of its slot. No search heeds the first bound, which
    /// repeats the branch's own in its parent.
    pub(super) bounds: Node<K, Inline<u8>, N>,
}

impl<K: KeyHolder, V: Element, const N: usize> Branch<K, V, N> {
    /// There must be between 1 and `N` children.
    pub(super) fn new(children: impl IntoIterator<Item = Child<K, V, N>>) -> Self {
        let (keys, mut pages): (Vec<_>, Vec<_>) = children.into_iter().unzip();
        let has_leaves = matches!(pages[0], Page::Leaf(_));
        pages.resize_with(N.min((3 * pages.len()).div_ceil(2)), || Page::Blank);
        let bounds = Node::of_pairs(keys.into_iter().zip((0..).map(Inline)));
        Self { slots: pages.into(), has_leaves, bounds }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn len(&self) -> usize {
        self.bounds.len()
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn child(&self, index: usize) -> &TSlot<Page<K, V, N>> {
        &self.slots[usize::from(self.bounds.item(index).0)]
    }

    fn children(&self) -> Vec<Child<K, V, N>> {
        let keys = self.bounds.keys().iter().enumerate();
        keys.map(|(index, key)| (key.clone(), self.child(index).get())).collect()
    }

    /// Inserts a child. A full branch splits, and its new right neighbour is returned.
    pub(super) fn insert_or_split(&mut self, index: usize, child: Child<K, V, N>) -> Option<Self> {
        if self.len() < self.slots.len() {
            let used = (0..self.len()).fold(0_u64, |used, nth| used | 1 << self.bounds.item(nth).0);
            self.bounds.insert(index, child.0, Inline(used.trailing_ones() as u8));
            self.child(index).set(child.1);
            return None;
        }
        let mut children = self.children();
        children.insert(index, child);
        let right = (self.len() == N).then(|| Self::new(children.drain(split_point(index, N)..)));
        *self = Self::new(children);
        right
    }

    /// Removes a child. Says whether the branch is left with too few.
    pub(super) fn remove(&mut self, index: usize) -> bool {
        self.child(index).set(Page::Blank);
        self.bounds.remove(index);
        if 3 * self.len() < self.slots.len() {
            *self = Self::new(self.children());
        }
        self.len() < fewest(N)
    }

    /// As [`Node::even_out`]. If the left branch takes everything, the right one is to be removed.
    pub(super) fn even_out(&mut self, right: &mut Self) -> Option<K> {
        let mut children = self.children();
        children.append(&mut right.children());
        let bound = (children.len() > roomy(N)).then(|| {
            *right = Self::new(children.drain(children.len() / 2..));
            right.bounds.keys()[0].clone()
        });
        *self = Self::new(children);
        bound
    }
}
