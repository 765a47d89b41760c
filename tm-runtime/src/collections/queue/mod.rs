//! The first-in, first-out queue.

mod chunk;
mod positions;

use super::iter::{Iter, iteration_traits};
use super::join::{is_in_transaction, joined, undoable};
use crate::{TVar, retry, with_guards};
use chunk::Chunk;
use positions::Positions;
use std::borrow::Cow;
use std::fmt;
use std::mem::needs_drop;

/// A first-in, first-out queue that transactions share, for any number of producers and consumers.
/// The [module](crate::collections)'s rules apply.
///
/// [`push`](Self::push) and [`pop`](Self::pop) wait by [`retry`], so they combine with
/// [`or_else`](crate::or_else) and [`retry_until`](crate::retry_until), and suspend the task in an
/// `#[atomic] async fn`.
///
/// ```
/// use tm_runtime::{atomically, collections::TQueue, or_else};
///
/// let (urgent, routine) = (TQueue::new(), TQueue::bounded(1));
/// routine.push("sweep");
/// assert_eq!(routine.try_push("dust"), Err("dust"));
/// assert_eq!(atomically! { or_else(|| urgent.pop(), || routine.pop()) }, "sweep");
/// ```
///
/// # Costs
///
/// Pushing and popping take constant time, each time. Memory follows the length and not the
/// capacity: it is taken and given back in chunks of at most 32 items. Each item has an allocation
/// of its own, except that those of a collected queue lie side by side if they have no destructor.
///
/// # Conflicts
///
/// Pushes conflict with pushes, and pops with pops. The two ends conflict only when the queue is
/// nearly empty, or within a thirty-second of its capacity. [`len`](Self::len) conflicts with both.
///
/// # Limits
///
/// Waiters are served in no particular order.
#[derive(Clone)]
pub struct TQueue<T> {
    positions: Positions,
    front: TVar<Chunk<T>>,
    back: TVar<Chunk<T>>,
}

