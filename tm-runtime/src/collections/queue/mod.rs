//! The first-in, first-out queue.

mod alone;
mod ends;
mod pace;
mod positions;
mod ring;
mod traits;
mod waiting;

use super::iter::Iter;
use super::join::{Argument, for_caller, is_in_transaction, joined, out_of_line};
use crate::transaction::{is_inconsistent, run_bare};
use alone::{POP, PUSH};
use ends::Ends;
use pace::{FirstPace, Pace};
use positions::Status;

/// A first-in, first-out queue that transactions share, for any number of producers and consumers.
/// The [module](crate::collections)'s rules apply.
///
/// [`push`](Self::push) and [`pop`](Self::pop) wait as [`retry`](crate::retry) does, so they combine
/// with [`or_else`](crate::or_else) and [`retry_until`](crate::retry_until), and suspend the task in
/// an `#[atomic] async fn`. Elsewhere in async code they would stall the executor: use
/// [`push_async`](Self::push_async) and [`pop_async`](Self::pop_async).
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
/// # Closing
///
/// After [`close`](Self::close), what is in the queue can still be popped, but nothing is pushed and
/// nobody waits. [`send`](Self::send) and [`recv`](Self::recv) report a closed queue, where `push`
/// and `pop` panic. Dropping handles closes nothing.
///
/// ```
/// let jobs = tm_runtime::collections::TQueue::bounded(4);
/// std::thread::scope(|scope| {
///     let worker = scope.spawn(|| std::iter::from_fn(|| jobs.recv()).sum::<u32>());
///     (1..=10).for_each(|job| jobs.push(job));
///     jobs.close();
///     assert_eq!(worker.join().unwrap(), 55);
/// });
/// ```
///
/// # Costs
///
/// Pushing and popping take constant time, each time. Memory follows the length and not the
/// capacity: it is taken and given back in rings of at most 2,048 items. A ring is used over and
/// over until it is outgrown, and an emptied queue keeps its last one, of at most 160 KiB. An item
/// takes about 60 bytes more than its size, unless it was collected and has no destructor.
///
/// Outside a transaction, a call that must wait first spins and yields for some microseconds.
///
/// A push outside a transaction may clone its item, and so may any pop. The original is dropped when
/// the transaction ends. Put an item that is dear to clone in an `Arc` or a [`Parcel`](crate::Parcel).
///
/// # Conflicts
///
/// Pushes conflict with pushes, and pops with pops. The two ends conflict only when the queue is
/// nearly empty, within a thirty-second of its capacity, or outgrowing a ring. [`len`](Self::len)
/// conflicts with both. Waiters take turns, and one item wakes about one of them.
#[derive(Clone)]
pub struct TQueue<T> {
    ends: Ends<T>,
}

impl<T: Clone + Send + Sync + 'static> TQueue<T> {
    /// Makes an empty queue with no bound.
    pub fn new() -> Self {
        Self::from([])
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
        Self { ends: Ends::new(Vec::new(), Some(capacity)) }
    }

    /// Adds an item at the back.
    ///
    /// # Errors
    ///
    /// If the queue is full or closed, the item is handed back.
    #[inline]
    pub fn try_push(&self, item: T) -> Result<(), T> {
        let Err(item) = self.ends.push_alone(item) else { return Ok(()) };
        out_of_line(move || {
            if is_in_transaction() {
                let Ok(room) = self.ends.room_for(1, Pace::Careful) else { return Err(item) };
                self.ends.push_back(room, item);
                return Ok(());
            }
            let pace = FirstPace::new(self.ends.positions.seems_roomy());
            let mut item = Argument::new(item);
            run_bare(&PUSH, || self.ends.push(&mut item, pace.take()))
                .map_err(|_| item.into_inner())
        })
    }

    /// Adds an item at the front, so that it is popped next.
    ///
    /// # Errors
    ///
    /// If the queue is full or closed, the item is handed back.
    pub fn try_push_front(&self, item: T) -> Result<(), T> {
        let push = |room| self.ends.push_front(room, item.clone());
        joined!(self.ends.room_for(1, Pace::Careful).ok().map(push)).ok_or(item)
    }

    /// Takes the item at the front, if there is one.
    #[inline]
    pub fn try_pop(&self) -> Option<T> {
        self.ends.pop_alone().or_else(|| match is_in_transaction() {
            true => out_of_line(|| self.ends.pop(Pace::Careful).ok()),
            false => out_of_line(|| {
                let pace = FirstPace::new(self.ends.positions.seems_stocked());
                run_bare(&POP, || self.ends.pop(pace.take()).ok())
            }),
        })
    }

    /// Returns a clone of the item at the front, and leaves it there. Unlike
    /// [`TVar::peek`](crate::TVar::peek), this is a read like any other.
    pub fn peek(&self) -> Option<T> {
        joined!(self.ends.with_front(T::clone))
    }

    /// Removes and returns every item. They are gone whether or not the iterator is used.
    pub fn drain(&self) -> Iter<T> {
        joined!({
            let items = self.iter();
            if items.len() != 0 {
                self.clear();
            }
            items
        })
    }

    /// Removes the items that `keep` refuses, after its last call.
    ///
    /// # Panics
    ///
    /// If `keep` pushes to this queue or pops from it.
    #[track_caller]
    pub fn retain(&self, mut keep: impl FnMut(&T) -> bool) {
        for_caller(|| {
            let mut items = self.ends.items();
            let (len, before) = (items.len(), self.ends.positions.fingerprint());
            items.retain(&mut keep);
            assert!(
                self.ends.positions.fingerprint() == before || is_inconsistent(),
                "the closure of `TQueue::retain` changed the queue; do that before or after the call"
            );
            if items.len() < len {
                self.ends.replace(items);
            }
        });
    }

    /// Removes every item, without reading any.
    pub fn clear(&self) {
        joined!(self.ends.replace(Vec::new()));
    }

    /// Refuses every later push, and wakes all who wait. Says whether the queue was open.
    pub fn close(&self) -> bool {
        joined!({
            let status = self.ends.positions.status();
            self.ends.positions.change_status(status, status.with(Status::CLOSED, true));
            !status.has(Status::CLOSED)
        })
    }

    /// Whether [`close`](Self::close) has been called.
    pub fn is_closed(&self) -> bool {
        joined!(self.ends.positions.status().has(Status::CLOSED))
    }

    /// The number of items.
    pub fn len(&self) -> usize {
        joined!(self.ends.len())
    }

    /// Whether there are no items. It reads only the front.
    pub fn is_empty(&self) -> bool {
        joined!(self.ends.with_front(|_| ()).is_none())
    }

    /// Whether there are as many items as the capacity.
    pub fn is_full(&self) -> bool {
        let positions = &self.ends.positions;
        self.capacity().is_some()
            && joined!(
                positions.status().has(Status::FULL) || !positions.has_room_at(positions.back())
            )
    }

    /// The bound, if there is one.
    pub fn capacity(&self) -> Option<usize> {
        self.ends.positions.capacity
    }

    /// Whether two handles are to the same queue.
    pub fn ptr_eq(&self, other: &Self) -> bool {
        self.ends.positions.ptr_eq(&other.ends.positions)
    }

    /// A snapshot of the items, from front to back.
    pub fn iter(&self) -> Iter<T> {
        Iter::of(joined!(self.ends.items()))
    }
}
