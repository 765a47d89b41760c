//! Each kind of conflict, on a forced schedule.
#![cfg(not(tm_loom))]

mod support;

use htm_sim::{Status, abort, begin, commit, in_transaction, load, plain};
use support::*;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Use {
    Read,
    Write,
}

impl Use {
    fn on(self, word: Word) -> Result<(), Status> {
        match self {
            Use::Read => load(word).map(drop),
            Use::Write => store(word, 99),
        }
    }
}

type Request = (&'static str, Use, fn(Word));

const REQUESTS: [Request; 8] = [
    ("load", Use::Read, |word| assert_eq!(transact(|| load(word)), Ok(0))),
    ("store", Use::Write, |word| transact(|| store(word, 0)).unwrap()),
    ("plain load", Use::Read, |word| assert_eq!(plain::load(word), 0)),
    ("plain store", Use::Write, |word| plain::store(word, 0)),
    ("cas", Use::Write, |word| assert_eq!(plain::compare_exchange(word, 0, 0), Ok(0))),
    ("failed cas", Use::Write, |word| assert_eq!(plain::compare_exchange(word, 1, 2), Err(0))),
    ("fetch_add", Use::Write, |word| assert_eq!(plain::fetch_add(word, 0), 0)),
    ("fetch_max", Use::Write, |word| assert_eq!(plain::fetch_max(word, 0), 0)),
];

#[test]
fn the_requester_wins_exactly_when_a_line_is_shared_and_written() {
    let other = Other::new();
    for held in [Use::Read, Use::Write] {
        for (name, requested, request) in REQUESTS {
            for (line, offset) in [(0, 0), (0, 7), (1, 0)] {
                let lines = lines(2);
                let (mine, theirs) = (&lines[0][0], &lines[line][offset]);
                begin().unwrap();
                held.on(mine).unwrap();
                other.run(move || request(theirs));

                let conflicts = line == 0 && (held, requested) != (Use::Read, Use::Read);
                let case = format!("{held:?} against {name} of line {line}, word {offset}");
                assert_eq!(commit(), if conflicts { Err(CONFLICT) } else { Ok(()) }, "{case}");
                assert_eq!(plain::load(mine) == 99, held == Use::Write && !conflicts, "{case}");
            }
        }
    }
}

#[test]
fn a_conflict_is_detected_before_the_winner_commits() {
    let ([x], other) = (apart(), Other::new());
    begin().unwrap();
    load(x).unwrap();
    other.run(move || begin().and_then(|()| store(x, 1))).unwrap();
    other.run(|| abort(0));
    assert_eq!(commit(), Err(CONFLICT));
}

#[test]
fn a_writer_aborts_every_reader() {
    let [x] = apart();
    let readers: Vec<_> = (0..200).map(|_| Other::new()).collect();
    for reader in &readers {
        assert_eq!(reader.run(move || begin().and_then(|()| load(x))), Ok(0));
    }
    transact(|| load(x).and_then(|_| store(x, 1))).unwrap();
    for reader in &readers {
        assert_eq!(reader.run(commit), Err(CONFLICT));
    }
}

#[test]
fn disjoint_transactions_overlap_and_both_commit() {
    let ([shared, x, y], other) = (apart(), Other::new());
    begin().unwrap();
    load(shared).and_then(|_| store(x, 1)).unwrap();
    other.run(move || begin().and_then(|()| load(shared)).and_then(|_| store(y, 2))).unwrap();
    assert_eq!((commit(), other.run(commit)), (Ok(()), Ok(())));
    assert_eq!((plain::load(x), plain::load(y)), (1, 2));
}

#[test]
fn lines_that_share_a_stripe_do_not_conflict() {
    // More lines than the directory has stripes, on either side.
    let (theirs, mine) = (words(20_000), words(20_000));
    begin().unwrap();
    mine.iter().try_for_each(|word| load(word).map(drop)).unwrap();
    Other::new().run(move || {
        for word in theirs {
            transact(|| store(word, 1)).unwrap();
            plain::store(word, 2);
        }
    });
    assert_eq!(load(mine[0]), Ok(0));
    // Nor has any of that swept up a live claim.
    plain::store(mine[12_345], 1);
    assert_eq!(commit(), Err(CONFLICT));
}

#[test]
fn a_doomed_transaction_reports_it_at_its_next_step_and_harms_nobody() {
    let steps: [fn(Word) -> Result<(), Status>; 5] =
        [|y| load(y).map(drop), |y| store(y, 7), |_| begin(), |_| commit(), |_| Err(abort(1))];
    let other = Other::new();
    for step in steps {
        let [x, y] = apart();
        begin().unwrap();
        store(x, 5).unwrap();
        // This thread stands still, holding `x`, while the other goes past it.
        other.run(move || transact(|| store(x, 1).and_then(|()| store(y, 1)))).unwrap();
        other.run(move || begin().and_then(|()| store(y, 2))).unwrap();

        assert_eq!(step(y), Err(CONFLICT));
        assert!(!in_transaction());
        assert_eq!(other.run(commit), Ok(()));
        assert_eq!((plain::load(x), plain::load(y)), (1, 2));
    }
}

#[test]
fn a_line_that_is_already_held_never_shows_a_newer_value() {
    let [x] = apart();
    begin().unwrap();
    assert_eq!(load(x), Ok(0));
    Other::new().run(move || plain::store(x, 1));
    assert_eq!(load(x), Err(CONFLICT));
}

#[test]
fn lines_of_an_earlier_transaction_do_not_abort_a_later_one() {
    let ([x, y], other) = (apart(), Other::new());
    transact(|| store(x, 1)).unwrap();
    begin().unwrap();
    load(y).unwrap();
    other.run(move || plain::store(x, 2));
    assert_eq!(commit(), Ok(()));
}

#[test]
fn a_plain_access_is_no_part_of_the_callers_transaction() {
    let [x, y] = apart();
    begin().unwrap();
    store(x, 1).unwrap();
    plain::store(y, 2);
    assert_eq!(plain::load(x), 0);
    assert_eq!(commit(), Err(CONFLICT));
    assert_eq!(plain::load(y), 2);
}
