//! Sleeping against waking. Loom reports a lost wake-up as a deadlock.

use super::model::Model;
use super::pair::{Pair, for_pairs};
use super::{PLAIN, commit, config, nonzero, step, two};
use crate::{AbortCause, Htm, Stats, Strategy, TArray, or_else};

/// The wait table sorts by address, and only in an array is that order the same in each replay.
fn array() -> TArray<u64> {
    TArray::from([0, 0])
}

fn has_waited(counts: &Stats) -> bool {
    counts.aborts(AbortCause::Retry) > 0
}

for_pairs!(no_wake_up_is_lost: stm, nztm, serial, stm_and_token, nztm_and_token, stm_and_hybrid,
    nztm_and_hybrid, stm_and_hardware_phase, stm_and_owner);
fn no_wake_up_is_lost(pair: Pair) {
    for pair in pair.both_ways().filter(|pair| !pair.first_is_irrevocable()) {
        pair.race(
            two,
            [
                |options, [x, _]| commit(options, || nonzero(x.get())),
                |options, [x, _]| step(options, x, x),
            ],
        )
        .reaches("a wait", has_waited)
        .has_outcomes(&[[1, 0]]);
    }
}

for_pairs!(an_abandoned_branch_is_waited_on: stm, nztm);
fn an_abandoned_branch_is_waited_on(pair: Pair) {
    pair.race(
        array,
        [
            |options, both: &TArray<u64>| {
                let nonzero = |index: usize| nonzero(both[index].get());
                commit(options, || or_else(|| nonzero(0), || nonzero(1)))
            },
            |options, both| commit(options, || both[0].replace(1)),
        ],
    )
    .reaches("a wait", has_waited)
    .has_outcomes(&[[1, 0]]);
}

for_pairs!(a_waiter_may_have_written_what_it_waits_for: stm, nztm);
fn a_waiter_may_have_written_what_it_waits_for(pair: Pair) {
    let take = |options, [x, _]: &super::Two| commit(options, || nonzero(x.replace(0)));
    pair.race(two, [take, |options, [x, _]| step(options, x, x)])
        .reaches("a wait", has_waited)
        .has_outcomes(&[[1, 0]]);
}

/// There is one bucket, so the writer may find it locked by either waiter.
#[test]
fn whoever_holds_the_bucket_passes_wake_ups_on() {
    Model::new(config(Strategy::Stm, Htm::Off), array)
        .thread(|both| commit(PLAIN, || nonzero(both[0].get())))
        .thread(|both| commit(PLAIN, || nonzero(both[1].get())))
        .thread(|both| commit(PLAIN, || both.iter().map(|cell| cell.replace(1)).sum()))
        .reaches("two waits", |counts| counts.aborts(AbortCause::Retry) > 1)
        .has_outcomes(&[[1, 1, 0]]);
}
