//! The queue's calls that wait, in a body, on a thread or in a task.

use super::TQueue;
use super::alone::{POP, PUSH};
use super::ends::{Refusal, Room};
use super::pace::{FirstPace, Pace};
use crate::collections::join::{Argument, is_in_transaction};
use crate::platform::Backoff;
use crate::transaction::{from_body, is_inconsistent, retry_on_return, run_bare};
use crate::{atomic, atomically, retry};

/// For an outermost body, which must return the result. Nothing unwinds.
#[cfg_attr(not(debug_assertions), inline(always))]
fn or_wait<R>(result: Result<R, Refusal>) -> Option<R> {
    if matches!(result, Err(Refusal::NotYet)) {
        retry_on_return();
    }
    result.ok()
}

#[cold]
#[track_caller]
fn closed(call: &str, instead: &str) -> ! {
    panic!("`{call}` on a closed queue; use `{instead}`, which reports that")
}

impl<T: Clone + Send + Sync + 'static> TQueue<T> {
    /// Adds an item at the back. While the queue is full, it waits as [`retry`] does.
    ///
    /// # Panics
    ///
    /// If the queue is closed. [`send`](Self::send) reports that instead.
    #[inline]
    #[track_caller]
    pub fn push(&self, item: T) {
        if self.send(item).is_err() && !is_inconsistent() {
            closed("push", "send");
        }
    }

    /// Adds an item at the back. While the queue is full, it waits as [`retry`] does.
    ///
    /// # Errors
    ///
    /// If the queue is closed, the item is handed back.
    #[inline]
    pub fn send(&self, item: T) -> Result<(), T> {
        self.ends.push_alone(item).or_else(|item| match is_in_transaction() {
            true => from_body!(self.send_in_body(item)),
            false => self.send_as_transaction(item),
        })
    }

    #[inline(never)]
    fn send_in_body(&self, item: T) -> Result<(), T> {
        match self.wait_for_room(1) {
            Ok(room) => _ = self.ends.push_back(room, item),
            Err(Refusal::NotYet) => {}
            Err(Refusal::Closed) => return Err(item),
        }
        Ok(())
    }

    #[inline(never)]
    fn send_as_transaction(&self, item: T) -> Result<(), T> {
        let positions = &self.ends.positions;
        let pace = FirstPace::new(positions.seems_roomy() || positions.becomes_roomy());
        let mut item = Argument::new(item);
        run_bare(&PUSH, || or_wait(self.ends.push(&mut item, pace.take())))
            .ok_or_else(|| item.into_inner())
    }

    /// Inside a body. An inconsistent attempt cannot wait, and has no need to push.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn wait_for_room(&self, count: usize) -> Result<Room, Refusal> {
        match self.ends.room_for(count, Pace::Careful) {
            Err(Refusal::NotYet) if !is_inconsistent() => retry(),
            room => room,
        }
    }

    /// Adds an item at the front, so that it is popped next. While the queue is full, it waits as
    /// [`retry`] does. It conflicts with both ends.
    ///
    /// # Panics
    ///
    /// If the queue is closed. [`try_push_front`](Self::try_push_front) reports that instead.
    #[track_caller]
    pub fn push_front(&self, item: T) {
        if !self.with_room(1, |room| self.ends.push_front(room, item.clone())) {
            closed("push_front", "try_push_front");
        }
    }

    /// Adds all the items in one transaction, which waits until there is room for all of them. The
    /// iterator runs once, before that.
    ///
    /// # Panics
    ///
    /// If there are more items than the capacity, or there are any and the queue is closed.
    #[track_caller]
    pub fn extend(&self, items: impl IntoIterator<Item = T>) {
        let items = Vec::from_iter(items);
        let (len, capacity) = (items.len(), self.capacity().unwrap_or(usize::MAX));
        assert!(len <= capacity, "{len} items can never fit a queue of capacity {capacity}");
        let push = |room, item: &T| self.ends.push_back(room, item.clone());
        if len != 0 && !self.with_room(len, |room| _ = items.iter().fold(room, push)) {
            closed("extend", "send");
        }
    }

    /// Runs `fill`, all or nothing, once there is room. Gives `false` if the queue is closed.
    fn with_room(&self, count: usize, fill: impl Fn(Room)) -> bool {
        if is_in_transaction() {
            return atomically! { self.wait_for_room(count).map(&fill).is_ok() }
                || is_inconsistent();
        }
        atomically! { or_wait(self.ends.room_for(count, Pace::Careful).map(&fill)) }.is_some()
    }

    /// Takes the item at the front. While the queue is empty, it waits as [`retry`] does.
    ///
    /// # Panics
    ///
    /// If the queue is closed and empty. [`recv`](Self::recv) reports that instead.
    #[inline]
    #[track_caller]
    pub fn pop(&self) -> T {
        match self.recv() {
            Some(item) => item,
            None if is_inconsistent() => self.pop_anything(),
            None => closed("pop", "recv"),
        }
    }

    /// An inconsistent attempt can neither wait nor be left, so its only hope is a prompt push.
    #[cold]
    #[track_caller]
    fn pop_anything(&self) -> T {
        let mut backoff = Backoff::default();
        let item = (0..10_000)
            .find_map(|_| self.ends.pop(Pace::Careful).inspect_err(|_| backoff.snooze()).ok());
        item.expect("`pop` found the queue empty in a destructor, which cannot wait; use `try_pop`")
    }

    /// Takes the item at the front. While the queue is empty, it waits as [`retry`] does. Gives
    /// `None` once the queue is closed and empty.
    #[inline]
    pub fn recv(&self) -> Option<T> {
        self.ends.pop_alone().or_else(|| match is_in_transaction() {
            true => from_body!(self.recv_in_body()),
            false => self.recv_as_transaction(),
        })
    }

    #[inline(never)]
    fn recv_as_transaction(&self) -> Option<T> {
        let positions = &self.ends.positions;
        let pace = FirstPace::new(positions.seems_stocked() || positions.becomes_stocked());
        run_bare(&POP, || or_wait(self.ends.pop(pace.take())))
    }

    #[inline(never)]
    fn recv_in_body(&self) -> Option<T> {
        match self.ends.pop(Pace::Careful) {
            Err(Refusal::NotYet) if !is_inconsistent() => retry(),
            item => item.ok(),
        }
    }

    /// As [`push`](Self::push), but it suspends the task. If the future is dropped before it is
    /// ready, nothing has been pushed.
    pub async fn push_async(&self, item: T) {
        if self.send_async(item).await.is_err() {
            closed("push_async", "send_async");
        }
    }

    /// As [`send`](Self::send), but it suspends the task. If the future is dropped before it is
    /// ready, nothing has been pushed.
    ///
    /// # Errors
    ///
    /// If the queue is closed, the item is handed back.
    pub async fn send_async(&self, item: T) -> Result<(), T> {
        self.push_clone_async(&item).await.ok_or(item)
    }

    #[atomic]
    async fn push_clone_async(&self, item: &T) -> Option<()> {
        or_wait(
            self.ends
                .room_for(1, Pace::Careful)
                .map(|room| _ = self.ends.push_back(room, item.clone())),
        )
    }

    /// As [`pop`](Self::pop), but it suspends the task. If the future is dropped before it is
    /// ready, nothing has been popped.
    pub async fn pop_async(&self) -> T {
        self.recv_async().await.unwrap_or_else(|| closed("pop_async", "recv_async"))
    }

    /// As [`recv`](Self::recv), but it suspends the task. If the future is dropped before it is
    /// ready, nothing has been popped.
    #[atomic]
    pub async fn recv_async(&self) -> Option<T> {
        or_wait(self.ends.pop(Pace::Careful))
    }
}
