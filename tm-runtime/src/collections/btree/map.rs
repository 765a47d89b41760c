//! The ordered map.

use super::range::{Bounds, checked};
use super::target::End;
use super::tree::Tree;
use crate::collections::holder::{Inline, KeyHolder, Separate, Shared, ValueHolder};
use crate::collections::iter::{Iter, iteration_traits};
use crate::collections::join::{joined, undoable};
use crate::collections::layout::{Layout, choose, open};
use crate::collections::length::Length;
use crate::collections::map_methods::map_methods;
use crate::collections::store::{Lookup, Store, clone_entry, clone_value};
use std::borrow::{Borrow, Cow};
use std::fmt;
use std::ops::RangeBounds;

/// Nodes with shared keys are narrower, because copying one counts a reference to each.
type Trees<K, V> = Layout<
    Tree<Inline<K>, Inline<V>, 32>,
    Tree<Inline<K>, Separate<V>, 32>,
    Tree<Shared<K>, Inline<V>, 16>,
    Tree<Shared<K>, Separate<V>, 16>,
>;

/// An ordered map that transactions share. The [module](crate::collections)'s rules apply.
///
/// ```
/// use tm_runtime::{atomic, collections::TBTreeMap};
///
/// /// Books the room from `start` to `end`, unless that overlaps a booking.
/// #[atomic]
/// fn book(ends: &TBTreeMap<u32, u32>, start: u32, end: u32) -> bool {
///     let is_free = ends.last_in(..end).is_none_or(|(_, other_end)| other_end <= start);
///     is_free && ends.insert(start, end).is_none()
/// }
///
/// let bookings = TBTreeMap::from([(9, 11), (14, 15)]);
/// assert!(!book(&bookings, 10, 12) && book(&bookings, 11, 12));
/// assert_eq!(bookings.range(10..).collect::<Vec<_>>(), [(11, 12), (14, 15)]);
/// ```
///
/// # Costs
///
/// It is a B+ tree whose nodes are at least a quarter full, whatever the order of insertion. They
/// have room for 32 entries if the keys lie in them, and else for 16. A look-up reads one node on
/// each level, and a write copies one leaf. Now and then it also splits or merges nodes, so removals
/// give memory back, and about one insertion in 200 copies all the leaves of a branch. An entry of
/// two `u64`s takes about 30 bytes.
///
/// # Conflicts
///
/// A write conflicts with the users of its leaf: the ten or twenty nearest keys. So threads that
/// all append, or all pop the first entry, take turns. A split or merge conflicts with the users of
/// the branch above it. A range conflicts only with writes in or next to it.
///
/// # Limits
///
/// A range is cloned in full even if one item is taken from it; use [`first_in`](Self::first_in) and
/// [`last_in`](Self::last_in) for that. A removed key may live on as a bound between two nodes.
#[derive(Clone)]
pub struct TBTreeMap<K, V> {
    layout: Trees<K, V>,
}

impl<K: Ord + Clone + Send + Sync + 'static, V: Clone + Send + Sync + 'static> TBTreeMap<K, V> {
    /// Makes an empty map.
    pub fn new() -> Self {
        Self::from([])
    }

    /// Whether there are no entries. Unlike [`len`](Self::len), it reads only the top of the tree.
    pub fn is_empty(&self) -> bool {
        joined!(open!(self, |tree| tree.is_empty()))
    }

    map_methods!(Ord);

    /// Returns a clone of the entry with the least key.
    pub fn first_key_value(&self) -> Option<(K, V)> {
        self.at(End::First)
    }

    /// Returns a clone of the entry with the greatest key.
    pub fn last_key_value(&self) -> Option<(K, V)> {
        self.at(End::Last)
    }

    fn at(&self, end: End) -> Option<(K, V)> {
        joined!(open!(self, |tree| tree.find(&end, clone_entry)))
    }

    /// Removes and returns the entry with the least key.
    pub fn pop_first(&self) -> Option<(K, V)> {
        self.pop(End::First)
    }

    /// Removes and returns the entry with the greatest key.
    pub fn pop_last(&self) -> Option<(K, V)> {
        self.pop(End::Last)
    }

    fn pop(&self, end: End) -> Option<(K, V)> {
        joined!(open!(self, |tree| tree.remove(&end, clone_entry)))
    }

    /// A snapshot of the entries whose keys lie in `range`, in order.
    ///
    /// # Panics
    ///
    /// If the range starts after its end, or starts at its end and excludes both.
    #[track_caller]
    pub fn range<Q: Ord + ?Sized, R: RangeBounds<Q>>(&self, range: R) -> Iter<(K, V)>
    where
        K: Borrow<Q>,
    {
        let bounds = checked(&range);
        joined!(open!(self, |tree| tree.snapshot_of(bounds, clone_entry)))
    }

    /// The first item of [`range`](Self::range), without reading the others.
    #[track_caller]
    pub fn first_in<Q: Ord + ?Sized, R: RangeBounds<Q>>(&self, range: R) -> Option<(K, V)>
    where
        K: Borrow<Q>,
    {
        self.at_end_of(checked(&range), End::First)
    }

    /// The last item of [`range`](Self::range), without reading the others.
    #[track_caller]
    pub fn last_in<Q: Ord + ?Sized, R: RangeBounds<Q>>(&self, range: R) -> Option<(K, V)>
    where
        K: Borrow<Q>,
    {
        self.at_end_of(checked(&range), End::Last)
    }

    fn at_end_of<Q: Ord + ?Sized>(&self, bounds: Bounds<'_, Q>, end: End) -> Option<(K, V)>
    where
        K: Borrow<Q>,
    {
        joined!(open!(self, |tree| {
            tree.find_map(bounds, end, |key, value| Some(clone_entry(key, value)))
        }))
    }
}

iteration_traits! {
    TBTreeMap<K, V> of (K, V),
    where K: Ord + Clone + Send + Sync + 'static, V: Clone + Send + Sync + 'static
}

impl<K, V> Default for TBTreeMap<K, V>
where
    K: Ord + Clone + Send + Sync + 'static,
    V: Clone + Send + Sync + 'static,
{
    fn default() -> Self {
        Self::new()
    }
}

impl<K, V> FromIterator<(K, V)> for TBTreeMap<K, V>
where
    K: Ord + Clone + Send + Sync + 'static,
    V: Clone + Send + Sync + 'static,
{
    fn from_iter<I: IntoIterator<Item = (K, V)>>(entries: I) -> Self {
        Self { layout: choose!(Tree::of_entries(Vec::from_iter(entries))) }
    }
}

impl<K, V, const N: usize> From<[(K, V); N]> for TBTreeMap<K, V>
where
    K: Ord + Clone + Send + Sync + 'static,
    V: Clone + Send + Sync + 'static,
{
    fn from(entries: [(K, V); N]) -> Self {
        Self::from_iter(entries)
    }
}

/// Shows a snapshot.
impl<K, V> fmt::Debug for TBTreeMap<K, V>
where
    K: fmt::Debug + Ord + Clone + Send + Sync + 'static,
    V: fmt::Debug + Clone + Send + Sync + 'static,
{
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_map().entries(self).finish()
    }
}
