//! What happens at a queue's two ends. All of it needs a running transaction.
//!
//! A destructor that runs during a conflict may meet positions and rings from different moments, so
//! nothing here trusts them to agree.

use super::pace::Pace;
use super::positions::{ORIGIN, Positions, Status};
use super::ring::Ring;
use crate::collections::holder::Data;
use crate::collections::join::Argument;
use crate::transaction::is_inconsistent;
use crate::{Opener, TVar, with_guards};

/// Why a push or a pop cannot go ahead.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Refusal {
    NotYet,
    Closed,
}

/// Proves that the queue is open and has room, until it is next changed.
#[derive(Clone, Copy)]
pub(super) struct Room {
    status: Status,
    back: u64,
}

#[derive(Clone)]
pub(super) struct Ends<T> {
    pub(super) positions: Positions,
    /// It may have been emptied: the front moves on only to take an item.
    pub(super) front: TVar<Ring<T>>,
    pub(super) back: TVar<Ring<T>>,
}

impl<T: Data> Ends<T> {
    /// Writes no variable, so no rollback can empty the queue.
    pub(super) fn new(items: Vec<T>, capacity: Option<usize>) -> Self {
        let positions = Positions::new(items.len(), capacity);
        let (front, back) = Ring::chain(ORIGIN, items);
        Self { positions, front: TVar::new(front), back: TVar::new(back) }
    }

    /// Asks for room for `count` items, which is at least 1.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn room_for(&self, count: usize, pace: Pace) -> Result<Room, Refusal> {
        let status = self.positions.status();
        if status.has(Status::CLOSED) {
            return Err(Refusal::Closed);
        }
        if status.has(Status::FULL) {
            return Err(Refusal::NotYet);
        }
        let back = self.positions.back_at(pace);
        let has_room = self.positions.has_room_at(back + (count as u64 - 1));
        has_room.then_some(Room { status, back }).ok_or(Refusal::NotYet)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn push(&self, item: &mut Argument<T>, pace: Pace) -> Result<(), Refusal> {
        self.push_back(self.room_for(1, pace)?, item.get().into_owned());
        Ok(())
    }

