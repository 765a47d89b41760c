//! One thread's view: buffering, nesting, explicit aborts, misuse, unwinding and thread exit.
#![cfg(not(tm_loom))]

mod support;

use std::cell::RefCell;
use std::panic::catch_unwind;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::thread;

use htm_sim::{MAX_DEPTH, Status, abort, begin, commit, in_transaction, load, plain};
use support::*;

#[test]
fn stores_are_buffered_by_word_and_read_back() {
    let line = lines(1)[0];
    plain::store(&line[1], 10);
    begin().unwrap();
    store(&line[0], 1).and_then(|()| store(&line[0], 2)).unwrap();
    assert_eq!((load(&line[0]), load(&line[1])), (Ok(2), Ok(10)));
    assert_eq!(line[0].load(SeqCst), 0);
    commit().unwrap();
    assert_eq!((line[0].load(SeqCst), line[1].load(SeqCst)), (2, 10));
}

#[test]
fn an_explicit_abort_carries_its_code_and_discards_the_stores() {
    let [x, y] = apart();
    begin().and_then(|()| store(x, 1)).unwrap();
    assert_eq!(abort(0xA5).bits(), 0xA500_0001);
    assert!(!in_transaction());
    assert_eq!(transact(|| store(y, 1).and_then(|()| load(x))), Ok(0));
    assert_eq!(plain::load(x), 0);
}

#[test]
fn only_the_outermost_commit_publishes() {
    let [x] = apart();
    begin().unwrap();
    transact(|| store(x, 1)).unwrap();
    assert!(in_transaction());
    assert_eq!(x.load(SeqCst), 0);
    commit().unwrap();
    assert_eq!(x.load(SeqCst), 1);
}

#[test]
fn an_inner_abort_ends_every_level() {
    let [x] = apart();
    begin().and_then(|()| store(x, 1)).and_then(|()| begin()).unwrap();
    assert_eq!(abort(3).bits(), 0x0300_0021);
    assert!(!in_transaction());
    assert_eq!(plain::load(x), 0);
}

#[test]
fn nesting_has_a_limit() {
    (0..MAX_DEPTH).try_for_each(|_| begin()).unwrap();
    assert_eq!(begin(), Err(Status::from_bits(0x20)));
    assert!(!in_transaction());
}

#[test]
fn each_status_bit_has_its_getter() {
    let getters = [
        (0, Status::is_explicit as fn(Status) -> bool),
        (1, Status::may_retry),
        (2, Status::is_conflict),
        (3, Status::is_capacity),
        (5, Status::is_nested),
    ];
    for (bit, getter) in getters {
        assert!(getter(Status::from_bits(1 << bit)) && !getter(Status::from_bits(!(1 << bit))));
    }
    assert_eq!(Status::from_bits(0xFF00_0001).code(), Some(255));
    assert_eq!(Status::from_bits(0xFF00_0000).code(), None);
    assert_eq!(CONFLICT.to_string(), "transaction aborted with status 0x6, conflict, may retry");
}

#[test]
fn plain_operations_return_the_previous_value() {
    let [x] = apart();
    assert_eq!(plain::fetch_add(x, u64::MAX), 0);
    assert_eq!(plain::fetch_add(x, 3), u64::MAX);
    assert_eq!((plain::fetch_max(x, 1), plain::fetch_max(x, 5)), (2, 2));
    assert_eq!(plain::compare_exchange(x, 4, 6), Err(5));
    assert_eq!(plain::compare_exchange(x, 5, 6), Ok(5));
    assert_eq!(plain::load(x), 6);
}

#[test]
fn misuse_outside_a_transaction_names_the_cause() {
    let [x] = apart();
    let panics = [
        ("commit", catch_unwind(commit)),
        ("load", catch_unwind(|| load(x).map(drop))),
        ("store", catch_unwind(|| store(x, 1))),
    ];
    for (name, panic) in panics {
        let message = panic.unwrap_err().downcast::<String>().unwrap();
        assert!(message.contains(&format!("{name}` outside a transaction")), "{message}");
    }
    assert_eq!(abort(9).code(), Some(9));
    assert_eq!(transact(|| load(x)), Ok(0));
}

#[test]
fn a_line_that_was_only_read_may_be_freed() {
    let [x] = apart();
    // Large enough for the allocator to unmap, so that a later dereference would crash.
    let mut block = Vec::with_capacity(8 << 20);
    block.push(AtomicU64::new(4));
    begin().unwrap();
    let value = load(&block[0]).unwrap();
    drop(block);
    store(x, value).and_then(|()| commit()).unwrap();
    assert_eq!(plain::load(x), 4);
}

struct IncrementOnDrop(Word);

impl Drop for IncrementOnDrop {
    fn drop(&mut self) {
        transact(|| store(self.0, load(self.0)? + 1)).unwrap();
        plain::fetch_add(self.0, 10);
    }
}

#[test]
fn transactions_run_during_unwinding() {
    let [x] = apart();
    let unwound = catch_unwind(|| {
        let _guard = IncrementOnDrop(x);
        std::panic::resume_unwind(Box::new(()));
    });
    assert!(unwound.is_err());
    assert_eq!(plain::load(x), 11);
}

#[test]
fn transactions_run_in_thread_local_destructors() {
    thread_local! {
        static EARLY: RefCell<Option<IncrementOnDrop>> = const { RefCell::new(None) };
        static LATE: RefCell<Option<IncrementOnDrop>> = const { RefCell::new(None) };
    }
    for used_before_exit in [false, true] {
        let [x] = apart();
        // One destructor runs before the emulator's and one after, whichever the order.
        let thread = thread::spawn(move || {
            EARLY.set(Some(IncrementOnDrop(x)));
            if used_before_exit {
                transact(|| load(x)).unwrap();
            }
            LATE.set(Some(IncrementOnDrop(x)));
        });
        thread.join().unwrap();
        assert_eq!(plain::load(x), 22);
    }
}

#[test]
fn a_thread_that_exits_inside_a_transaction_commits_nothing() {
    let [x, y] = apart();
    thread::spawn(move || begin().and_then(|()| store(x, 1)).unwrap()).join().unwrap();
    // The next thread may inherit the dead one's identity, but not its lines.
    let heir = Other::new();
    heir.run(move || begin().and_then(|()| store(y, 1))).unwrap();
    assert_eq!(plain::load(x), 0);
    assert_eq!(heir.run(commit), Ok(()));
}

#[test]
fn one_client_cannot_join_commit_or_abort_anothers_transaction() {
    static LIBRARY: htm_sim::Client = htm_sim::Client::new();
    let [word] = apart();
    LIBRARY.begin().unwrap();
    // SAFETY: the word is never freed.
    unsafe { LIBRARY.store(word, 1) }.unwrap();
    assert_eq!((htm_sim::begin(), htm_sim::in_transaction()), (Err(ZERO), false));
    assert!(std::panic::catch_unwind(htm_sim::commit).is_err());
    htm_sim::abort(0);
    assert_eq!((LIBRARY.commit(), plain::load(word)), (Ok(()), 1));

    // Nor is a library's commit flattened into a transaction that could still abort.
    assert_eq!(transact(|| Ok(LIBRARY.begin())), Ok(Err(ZERO)));
}
