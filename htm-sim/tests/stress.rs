//! Many threads, seeded work. `HTM_SIM_SEED` picks another seed.
#![cfg(not(tm_loom))]

mod support;

use std::thread;

use htm_sim::{Faults, Profile, Status, abort, load, plain};
use support::*;

const THREADS: u64 = 8;
const STEPS: u64 = 20_000;

/// Runs `step` many times on every thread, giving it a random number.
fn hammer(step: impl Fn(u64) + Sync) {
    let seed = std::env::var("HTM_SIM_SEED").map_or(1, |seed| seed.parse().expect("a number"));
    println!("HTM_SIM_SEED={seed}");
    let faults = Faults::NONE.seed(seed).spurious(0.02).status_zero(0.02).at_commit(0.02);
    let _turn = configured(Profile::HASWELL, faults);
    thread::scope(|scope| {
        for thread in 0..THREADS {
            let (step, mut state) = (&step, seed ^ thread << 32);
            scope.spawn(move || {
                for _ in 0..STEPS {
                    state = state.wrapping_mul(6364136223846793005).wrapping_add(1);
                    step(state >> 32);
                }
            });
        }
    });
}

fn until_committed(body: impl Fn() -> Result<(), Status>) {
    while transact(&body).is_err() {}
}

#[test]
fn every_snapshot_of_a_bank_balances() {
    // Two accounts a line, so that false sharing takes part.
    let accounts: Vec<Word> = lines(6).into_iter().flat_map(|line| &line[..2]).collect();
    let sum = || accounts.iter().try_fold(0u64, |sum, word| Ok(sum.wrapping_add(load(word)?)));
    hammer(|random| {
        let [from, to] = [8, 16].map(|shift| accounts[(random >> shift) as usize % accounts.len()]);
        let withdraw = || store(from, load(from)?.wrapping_sub(random));
        match random % 8 {
            // Checked before the commit: attempts that will abort must balance too.
            0 | 1 => until_committed(|| sum().map(|sum| assert_eq!(sum, 0))),
            2 => assert!(transact::<()>(|| withdraw().and_then(|()| Err(abort(0)))).is_err()),
            3 => _ = plain::fetch_add(from, 0),
            _ => until_committed(|| {
                withdraw()?;
                store(to, load(to)?.wrapping_add(random))
            }),
        }
    });
    assert_eq!(accounts.iter().map(|word| plain::load(word)).fold(0, u64::wrapping_add), 0);
}

#[test]
fn plain_and_transactional_increments_all_count() {
    let [counter] = apart();
    hammer(|random| match random % 3 {
        0 => until_committed(|| store(counter, load(counter)? + 1)),
        1 => _ = plain::fetch_add(counter, 1),
        _ => {
            let mut seen = plain::load(counter);
            while let Err(newer) = plain::compare_exchange(counter, seen, seen + 1) {
                seen = newer;
            }
        }
    });
    assert_eq!(plain::load(counter), THREADS * STEPS);
}

#[test]
fn plain_loads_never_see_half_a_commit() {
    let words = words(16);
    hammer(|random| {
        if random % 4 == 0 {
            until_committed(|| {
                let next = load(words[0])? + 1;
                words.iter().try_for_each(|word| store(word, next))
            });
        } else {
            let seen = [0, 15, 0].map(|index| plain::load(words[index]));
            assert!(seen.is_sorted(), "{seen:?}");
        }
    });
}
