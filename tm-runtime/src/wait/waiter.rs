//! One call's waits, from its first `retry` to its end.

use super::few::Few;
use super::likeness::{Kind, Writer};
use super::lines::{Outcome, Seen, Turn};
use super::sleeper::{Sleeper, WakeUps};
use super::{sleepers, table, timer};
use crate::platform::atomic::Ordering::{Relaxed, SeqCst};
use crate::platform::atomic::fence;
use crate::platform::pause::{self, Step};
use crate::platform::{self, Padded, shared};
use std::mem::take;
use std::sync::atomic::AtomicU64;
use std::task::Waker;
use std::time::Instant;

shared! {
    static TICKETS: Padded<AtomicU64> = Padded(AtomicU64::new(0));
}

/// A call that waits. It keeps its place in line however often it runs again in vain.
///
/// Drop it as soon as the call is over, however that came about: others may be due after it.
#[derive(Default)]
pub(crate) struct Waiter {
    ticket: Option<u64>,
    wait: Option<Wait>,
    /// From the last wait, to be passed on when the body has run again.
    turns: Few<Turn>,
}

struct Wait {
    sleeper: Sleeper,
    ticket: u64,
    /// The addresses whose lines it has joined, in order, each with what it saw.
    lines: Few<(usize, Seen)>,
    /// It is in every line that it should be in.
    is_complete: bool,
    is_cut_short: bool,
    deadline: Option<Instant>,
    is_in_timer: bool,
}

impl Waiter {
    /// Starts to wait for `reads`, which the caller must validate afterwards. Each is an address,
    /// with the word that was read if that is the variable's whole committed value. `site` names
    /// the code that waits.
    pub(crate) fn register(
        &mut self,
        site: usize,
        reads: impl IntoIterator<Item = (usize, Option<u64>)>,
        deadline: Option<Instant>,
    ) {
        self.register_all(site, reads.into_iter().collect(), deadline);
    }

    fn register_all(
        &mut self,
        site: usize,
        mut reads: Few<(usize, Option<u64>)>,
        deadline: Option<Instant>,
    ) {
        debug_assert!(self.wait.is_none(), "the last wait has not ended");
        // An address's first entry counts, so one that has no word prevails.
        reads.sort_unstable();
        pause::at(Step::Registering);
        let ticket = *self.ticket.get_or_insert_with(|| TICKETS.fetch_add(1, Relaxed));
        let (sleeper, mut lines) = (Sleeper::new(), Few::Empty);
        sleeper.join(table::groups_of(reads.iter().map(|read| read.0)));
        sleepers().fetch_add(1, Relaxed);
        let mut distinct = reads.chunk_by(|one, other| one.0 == other.0).map(|same| same[0]);
        let kind = Kind::of(site, distinct.clone().map(|read| read.0));
        let is_complete = distinct.all(|(address, word)| {
            let seen = word.map_or(Seen::By(kind), Seen::Word);
            table::join((address, ticket), seen, sleeper)
                .then(|| lines.push((address, seen)))
                .is_some()
        });
        // Pairs with the fences in `is_anyone_asleep` and `WakeUps::add_all`.
        fence(SeqCst);
        let (is_cut_short, is_in_timer) = (false, false);
        self.wait =
            Some(Wait { sleeper, ticket, lines, is_complete, is_cut_short, deadline, is_in_timer });
    }

    /// Ends the wait before it has begun, because a variable has changed already.
    pub(crate) fn cut_short(&mut self) {
        self.wait.iter_mut().for_each(|wait| wait.is_cut_short = true);
    }

    /// Blocks the thread until the wake-up or the deadline.
    pub(crate) fn sleep(&mut self) {
        self.decline_turns();
        self.block();
        self.end_wait().fire();
    }

    pub(super) fn block(&self) {
        pause::at(Step::Sleeping);
        if let Some(wait) = self.wait.as_ref().filter(|wait| !wait.is_cut_short) {
            let next_look = (!wait.is_complete).then(|| platform::instant() + timer::POLL_PERIOD);
            wait.sleeper.block(wait.deadline.into_iter().chain(next_look).min());
        }
    }

    /// Has `waker` called at the wake-up or the deadline.
    pub(crate) fn suspend(&mut self, waker: &Waker) {
        self.decline_turns();
        if !self.wait.as_mut().is_some_and(|wait| wait.arm(waker)) {
            waker.wake_by_ref();
        }
    }

    /// Says whether the body is to run now. If not, `waker` will be called when it is.
    #[inline]
    pub(crate) fn resume(&mut self, waker: &Waker) -> bool {
        let Some(wait) = &mut self.wait else { return true };
        let is_over = wait.sleeper.is_woken() || !wait.arm(waker);
        if is_over {
            self.end_wait().fire();
        }
        is_over
    }

    /// Ends the wait and wakes nobody.
    pub(super) fn withdraw(mut self) {
        self.end_wait();
        self.turns = Few::Empty;
    }

    /// Leaves every line, and keeps the turns that it was given there.
    fn end_wait(&mut self) -> WakeUps {
        let mut wake_ups = WakeUps::default();
        let Some(wait) = self.wait.take() else { return wake_ups };
        wait.sleeper.release();
        for (address, _) in wait.lines.iter() {
            if let Some(turn) = table::leave((*address, wait.ticket), &mut wake_ups) {
                self.turns.push(turn);
            }
        }
        if let Some(deadline) = wait.deadline.filter(|_| wait.is_in_timer) {
            timer::remove((deadline, wait.ticket));
        }
        sleepers().fetch_add(1_u64.wrapping_neg(), Relaxed);
        pause::at(Step::Woken);
        wake_ups
    }

    /// Follows a vain rerun, if any.
    fn decline_turns(&mut self) {
        self.pass_turns(|wait, address| {
            Outcome::Declined(wait.map_or(Seen::Nothing, |wait| wait.validated(address)))
        });
    }

    fn pass_turns(&mut self, outcome: impl Fn(Option<&Wait>, usize) -> Outcome) {
        let mut wake_ups = WakeUps::default();
        for turn in take(&mut self.turns).iter() {
            table::pass(*turn, outcome(self.wait.as_ref(), turn.address), &mut wake_ups);
        }
        wake_ups.fire();
    }

    #[cold]
    fn finish(&mut self) {
        let is_done = self.wait.is_none();
        self.end_wait().fire();
        self.pass_turns(
            |_, _| if is_done { Outcome::Done(Writer::current()) } else { Outcome::Left },
        );
    }
}

impl Drop for Waiter {
    #[inline]
    fn drop(&mut self) {
        if self.ticket.is_some() {
            self.finish();
        }
    }
}

impl Wait {
    fn validated(&self, address: usize) -> Seen {
        match self.lines.binary_search_by_key(&address, |line| line.0) {
            Ok(index) if !self.is_cut_short => self.lines[index].1,
            _ => Seen::Nothing,
        }
    }

    /// Says whether the wake-up is still to come. Each poll asks the timer anew, since after a
    /// fork its thread is gone.
    fn arm(&mut self, waker: &Waker) -> bool {
        if self.is_cut_short || !self.sleeper.arm(waker) {
            return false;
        }
        if !self.is_complete {
            timer::wake_soon(self.sleeper);
        } else if let Some(deadline) = self.deadline {
            self.is_in_timer = true;
            timer::add((deadline, self.ticket), self.sleeper);
        }
        true
    }
}
