//! The ordered map's store. Most writes change one leaf; the others are left to `balance`.

use super::node::{Node, Page, fewest};
use super::range::Bounds;
use super::target::{End, Target};
use crate::collections::Iter;
use crate::collections::holder::{KeyHolder, ValueHolder};
use crate::collections::join::nested;
use crate::collections::length::Length;
use crate::collections::store::{Lookup, Spot, Store};
use crate::{Guard, Opener, TSlice, TSlot, with_guards};
use std::borrow::Borrow;
use std::ops::Bound::Unbounded;
use std::ops::ControlFlow;

/// Nodes have room for `N` pairs, a power of two.
#[derive(Clone)]
pub(super) struct Tree<K, V, const N: usize> {
    /// One slot, so that a descent meets only one kind of variable.
    root: TSlice<Page<K, V, N>>,
    length: Length,
}

impl<K: KeyHolder<Key: Ord>, V: ValueHolder, const N: usize> Tree<K, V, N> {
    /// Writes no variable, so no rollback can empty the tree.
    pub(super) fn of_entries(mut entries: Vec<(K::Key, V::Value)>) -> Self {
        entries.sort_by(|left, right| left.0.cmp(&right.0));
        let mut distinct: Vec<(K, V)> = Vec::with_capacity(entries.len());
        for (key, value) in entries {
            match distinct.last_mut().filter(|last| *last.0.key() == key) {
                Some(earlier) => earlier.1 = V::new(value),
                None => distinct.push((K::new(key), V::new(value))),
            }
        }
        let length = Length::new(distinct.len());
        Self { root: [Page::of_sorted(distinct)].into(), length }
    }

    pub(super) fn is_empty(&self) -> bool {
        with_guards(|opener| match &*opener.open(&self.root[0]) {
            Page::Blank => true,
            Page::Leaf(leaf) => leaf.len() == 0,
            Page::Branch(_) => false,
        })
    }

    /// Visits the entries within `bounds`, from one end, until `visit` gives something.
    pub(super) fn find_map<Q: Ord + ?Sized, R>(
        &self,
        bounds: Bounds<'_, Q>,
        from: End,
        mut visit: impl FnMut(&K, &V) -> Option<R>,
    ) -> Option<R>
    where
        K::Key: Borrow<Q>,
    {
        let mut step = |key: &K, value: &V| {
            visit(key, value).map_or(ControlFlow::Continue(()), ControlFlow::Break)
        };
        with_guards(|opener| opener.open(&self.root[0]).walk(bounds, from, &mut step)).break_value()
    }

    pub(super) fn snapshot_of<Q: Ord + ?Sized, T>(
        &self,
        bounds: Bounds<'_, Q>,
        item: impl Fn(&K, &V) -> T,
    ) -> Iter<T>
    where
        K::Key: Borrow<Q>,
    {
        let mut items = Vec::new();
        self.find_map::<Q, ()>(bounds, End::First, |key, value| {
            items.push(item(key, value));
            None
        });
        Iter(items.into_iter())
    }
}

pub(super) struct TreeSpot<'tx, K: KeyHolder, V: ValueHolder, const N: usize> {
    /// A leaf, or a blank root.
    page: Guard<'tx, TSlot<Page<K, V, N>>>,
    place: Result<usize, usize>,
}

impl<K: KeyHolder, V: ValueHolder, const N: usize> TreeSpot<'_, K, V, N> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn leaf(&self) -> Option<&Node<K, V, N>> {
        if let Page::Leaf(leaf) = &*self.page { Some(leaf) } else { None }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn edit(mut self, edit: impl FnOnce(&mut Node<K, V, N>, usize)) {
        let (Ok(index) | Err(index)) = self.place;
        let Page::Leaf(leaf) = &mut *self.page else { unreachable!("the root is not blank") };
        edit(leaf, index);
    }
}

impl<K: KeyHolder, V: ValueHolder, const N: usize> Spot<K, V> for TreeSpot<'_, K, V, N> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn entry(&self) -> Option<(&K, &V)> {
        Some(self.leaf()?.pair(self.place.ok()?))
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn set_value(self, value: V) {
        self.edit(|leaf, index| leaf.set_item(index, value));
    }
}

impl<K: KeyHolder<Key: Ord>, V: ValueHolder, const N: usize> Store<K, V> for Tree<K, V, N> {
    type Spot<'tx> = TreeSpot<'tx, K, V, N>;

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn length(&self) -> &Length {
        &self.length
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn add_at(&self, spot: Self::Spot<'_>, key: K, value: V) {
        if spot.leaf().is_some_and(|leaf| leaf.len() < N) {
            return spot.edit(|leaf, index| leaf.insert(index, key, value));
        }
        drop(spot);
        nested(|| Page::add_under(&self.root[0], key, value));
    }

    fn remove_all(&self) {
        self.root[0].set(Page::Blank);
    }

    fn for_each(&self, mut visit: impl FnMut(&K, &V)) {
        self.find_map::<K::Key, ()>((Unbounded, Unbounded), End::First, |key, value| {
            visit(key, value);
            None
        });
    }
}

impl<K, V, T, const N: usize> Lookup<K, V, T> for Tree<K, V, N>
where
    K: KeyHolder<Key: Ord>,
    V: ValueHolder,
    T: Target<K> + ?Sized,
{
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn locate<'tx>(&self, opener: Opener<'tx>, target: &T) -> Self::Spot<'tx> {
        let mut page = opener.open(&self.root[0]);
        loop {
            match &*page {
                Page::Branch(branch) => {
                    let has_leaves = branch.has_leaves;
                    page = opener.open(branch.child(target.child(&branch.bounds)));
                    if has_leaves {
                        Guard::prefetch(&page);
                    }
                }
                Page::Leaf(leaf) => return TreeSpot { place: target.entry(leaf), page },
                Page::Blank => return TreeSpot { place: Err(0), page },
            }
        }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn remove_at(&self, spot: Self::Spot<'_>, target: &T) {
        // Only the root ever has fewer.
        if spot.leaf().is_some_and(|leaf| leaf.len() != fewest(N)) {
            return spot.edit(Node::remove);
        }
        drop(spot);
        nested(|| Page::remove_under(&self.root[0], target));
    }
}
