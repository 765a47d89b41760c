//! The windows inside a software read and a software commit.

use super::actor::Actor;
use super::process::under;
use super::values::{Heap, Number, Twins};
use super::{PLAIN, commit, half, orec_of, wide, without_hardware};
use crate::memory::orec;
use crate::platform::pause::{self, Step, Step::*};
use crate::stats::Options;
use crate::tests::SITE;
use crate::transaction::run_bare;
use crate::{AbortCause, Strategy, TArray, TVar, stats};
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::thread;

const SOFTWARE: &[Strategy] = &[Strategy::Stm, Strategy::Nztm];

fn commit_inside_a_read<T: Number>(route: &[Step]) {
    let (twins, values) = (Twins::<T>::new(), Heap::alive());
    thread::scope(|scope| {
        let reader = Actor::stopped_at(scope, route, || commit(PLAIN, || twins.get()));
        commit(PLAIN, || twins.add(1));
        let in_sight = u64::from(route.ends_with(&[Published]));
        assert_eq!(Heap::alive(), values + in_sight, "{route:?}");
        assert_eq!(reader.finish(), 1, "{route:?}");
    });
}

#[test]
fn a_commit_inside_a_read_is_noticed() {
    under(without_hardware(SOFTWARE), || {
        for route in [&[ValueLoaded][..], &[ValueLoaded; 2]] {
            commit_inside_a_read::<u64>(route);
            commit_inside_a_read::<Heap>(route);
        }
        commit_inside_a_read::<Heap>(&[Published]);
        commit_inside_a_read::<Heap>(&[Published; 2]);
        (1..=4).for_each(|words| commit_inside_a_read::<u128>(&[WordLoaded; 4][..words]));
    });
}

#[test]
fn taking_a_newer_variable_checks_earlier_reads_and_leaves_the_clock_alone() {
    under(without_hardware(&[Strategy::Stm]), || {
        for is_read_stale in [false, true] {
            let ([read, taken], mut seen) = ([0, 0].map(TVar::new), Vec::new());
            let (mut is_first, before) = (true, orec::time());
            let rival = || commit(PLAIN, || (is_read_stale.then(|| read.set(1)), taken.set(1)));
            run_bare(&SITE, || {
                let first = read.get();
                if std::mem::take(&mut is_first) {
                    thread::scope(|scope| _ = scope.spawn(rival));
                }
                taken.with_mut(|second| seen.push((first, *second)));
            });
            assert_eq!(seen, [(u64::from(is_read_stale), 1_u64)]);
            assert!(is_read_stale || orec::time() == before);
        }
    });
}

#[test]
fn a_wide_peek_is_whole_across_two_commits_with_one_version() {
    under(without_hardware(SOFTWARE), || {
        let x = TVar::new(wide(0));
        let versions = [1, 2].map(|number| {
            x.set(wide(number));
            orec_of(&x)
        });
        assert_eq!(versions[0], versions[1], "the clock is no longer deferred");
        thread::scope(|scope| {
            let peek = || commit(PLAIN, || half(x.peek()));
            let peeker = Actor::stopped_at(scope, &[WordLoaded], peek);
            x.set(wide(3));
            assert_eq!(peeker.finish(), 3);
        });
    });
}

#[test]
fn a_reader_waits_out_a_commit() {
    under(without_hardware(&[Strategy::Stm]), || {
        for route in [&[Locked][..], &[Validated], &[Committed], &[Committed, Committed]] {
            let twins = Twins::<u128>::new();
            thread::scope(|scope| {
                let writer = Actor::stopped_at(scope, route, || commit(PLAIN, || twins.add(1)));
                let read = || commit(PLAIN, || twins.get());
                let reader = Actor::stopped_at(scope, &[Parking], read);
                writer.finish();
                assert_eq!(reader.finish(), 1);
            });
        }
        assert_eq!(stats().total_aborts(), 0);
    });
}

/// Sets `to` to one more than `from`, and returns what it read.
fn step(options: Options, from: &TVar<u64>, to: &TVar<u64>) -> u64 {
    commit(options, || {
        let seen = from.get();
        pause::at(Body);
        to.set(seen + 1);
        seen
    })
}

