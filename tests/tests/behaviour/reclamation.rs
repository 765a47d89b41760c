//! Values are dropped once, not too soon and not too late.

use crate::support::*;
use std::sync::Arc;
use std::thread;
use tm_runtime::{
    TSlice, TVar, atomic, atomically, collect_garbage, or_else, restart, retry, retry_until,
};

/// More garbage than this for each thread is unbounded.
const MOST_GARBAGE: usize = 5000;

#[test]
fn every_ending_drops_each_value_once() {
    everywhere(|| {
        let ledger = Ledger::default();
        let (single, slice) = (TVar::new(ledger.value(0)), TSlice::from([ledger.value(0)]));
        let write = |times| {
            for number in 0..times {
                single.set(ledger.value(number));
                slice[0].with_mut(|value| value.number += 1);
                atomically! { slice[0].replace(single.get()) };
                TVar::new(ledger.value(0)).set(ledger.value(1));
            }
        };
        for times in [1, 2, 40] {
            let (write, once, deadline) = (|| write(times), Latch::new(), in_millis(1));
            let endings: [&dyn Fn(); 9] = [
                &write,
                &|| atomically! { write() },
                &|| undone(write),
                &|| _ = panic_message(|| atomically! { write(); quiet_panic("stop") }),
                &|| atomically! { write(); if once.open() { restart() } },
                &|| atomically! { write(); retry_until(deadline) },
                &|| atomically! { write(); undone(write); write() },
                &|| atomically! { or_else(|| { write(); retry() }, write) },
                &|| {
                    undone(|| {
                        write();
                        irrevocably(write)
                    })
                },
            ];
            for ending in endings {
                ending();
                ledger.assert_alive(2);
            }
        }
        drop((single, slice));
        ledger.assert_alive(0);
    });
}

#[test]
fn contended_writes_drop_each_value_once() {
    everywhere(|| {
        let ledger = Ledger::default();
        let slots: TSlice<_> = (0..2).map(|_| ledger.value(0)).collect();
        on_threads(4, |thread| {
            for round in 0..300 {
                let (mine, other) = (&slots[thread % 2], &slots[1 - thread % 2]);
                match round % 3 {
                    0 => mine.set(ledger.value(0)),
                    1 => drop(mine.replace(ledger.value(0))),
                    _ => {
                        atomically! { (*mine).number += 1; thread::yield_now(); *other = mine.get() }
                    }
                }
            }
        });
        drop(slots);
        ledger.assert_alive(0);
    });
}

#[test]
fn a_value_outlives_its_variable_while_a_transaction_reads_it() {
    overlapping(|| {
        let ledger = Ledger::default();
        let (link, once) = (TVar::new(Some(TVar::new(ledger.value(7)))), Latch::new());
        in_software(&|| {
            link.with(|target| {
                let Some(target) = target else { return };
                target.with(|held| {
                    if once.open() {
                        elsewhere(|| {
                            target.set(ledger.value(8));
                            link.set(None);
                            collect_garbage();
                        });
                    }
                    assert!(held.is_alive());
                });
            });
        });
        ledger.assert_alive(0);
    });
}

#[test]
fn a_written_variable_may_be_dropped_by_any_thread_before_the_commit() {
    everywhere(|| {
        let (ledger, total) = (Ledger::default(), TVar::new(0));
        let use_and_lose = || {
            for _ in 0..3 {
                let (heap, word) = (TVar::new(ledger.value(1)), TVar::new(1));
                heap.with_mut(|value| value.number += word.replace(5));
                total.update(|total| total + heap.get().number);
                elsewhere(move || drop((heap, word)));
            }
        };
        atomically! { use_and_lose() };
        undone(use_and_lose);
        assert_eq!(total.get(), 6);
        ledger.assert_alive(0);
    });
}

#[test]
fn garbage_is_bounded_while_others_idle_or_sleep() {
    under(setups(), |_| {
        let (ledger, [signal, ..], done) =
            (Ledger::default(), AnyVar::of_each_kind(), Latch::new());
        let variable = TVar::new(ledger.value(0));
        let churn = || {
            // A retry is counted just before its attempt ends. This waits for that end.
            variable.set(ledger.value(0));
            wait_until(|| {
                collect_garbage();
                ledger.alive() == 1
            });
            for number in 0..3 * MOST_GARBAGE as u64 {
                variable.set(ledger.value(number));
                assert!(ledger.alive() < MOST_GARBAGE);
            }
            for number in 0..2 * MOST_GARBAGE as u64 {
                drop(TVar::new(ledger.value(number)));
                assert!(ledger.alive() < MOST_GARBAGE);
            }
        };
        let has_run = Latch::new();
        on_threads(2, |thread| {
            if thread == 0 {
                variable.get();
                has_run.open();
                return done.wait();
            }
            let _release = OnDrop::new(|| _ = done.open());
            has_run.wait();
            while_asleep(
                || await_nonzero(&signal),
                || {
                    let _wake = OnDrop::new(|| signal.set(1));
                    churn();
                },
            );
        });
    });
}

