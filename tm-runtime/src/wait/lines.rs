//! Whose turn it is. Plain data, behind a bucket's lock.
//!
//! The waiters for one address form a line, oldest call first. A write starts a *sweep* along the
//! line, and calls only the first waiter that it may concern. When that one has run again, it
//! passes the turn on, and so the sweep reaches the end. It skips those who joined after the
//! write, and those who saw the very word that the variable now holds. It may leave some to a
//! patrol, as `likeness` says.

use super::likeness::{Kind, Likeness, Surprises, Writer};
use super::sleeper::{Sleeper, WakeUps};
use std::collections::BTreeMap;

/// An address, and a waiter's ticket.
pub(super) type Key = (usize, u64);

/// A waiter's duty to move a sweep on.
#[derive(Clone, Copy)]
pub(super) struct Turn {
    pub(super) address: usize,
    /// The line's latest write before the waiter ran again.
    write: u64,
    /// One like the waiter had declined since that write.
    is_unpromising: bool,
}

/// What has become of a waiter that was called.
#[derive(Clone, Copy)]
pub(super) enum Outcome {
    /// Its call was cancelled before it ran again.
    Left,
    /// Its call has run to its end on this thread.
    Done(Writer),
    /// It waits again, having seen this.
    Declined(Seen),
}

/// What a waiter knows of a variable.
#[derive(Clone, Copy)]
pub(super) enum Seen {
    /// Its whole committed value.
    Word(u64),
    /// Only that it was of no use to this kind of waiter.
    By(Kind),
    Nothing,
}

impl Seen {
    fn word(self) -> Option<u64> {
        if let Self::Word(word) = self { Some(word) } else { None }
    }

    fn kind(self) -> Option<Kind> {
        if let Self::By(kind) = self { Some(kind) } else { None }
    }
}

#[derive(Clone, Copy)]
struct Entry {
    sleeper: Sleeper,
    seen: Seen,
    /// The line's latest write when the waiter joined.
    joined_after: u64,
}

#[derive(Default)]
struct Line {
    len: usize,
    /// Numbers the latest write. No number is used twice in a bucket.
    write: u64,
    /// The word that this write has left, if known.
    word: Option<u64>,
    /// A word that everybody in the line has seen.
    seen_by_all: Option<u64>,
    /// The ticket at which the unfinished sweep goes on.
    sweep: Option<u64>,
    /// Patrols since a waiter or a writer last moved the sweep.
    idle_patrols: u32,
    likeness: Likeness,
}

pub(super) struct Lines {
    lines: BTreeMap<usize, Line>,
    waiting: BTreeMap<Key, Entry>,
    /// They stay here until they stir, in case whoever called them is stopped before waking them.
    called: BTreeMap<Key, Entry>,
    writes: u64,
    surprises: Surprises,
}

impl Lines {
    pub(super) const fn new() -> Self {
        Self {
            lines: BTreeMap::new(),
            waiting: BTreeMap::new(),
            called: BTreeMap::new(),
            writes: 0,
            surprises: Surprises::NONE,
        }
    }

    pub(super) fn len(&self) -> usize {
        self.waiting.len() + self.called.len()
    }

    pub(super) fn join(&mut self, key: Key, seen: Seen, sleeper: Sleeper) {
        self.writes += 1;
        let new = Line { write: self.writes, seen_by_all: seen.word(), ..Line::default() };
        let line = self.lines.entry(key.0).or_insert(new);
        line.seen_by_all = line.seen_by_all.filter(|_| line.seen_by_all == seen.word());
        let replaced = self.waiting.insert(key, Entry { sleeper, seen, joined_after: line.write });
        line.len += usize::from(replaced.is_none());
    }

    /// Gives a turn to a waiter that was called, if there are others.
    pub(super) fn leave(&mut self, key: Key) -> Option<Turn> {
        let kind = self.called.remove(&key).and_then(|entry| entry.seen.kind());
        let line = self.lines.get_mut(&key.0)?;
        if self.waiting.remove(&key).is_none() {
            let is_unpromising = line.likeness.has_declined(kind);
            let turn = Turn { address: key.0, write: line.write, is_unpromising };
            return (line.sweep.is_some() || kind.is_some()).then_some(turn);
        }
        line.len -= 1;
        if line.len == 0 {
            self.lines.remove(&key.0);
        }
        None
    }

    /// Starts a sweep, by calling `count` waiters. Says whether to ask for a patrol.
    pub(super) fn note_write(
        &mut self,
        address: usize,
        (writer, word): (Writer, Option<u64>),
        count: usize,
        wake_ups: &mut WakeUps,
    ) -> bool {
        let Some(line) = self.lines.get_mut(&address) else { return false };
        self.writes += 1;
        line.likeness.note_write(writer, line.write);
        *line = Line { write: self.writes, word, sweep: Some(0), idle_patrols: 0, ..*line };
        self.call(address, count, wake_ups)
    }

