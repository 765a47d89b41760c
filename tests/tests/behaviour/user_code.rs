//! `Clone` and `Drop` run inside the runtime, and may panic or run transactions.

use crate::support::*;
use std::sync::Arc;
use tm_runtime::{TSlice, TVar, atomically, collect_garbage, current_path};
use tm_runtime::{on_abort, on_commit, or_else, restart, retry, retry_until};

/// Calls a closure whenever it is cloned.
struct OnClone(Arc<dyn Fn() + Send + Sync>, Tracked);

impl Clone for OnClone {
    fn clone(&self) -> Self {
        (self.0)();
        Self(Arc::clone(&self.0), self.1.clone())
    }
}

type Dropper = Arc<OnDrop<Box<dyn FnOnce() + Send + Sync>>>;

fn dropper(work: impl FnOnce() + Send + Sync + 'static) -> Option<Dropper> {
    Some(Arc::new(OnDrop::new(Box::new(work))))
}

#[test]
fn a_panic_in_clone_rolls_back() {
    everywhere(|| {
        let (ledger, other) = (Ledger::default(), TVar::new(0));
        let value = || OnClone(Arc::new(|| quiet_panic("clone")), ledger.value(0));
        let variable = TVar::new(value());
        let uses: [&dyn Fn(); 4] = [
            &|| drop(variable.get()),
            &|| drop(variable.peek()),
            &|| drop(variable.replace(value())),
            &|| variable.with_mut(|value| value.1.number = 1),
        ];
        for clone in uses {
            assert_eq!(panic_message(clone), "clone");
            assert_eq!(panic_message(|| atomically! { *other = 1; clone() }), "clone");
            assert_eq!((other.get(), variable.with(|value| value.1.number)), (0, 0));
            ledger.assert_alive(1);
            heap::assert_leaves_nothing(|| drop(panic_message(clone)));
        }
    });
}

#[test]
fn a_transaction_in_clone_joins_the_running_one() {
    everywhere(|| {
        let (ledger, clones) = (Ledger::default(), TVar::new(vec![]));
        let noted = clones.clone();
        let note = Arc::new(move || atomically! { (*noted).push(()) });
        let variable = TVar::new(OnClone(note, ledger.value(0)));
        undone(|| drop(variable.get()));
        variable.with_mut(|value| value.1.number += 1);
        assert_eq!((variable.get().1.number, clones.get().len()), (1, 2));
        ledger.assert_alive(1);
    });
}

#[test]
fn a_panic_in_drop_spares_the_other_values() {
    everywhere(|| {
        let ledger = Ledger::default();
        let bomb = || (dropper(|| quiet_panic("drop")), ledger.value(0));
        heap::assert_leaves_nothing(|| {
            let slots: TSlice<_> = (0..3).map(|_| bomb()).collect();
            slots[0].set(bomb());
            undone(|| slots[1].set(bomb()));
        });
        ledger.assert_alive(0);
    });
}

#[test]
fn a_panic_in_dropping_an_overwritten_draft_loses_nothing() {
    everywhere(|| {
        let (ledger, variable) = (Ledger::default(), TVar::new(None));
        let overwrite = || {
            irrevocably(|| {
                variable.set(Some((dropper(|| quiet_panic("drop")), ledger.value(0))));
                (0..50).for_each(|_| variable.set(Some((None, ledger.value(0)))));
                variable.set(None);
            });
        };
        heap::assert_leaves_nothing(|| drop(std::panic::catch_unwind(overwrite)));
        assert!(variable.with(Option::is_none));
        ledger.assert_alive(0);
    });
}

#[test]
fn a_replaced_value_is_dropped_outside_and_may_run_transactions() {
    /// Each drop writes the variable again, and so makes more garbage.
    fn relay(variable: TVar<Option<Dropper>>, drops: TVar<u32>) -> Option<Dropper> {
        dropper(move || {
            assert_eq!(current_path(), None);
            if atomically! { *drops += 1; *drops } < 3000 {
                variable.set(relay(variable.clone(), drops));
                variable.set(None);
            }
        })
    }

    everywhere(|| {
        let (variable, drops) = (TVar::new(None), TVar::new(0));
        variable.set(relay(variable.clone(), drops.clone()));
        variable.set(None);
        collect_garbage();
        assert_eq!(drops.get(), 3000);
    });
}