impl<T: Clone + Send + Sync + 'static> TQueue<T> {
    /// Makes an empty queue with no bound.
    pub fn new() -> Self {
        Self::of_items(Vec::new(), None)
    }

    /// Makes an empty queue that holds at most `capacity` items.
    ///
    /// # Panics
    ///
    /// If `capacity` is 0. Transactions cannot meet half way, so no push could ever succeed.
    #[track_caller]
    pub fn bounded(capacity: usize) -> Self {
        assert!(
            capacity > 0,
            "`TQueue::bounded` needs a capacity of at least 1: with zero, every push would wait for ever"
        );
        Self::of_items(Vec::new(), Some(capacity))
    }

    fn of_items(items: Vec<T>, capacity: Option<usize>) -> Self {
        let positions = Positions::new(items.len(), capacity);
        let (front, back) = Chunk::chain(items);
        Self { positions, front: TVar::new(front), back: TVar::new(back) }
    }

    /// Adds an item at the back. While the queue is full, it calls [`retry`].
    #[inline]
    pub fn push(&self, item: T) {
        joined!(item => self.push_at(self.free_position().unwrap_or_else(|| retry()), item));
    }

    /// Adds an item at the back.
    ///
    /// # Errors
    ///
    /// If the queue is full, the item is handed back.
    #[inline]
    pub fn try_push(&self, item: T) -> Result<(), T> {
        if is_in_transaction() {
            let Some(position) = self.free_position() else { return Err(item) };
            self.push_at(position, Cow::Owned(item));
            return Ok(());
        }
        let push = |position| self.push_at(position, Cow::Borrowed(&item));
        undoable!(self.free_position().map(push)).ok_or(item)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn free_position(&self) -> Option<u64> {
        Some(self.positions.back()).filter(|back| self.positions.has_room_at(*back))
    }

    #[inline]
    fn push_at(&self, position: u64, item: Cow<'_, T>) {
        let item = Some(item.into_owned());
        self.positions.set_back(position + 1);
        with_guards(|opener| {
            let chunk = opener.open(&self.back);
            chunk.set(position, item);
            if Chunk::<T>::ends_at(position) {
                self.link_after(&chunk);
            }
        });
    }

    #[cold]
    fn link_after(&self, full: &Chunk<T>) {
        let next = Chunk::empty();
        full.next.set(Some(next.clone()));
        self.back.set(next);
    }

    /// Takes the item at the front. While the queue is empty, it calls [`retry`].
    #[inline]
    pub fn pop(&self) -> T {
        joined!(self.take_front().unwrap_or_else(|| retry()))
    }

    /// Takes the item at the front, if there is one.
    #[inline]
    pub fn try_pop(&self) -> Option<T> {
        joined!(self.take_front())
    }

    #[inline]
    fn take_front(&self) -> Option<T> {
        let position = self.positions.front();
        with_guards(|opener| {
            let chunk = opener.open(&self.front);
            let item = chunk.with(position, T::clone)?;
            self.positions.set_front(position + 1);
            if Chunk::<T>::ends_at(position) {
                self.unlink(&chunk);
            }
            if needs_drop::<T>() {
                chunk.set(position, None);
            }
            Some(item)
        })
    }

    /// Cuts the link too, or spent chunks would form a chain that is freed slower than it grows.
    #[cold]
    fn unlink(&self, spent: &Chunk<T>) {
        self.front.set(spent.next.replace(None).expect("a full chunk has a successor"));
    }

    /// Returns a clone of the item at the front, and leaves it there. Unlike [`TVar::peek`], this
    /// is a read like any other.
    pub fn peek(&self) -> Option<T> {
        joined!(self.front.with(|chunk| chunk.with(self.positions.front(), T::clone)))
    }

    /// Adds all the items in one transaction, which waits until there is room for all of them. The
    /// iterator runs once, before that.
    ///
    /// # Panics
    ///
    /// If there are more items than the capacity.
    #[track_caller]
    pub fn extend(&self, items: impl IntoIterator<Item = T>) {
        let items = Vec::from_iter(items);
        let (len, capacity) = (items.len(), self.capacity().unwrap_or(usize::MAX));
        assert!(len <= capacity, "{len} items can never fit a queue of capacity {capacity}");
        undoable!(items.iter().for_each(|item| self.push(item.clone())));
    }

    /// Removes every item, without reading any.
    pub fn clear(&self) {
        joined!({
            let chunk = Chunk::empty();
            self.positions.set_front(self.positions.back());
            self.front.set(chunk.clone());
            self.back.set(chunk);
        });
    }

    /// The number of items.
    pub fn len(&self) -> usize {
        joined!((self.positions.back() - self.positions.front()) as usize)
    }

    /// Whether there are no items. It reads only the front.
    pub fn is_empty(&self) -> bool {
        joined!(self.front.with(|chunk| chunk.with(self.positions.front(), |_| ()).is_none()))
    }

    /// Whether a push would have to wait.
    pub fn is_full(&self) -> bool {
        self.capacity().is_some() && joined!(self.free_position().is_none())
    }

    /// The bound, if there is one.
    pub fn capacity(&self) -> Option<usize> {
        self.positions.capacity
    }

    /// Whether two handles are to the same queue.
    pub fn ptr_eq(&self, other: &Self) -> bool {
        self.positions.ptr_eq(&other.positions)
    }

    /// A snapshot of the items, from front to back.
    pub fn iter(&self) -> Iter<T> {
        Iter(joined!(self.items()).into_iter())
    }

    fn items(&self) -> Vec<T> {
        let (mut chunk, mut items) = (self.front.get(), Vec::with_capacity(self.len()));
        for position in self.positions.front()..self.positions.back() {
            items.extend(chunk.with(position, T::clone));
            if Chunk::<T>::ends_at(position) {
                chunk = chunk.next.get().expect("a full chunk has a successor");
            }
        }
        items
    }
}

iteration_traits!(TQueue<T> of T, where T: Clone + Send + Sync + 'static);

impl<T: Clone + Send + Sync + 'static> Default for TQueue<T> {
    fn default() -> Self {
        Self::new()
    }
}

/// Makes a queue with no bound.
impl<T: Clone + Send + Sync + 'static> FromIterator<T> for TQueue<T> {
    fn from_iter<I: IntoIterator<Item = T>>(items: I) -> Self {
        Self::of_items(Vec::from_iter(items), None)
    }
}

/// Makes a queue with no bound.
impl<T: Clone + Send + Sync + 'static, const N: usize> From<[T; N]> for TQueue<T> {
    fn from(items: [T; N]) -> Self {
        Self::from_iter(items)
    }
}

/// Shows a snapshot.
impl<T: fmt::Debug + Clone + Send + Sync + 'static> fmt::Debug for TQueue<T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_list().entries(self).finish()
    }
}
