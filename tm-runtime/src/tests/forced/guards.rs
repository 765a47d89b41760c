//! Guards that outlast the last handle to their variable, or what they have read.

use super::actor::Actor;
use super::process::under;
use super::values::{Heap, Number};
use super::{PLAIN, commit, emulated, open, without_hardware};
use crate::memory::hazard::{Sharers, Weight};
use crate::platform::pause::{self, Step::*};
use crate::stats::Options;
use crate::transaction::Tx;
use crate::variable::Variable;
use crate::{Opener, Strategy, TVar, WeakTVar, with_guards};
use std::panic::catch_unwind;
use std::thread;

/// Opens `x` beside so many other borrows, releases it, and writes it after [`Body`]. It has no
/// handle by then. Says whether the write was made.
fn write_through_a_guard(x: &WeakTVar<Heap>, other_borrows: usize) -> bool {
    let other = TVar::new(String::new());
    let write = |opener: Opener| {
        let _others: Vec<_> = (0..other_borrows).map(|_| opener.open(&other)).collect();
        let Some(x) = x.upgrade() else { return false };
        let mut guard = opener.open(&x);
        x.release();
        drop(x);
        pause::at(Body);
        *guard = Heap::of(guard.number() + 1);
        true
    };
    commit(Options::SOFTWARE, || with_guards(write))
}

#[test]
fn a_guard_keeps_its_value_in_the_variable() {
    let hybrids = emulated(&[Strategy::Hytm]);
    under([without_hardware(Strategy::ALL), hybrids].concat(), || {
        for other_borrows in [0, 8] {
            let x = TVar::new(Heap::of(0));
            let weak = x.downgrade();
            thread::scope(|scope| {
                let write = || write_through_a_guard(&weak, other_borrows);
                let writer = Actor::stopped_at(scope, &[Body], write);
                drop(x);
                assert_eq!(Heap::alive(), 1);
                assert!(writer.finish());
            });
            assert_eq!(Heap::alive(), 0);
        }
    });
}

#[test]
fn a_guard_with_no_slot_stays_among_the_sharers() {
    under(without_hardware(&[Strategy::Stm]), || {
        let x = TVar::new(Heap::of(0));
        let weak = x.downgrade();
        // What a writer does next, if it found the value unshared before the guard took its share.
        let forget_idle = |x: &TVar<Heap>| {
            let tx = Tx::current();
            let borrow = tx.borrow(x.cell().into(), Weight::Confined);
            Sharers::forget_idle(x.cell(), tx.record(), borrow.boxed());
        };
        thread::scope(|scope| {
            let writer = Actor::stopped_at(scope, &[Body], || write_through_a_guard(&weak, 8));
            commit(PLAIN, || forget_idle(&x));
            drop(x);
            assert!(writer.finish());
        });
    });
}

#[test]
fn a_stale_guard_brings_back_no_value_that_went_with_the_last_handle() {
    under(without_hardware(&[Strategy::Nztm]), || {
        let x = TVar::new(Heap::of(0));
        let weak = x.downgrade();
        thread::scope(|scope| {
            let writer = Actor::stopped_at(scope, &[Body], || write_through_a_guard(&weak, 0));
            x.set(Heap::of(1));
            writer.run_to(BackedUp);
            let alive = Heap::alive();
            drop(x);
            assert_eq!(Heap::alive(), alive, "the backup points to a value that was dropped");
            assert!(!writer.finish());
        });
        assert_eq!(Heap::alive(), 0);
    });
}

#[test]
fn a_guard_that_an_open_call_has_made_stale_is_no_endless_conflict() {
    under(without_hardware(&[Strategy::Stm, Strategy::Nztm]), || {
        let x = TVar::new(Heap::of(0));
        let write = |opener: Opener| {
            let mut guard = opener.open(&x);
            open(|| x.set(Heap::of(1)));
            *guard = Heap::of(2);
        };
        let outcome = catch_unwind(|| commit(PLAIN, || with_guards(write)));
        assert!(
            outcome.unwrap_err().downcast::<&str>().unwrap().contains("open the variable again")
        );
        assert_eq!((x.with(Heap::number), Heap::alive()), (1, 1));
    });
}