#[test]
fn a_destructor_may_wait_and_be_irrevocable() {
    for_each_kind(|signal| {
        let watched = signal.clone();
        let variable = TVar::new(dropper(move || {
            await_nonzero(&watched);
            irrevocably(|| watched.add(1));
        }));
        while_asleep(|| variable.set(None), || signal.set(1));
        collect_garbage();
        assert_eq!(signal.get(), 2);
    });
}

#[test]
fn transactions_work_while_the_thread_unwinds() {
    for_each_kind(|variable| {
        let (diary, once, deadline) = (Diary::default(), Latch::new(), in_millis(1));
        while_unwinding(|| {
            variable.add(1);
            undone(|| variable.add(100));
            panic_message(|| atomically! { variable.add(100); quiet_panic("inner") });
            atomically! { variable.add(1); if once.open() { restart() } };
            atomically! { variable.add(1); retry_until(deadline) };
            atomically! { or_else(|| { variable.add(100); retry() }, || variable.add(1)) };
            atomically! { irrevocably(|| variable.add(1)); on_commit(diary.entry("hook")) };
        });
        assert_eq!((variable.replace(0), diary.take()), (5, vec!["hook"]));
        while_asleep(|| while_unwinding(|| _ = await_nonzero(variable)), || variable.set(1));
    });
}

#[test]
fn unwinding_threads_contend_without_losing_updates() {
    for_each_kind(|variable| {
        let add = || atomically! { variable.add(1); std::thread::yield_now(); variable.add(1) };
        on_threads(3, |_| {
            for _ in 0..20 {
                add();
                while_unwinding(add);
                atomically! { while_unwinding(add) };
            }
        });
        assert_eq!(variable.get(), 3 * 20 * 6);
    });
}

#[test]
fn a_guard_in_a_body_writes_only_if_the_body_commits() {
    for_each_kind(|variable| {
        let (once, deadline) = (Latch::new(), in_millis(1));
        let guarded = |ending: &dyn Fn()| {
            atomically! {
                let _guard = OnDrop::new(|| atomically! { variable.add(1); undone(|| variable.set(50)) });
                ending();
            }
        };
        panic_message(|| guarded(&|| quiet_panic("stop")));
        guarded(&|| {
            if once.open() {
                restart()
            }
        });
        guarded(&|| retry_until(deadline));
        atomically! { or_else(|| guarded(&|| retry()), || ()) };
        assert_eq!(variable.get(), 2);
    });
}

#[test]
fn a_guard_may_use_variables_while_a_conflict_unwinds() {
    overlapping(|| {
        for (watched, guarded) in AnyVar::of_each_kind().iter().zip(&AnyVar::of_each_kind()) {
            let once = Latch::new();
            atomically! {
                let _guard = OnDrop::new(|| {
                    assert!(watched.get() <= 1);
                    atomically! { or_else(|| guarded.add(1), || ()) };
                });
                watched.get();
                if once.open() {
                    elsewhere(|| atomically! { watched.set(1); guarded.set(10) });
                }
                guarded.get();
            };
            assert_eq!(guarded.get(), 11);
        }
    });
}

#[test]
fn a_transaction_begun_while_unwinding_stays_alone_after_losing_the_phase() {
    everywhere(|| {
        let (variable, once) = (TVar::new(0), Latch::new());
        (0..10).for_each(|number| variable.set(number));
        while_unwinding(|| {
            let path = atomically! {
                if once.open() {
                    on_abort(|| elsewhere(|| TVar::new(0).set(1)));
                    restart();
                }
                current_path()
            };
            assert_eq!(path, Some(tm_runtime::Path::Sequential));
        });
    });
}
