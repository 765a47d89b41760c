//! An ordered map's operations. All but the constructor need a running transaction. Most write one
//! leaf, after the user's code has run; the others are left to `balance`.

use super::node::{Leaf, Link};
use super::range::Bounds;
use super::target::{End, Target};
use crate::TVar;
use crate::collections::Iter;
use crate::collections::holder::{KeyHolder, ValueHolder};
use crate::collections::join::{nested, once, once_mut};
use crate::collections::length::Length;
use crate::collections::map_methods::IfPresent;
use std::borrow::{Borrow, Cow};
use std::ops::Bound::Unbounded;
use std::ops::ControlFlow;

#[derive(Clone)]
pub(super) struct Tree<K, V> {
    root: TVar<Link<K, V>>,
    pub(super) length: Length,
}

impl<K: KeyHolder<Key: Ord>, V: ValueHolder> Tree<K, V> {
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
        Self { root: TVar::new(Link::of_sorted(distinct)), length }
    }

    #[inline(always)]
    fn with_leaf<R>(
        &self,
        target: impl Target<K>,
        work: impl FnOnce(&TVar<Leaf<K, V>>) -> Option<R>,
    ) -> Option<R> {
        self.root.with(once(|root: &Link<K, V>| root.with_leaf(target, work)))
    }

    /// Runs a change of shape, which may give a new root.
    #[inline(never)]
    fn reshape(&self, change: impl FnOnce(&Link<K, V>) -> Option<Link<K, V>>) {
        nested(|| {
            if let Some(root) = self.root.with(once(change)) {
                self.root.set(root);
            }
        });
    }

    #[inline]
    pub(super) fn find<T: Target<K>, R>(
        &self,
        target: T,
        mut look: impl FnMut(&K, &V) -> R,
    ) -> Option<R> {
        self.with_leaf(target, |leaf| {
            leaf.with(|leaf| {
                let (key, value) = leaf.pair(target.entry(leaf.keys()).ok()?);
                Some(look(key, value))
            })
        })
    }

    /// Replaces the entry's holder, if the entry is there.
    #[inline]
    pub(super) fn overwrite(&self, target: impl Target<K>, value: V) {
        self.with_leaf(target, |leaf| {
            leaf.with_mut(once_mut(|leaf: &mut Leaf<K, V>| {
                target.entry(leaf.keys()).ok().map(|index| leaf.set_item(index, value))
            }))
        });
    }

    /// Inserts an entry. Gives what `look` makes of the value that was there.
    #[inline]
    pub(super) fn put<R>(
        &self,
        key: Cow<'_, K::Key>,
        value: Cow<'_, V::Value>,
        if_present: IfPresent,
        mut look: impl FnMut(&V) -> R,
    ) -> Option<R> {
        let key = K::new(key.into_owned());
        let (mut old, mut value) = (None, Some(value));
        self.with_leaf(key.key(), |variable| {
            let place = variable.with(|leaf| {
                let place = key.key().entry(leaf.keys());
                let Ok(index) = place else {
                    return (leaf.len() < Leaf::<K, V>::MOST).then_some(place);
                };
                old = Some(look(leaf.item(index)));
                if if_present == IfPresent::Keep {
                    value = None;
                } else if let Some(variable) = leaf.item(index).variable() {
                    variable.set(value.take()?.into_owned());
                }
                Some(place)
            })?;
            let value = V::new(value.take()?.into_owned());
            variable.with_mut(once_mut(|leaf: &mut Leaf<K, V>| match place {
                Ok(index) => leaf.set_item(index, value),
                Err(index) => leaf.insert(index, key.clone(), value),
            }));
            Some(())
        });
        if let Some(value) = value {
            self.reshape(|root| root.add_under_root(key, V::new(value.into_owned())));
        }
        if old.is_none() {
            self.length.add(1);
        }
        old
    }

    /// Removes an entry. Gives what `look` makes of it.
    #[inline]
    pub(super) fn remove<T: Target<K>, R>(
        &self,
        target: T,
        mut look: impl FnMut(&K, &V) -> R,
    ) -> Option<R> {
        let (removed, is_done) = self.with_leaf(target, |variable| {
            let (index, len, removed) = variable.with(|leaf| {
                let index = target.entry(leaf.keys()).ok()?;
                let (key, value) = leaf.pair(index);
                Some((index, leaf.len(), look(key, value)))
            })?;
            // Only the root ever has fewer.
            let needs_no_refill = len != Leaf::<K, V>::FEWEST;
            if needs_no_refill {
                variable.with_mut(|leaf| leaf.remove(index));
            }
            Some((removed, needs_no_refill))
        })?;
        if !is_done {
            self.reshape(|root| root.remove_under_root(target));
        }
        self.length.add(-1);
        Some(removed)
    }

    pub(super) fn is_empty(&self) -> bool {
        self.root.with(|root| match root {
            Link::Vacant => true,
            Link::Leaf(leaf) => leaf.with(Leaf::len) == 0,
            Link::Branch(_) => false,
        })
    }

    pub(super) fn clear(&self) {
        self.length.reset();
        self.root.set(Link::Vacant);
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
        self.root.with(|root| root.walk(bounds, from, &mut step)).break_value()
    }

    pub(super) fn for_each(&self, mut visit: impl FnMut(&K, &V)) {
        self.find_map::<K::Key, ()>((Unbounded, Unbounded), End::First, |key, value| {
            visit(key, value);
            None
        });
    }

    pub(super) fn snapshot<T>(&self, item: impl Fn(&K, &V) -> T) -> Iter<T> {
        self.snapshot_of::<K::Key, T>((Unbounded, Unbounded), item)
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
