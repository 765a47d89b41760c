//! Conflicts that meet a destructor during unwinding, where the body cannot be left.

use super::actor::Actor;
use super::process::under;
use super::values::{Heap, Number, Twins};
use super::{PLAIN, commit, edit, open, without_hardware};
use crate::platform::pause::{self, Step::*};
use crate::stats::Options;
use crate::variable::Place;
use crate::{Strategy, TVar, restart};
use std::cell::Cell;
use std::panic::catch_unwind;
use std::thread;

/// Restarts the transaction, and runs `work` in a destructor on the way out.
fn while_unwinding(work: impl FnOnce()) -> ! {
    struct Destructor<F: FnOnce()>(Option<F>);
    impl<F: FnOnce()> Drop for Destructor<F> {
        fn drop(&mut self) {
            self.0.take().unwrap()();
        }
    }
    let _destructor = Destructor(Some(work));
    restart()
}

/// A body that runs `work` in its first attempt, and nothing in any other.
fn at_first(work: impl FnOnce()) -> impl Fn() {
    let work = Cell::new(Some(work));
    move || work.take().into_iter().for_each(|work| work())
}

/// Reads the twins on either side of [`Body`]. A commit there makes the attempt surrender.
fn straddle(twins: &Twins<u64>) {
    twins.0[0].get();
    pause::at(Body);
    twins.0[1].get();
}

#[test]
fn what_a_clone_writes_during_the_surrender_reaches_no_variable() {
    struct Counted(TVar<u64>);
    impl Clone for Counted {
        fn clone(&self) -> Self {
            self.0.update(|clones| clones + 1);
            pause::at(Body);
            Self(self.0.clone())
        }
    }

    under(without_hardware(&[Strategy::Stm]), || {
        let (twins, clones) = (Twins::new(), TVar::new(0));
        let counted = TVar::new(Counted(clones.clone()));
        let body = || {
            edit(&counted, |_| (), |_| ());
            while_unwinding(|| straddle(&twins))
        };
        thread::scope(|scope| {
            let doomed = Actor::stopped_at(scope, &[Body], || commit(PLAIN, at_first(body)));
            commit(PLAIN, || twins.add(1));
            doomed.run_to(Body);
            clones.set(5);
        });
        assert_eq!(clones.get(), 5);
    });
}

#[test]
fn a_write_that_is_robbed_half_way_goes_to_the_view() {
    under(without_hardware(&[Strategy::Nztm]), || {
        let x = TVar::new(Heap::of(0));
        let write = || {
            let read_back = Cell::new(0);
            let write = || {
                x.set(Heap::of(7));
                read_back.set(x.with(Heap::number));
            };
            commit(PLAIN, at_first(|| while_unwinding(write)));
            read_back.get()
        };
        thread::scope(|scope| {
            let robbed = Actor::stopped_at(scope, &[Acquired], write);
            x.set(Heap::of(1));
            assert_eq!(robbed.finish(), 7);
        });
        assert_eq!((x.with(Heap::number), Heap::alive()), (1, 1));
    });
}

#[test]
fn a_doomed_change_with_no_inverse_is_made_in_a_copy() {
    under(without_hardware(&[Strategy::Stm, Strategy::Serial]), || {
        let list = TVar::new(vec![1]);
        let body = || {
            let mut place = Place::new(&list);
            Place::edit(&mut place);
            while_unwinding(|| place.push(2))
        };
        commit(PLAIN, at_first(body));
        assert_eq!(list.get(), [1]);
    });
}

#[test]
fn a_value_stays_locked_while_its_change_is_borrowed() {
    under(without_hardware(&[Strategy::Stm]), || {
        let (twins, list, other) = (Twins::new(), TVar::new(vec![1]), TVar::new(0));
        let body = || {
            other.set(7);
            let change = |list: &mut Vec<_>| {
                list.push(2);
                while_unwinding(|| {
                    straddle(&twins);
                    pause::at(Body);
                })
            };
            edit(&list, change, |list| list.truncate(1))
        };
        thread::scope(|scope| {
            let doomed = Actor::stopped_at(scope, &[Body], || commit(PLAIN, at_first(body)));
            commit(PLAIN, || twins.add(1));
            doomed.run_to(Body);
            assert_eq!(other.get(), 0);
            let reader = Actor::stopped_at(scope, &[Parking], || list.get());
            doomed.finish();
            assert_eq!(reader.finish(), [1]);
        });
    });
}

#[test]
fn an_open_call_that_surrenders_frees_its_callers_variables() {
    under(without_hardware(&[Strategy::Stm]), || {
        let (x, y) = (TVar::new(0), TVar::new(0));
        let read_y = || {
            pause::at(Body);
            y.get();
        };
        let body = || {
            x.set(1);
            open(at_first(|| while_unwinding(read_y)));
        };
        let write_y_and_read_x = || {
            y.set(1);
            x.get()
        };
        thread::scope(|scope| {
            let caller = Actor::stopped_at(scope, &[Body], || commit(PLAIN, at_first(body)));
            let run_alone = || commit(Options::IRREVOCABLE, write_y_and_read_x);
            let alone = Actor::stopped_at(scope, &[Parking], run_alone).release();
            caller.finish();
            assert_eq!(alone.join().unwrap(), 0);
        });
    });
}

#[test]
#[cfg(feature = "sim")]
fn the_view_has_the_last_write_of_however_long_a_loop() {
    under(super::emulated(&[Strategy::Hytm]), || {
        let (x, busy, read_back) = (TVar::new(0), TVar::new(0_u128), Cell::new(0));
        let body = || {
            (1..=2).for_each(|number| x.set(number));
            (0..1 << 17).for_each(|number| busy.set(number));
            while_unwinding(|| read_back.set(x.get()))
        };
        commit(PLAIN, || {
            if read_back.get() == 0 {
                body()
            }
        });
        assert_eq!(read_back.get(), 2);
    });
}

#[test]
fn an_open_call_that_would_wait_for_ever_behind_the_token_panics() {
    under(without_hardware(&[Strategy::Stm]), || {
        let (list, id, message) = (TVar::new(vec![1]), TVar::new(0), Cell::new(None));
        let take_id = || {
            let outcome = catch_unwind(|| open(|| id.set(1)));
            message.set(outcome.err().and_then(|payload| payload.downcast::<&str>().ok()));
        };
        thread::scope(|scope| {
            let reader =
                Actor::stopped_at(scope, &[], || commit(Options::IRREVOCABLE, || list.get()));
            let reading = Cell::new(None);
            let change = |list: &mut Vec<_>| {
                list.push(2);
                while_unwinding(|| {
                    reader.run_to(Parking);
                    take_id();
                    reading.set(Some(reader.release()));
                })
            };
            commit(PLAIN, at_first(|| edit(&list, change, |list| list.truncate(1))));
            assert_eq!(reading.take().unwrap().join().unwrap(), [1]);
        });
        assert!(message.take().is_some_and(|message| message.starts_with("deadlock")));
        assert_eq!(id.get(), 0);
    });
}
