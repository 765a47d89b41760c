//! What must work within hardware, with no fallback.

use crate::hardware::{Hardware, PATIENCE, in_hardware, repeat_until};
use std::sync::{Arc, mpsc};
use std::thread;
use tm_runtime::{
    AbortCause, TArray, TSlice, TVar, atomic, atomically, collect_garbage, current_path, on_commit,
    or_else, retry, stats, tvar,
};

pub fn values_of_every_layout(hardware: Hardware) {
    tvar! { static ROUNDS: u8 = 0; }
    hardware.commits(|| {
        let (wide, rounds) = (TVar::new(u128::from(u64::MAX)), ROUNDS.get());
        let (padded, names) = (TArray::from([(1_u8, 2_u64); 2]), TSlice::from([String::new()]));
        let was_hardware = atomically! {
            *ROUNDS = (*ROUNDS).wrapping_add(1);
            *wide += 1;
            (*padded[1]).1 = 7;
            (*names[0]).push_str("pear");
            assert_eq!(wide.peek(), 1 << 64);
            in_hardware()
        };
        assert_eq!((ROUNDS.get(), wide.get()), (rounds.wrapping_add(1), 1 << 64));
        assert_eq!((padded.to_vec(), names[0].get()), (vec![(1, 2), (1, 7)], "pear".into()));
        was_hardware
    });
}

pub fn heap_values_are_dropped_once(hardware: Hardware) {
    hardware.commits(|| {
        let item = Arc::new(());
        let list = TVar::new(vec![Arc::clone(&item)]);
        let was_hardware = atomically! {
            // Enough drafts for the attempt to drop some itself.
            for _ in 0..20 {
                *list = vec![Arc::clone(&item); 2];
            }
            (*list).push(Arc::clone(&item));
            in_hardware()
        };
        collect_garbage();
        assert_eq!((list.with(Vec::len), Arc::strong_count(&item)), (3, 4));
        drop(list);
        collect_garbage();
        assert_eq!(Arc::strong_count(&item), 1);
        was_hardware
    });
}

pub fn nested_calls_join(hardware: Hardware) {
    /// Goes deeper than RTM itself can nest.
    #[atomic]
    fn descend(levels: &TVar<u32>, left: u32) -> Result<bool, ()> {
        *levels += 1;
        if left == 0 { Ok(in_hardware()) } else { descend(levels, left - 1) }
    }
    hardware.commits(|| {
        let levels = TVar::new(0);
        let outcome = atomically! { or_else(|| descend(&levels, 11), || Err(())) };
        assert_eq!(levels.get(), 12);
        outcome.unwrap()
    });
}

pub fn hooks_run_afterwards(hardware: Hardware) {
    hardware.commits(|| {
        let (stock, (sender, calls)) = (TVar::new(1), mpsc::channel());
        let was_hardware = atomically! {
            for number in 0..2 {
                let (sender, stock) = (sender.clone(), stock.clone());
                on_commit(move || sender.send((number, current_path(), stock.get())).unwrap());
            }
            *stock = 2;
            in_hardware()
        };
        assert_eq!(Vec::from_iter(calls.try_iter()), [(0, None, 2), (1, None, 2)]);
        was_hardware
    });
}

pub fn a_sleeper_is_woken(hardware: Hardware) {
    hardware.commits(|| {
        let (slot, (sender, taken)) = (TVar::new(None), mpsc::channel());
        let (shared, retries) = (slot.clone(), stats().aborts(AbortCause::Retry));
        let sleeper = thread::spawn(move || {
            sender.send(atomically! { shared.replace(None).unwrap_or_else(|| retry()) })
        });
        // The abort is counted once the sleeper has registered and found nothing changed.
        repeat_until("the sleep", || stats().aborts(AbortCause::Retry) > retries);
        let was_hardware = atomically! {
            *slot = Some(7);
            in_hardware()
        };
        assert_eq!(taken.recv_timeout(PATIENCE), Ok(7), "the wake-up was lost");
        sleeper.join().unwrap().unwrap();
        was_hardware
    });
}
