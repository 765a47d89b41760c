//! Every thread uses both ends of one queue.

use super::peer::OneMutex;
use super::{Peer, Workload};
use crate::measure::driver::drive;
use crate::measure::{Case, Sample};
use anyhow::{Result, ensure};
use std::collections::VecDeque;
use tm_runtime::collections::TQueue;

/// The items that keep the two ends apart.
const BACKLOG: usize = 1024;

/// Pairs of a push and a pop.
pub const QUEUE: Workload = Workload::new(
    "queue",
    "push to a TQueue of 1,024 items, then pop from it",
    &[Peer::Channel, Peer::Mutex],
    dispatch,
);

fn dispatch(case: &Case) -> Result<Vec<Sample>> {
    match case.subject.peer() {
        None => run(case, TQueue::new(), TQueue::push, TQueue::try_pop),
        Some(Peer::Channel) => run(
            case,
            crossbeam_channel::unbounded(),
            |(sender, _), item| sender.send(item).expect("the receiver is alive"),
            |(_, receiver)| receiver.try_recv().ok(),
        ),
        Some(Peer::Mutex) => run(
            case,
            OneMutex::new(VecDeque::new()),
            |queue, item| queue.lock().push_back(item),
            |queue| queue.lock().pop_front(),
        ),
        Some(peer) => Err(peer.unsupported()),
    }
}

/// The tally follows the sum of the items in the queue.
pub(super) fn run<Q: Sync>(
    case: &Case,
    queue: Q,
    push: impl Fn(&Q, u64) + Sync,
    pop: impl Fn(&Q) -> Option<u64> + Sync,
) -> Result<Vec<Sample>> {
    (0..BACKLOG).for_each(|_| push(&queue, 0));
    let run = drive(case, |worker| {
        let item = worker.random.u64(..);
        push(&queue, item);
        worker.tally = worker.tally.wrapping_add(item).wrapping_sub(pop(&queue).unwrap_or(0));
    });
    let left: Vec<_> = std::iter::from_fn(|| pop(&queue)).take(2 * BACKLOG).collect();
    ensure!(
        left.len() == BACKLOG && left.into_iter().fold(0, u64::wrapping_add) == run.tally,
        "invariant broken: the queue does not hold what was pushed and not popped"
    );
    Ok(run.samples)
}
