//! Decides whether a history is opaque.
//!
//! It is if all attempts can be put in one order that respects real time, in which each reads what
//! the commits before it wrote. An attempt that was rolled back counts as one that only reads.

mod order;
mod summary;
mod tests;

use crate::record::History;
use summary::Summary;

/// Gives the reason and the attempts concerned, if `history` is not opaque.
pub fn check(history: &History) -> Result<(), String> {
    let mut summaries = Vec::new();
    for (thread, trace) in history.traces.iter().enumerate() {
        let summary = Summary::of(trace).map_err(|(index, reason)| {
            format!("{reason}\n  thread {thread}, {}", trace.describe(index))
        });
        summaries.push(summary?);
    }
    check_peeks(history, &summaries)?;
    order::find(&summaries, history.variables).map_err(|furthest| {
        let mut report = format!(
            "no serial order explains the history. The longest leaves the variables at {:?}, and \
             cannot go on with any attempt that is marked",
            furthest.values
        );
        for (thread, (trace, &next)) in history.traces.iter().zip(&furthest.placed).enumerate() {
            for index in next.saturating_sub(3)..trace.attempts.len().min(next + 2) {
                let mark = if index == next { '>' } else { ' ' };
                report += &format!("\n{mark} thread {thread}, {}", trace.describe(index));
            }
        }
        report
    })
}

/// A peek has no place in the order, but it must show a value that was committed.
fn check_peeks(history: &History, summaries: &[Summary]) -> Result<(), String> {
    let mut committed: Vec<_> = summaries.iter().flat_map(|summary| &summary.writes).collect();
    committed.sort_unstable_by_key(|(variable, value)| (*value, *variable));
    for (thread, summary) in summaries.iter().enumerate() {
        for &(index, (variable, value)) in &summary.peeks {
            let found =
                committed.binary_search_by_key(&(value, variable), |write| (write.1, write.0));
            if value != 0 && found.is_err() {
                let attempt = history.traces[thread].describe(index);
                return Err(format!(
                    "v{variable}={value} was never committed\n  thread {thread}, {attempt}"
                ));
            }
        }
    }
    Ok(())
}
