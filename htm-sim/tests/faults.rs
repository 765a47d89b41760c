//! Injected faults: their status, rate, place and repeatability.
#![cfg(not(tm_loom))]

mod support;

use htm_sim::{
    Fault, Faults, Profile, Status, begin, commit, configure, in_transaction, load, plain,
};
use support::*;

const RUNS: usize = 4000;
const STORES: u64 = 8;

/// For each transaction, how many stores succeeded and how it ended.
fn fates() -> Vec<(u64, Result<(), Status>)> {
    let [x] = apart();
    let fate = |_| {
        plain::store(x, 0);
        let mut done = 0;
        let end = transact(|| (1..=STORES).try_for_each(|n| store(x, n).map(|()| done = n)));
        assert!(!in_transaction());
        assert_eq!(plain::load(x), if end.is_ok() { STORES } else { 0 });
        (done, end)
    };
    (0..RUNS).map(fate).collect()
}

#[test]
fn random_faults_have_their_status_rate_and_place() {
    let seeded = Faults::NONE.seed(1);
    let kinds = [
        (Faults::spurious as fn(Faults, f64) -> Faults, SPURIOUS, 0),
        (Faults::status_zero, ZERO, 0),
        (Faults::at_commit, CONFLICT, STORES),
    ];
    for (kind, status, earliest) in kinds {
        for (probability, expected) in [(0.0, 0..=0), (0.25, 880..=1120), (1.0, RUNS..=RUNS)] {
            let faults = kind(seeded, probability);
            let _turn = configured(Profile::HASWELL, faults);
            let aborts: Vec<_> = fates().into_iter().filter(|(_, end)| end.is_err()).collect();
            assert!(expected.contains(&aborts.len()), "{faults}: {} aborts", aborts.len());
            assert!(aborts.iter().all(|&(done, end)| end == Err(status) && done >= earliest));
            for place in earliest..=STORES {
                let hit = aborts.iter().any(|&(done, _)| done == place);
                assert_eq!(hit, probability > 0.0, "{faults}: after {place} stores");
            }
        }
    }
}

#[test]
fn the_seed_and_the_thread_decide_the_faults() {
    let faults = Faults::NONE.spurious(0.2).status_zero(0.2).at_commit(0.2);
    let two_threads = |seed| {
        let _turn = configured(Profile::HASWELL, faults.seed(seed));
        (fates(), Other::new().run(fates))
    };
    let (first, second) = two_threads(7);
    assert!(first != second);
    assert!(first != two_threads(8).0);
    assert!((first, second) == two_threads(7));
}

#[test]
fn an_at_commit_fault_spares_inner_commits() {
    let _turn = configured(Profile::HASWELL, Faults::NONE.at_commit(1.0));
    begin().and_then(|()| begin()).unwrap();
    assert_eq!((commit(), commit()), (Ok(()), Err(CONFLICT)));
}

#[test]
fn always_fails_every_begin() {
    let causes = [
        (Fault::Conflict, CONFLICT),
        (Fault::Capacity, CAPACITY),
        (Fault::Spurious, SPURIOUS),
        (Fault::StatusZero, ZERO),
        (Fault::Explicit, Status::from_bits(1)),
    ];
    for (fault, status) in causes {
        let _turn = configured(Profile::HASWELL, Faults::NONE.always(fault));
        assert!(fates().iter().all(|&fate| fate == (0, Err(status))), "{fault}");
    }
}

#[test]
fn only_a_plain_access_to_the_page_clears_a_first_touch() {
    let faults = Faults::NONE.first_touch(true);
    let _turn = configured(Profile::HASWELL, faults);
    let touches: [fn(Word); 2] = [|word| _ = plain::load(word), |word| plain::store(word, 0)];
    for touch in touches {
        let words = words(128);
        for _ in 0..3 {
            assert_eq!(transact(|| load(words[0])), Err(ZERO));
            assert_eq!(transact(|| store(words[0], 1)), Err(ZERO));
        }
        let same_page = words[63];
        Other::new().run(move || touch(same_page));
        assert_eq!(transact(|| store(words[0], 1)), Ok(()));
        assert_eq!(transact(|| load(words[64])), Err(ZERO));

        configure(Profile::HASWELL, faults);
        assert_eq!(transact(|| load(words[0])), Err(ZERO));
    }
}
