//! Searches for a serial order, depth first, as Wing and Gong's linearisability checker does.
//!
//! Nothing is taken on trust from the runtime, not even the order of the commits. Few attempts
//! overlap at any time and no value is written twice, so the search seldom has to go back.

use super::summary::{Access, Outline, Summary};
use std::collections::HashSet;

/// The start of an order.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Prefix {
    /// How many of each thread's attempts are in it.
    pub placed: Vec<usize>,
    pub values: Vec<u64>,
}

/// The placing of one attempt.
struct Move {
    thread: usize,
    /// Which of the candidates it was.
    rank: usize,
    /// The length of `overwritten` before it.
    mark: usize,
}

struct Search<'a> {
    summaries: &'a [Summary],
    prefix: Prefix,
    moves: Vec<Move>,
    overwritten: Vec<Access>,
}

/// Fails with the longest prefix, if none can be completed.
pub fn find(summaries: &[Summary], variables: usize) -> Result<(), Prefix> {
    let prefix = Prefix { placed: vec![0; summaries.len()], values: vec![0; variables] };
    let (mut longest, mut longest_len) = (prefix.clone(), 0);
    let mut search = Search { summaries, prefix, moves: Vec::new(), overwritten: Vec::new() };
    let (mut dead_ends, mut candidates, mut rank) = (HashSet::new(), Vec::new(), 0);
    while search.pending().next().is_some() {
        let len = search.moves.len();
        search.list_candidates(&mut candidates);
        let is_known_dead = len <= longest_len && dead_ends.contains(&search.prefix);
        if let Some(&(_, thread)) = candidates.get(rank).filter(|_| !is_known_dead) {
            search.place(thread, std::mem::take(&mut rank));
            continue;
        }
        if len > longest_len {
            (longest, longest_len) = (search.prefix.clone(), len);
        }
        dead_ends.insert(search.prefix.clone());
        let Some(tried) = search.take_back() else { return Err(longest) };
        rank = tried + 1;
    }
    Ok(())
}

impl<'a> Search<'a> {
    /// Each thread's first attempt that is not placed.
    fn pending(&self) -> impl Iterator<Item = (usize, Outline<'a>)> {
        let threads = self.summaries.iter().zip(&self.prefix.placed).enumerate();
        threads.filter_map(|(thread, (summary, &next))| Some((thread, summary.attempt(next)?)))
    }

    /// Lists the threads whose attempt may come next, with the times by which they had ended.
    fn list_candidates(&self, candidates: &mut Vec<(u64, usize)>) {
        candidates.clear();
        let values = &self.prefix.values;
        let first_end = self.pending().map(|(_, attempt)| attempt.time.end).min().unwrap_or(0);
        for (thread, attempt) in self.pending() {
            let is_current = |&(variable, value): &Access| values[variable] == value;
            if attempt.time.start >= first_end || !attempt.reads.iter().all(is_current) {
                continue;
            }
            if attempt.writes.is_empty() {
                // It changes nothing, so there is nothing to gain by putting it off.
                candidates.clear();
                return candidates.push((attempt.time.end, thread));
            }
            // A value that is overwritten never comes back for whoever still has to read it.
            let is_awaited = |&(variable, _): &Access| {
                let mut others = self.pending().filter(|(other, _)| *other != thread);
                others.any(|(_, other)| other.reads.contains(&(variable, values[variable])))
            };
            if !attempt.writes.iter().any(is_awaited) {
                candidates.push((attempt.time.end, thread));
            }
        }
        candidates.sort_unstable();
    }

    fn place(&mut self, thread: usize, rank: usize) {
        let Prefix { placed, values } = &mut self.prefix;
        let attempt = self.summaries[thread].attempt(placed[thread]).expect("it is pending");
        self.moves.push(Move { thread, rank, mark: self.overwritten.len() });
        placed[thread] += 1;
        for &(variable, value) in attempt.writes {
            self.overwritten.push((variable, std::mem::replace(&mut values[variable], value)));
        }
    }

    /// Undoes the last move, and returns its rank.
    fn take_back(&mut self) -> Option<usize> {
        let Move { thread, rank, mark } = self.moves.pop()?;
        self.prefix.placed[thread] -= 1;
        for (variable, value) in self.overwritten.drain(mark..) {
            self.prefix.values[variable] = value;
        }
        Some(rank)
    }
}
