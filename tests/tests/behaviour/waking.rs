//! No wake-up is lost, whoever writes and whenever.

use crate::support::*;
use tm_runtime::{Htm, Path, Strategy, TVar, atomically, on_abort, or_else, retry};

/// Each way to write 1.
const WRITERS: [fn(&AnyVar); 8] = [
    |variable| variable.set(1),
    |variable| _ = variable.replace(1),
    |variable| atomically! { atomically! { variable.add(1) } },
    |variable| atomically! { or_else(|| retry(), || variable.add(1)) },
    |variable| in_software(&|| variable.set(1)),
    |variable| irrevocably(|| variable.set(1)),
    |variable| atomically! { variable.set(1); irrevocably(|| ()) },
    |variable| while_unwinding(|| variable.set(1)),
];

fn for_each_writer(check: impl Fn(&AnyVar, fn(&AnyVar))) {
    for write in WRITERS {
        AnyVar::of_each_kind().iter().for_each(|variable| check(variable, write));
    }
}

#[test]
fn every_kind_of_writer_wakes_a_sleeper() {
    everywhere(|| {
        for_each_writer(|variable, write| {
            assert_eq!(while_asleep(|| await_nonzero(variable), || write(variable)), 1);
        });
    });
}

#[test]
fn a_write_between_the_read_and_the_retry_is_noticed() {
    overlapping(|| {
        for_each_writer(|variable, write| {
            in_software(&|| {
                if variable.get() == 0 {
                    elsewhere(|| write(variable));
                    retry();
                }
            });
            assert_eq!(variable.get(), 1);
        });
    });
}

#[test]
fn a_write_between_the_rollback_and_the_sleep_is_noticed() {
    everywhere(|| {
        for_each_writer(|variable, write| {
            for is_own_thread in [true, false] {
                variable.set(0);
                let before = retries();
                atomically! {
                    let shared = variable.clone();
                    on_abort(move || match (retries() > before, is_own_thread) {
                        (true, true) => write(&shared),
                        (true, false) => elsewhere(|| write(&shared)),
                        _ => (),
                    });
                    await_nonzero(variable);
                };
                assert_eq!(retries(), before + 1);
            }
        });
    });
}

#[test]
fn phases_go_on_changing_around_a_sleeper_and_each_wakes_it() {
    under(plain_setups().filter(|setup| setup.strategy != Strategy::Serial), |setup| {
        let path = match (setup.strategy, setup.htm) {
            (Strategy::Phtm, Htm::Sim) => Path::Hardware,
            (Strategy::Phtm, _) => Path::Sequential,
            _ if setup.uses_hardware() => Path::Hybrid,
            _ => Path::Software,
        };
        for variable in &AnyVar::of_each_kind() {
            let write = || {
                (0..100).for_each(|_| commit_on(path, || ()));
                commit_on(path, || variable.set(1));
            };
            assert_eq!(while_asleep(|| await_nonzero(variable), write), 1);
        }
    });
}

#[test]
fn one_write_wakes_every_sleeper() {
    everywhere(|| {
        let ([variable, ..], before) = (AnyVar::of_each_kind(), retries());
        let seen = on_threads(9, |thread| {
            if thread == 0 {
                wait_until(|| retries() >= before + 8);
                variable.set(5);
            }
            await_nonzero(&variable)
        });
        assert_eq!(seen, [5; 9]);
    });
}

#[test]
fn a_baton_goes_round_without_being_dropped() {
    everywhere(|| {
        let baton = TVar::new(0);
        on_threads(3, |thread| {
            for lap in 0..150 {
                atomically! {
                    if *baton % 3 != thread {
                        retry();
                    }
                    *baton += 1;
                    if lap % 16 == 0 {
                        irrevocably(|| ());
                    }
                };
            }
        });
        assert_eq!(baton.get(), 450);
    });
}