    /// Moves the sweep on, and says whether to ask for a patrol. Two are called for each one, so
    /// that news for all spreads quickly, and the old cannot keep the young from their turn.
    pub(super) fn pass(&mut self, turn: Turn, outcome: Outcome, wake_ups: &mut WakeUps) -> bool {
        let Some(line) = self.lines.get_mut(&turn.address) else { return false };
        let is_current = line.write == turn.write;
        if let Outcome::Done(me) = outcome {
            let saw_the_same = is_current || line.likeness.is_only_writer(me, turn.write);
            line.likeness.note_success(turn.is_unpromising && saw_the_same, &mut self.surprises);
        }
        match (outcome, is_current) {
            // The later write, most likely this waiter's own, has called somebody.
            (Outcome::Left | Outcome::Done(_), false) => return false,
            (Outcome::Declined(Seen::Word(word)), true) => line.word = line.word.or(Some(word)),
            (Outcome::Declined(Seen::By(kind)), true) => line.likeness.note_declined(kind),
            _ => {}
        }
        line.idle_patrols = 0;
        self.call(turn.address, 2, wake_ups)
    }

    /// With the greatest `count`, nobody is passed over.
    fn call(&mut self, address: usize, mut count: usize, wake_ups: &mut WakeUps) -> bool {
        let Some(line) = self.lines.get_mut(&address) else { return false };
        let is_news = |seen| line.word.is_none() || line.word != seen;
        if !is_news(line.seen_by_all) {
            line.sweep = None;
        }
        let may_guess = count != usize::MAX && line.likeness.is_trusted(line.len, self.surprises);
        let (from, mut has_guessed) = (|ticket| (address, ticket)..=(address, u64::MAX), false);
        while let Some(ticket) = line.sweep {
            let rest = self.waiting.range(from(ticket));
            let next = rest
                .filter(|(_, entry)| entry.joined_after != line.write && is_news(entry.seen.word()))
                .find(|(_, entry)| {
                    let is_passed_over = may_guess && line.likeness.has_declined(entry.seen.kind());
                    has_guessed |= is_passed_over;
                    !is_passed_over
                });
            line.sweep = next.map(|(key, _)| key.1);
            match next.map(|(key, entry)| (*key, *entry)) {
                Some(_) if count == 0 => break,
                Some((key, entry)) => {
                    self.waiting.remove(&key);
                    self.called.insert(key, entry);
                    wake_ups.add(entry.sleeper);
                    (line.len, count) = (line.len - 1, count - 1);
                }
                None if self.waiting.range(from(0)).all(|(_, it)| !is_news(it.seen.word())) => {
                    line.seen_by_all = line.word;
                }
                None => {}
            }
        }
        let needs_patrol = has_guessed && line.likeness.note_passed_over() || line.sweep.is_some();
        if line.len == 0 {
            self.lines.remove(&address);
        }
        needs_patrol
    }

    /// Stands in for waiters and writers that do not move: a stopped thread, or a future that is
    /// not polled. Says whether another patrol is needed.
    pub(super) fn patrol(&mut self, wake_ups: &mut WakeUps) -> bool {
        let mut stalled = Vec::new();
        for (address, line) in &mut self.lines {
            if line.likeness.note_patrol() {
                line.sweep = Some(0);
                stalled.push((*address, usize::MAX));
            } else if line.sweep.is_some() {
                // Nobody at first, since the sweep may only just have moved; then 1, 4, 16 and so on.
                let idle = line.idle_patrols.checked_sub(1);
                line.idle_patrols += 1;
                stalled.push((*address, idle.map_or(0, |idle| 4_usize.saturating_pow(idle))));
            }
        }
        let untold = self.called.values().filter(|entry| !entry.sleeper.has_been_told());
        untold.for_each(|entry| wake_ups.add(entry.sleeper));
        stalled.into_iter().for_each(|(address, count)| _ = self.call(address, count, wake_ups));
        self.lines.values().any(|line| line.sweep.is_some() || line.likeness.needs_patrol())
    }

    /// Catches up with those who could not get the lock: waiters have left, and any variable may
    /// have been written. Everybody has been woken for that, unless the writer was then stopped,
    /// so the sweeps are left to the patrol that it will have asked for.
    #[cold]
    pub(super) fn catch_up(&mut self) {
        self.called.retain(|_, entry| !entry.sleeper.is_released());
        let gone = self.waiting.iter().filter(|(_, entry)| entry.sleeper.is_released());
        for key in gone.map(|(key, _)| *key).collect::<Vec<_>>() {
            self.leave(key);
        }
        self.writes += 1;
        for line in self.lines.values_mut() {
            line.likeness.note_write(Writer::default(), line.write);
            *line = Line { write: self.writes, word: None, sweep: Some(0), ..*line };
        }
    }
}

#[cfg(all(test, not(tm_loom)))]
mod tests;
