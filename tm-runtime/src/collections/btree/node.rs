//! Sorted arrays of pairs, which make up a leaf and the bounds of a branch.

use super::branch::Branch;
use crate::collections::holder::{Element, KeyHolder};
use std::borrow::Borrow;
use std::cmp::Ordering;
use std::hint::select_unpredictable;
use std::mem;

/// What each of a tree's variables holds. The tag comes first, as the length does.
#[derive(Clone)]
#[repr(u8)]
pub(super) enum Page<K, V, const N: usize> {
    /// A branch's spare slot, or the root of a tree that has had no key to make fillers from.
    Blank,
    Leaf(Node<K, V, N>),
    Branch(Branch<K, V, N>),
}

/// For every node but the root.
pub(super) const fn fewest(most: usize) -> usize {
    most / 4
}

/// What a bulk load or a merge may fill, so that the next insertions split nothing.
pub(super) const fn roomy(most: usize) -> usize {
    most - most / 8
}

/// How many pairs a full node keeps when it splits for one at `index`. Keys that arrive in order
/// leave fuller nodes behind them.
pub(super) const fn split_point(index: usize, most: usize) -> usize {
    match index {
        0 | 1 => fewest(most),
        _ if index == most => most - fewest(most) + 1,
        _ => most / 2,
    }
}

/// The length comes first, to share a cache line with the version's header.
#[derive(Clone)]
#[repr(C)]
pub(super) struct Node<K, T, const N: usize> {
    len: usize,
    keys: [K; N],
    items: [T; N],
}

impl<K: Element, T: Element, const N: usize> Node<K, T, N> {
    pub(super) fn new(key: K, item: T) -> Self {
        Self { len: 1, keys: key.into_array(), items: item.into_array() }
    }

    /// There must be between 1 and `N` pairs.
    pub(super) fn of_pairs(mut pairs: impl Iterator<Item = (K, T)>) -> Self {
        let (key, item) = pairs.next().expect("a new node has a pair");
        let mut node = Self::new(key, item);
        pairs.for_each(|(key, item)| node.insert(node.len, key, item));
        node
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn len(&self) -> usize {
        self.len
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn keys(&self) -> &[K] {
        &self.keys[..self.len]
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn pair(&self, index: usize) -> (&K, &T) {
        (&self.keys[index], &self.items[index])
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn item(&self, index: usize) -> &T {
        &self.items[index]
    }

    pub(super) fn set_key(&mut self, index: usize, key: K) {
        self.keys[index] = key;
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn set_item(&mut self, index: usize, item: T) {
        self.items[index] = item;
    }

    /// The node must have room.
    #[inline]
    pub(super) fn insert(&mut self, index: usize, key: K, item: T) {
        (self.keys[self.len], self.items[self.len]) = (key, item);
        self.len += 1;
        self.keys[index..self.len].rotate_right(1);
        self.items[index..self.len].rotate_right(1);
    }

    #[inline]
    pub(super) fn remove(&mut self, index: usize) {
        self.keys[index..self.len].rotate_left(1);
        self.items[index..self.len].rotate_left(1);
        self.len -= 1;
        self.keys[self.len].vacate();
        self.items[self.len].vacate();
    }

    /// Inserts a pair. A full node splits first, and its new right neighbour is returned.
    pub(super) fn insert_or_split(&mut self, index: usize, key: K, item: T) -> Option<Self> {
        if self.len < N {
            self.insert(index, key, item);
            return None;
        }
        let kept = split_point(index, N);
        let mut right = Self { len: 0, ..Self::new(key.filler(), item.filler()) };
        self.share_with(&mut right, kept);
        match index.checked_sub(kept) {
            Some(index) => right.insert(index, key, item),
            None => self.insert(index, key, item),
        }
        Some(right)
    }

    /// Gives the right neighbour's new first key, or `None` if this node took everything.
    pub(super) fn even_out(&mut self, right: &mut Self) -> Option<K> {
        let total = self.len + right.len;
        self.share_with(right, if total <= roomy(N) { total } else { total / 2 });
        right.keys().first().cloned()
    }

    /// Moves pairs to or from the right neighbour, until this node has `len` of them.
    fn share_with(&mut self, right: &mut Self, len: usize) {
        share((&mut self.keys, self.len), (&mut right.keys, right.len), len);
        share((&mut self.items, self.len), (&mut right.items, right.len), len);
        right.len = right.len + mem::replace(&mut self.len, len) - len;
    }
}

impl<K: KeyHolder, T, const N: usize> Node<K, T, N> {
    /// The index of the last key that is not greater, or else 0. The node must not be empty.
    ///
    /// It always takes the same steps, so the CPU can go on to the next search before this one's
    /// loads have arrived.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn floor<Q: Ord + ?Sized>(&self, key: &Q) -> usize
    where
        K::Key: Borrow<Q>,
    {
        let (mut floor, last) = (0, (self.len - 1) % N);
        if K::IS_WORD {
            // Two rounds of independent comparisons. Fillers can only make a run too long.
            let run = |start: usize, step: usize, count: usize| {
                let is_past = |nth: usize| self.keys[start + nth * step].key().borrow() > key;
                let past = (1..count).rev().fold(1, |past, nth| 2 * past + u32::from(is_past(nth)));
                past.trailing_zeros() as usize
            };
            let group = 4 * run(0, 4, N / 4).min(last / 4);
            return last.min(group + run(group, 1, 4));
        }
        for level in (0..N.ilog2()).rev() {
            let probe = last.min(floor + (1 << level));
            floor = select_unpredictable(self.keys[probe].key().borrow() <= key, probe, floor);
        }
        floor
    }

    /// The key's index, or else where it would go.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn search<Q: Ord + ?Sized>(&self, key: &Q) -> Result<usize, usize>
    where
        K::Key: Borrow<Q>,
    {
        if self.len == 0 {
            return Err(0);
        }
        let floor = self.floor(key);
        match self.keys[floor].key().borrow().cmp(key) {
            Ordering::Equal => Ok(floor),
            order => Err(floor + usize::from(order.is_lt())),
        }
    }
}

/// Each side is an array and the length of its part in use. Elements trade places with fillers.
fn share<T>(left: (&mut [T], usize), right: (&mut [T], usize), new_left_len: usize) {
    let ((left, left_len), (right, right_len)) = (left, right);
    if let Some(moved) = new_left_len.checked_sub(left_len) {
        left[left_len..new_left_len].swap_with_slice(&mut right[..moved]);
        right[..right_len].rotate_left(moved);
    } else {
        let moved = left_len - new_left_len;
        right[..right_len + moved].rotate_right(moved);
        left[new_left_len..left_len].swap_with_slice(&mut right[..moved]);
    }
}