#[derive(Clone)]
struct Link {
    _next: Option<TVar<Link>>,
    _value: Tracked,
}

fn chain(ledger: &Ledger, len: u64) -> Option<TVar<Link>> {
    (0..len).fold(None, |next, number| {
        Some(TVar::new(Link { _next: next, _value: ledger.value(number) }))
    })
}

#[test]
fn a_long_chain_is_dropped_without_recursion() {
    under(distinct_setups(), |_| {
        let ledger = Ledger::default();
        let drop_chains = || {
            drop(chain(&ledger, 20_000));
            let head = TVar::new(chain(&ledger, 20_000));
            atomically! { *head = None };
            undone(|| head.set(chain(&ledger, 5_000)));
            ledger.assert_alive(0);
        };
        let on_small_stack = || {
            thread::scope(|scope| {
                let builder = thread::Builder::new().stack_size(128 << 10);
                builder.spawn_scoped(scope, drop_chains).unwrap().join().unwrap();
            });
        };
        on_small_stack();
        // With a second thread known to the runtime, each link needs a grace period.
        TVar::new(0).set(1);
        on_small_stack();
    });
}

#[test]
fn garbage_that_a_departed_thread_could_not_free_is_adopted() {
    overlapping(|| {
        let (ledger, once) = (Ledger::default(), Latch::new());
        let (variable, other) = (TVar::new(chain(&ledger, 100)), TVar::new(0));
        in_software(&|| {
            if once.open() {
                variable.with(|_| elsewhere(|| variable.set(None)));
                assert_eq!(ledger.alive(), 100);
            }
        });
        while ledger.alive() > 0 {
            other.update(|count| count + 1);
        }
        ledger.assert_alive(0);
    });
}

#[derive(Clone)]
struct Node {
    next: TVar<Option<Node>>,
    count: Arc<()>,
}

/// A linked queue of one node. Each node that has left still points to the next one that has.
struct Queue(TVar<Node>, Arc<()>);

impl Queue {
    fn new() -> Self {
        let count = Arc::new(());
        Self(TVar::new(Node { next: TVar::new(None), count: Arc::clone(&count) }), count)
    }

    #[atomic]
    fn advance(&self) {
        let next = Node { next: TVar::new(None), count: Arc::clone(&(*self.0).count) };
        (*self.0).next.set(Some(next.clone()));
        *self.0 = next;
    }

    fn nodes_alive(&self) -> usize {
        Arc::strong_count(&self.1) - 1
    }
}

#[test]
fn the_nodes_that_leave_a_linked_queue_are_freed_as_fast_as_they_leave() {
    under(distinct_setups(), |_| {
        let (queue, steps, has_caught_up) = (Queue::new(), Tally::new(), Latch::new());
        on_threads(2, |_| {
            while !has_caught_up.is_open() {
                queue.advance();
                // A preempted transaction rightly holds garbage up, but not for ever.
                let (steps, alive) = (steps.next() as usize, queue.nodes_alive());
                assert!(steps < 400 * MOST_GARBAGE, "{alive} nodes are alive");
                if steps > 8 * MOST_GARBAGE && alive < 4 * MOST_GARBAGE {
                    has_caught_up.open();
                }
            }
        });
    });
}

#[test]
fn an_old_node_in_an_idle_threads_garbage_does_not_pin_the_queue() {
    under(distinct_setups(), |_| {
        let queue = Queue::new();
        // With a second thread known to the runtime, the first cannot free its garbage at once.
        queue.advance();
        elsewhere(|| {
            (0..3).for_each(|_| queue.advance());
            elsewhere(|| {
                // The runtime may take some time to decide that a thread is idle.
                for step in 0.. {
                    queue.advance();
                    let alive = queue.nodes_alive();
                    assert!(alive < 100 * MOST_GARBAGE, "the nodes are never freed");
                    if step > 2 * MOST_GARBAGE && alive < MOST_GARBAGE {
                        break;
                    }
                }
            });
        });
    });
}
