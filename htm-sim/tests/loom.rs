//! Models of the emulator: `RUSTFLAGS="--cfg tm_loom" cargo test -p htm-sim --lib --test loom`.
//! `LOOM_MAX_PREEMPTIONS` deepens the search.
#![cfg(tm_loom)]

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use htm_sim::{Faults, Profile, Status, begin, commit, configure, load, plain};
use loom::sync::atomic::AtomicU64;
use loom::thread;

type Words = [AtomicU64; 2];

/// Runs `left` beside `right` in every schedule, and gives `outcome` their results and the final
/// values. It checks them and names the case, and each of the `CASES` must turn up.
fn race<const CASES: usize, L: 'static, R: 'static>(
    left: fn(&Words) -> L,
    right: fn(&Words) -> R,
    outcome: fn(L, R, [u64; 2]) -> usize,
) {
    let seen = Arc::new([const { AtomicBool::new(false) }; CASES]);
    let record = Arc::clone(&seen);
    let mut model = loom::model::Builder::new();
    model.preemption_bound.get_or_insert(3);
    model.check(move || {
        let words = Arc::new([AtomicU64::new(0), AtomicU64::new(0)]);
        let shared = Arc::clone(&words);
        let other = thread::spawn(move || left(&shared));
        let (right, left) = (right(&words), other.join().unwrap());
        record[outcome(left, right, words.each_ref().map(plain::load))].store(true, Relaxed);
    });
    assert!(seen.iter().all(|case| case.load(Relaxed)), "a case never happened: {seen:?}");
}

fn store(word: &AtomicU64, value: u64) -> Result<(), Status> {
    // SAFETY: the words outlive both threads' transactions.
    unsafe { htm_sim::store(word, value) }
}

/// Sets `to` to one more than `from`; true if that committed.
fn step(from: &AtomicU64, to: &AtomicU64) -> bool {
    begin().and_then(|()| store(to, load(from)? + 1)).and_then(|()| commit()).is_ok()
}

fn set_both([x, y]: &Words) -> bool {
    begin().and_then(|()| store(x, 1)).and_then(|()| store(y, 1)).and_then(|()| commit()).is_ok()
}

#[test]
fn no_increment_is_lost_between_transactions() {
    let increment = |[x, _]: &Words| step(x, x);
    race::<2, _, _>(increment, increment, |left, right, [x, _]| {
        assert_eq!(x, u64::from(left) + u64::from(right));
        usize::from(left && right)
    });
}

#[test]
fn no_increment_is_lost_to_a_plain_one() {
    race::<2, _, _>(
        |[x, _]| step(x, x),
        |[x, _]| plain::fetch_add(x, 10),
        |committed, _, [x, _]| {
            assert_eq!(x, 10 + u64::from(committed));
            usize::from(committed)
        },
    );
}

#[test]
fn there_is_no_write_skew() {
    race::<2, _, _>(
        |[x, y]| step(x, y),
        |[x, y]| step(y, x),
        |left, right, values| {
            assert_ne!(values, [1, 1]);
            usize::from(left && right)
        },
    );
}

#[test]
fn even_a_doomed_transaction_sees_one_snapshot() {
    race::<3, _, _>(
        set_both,
        |[x, y]| begin().and_then(|()| Ok([load(x)?, load(y)?])),
        |_, seen, _| match seen {
            Ok([0, 0]) => 0,
            Ok([1, 1]) => 1,
            Ok(torn) => panic!("{torn:?}"),
            Err(_) => 2,
        },
    );
}

#[test]
fn plain_loads_never_see_half_a_commit() {
    race::<2, _, _>(
        set_both,
        |words| words.each_ref().map(plain::load),
        |committed, seen, values| {
            assert_ne!(seen, [1, 0]);
            assert_eq!(values, [u64::from(committed); 2]);
            usize::from(committed)
        },
    );
}

/// A fallback path raises a flag and then trusts the data to stay still.
#[test]
fn a_plain_store_shuts_out_a_subscriber() {
    race::<2, _, _>(
        |[flag, data]| step(flag, data),
        |[flag, data]| {
            plain::store(flag, 1);
            plain::load(data)
        },
        |_, seen, [_, data]| {
            assert!(data != 1 || seen == 1, "a commit that missed the flag came after it");
            usize::from(data == 1)
        },
    );
}

#[test]
fn plain_accesses_are_sequentially_consistent() {
    fn announce(mine: &AtomicU64, theirs: &AtomicU64) -> u64 {
        plain::store(mine, 1);
        plain::load(theirs)
    }
    race::<2, _, _>(
        |[x, y]| announce(x, y),
        |[x, y]| announce(y, x),
        |left, right, _| (left + right).checked_sub(1).expect("both loads came first") as usize,
    );
}

#[test]
fn a_commit_is_a_fence_for_words_that_the_emulator_does_not_see() {
    fn announce(mine: &AtomicU64, theirs: &AtomicU64) -> u64 {
        mine.store(1, Relaxed);
        begin().and_then(|()| commit()).unwrap();
        theirs.load(Relaxed)
    }
    race::<2, _, _>(
        |[x, y]| announce(x, y),
        |[x, y]| announce(y, x),
        |left, right, _| (left + right).checked_sub(1).expect("both loads came first") as usize,
    );
}

#[test]
fn one_thread_may_unwind_while_another_holds_a_stripe() {
    struct AddOnDrop<'a>(&'a AtomicU64);
    impl Drop for AddOnDrop<'_> {
        fn drop(&mut self) {
            plain::fetch_add(self.0, 1);
        }
    }
    race::<2, _, _>(
        |[x, _]| {
            let _ = catch_unwind(AssertUnwindSafe(|| {
                let _guard = AddOnDrop(x);
                resume_unwind(Box::new(()))
            }));
        },
        |[x, _]| plain::fetch_add(x, 1),
        |(), previous, [x, _]| {
            assert_eq!(x, 2);
            previous as usize
        },
    );
}

#[test]
fn a_first_touch_races_with_the_access_that_clears_it() {
    race::<2, _, _>(
        |[x, _]| plain::load(x),
        |[x, _]| {
            configure(Profile::TINY, Faults::NONE.first_touch(true));
            step(x, x)
        },
        |_, committed, [x, _]| {
            assert_eq!(x, u64::from(committed));
            usize::from(committed)
        },
    );
}
