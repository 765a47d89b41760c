//! A conflict in code that cannot be left. Loom's threads share one panic count, so an inverse stands
//! in for the destructor that unwinding would call.

use super::heap::Heap;
use super::pair::{Pair, for_pairs};
use super::{PLAIN, Two, commit, edit, set_both, two, undo};
use crate::AbortCause;

type State = (Heap, Two);

for_pairs!(nothing_of_an_attempt_that_surrenders_is_seen: stm);
fn nothing_of_an_attempt_that_surrenders_is_seen(pair: Pair) {
    let change_and_undo = |options, (heap, twins): &State| {
        commit(options, || {
            Heap::edit(PLAIN, heap);
            let [x, y] = twins.clone();
            let seen = x.get();
            let inverse = move |value: &mut super::heap::Watched| {
                y.get();
                value.add(-10);
            };
            undo(PLAIN, || edit(&heap.variable, |value| value.add(10), inverse.clone()));
            seen
        })
    };
    let write_and_look = |options, (heap, twins): &State| {
        set_both(options, twins, 1);
        Heap::read(options, heap)
    };
    pair.race(|| (Heap::new(), two()), [change_and_undo, write_and_look])
        .finally(|(heap, _)| heap.settled())
        .reaches("a conflict", |counts| counts.aborts(AbortCause::Conflict) > 0)
        .has_outcomes(&[[0, 1, 1], [1, 0, 1], [1, 1, 1]]);
}