#[test]
fn of_two_skewed_commits_that_both_hold_their_orecs_one_fails() {
    under(without_hardware(SOFTWARE), || {
        let (x, y) = (TVar::new(0), TVar::new(0));
        thread::scope(|scope| {
            let first = Actor::stopped_at(scope, &[Body], || step(PLAIN, &x, &y));
            let second = Actor::stopped_at(scope, &[Locked], || step(PLAIN, &y, &x));
            first.run_to(Locked);
            let [first, second] = [first, second].map(Actor::release);
            assert_eq!(first.join().unwrap() + second.join().unwrap(), 1);
        });
        assert!(stats().total_aborts() > 0);
    });
}

#[test]
fn the_token_bars_a_commit_that_has_not_validated() {
    under(without_hardware(SOFTWARE), || {
        let (x, y) = (TVar::new(0), TVar::new(0));
        thread::scope(|scope| {
            let writer = Actor::stopped_at(scope, &[Body], || step(PLAIN, &x, &y));
            let alone = Actor::stopped_at(scope, &[Body], || step(Options::IRREVOCABLE, &y, &x));
            let writer = writer.release();
            while stats().aborts(AbortCause::Phase) == 0 && !writer.is_finished() {
                thread::yield_now();
            }
            assert_eq!((alone.finish(), writer.join().unwrap()), (0, 1));
        });
    });
}

#[test]
fn the_token_waits_out_a_commit_that_has_validated() {
    under(without_hardware(&[Strategy::Stm]), || {
        let (x, y) = (TVar::new(0), TVar::new(0));
        thread::scope(|scope| {
            let writer = Actor::stopped_at(scope, &[Validated], || step(PLAIN, &x, &y));
            let run_alone = || step(Options::IRREVOCABLE, &y, &x);
            let alone = Actor::stopped_at(scope, &[Parking], run_alone);
            assert_eq!((writer.finish(), alone.finish()), (0, 1));
        });
    });
}

#[test]
#[cfg(feature = "sim")]
fn hardware_leaves_a_held_variable_to_software() {
    under(super::emulated(&[Strategy::Hytm, Strategy::Nztm]), || {
        for stop in [Locked, Validated, Committed] {
            let (x, before) = (TVar::new(0), stats());
            thread::scope(|scope| {
                let software =
                    Actor::stopped_at(scope, &[stop], || step(Options::SOFTWARE, &x, &x));
                let in_software =
                    if crate::strategy() == Strategy::Nztm { ValueLoaded } else { Parking };
                let fallen_back = Actor::stopped_at(scope, &[in_software], || step(PLAIN, &x, &x));
                assert_eq!((software.finish(), fallen_back.finish()), (0, 1));
            });
            assert!(stats().since(&before).aborts(AbortCause::Busy) > 0);
        }
    });
}

#[test]
fn a_long_log_is_validated_once_another_thread_has_stirred() {
    under(without_hardware(&[Strategy::Stm]), || {
        // The rival is idle all through the reads, or else in the attempt that then writes.
        for rival_stops_at in [&[][..], &[Body]] {
            let (x, filler, copy) = (TVar::new(0), TVar::new(0), TVar::new(0));
            let write = || {
                pause::at(Body);
                x.set(1);
            };
            let read_long = || {
                let seen = x.get();
                (0..40_000).for_each(|_| _ = filler.get());
                pause::at(Body);
                copy.set(seen);
            };
            thread::scope(|scope| {
                let rival = Actor::stopped_at(scope, rival_stops_at, || commit(PLAIN, write));
                let reader = Actor::stopped_at(scope, &[Body], || commit(PLAIN, read_long));
                rival.finish();
                reader.finish();
            });
            assert_eq!(copy.get(), 1);
        }
    });
}

#[test]
fn a_commit_just_before_a_long_log_is_validated_spoils_the_read_that_is_under_way() {
    under(without_hardware(&[Strategy::Stm]), || {
        // The log is validated as it grows, and then for the newer version.
        for route in [&[Revalidating][..], &[Revalidating; 2]] {
            let (numbers, copy) = (TArray::from(vec![0_u64; 10_000]), TVar::new(0));
            numbers[9_000].set(0);
            let at = AtomicUsize::new(0);
            let read = |index| {
                at.store(index, SeqCst);
                numbers[index].get()
            };
            let add_up = || copy.set((0..numbers.len()).map(read).sum());
            thread::scope(|scope| {
                let reader = Actor::stopped_at(scope, route, || commit(PLAIN, add_up));
                numbers[at.load(SeqCst)].set(1);
                reader.finish();
            });
            assert_eq!(copy.get(), 1, "{route:?}");
        }
    });
}
