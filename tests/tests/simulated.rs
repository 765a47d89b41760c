//! The runtime on the simulated machine: runs repeat, races are found, and many cores add up.

use std::panic::catch_unwind;
use std::sync::Mutex;
use std::time::Duration;
use tm_runtime::collections::THashMap;
use tm_runtime::sim::{Barrier, Machine, explore, now, on_cores, sleep};
use tm_runtime::{Htm, Path, Stats, Strategy, TArray, TCell, TVar};
use tm_runtime::{atomic, atomically, retry, stats};
use tm_tests::{Setup, plain_setups, under};

/// The order in which three threads commit, and the time at which they are done.
fn schedule(seed: u64) -> (Vec<usize>, Duration) {
    let outcome = Mutex::new(None);
    explore([seed], || {
        let (order, count, map) = (TVar::new(Vec::new()), TVar::new(0), THashMap::new());
        on_cores(3, |me| {
            // Enough for the phase to be reviewed.
            for round in 0..70 {
                atomically! { (*order).push(me); map.insert(round % 8, me); }
                count.update(|count| count + 1);
            }
        });
        *outcome.lock().unwrap() = Some((order.get(), now()));
    });
    outcome.into_inner().unwrap().unwrap()
}

#[test]
fn a_seed_repeats_its_schedule_whatever_ran_before() {
    under(plain_setups(), |_| {
        let [first, second, third] = [1, 2, 3].map(schedule);
        assert!(first != second && second != third);
        assert_eq!([3, 1, 2].map(schedule), [third, first, second]);
    });
}

#[test]
fn a_lost_update_is_found_on_every_path() {
    under(plain_setups(), |_| {
        let count_by = |add: fn(&TVar<u32>)| {
            explore(0..20, || {
                let count = TVar::new(0);
                on_cores(2, |_| (0..3).for_each(|_| add(&count)));
                assert_eq!(count.get(), 6);
            });
        };
        count_by(|count| count.update(|count| count + 1));
        assert!(catch_unwind(|| count_by(|count| count.set(count.get() + 1))).is_err());
    });
}

#[atomic]
fn withdraw(account: &TCell<i64>) {
    if *account > i64::MIN {
        *account -= 1;
    }
}

/// Accounts that are so far apart share no cache line.
const APART: usize = 16;

/// What `threads` commit in `length` microseconds after a warm-up, on accounts `stride` apart.
/// One more thread runs `bystander`, which must return once its argument is true.
fn commits(
    threads: usize,
    stride: usize,
    [warm_up, length]: [u64; 2],
    bystander: fn(&TVar<bool>),
) -> Stats {
    Machine::new(threads + 1).run(|| {
        let (accounts, is_over) = (TArray::from(vec![0; APART * threads]), TVar::new(false));
        let barrier = Barrier::new(threads);
        let mut counts = on_cores(threads + 1, |me| {
            if me == threads {
                bystander(&is_over);
                return None;
            }
            let work_for = |micros| {
                barrier.wait();
                let end = now() + Duration::from_micros(micros);
                while now() < end {
                    (0..16).for_each(|_| withdraw(&accounts[stride * me]));
                }
                barrier.wait();
            };
            work_for(warm_up);
            let before = (me == 0).then(stats);
            work_for(length);
            before.map(|before| stats().since(&before)).inspect(|_| is_over.set(true))
        });
        counts.swap_remove(0).unwrap()
    })
}

#[test]
fn transactions_on_disjoint_data_scale_to_64_cores() {
    use {Htm::*, Strategy::*};
    let setups = [(Phtm, Sim), (Phtm, Off), (Hytm, Sim), (Stm, Off), (Nztm, Off)];
    under(setups.map(|(strategy, htm)| Setup::new(strategy, htm)), |setup| {
        // The longer run lasts until the clock has to be advanced.
        let length = if setup.strategy == Stm { 400 } else { 50 };
        // Alone, a thread of `phtm` takes the sequential phase, which is several times faster.
        let fewest = if setup.strategy == Phtm { 2 } else { 1 };
        let [few, many] = [fewest, 64].map(|cores| commits(cores, APART, [6, length], |_| ()));
        assert!(fewest as u64 * many.total_commits() >= 48 * few.total_commits(), "{few}\n{many}");
    });
}

#[test]
fn a_hot_variable_on_64_cores_keeps_a_quarter_of_its_speed() {
    use {Htm::*, Strategy::*};
    let setups = [(Phtm, Sim), (Phtm, Off), (Stm, Off), (Nztm, Off)];
    under(setups.map(|(strategy, htm)| Setup::new(strategy, htm)), |_| {
        let (one, many) = (commits(1, 0, [200, 100], |_| ()), commits(64, 0, [0, 2000], |_| ()));
        assert!(4 * many.total_commits() >= 20 * one.total_commits(), "{one}\n{many}");
    });
}

#[test]
fn neither_a_sleeper_nor_reclamation_disturbs_the_hardware_phase() {
    let sleeper = |is_over: &TVar<bool>| atomically! { if !*is_over { retry() } };
    let dropper = |is_over: &TVar<bool>| {
        while !is_over.get() {
            drop([(); 100].map(|()| TVar::new(String::new())));
            sleep(Duration::from_micros(1));
        }
    };
    under([Setup::new(Strategy::Phtm, Htm::Sim)], |_| {
        for bystander in [sleeper, dropper] {
            let counts = commits(4, APART, [400, 50], bystander);
            assert_eq!(counts.commits(Path::Hardware), counts.total_commits(), "{counts}");
            // A timer may still interrupt one.
            assert!(counts.total_aborts() <= 1, "{counts}");
        }
    });
}
