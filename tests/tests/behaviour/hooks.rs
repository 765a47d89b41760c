//! `on_commit` and `on_abort`.

use crate::support::*;
use tm_runtime::{TVar, atomically, current_path, on_abort, on_commit, or_else, restart, retry};

#[test]
fn commit_hooks_run_once_in_order_and_undone_scopes_take_theirs() {
    everywhere(|| {
        let (diary, once) = (Diary::default(), Latch::new());
        let note = |line| on_commit(diary.entry(line));
        atomically! {
            note("first");
            atomically! { note("nested") };
            undone(|| atomically! { note("undone") });
            _ = panic_message(|| reading(&|| { note("panicked"); quiet_panic("stop") }));
            or_else(|| { note("retried"); retry() }, || note("second branch"));
            reading(&|| note("read only"));
            assert!(diary.take().is_empty());
            if once.open() {
                restart();
            }
        };
        assert_eq!(diary.take(), ["first", "nested", "second branch", "read only"]);
        undone(|| note("outer undone"));
        note("bare");
        assert_eq!(diary.take(), ["bare"]);
    });
}

#[test]
fn abort_hooks_run_once_for_each_rolled_back_attempt() {
    everywhere(|| {
        let (diary, added, once) = (Diary::default(), Tally::new(), Latch::new());
        let deadline = in_millis(2);
        let note = || {
            added.next();
            on_abort(diary.entry("aborted"));
        };
        in_software(&|| undone(note));
        panic_message(|| {
            in_software(&|| {
                note();
                quiet_panic("stop")
            })
        });
        irrevocably(|| undone(note));
        assert_eq!(diary.take().len() as u64, added.get());
        let earlier = added.get();
        in_software(&|| {
            note();
            if once.open() {
                restart();
            }
            tm_runtime::retry_until(deadline);
        });
        assert_eq!(
            diary.take().len() as u64,
            added.get() - earlier - 1,
            "all but the attempt that committed"
        );
    });
}

#[test]
fn hooks_see_the_outcome_and_may_run_transactions_with_hooks() {
    for_each_kind(|variable| {
        let diary = Diary::default();
        let follow_up = |expected, line| {
            let (variable, diary) = (variable.clone(), diary.clone());
            move || {
                assert_eq!(elsewhere(|| variable.get()), expected);
                atomically! { variable.add(10); on_commit(diary.entry(line)) };
            }
        };
        atomically! {
            variable.add(1);
            on_commit(follow_up(1, "inner"));
            on_commit(diary.entry("outer"));
        };
        panic_message(|| {
            irrevocably(|| {
                variable.add(1);
                on_abort(follow_up(11, "after abort"));
                quiet_panic("stop")
            })
        });
        assert_eq!((diary.take(), variable.get()), (vec!["inner", "outer", "after abort"], 21));
    });
}

#[test]
fn a_panicking_hook_spares_the_others_and_the_commit() {
    everywhere(|| {
        let (diary, variable) = (Diary::default(), TVar::new(0));
        let add_hooks = |add: fn(Box<dyn FnOnce()>)| {
            variable.update(|number| number + 1);
            add(Box::new(|| quiet_panic("first")));
            add(Box::new(|| quiet_panic("second")));
            add(Box::new(diary.entry("spared")));
        };
        assert_eq!(panic_message(|| atomically! { add_hooks(on_commit) }), "first");
        assert_eq!(panic_message(|| undone(|| add_hooks(on_abort))), "first");
        let body_and_hooks = || {
            irrevocably(|| {
                add_hooks(on_abort);
                quiet_panic("body")
            })
        };
        assert_eq!(panic_message(body_and_hooks), "body");
        assert_eq!((diary.take(), elsewhere(|| variable.get())), (vec!["spared"; 3], 1));
    });
}

#[test]
fn a_hook_that_never_runs_is_dropped_outside_the_transaction() {
    everywhere(|| {
        let (diary, added) = (Diary::default(), Tally::new());
        let unused = || {
            added.next();
            let guard = OnDrop::new(diary.entry("dropped"));
            move || unreachable!("{}", size_of_val(&guard))
        };
        in_software(&|| undone(|| on_commit(unused())));
        irrevocably(|| on_abort(unused()));
        on_abort(unused());
        assert_eq!((diary.take().len() as u64, current_path()), (added.get(), None));
    });
}

#[test]
fn each_contended_commit_runs_its_hook_once() {
    everywhere(|| {
        let (tickets, (sender, receiver)) = (TVar::new(0), std::sync::mpsc::channel());
        on_threads(4, |_| {
            for _ in 0..200 {
                atomically! {
                    let (ticket, sender) = (tickets.replace(*tickets + 1), sender.clone());
                    on_commit(move || sender.send(ticket).unwrap());
                    std::thread::yield_now();
                };
            }
        });
        let mut drawn: Vec<_> = receiver.try_iter().collect();
        drawn.sort_unstable();
        assert!(drawn.into_iter().eq(0..800));
    });
}
