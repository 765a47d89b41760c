//! The ordered map's store. Most writes change one leaf; the others are left to `balance`.

use super::editor::{Editor, OpenPage};
use super::node::{FEWEST, MOST, Page};
use super::range::Bounds;
use super::target::{End, Target};
use crate::collections::holder::Holder;
use crate::collections::join::nested;
use crate::collections::length::Length;
use crate::collections::store::{Left, Look, Lookup, Removed, Spot, Store, ignore, share_entry};
use crate::transaction::is_inconsistent;
use crate::{Opener, TVar, with_guards};
use std::borrow::Borrow;
use std::ops::Bound::{Included, Unbounded};
use std::ops::ControlFlow::{self, Break, Continue};

#[derive(Clone)]
pub(super) struct Tree<K, V> {
    root: TVar<Page<K, V>>,
    length: Length,
}

impl<K: Holder<Item: Ord>, V: Holder> Tree<K, V> {
    /// Writes no variable, so no rollback can empty the tree.
    pub(super) fn of_entries(mut entries: Vec<(K::Item, V::Item)>) -> Self {
        entries.sort_by(|left, right| left.0.cmp(&right.0));
        let mut distinct: Vec<(K, V)> = Vec::with_capacity(entries.len());
        for (key, value) in entries {
            match distinct.last_mut().filter(|last| *last.0.item() == key) {
                Some(earlier) => earlier.1 = V::new(value),
                None => distinct.push((K::new(key), V::new(value))),
            }
        }
        Self::of_sorted(distinct)
    }

    fn of_sorted(entries: Vec<(K, V)>) -> Self {
        Self { length: Length::new(entries.len()), root: TVar::new(Page::of_sorted(entries)) }
    }

    pub(super) fn is_empty(&self) -> bool {
        let is_root_empty = with_guards(|opener| opener.view(&self.root).len() == 0);
        is_root_empty || is_inconsistent() && self.all(|_, _| false)
    }

    /// Visits the entries within `bounds`, from one end, until `visit` gives something.
    pub(super) fn find_map<Q: Ord + ?Sized, R>(
        &self,
        bounds: Bounds<'_, Q>,
        from: End,
        mut visit: impl FnMut(&K, &V) -> Option<R>,
    ) -> Option<R>
    where
        K::Item: Borrow<Q>,
    {
        let mut step = |key: &K, value: &V| match self.counts(key) {
            true => visit(key, value).map_or(Continue(()), Break),
            false => Continue(()),
        };
        with_guards(|opener| opener.view(&self.root).walk(&bounds, from, &mut step)).break_value()
    }

    pub(super) fn collect_range<Q: Ord + ?Sized, T>(
        &self,
        bounds: Bounds<'_, Q>,
        item: impl Fn(&K, &V) -> T,
    ) -> Vec<T>
    where
        K::Item: Borrow<Q>,
    {
        let mut items = Vec::new();
        self.find_map::<Q, ()>(bounds, End::First, |key, value| {
            items.push(item(key, value));
            None
        });
        items
    }

    /// It writes many times, so it must run as a call of its own.
    pub(super) fn split_off<Q: Ord + ?Sized>(&self, key: &Q) -> Self
    where
        K::Item: Borrow<Q>,
    {
        let entries = self.collect_range((Included(key), Unbounded), share_entry);
        for (key, _) in entries.iter().rev() {
            Lookup::<K, V, K::Item>::remove(self, key.item(), ignore);
        }
        Self::of_sorted(entries)
    }
}

pub(super) struct TreeSpot<'tx, K: Holder, V: Holder> {
    /// A leaf, or a blank page.
    page: OpenPage<'tx, K, V>,
    place: Result<usize, usize>,
    is_root: bool,
}

impl<K: Holder, V: Holder> TreeSpot<'_, K, V> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn remove<R>(self, look: impl Look<K, V, R>) -> Removed<R, K, V> {
        let (index, mut leaf) = (self.place.ok()?, Editor::of(self.page, Page::leaf_mut));
        Some((leaf.show(index, look)?, leaf.remove(index)))
    }
}

impl<K: Holder, V: Holder> Spot<K, V> for TreeSpot<'_, K, V> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn entry(&self) -> Option<(&K, &V)> {
        let Page::Leaf(leaf) = &*self.page else { return None };
        Some(leaf.pair(self.place.ok()?))
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn set_value<R>(self, value: V, look: impl Look<K, V, R>) -> Left<R, V> {
        let (index, mut leaf) = (self.place.ok()?, Editor::of(self.page, Page::leaf_mut));
        Some((leaf.show(index, look)?, leaf.set_item(index, value)))
    }
}

impl<K: Holder<Item: Ord>, V: Holder> Store<K, V> for Tree<K, V> {
    type Spot<'tx> = TreeSpot<'tx, K, V>;

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn length(&self) -> &Length {
        &self.length
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn add_at(&self, spot: Self::Spot<'_>, key: K, value: V) {
        if !matches!(&*spot.page, Page::Leaf(leaf) if leaf.len() < MOST) {
            drop(spot);
            return Page::add_under(&self.root, key, value);
        }
        let (Ok(index) | Err(index)) = spot.place;
        Editor::of(spot.page, Page::leaf_mut).insert(index, (key, value));
    }

    fn remove_all(&self) {
        self.root.set(Page::Blank);
    }

    fn walk<B>(&self, mut visit: impl FnMut(&K, &V) -> ControlFlow<B>) -> ControlFlow<B> {
        let everything: Bounds<'_, K::Item> = (Unbounded, Unbounded);
        with_guards(|opener| opener.view(&self.root).walk(&everything, End::First, &mut visit))
    }

    #[cold]
    fn leads_to(&self, key: &K) -> bool {
        self.find(key.item(), |_, _| ()).is_some()
    }
}

impl<K: Holder<Item: Ord>, V: Holder, T: Target<K> + ?Sized> Lookup<K, V, T> for Tree<K, V> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn locate<'tx>(&self, opener: Opener<'tx>, target: &T) -> Self::Spot<'tx> {
        let (mut page, mut is_root) = (opener.view(&self.root), true);
        loop {
            match &*page {
                Page::Branch(branch) => {
                    page = branch.item(target.child(branch)).item().follow(opener);
                    is_root = false;
                }
                Page::Leaf(leaf) => return TreeSpot { place: target.entry(leaf), page, is_root },
                Page::Blank => return TreeSpot { place: Err(0), page, is_root },
            }
        }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn remove_at<R>(
        &self,
        spot: Self::Spot<'_>,
        target: &T,
        look: impl Look<K, V, R>,
    ) -> Removed<R, K, V> {
        if spot.is_root || spot.page.len() > FEWEST {
            return spot.remove(look);
        }
        drop(spot);
        nested(|| {
            let removed = with_guards(|opener| self.locate(opener, target).remove(look));
            Page::refill_under(&self.root, target);
            removed
        })
    }
}