    /// Returns the room for the next item, if more was asked for.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn push_back(&self, Room { status, back }: Room, item: T) -> Room {
        with_guards(
            #[cfg_attr(not(debug_assertions), inline(always))]
            |opener| {
                let ring = opener.view(&self.back);
                if let Err(item) = ring.put(opener, back, item) {
                    self.extend_back(&ring, back, item);
                }
            },
        );
        self.positions.set_back(back + 1);
        self.note_push(status, back + 1)
    }

    #[cold]
    #[inline(never)]
    fn extend_back(&self, full: &Ring<T>, position: u64, item: T) {
        let next = full.overflow(self.positions.capacity, (position, item), None);
        full.next.set(Some(next.clone()));
        self.back.set(next);
    }

    pub(super) fn push_front(&self, Room { status, back }: Room, item: T) {
        let front = self.positions.front();
        with_guards(|opener| {
            let ring = opener.view(&self.front);
            if let Err(item) = ring.put(opener, front - 1, item) {
                let next = Some(Ring::clone(&ring));
                self.front.set(ring.overflow(self.positions.capacity, (front - 1, item), next));
            }
        });
        self.positions.rewind_front(front);
        self.note_push(status, back);
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn note_push(&self, old: Status, back: u64) -> Room {
        let positions = &self.positions;
        let is_full =
            positions.capacity.is_some() && positions.has_waiters() && !positions.has_room_at(back);
        let status = old.with(Status::EMPTY, false).with(Status::FULL, is_full);
        positions.change_status(old, status);
        Room { status, back }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn pop(&self, pace: Pace) -> Result<T, Refusal> {
        let status = self.positions.status();
        match self.take_front(status, pace) {
            Some(item) => Ok(item),
            None => self.pop_again(status),
        }
    }

    #[cold]
    #[inline(never)]
    fn pop_again(&self, status: Status) -> Result<T, Refusal> {
        self.positions.forget_stock();
        let has_settled = is_inconsistent() && self.settle();
        let item =
            has_settled.then(|| self.take_front(self.positions.status(), Pace::Careful)).flatten();
        item.ok_or(if status.has(Status::CLOSED) { Refusal::Closed } else { Refusal::NotYet })
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn take_front(&self, status: Status, pace: Pace) -> Option<T> {
        if status.has(Status::EMPTY) {
            return None;
        }
        let (positions, front) = (&self.positions, self.positions.front_at(pace));
        let item = with_guards(
            #[cfg_attr(not(debug_assertions), inline(always))]
            |opener| {
                let ring = opener.view(&self.front);
                match ring.take(opener, front, pace) {
                    None => self.take_after(opener, &ring, front),
                    item => item,
                }
            },
        )?;
        positions.advance_front(front + 1);
        let is_empty = positions.has_waiters() && self.is_last(front);
        positions
            .change_status(status, status.with(Status::EMPTY, is_empty).with(Status::FULL, false));
        Some(item)
    }

    /// It reads the back only if the next slot leaves a doubt.
    #[inline(never)]
    fn is_last(&self, position: u64) -> bool {
        let next =
            with_guards(|opener| opener.view(&self.front).with(opener, position + 1, |_| ()));
        next.is_none() && self.positions.back() == position + 1
    }

    #[cold]
    #[inline(never)]
    fn take_after(&self, opener: Opener<'_>, spent: &Ring<T>, position: u64) -> Option<T> {
        let (item, ring) = Self::find_after(spent, |ring| {
            Some((ring.take(opener, position, Pace::Careful)?, ring.clone()))
        })?;
        // Or spent rings would form a chain that may be freed slower than it grows.
        spent.next.set(None);
        self.front.set(ring);
        Some(item)
    }

    /// Tries `find` on each of the rings that follow `first`.
    fn find_after<R>(first: &Ring<T>, mut find: impl FnMut(&Ring<T>) -> Option<R>) -> Option<R> {
        with_guards(|opener| {
            let mut link = opener.view(&first.next);
            loop {
                let ring = link.as_ref()?;
                if let Some(found) = find(ring) {
                    return Some(found);
                }
                link = opener.view(&ring.next);
            }
        })
    }

    /// Tries `find` on each ring, from the front.
    fn find<R>(&self, mut find: impl FnMut(Opener<'_>, &Ring<T>) -> Option<R>) -> Option<R> {
        with_guards(|opener| {
            let first = opener.view(&self.front);
            find(opener, &first).or_else(|| Self::find_after(&first, |ring| find(opener, ring)))
        })
    }

    pub(super) fn with_front<R>(&self, look: impl Fn(&T) -> R) -> Option<R> {
        if !self.settle() || self.positions.status().has(Status::EMPTY) {
            return None;
        }
        let front = self.positions.front();
        self.find(|opener, ring| ring.with(opener, front, &look))
    }

    pub(super) fn len(&self) -> usize {
        let len = || self.positions.back().saturating_sub(self.positions.front()) as usize;
        match len() {
            len if !is_inconsistent() => len,
            _ if self.settle() => len(),
            _ => 0,
        }
    }

    pub(super) fn items(&self) -> Vec<T> {
        let (mut items, front) = (Vec::with_capacity(self.len()), self.positions.front());
        self.find::<()>(|opener, ring| {
            let positions = (front + items.len() as u64..).take(ring.room());
            items.extend(positions.map_while(|position| ring.with(opener, position, T::clone)));
            None
        });
        items
    }

    /// Puts `items` in place of those that are there, which are no fewer.
    pub(super) fn replace(&self, items: Vec<T>) {
        let (status, back) = (self.positions.status(), self.positions.back());
        let (front, is_empty) = (back - items.len() as u64, items.is_empty());
        let (first, last) = Ring::chain(front, items);
        self.front.set(first);
        self.back.set(last);
        self.positions.advance_front(front);
        self.positions.set_back(back);
        let new = status.with(Status::EMPTY, is_empty).with(Status::FULL, false);
        self.positions.change_status(status, new);
    }

    /// Makes the queue of an inconsistent attempt agree with itself. It is rebuilt from some of the
    /// items in sight, so from then on the attempt reads only its own writes. Gives `false` if there
    /// are none, and the queue is to count as empty.
    #[inline]
    fn settle(&self) -> bool {
        !is_inconsistent() || self.positions.status().has(Status::PRIVATE) || self.make_private()
    }

    #[cold]
    #[inline(never)]
    fn make_private(&self) -> bool {
        const ENOUGH: usize = 1_000;
        let (mut items, front) = (Vec::new(), self.positions.front());
        self.find(|opener, ring| {
            ring.scan(opener, front, |item| items.push(item.clone()));
            (items.len() >= ENOUGH).then_some(())
        });
        items.truncate(self.positions.capacity.unwrap_or(usize::MAX));
        if items.is_empty() {
            return false;
        }
        self.replace(items);
        let status = self.positions.status();
        let private = status.with(Status::PRIVATE, true).with(Status::EMPTY, false);
        self.positions.change_status(status, private.with(Status::FULL, false));
        true
    }
}
