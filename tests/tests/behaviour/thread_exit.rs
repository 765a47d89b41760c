//! Transactions in the destructors of thread-locals, before and after the runtime's own.

use crate::support::*;
use std::cell::RefCell;
use std::sync::Arc;
use tm_runtime::{Htm, Strategy, TVar, atomically, on_abort, on_commit, or_else, restart, retry};

type Farewell = RefCell<Option<OnDrop<Box<dyn FnOnce()>>>>;

thread_local! {
    static BEFORE_RUNTIME: Farewell = const { RefCell::new(None) };
    static AFTER_RUNTIME: Farewell = const { RefCell::new(None) };
}

/// Does `work` three times: on either side of the runtime's destructor, and as the first use.
fn at_thread_exit(work: impl Fn() + Clone + Send + Sync + 'static) {
    let farewell = || Some(OnDrop::new(Box::new(work.clone()) as Box<dyn FnOnce()>));
    elsewhere(|| {
        BEFORE_RUNTIME.set(farewell());
        TVar::new(String::new()).set("used".into());
        AFTER_RUNTIME.set(farewell());
    });
    elsewhere(|| BEFORE_RUNTIME.set(farewell()));
}

#[test]
fn every_kind_of_transaction_works() {
    for_each_kind(|variable| {
        let shared = variable.clone();
        at_thread_exit(move || {
            let (variable, runs) = (&shared, Tally::new());
            let hook = || {
                let variable = variable.clone();
                move || variable.add(1)
            };
            variable.add(1);
            undone(|| variable.add(100));
            irrevocably(|| variable.add(1));
            atomically! { or_else(|| retry(), || on_commit(hook())) };
            in_software(&|| {
                if runs.next() == 0 {
                    on_abort(hook());
                    restart();
                }
                variable.add(1);
            });
        });
        assert_eq!(variable.get(), 3 * 5);
    });
}

#[test]
fn values_are_still_dropped() {
    everywhere(|| {
        let ledger = Ledger::default();
        let (variable, shared) = (TVar::new(ledger.value(0)), ledger.clone());
        at_thread_exit(move || {
            variable.set(shared.value(1));
            drop(TVar::new(TVar::new(shared.value(2))));
        });
        ledger.assert_alive(0);
    });
}

#[test]
fn a_departing_thread_can_wait_and_be_woken() {
    everywhere(|| {
        let turn = TVar::new(0);
        let take_turn = |turn: &TVar<u32>, parity| {
            atomically! { if *turn % 2 != parity { retry() } *turn += 1 }
        };
        let shared = turn.clone();
        while_asleep(
            || at_thread_exit(move || take_turn(&shared, 1)),
            || (0..3).for_each(|_| take_turn(&turn, 0)),
        );
        assert_eq!(turn.get(), 6);
    });
}

#[test]
fn departing_threads_contend_without_losing_updates() {
    everywhere(|| {
        let variables = AnyVar::of_each_kind();
        on_threads(4, |_| {
            let shared = variables.clone();
            at_thread_exit(move || {
                (0..30).for_each(|_| atomically! { shared.iter().for_each(|each| each.add(1)) });
            });
        });
        assert_eq!(variables.map(|variable| variable.get()), [4 * 3 * 30; AnyVar::KINDS]);
    });
}

#[test]
fn a_departing_thread_can_give_way_to_a_rival() {
    under([Setup::new(Strategy::Stm, Htm::Off)], |_| {
        let (own, contested) = (TVar::new(0), TVar::new(0));
        let latches = Arc::new([Latch::new(), Latch::new()]);
        let (shared, [is_held, has_given_way]) = ((contested.clone(), latches.clone()), &*latches);
        let farewell = move || {
            let (contested, latches) = &shared;
            atomically! {
                let latches = latches.clone();
                on_abort(move || _ = latches[1].open());
                own.set(1);
                *contested += 1;
            }
        };
        let depart = || {
            BEFORE_RUNTIME.set(Some(OnDrop::new(Box::new(farewell))));
            TVar::new(0).set(1);
            is_held.wait();
        };
        beside(depart, || {
            atomically! {
                *contested += 1;
                is_held.open();
                has_given_way.wait();
            }
        });
        assert_eq!(contested.get(), 2);
    });
}
