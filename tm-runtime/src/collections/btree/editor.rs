//! Changes to a node where it lies, each with its inverse.

use super::node::{MOST, Node, Page};
use crate::collections::holder::Holder;
use crate::collections::store::Look;
use crate::variable::{Edit, View};

pub(super) type OpenPage<'tx, K, V> = View<'tx, Page<K, V>>;

/// `part` finds the node in its page. It is a function item, so it adds nothing to an inverse.
pub(super) struct Editor<'tx, K, V, F> {
    page: Edit<'tx, Page<K, V>>,
    part: F,
}

impl<'tx, K: Holder, V: Holder, T: Holder, F> Editor<'tx, K, V, F>
where
    F: Fn(&mut Page<K, V>) -> Option<&mut Node<K, T>> + 'static,
{
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn of(page: OpenPage<'tx, K, V>, part: F) -> Self {
        Self { page: page.edit(), part }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn node(&mut self) -> Option<&mut Node<K, T>> {
        (self.part)(&mut self.page)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn pair(&mut self, index: usize) -> Option<(&K, &T)> {
        self.node().filter(|node| index < node.len()).map(|node| node.pair(index))
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn show<R>(&mut self, index: usize, look: impl Look<K, T, R>) -> Option<R> {
        let is_kept = self.page.is_recording();
        self.pair(index).map(|(key, item)| look(key, item, is_kept))
    }

    #[inline]
    pub(super) fn insert(mut self, index: usize, mut pair: (K, T)) {
        if let Some(node) = self.node().filter(|node| index <= node.len() && node.len() < MOST) {
            node.swap_in(index, &mut pair);
            self.record(pair, move |node, pair| node.swap_out(index, pair));
        }
    }

    /// Hands the pair over, unless a rollback needs it.
    #[inline]
    pub(super) fn remove(mut self, index: usize) -> Option<(K, T)> {
        let mut pair = self.pair(index).map(|(key, item)| (key.filler(), item.filler()))?;
        self.node()?.swap_out(index, &mut pair);
        self.record(pair, move |node, pair| node.swap_in(index, pair))
    }

    pub(super) fn set_key(self, index: usize, key: K) {
        self.exchange(key, move |node, key| node.swap_key(index, key));
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn set_item(self, index: usize, item: T) -> Option<T> {
        self.exchange(item, move |node, item| node.swap_item(index, item))
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn exchange<S: 'static>(
        self,
        other: S,
        swap: impl Fn(&mut Node<K, T>, &mut S) + 'static,
    ) -> Option<S> {
        let Self { page, part } = self;
        page.exchange(other, move |page, other| part(page).map_or((), |node| swap(node, other)))
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn record<S: 'static>(
        self,
        kept: S,
        undo: impl Fn(&mut Node<K, T>, &mut S) + 'static,
    ) -> Option<S> {
        let Self { page, part } = self;
        page.record(kept, move |page, kept| part(page).map_or((), |node| undo(node, kept)))
    }
}
