//! Open calls, which commit while their callers run on.

use super::pair::{Pair, for_pairs};
use super::{PLAIN, Two, commit, open, step, two};
use crate::stats::Options;
use crate::transaction::Tx;

/// The second `Tx` that an open call needs is freed only when the thread departs.
fn and_depart(result: u64) -> u64 {
    Tx::current().exit();
    result
}

for_pairs!(an_open_call_commits_once_beside_a_rival: stm, nztm, stm_and_owner);
fn an_open_call_commits_once_beside_a_rival(pair: Pair) {
    let take_id = |options, [id, order]: &Two| {
        let id = commit(options, || {
            order.set(1);
            open(|| step(PLAIN, id, id))
        });
        // A caller that has made way for the rival runs again, and takes a second id.
        and_depart(id.min(1))
    };
    pair.race(two, [take_id, |options, [id, _]| step(options, id, id)])
        .finally(|[id, order]| id.get().min(2) + 10 * order.get())
        .has_outcomes(&[[0, 1, 12], [1, 0, 12]]);
}

for_pairs!(an_open_call_does_not_wait_for_one_who_waits_for_its_caller: stm, stm_and_token);
fn an_open_call_does_not_wait_for_one_who_waits_for_its_caller(pair: Pair) {
    let hold_x_and_read_y = |options: Options, [x, y]: &Two| {
        and_depart(commit(options, || {
            x.set(1);
            open(|| y.get())
        }))
    };
    let hold_y_and_read_x = |options, [x, y]: &Two| {
        commit(options, || {
            y.set(1);
            x.get()
        })
    };
    pair.race(two, [hold_x_and_read_y, hold_y_and_read_x]).has_outcomes(&[[0, 1], [1, 0]]);
}
