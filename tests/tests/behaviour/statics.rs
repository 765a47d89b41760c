//! The initialisers of `tvar!`.

use crate::support::*;
use tm_runtime::{
    Htm, Strategy, TVar, atomically, compare_and_set_all, on_commit, or_else, retry, tvar,
};

#[test]
fn racing_first_uses_initialise_once() {
    static RUNS: Tally = Tally::new();
    tvar! {
        static SLOW: Vec<usize> = {
            RUNS.next();
            std::thread::sleep(std::time::Duration::from_millis(2));
            Vec::new()
        };
    }

    everywhere(|| {
        on_threads(6, |thread| match thread % 2 {
            0 => SLOW.with_mut(|list| list.push(thread)),
            _ => SLOW.clone().update(|list| [list, vec![thread]].concat()),
        });
        assert_eq!((RUNS.get(), SLOW.get().len()), (1, 6));
    });
}

/// Declares a static whose initialiser counts itself in a variable, and hands `$first_use` a
/// closure that reads it.
macro_rules! assert_initialised_for_good {
    ($count:expr, $first_use:expr) => {{
        tvar! {
            static COUNT: u64 = 0;
            static INNER: TVar<u64> = {
                $count(&COUNT);
                let inner = TVar::new(0);
                inner.set(7);
                inner
            };
        }
        $first_use(&|| assert_eq!(INNER.get().get(), 7));
        assert_eq!((COUNT.get(), INNER.get().get()), (1, 7));
    }};
}

fn increment(count: &TVar<u64>) {
    atomically! { *count += 1 }
}

#[test]
fn no_rollback_undoes_a_transactional_initialiser() {
    everywhere(|| {
        assert_initialised_for_good!(increment, undone);
        assert_initialised_for_good!(increment, |read| atomically! { undone(read) });
        assert_initialised_for_good!(increment, |read: &dyn Fn()| {
            atomically! { or_else(|| { read(); retry() }, || ()) }
        });
    });
}

#[test]
fn an_initialiser_may_write_though_the_first_use_is_read_only() {
    everywhere(|| {
        assert_initialised_for_good!(increment, reading);
        assert_initialised_for_good!(|count: &TVar<u64>| count.set(1), reading);
    });
}

#[test]
fn no_rollback_undoes_an_initialisers_hook_or_irrevocable_call() {
    static HOOKS_RUN: Tally = Tally::new();
    tvar! {
        static HOOKED: () = on_commit(|| _ = HOOKS_RUN.next());
    }

    everywhere(|| {
        undone(|| HOOKED.get());
        assert_eq!(HOOKS_RUN.get(), 1);
        assert_initialised_for_good!(|count| irrevocably(|| increment(count)), undone);
    });
}

#[test]
fn an_irrevocable_first_use_does_not_wait_for_an_initialiser_that_waits_for_it() {
    static STARTED: Latch = Latch::new();
    static IS_ALONE: Latch = Latch::new();
    tvar! {
        static BASE: u64 = 4;
        static DERIVED: u64 = {
            STARTED.open();
            IS_ALONE.wait();
            BASE.get() + 1
        };
    }

    // Each run waits out the first user's patience.
    under([Strategy::Phtm, Strategy::Nztm].map(|strategy| Setup::new(strategy, Htm::Off)), |_| {
        on_threads(2, |thread| {
            let add = || {
                // Unlike `update`, it needs the variable before it starts a transaction.
                DERIVED.get();
                DERIVED.update(|number| number + 1);
            };
            if thread == 0 {
                return add();
            }
            STARTED.wait();
            irrevocably(|| {
                IS_ALONE.open();
                add()
            });
        });
        assert_eq!(DERIVED.get(), 7);
    });
}

#[test]
fn an_initialiser_that_panicked_runs_again() {
    static MAY_SUCCEED: Latch = Latch::new();
    tvar! {
        static BASE: u64 = 1;
        static PLAIN: u64 = if MAY_SUCCEED.is_open() { 1 } else { quiet_panic("early") };
        static TRANSACTIONAL: u64 = BASE.get() + PLAIN.get();
    }

    everywhere(|| {
        for variable in [&PLAIN, &TRANSACTIONAL] {
            assert_eq!(panic_message(|| variable.get()), "early");
            assert_eq!(panic_message(|| atomically! { *BASE += 1; *variable }), "early");
        }
        MAY_SUCCEED.open();
        assert_eq!(atomically! { *TRANSACTIONAL + *PLAIN }, 3);
    });
}

#[test]
fn an_initialiser_that_needs_its_own_variable_panics() {
    tvar! {
        static HEN: u64 = EGG.get();
        static EGG: u64 = HEN.get();
    }

    under(plain_setups(), |_| {
        assert_mentions(&panic_message(|| HEN.get()), &["tvar!"]);
        assert_mentions(&panic_message(|| atomically! { *HEN }), &["tvar!"]);
        assert_mentions(&panic_message(|| irrevocably(|| HEN.get())), &["tvar!"]);
    });
}

#[test]
fn an_exchange_that_is_the_first_use_may_have_an_initialiser_that_exchanges() {
    tvar! {
        static TICKETS: u64 = 0;
        static TICKET: u64 = compare_and_set_all(&[(&TICKETS, 0, 1)]).into();
    }

    everywhere(|| {
        assert!(compare_and_set_all(&[(&TICKET, 1, 2)]));
        assert_eq!((TICKETS.get(), TICKET.get()), (1, 2));
    });
}
