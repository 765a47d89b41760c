//! Hardware and software transactions on the same variables at the same time.

use crate::hardware::{Hardware, in_hardware};
use std::cell::Cell;
use std::thread;
use tm_runtime::{AbortCause, Strategy, TArray, TCell, TVar, atomic, atomically, strategy};

const ACCOUNTS: usize = 8;
const THREADS: usize = 4;
const TRANSFERS: usize = 400;

/// Moves `amount`, and says whether that was in hardware.
#[atomic]
pub fn transfer(from: &TCell<i64>, to: &TCell<i64>, amount: i64) -> bool {
    *from -= amount;
    *to += amount;
    in_hardware()
}

#[atomic(software)]
fn in_software<R>(body: &impl Fn() -> R) -> R {
    body()
}

/// Runs `work` on another thread, in the first attempt only, while this one stands still.
fn interpose<R: Send>(result: &Cell<Option<R>>, work: impl FnOnce() -> R + Send) {
    let run = || thread::scope(|scope| scope.spawn(work).join().unwrap());
    result.set(Some(result.take().unwrap_or_else(run)));
}

pub fn a_software_reader_notices_a_hardware_write(hardware: Hardware) {
    hardware.commits(|| {
        let (accounts, was_hardware) = (TArray::from([0, 0]), Cell::new(None));
        let seen = in_software(&|| {
            let first = accounts[0].get();
            interpose(&was_hardware, || transfer(&accounts[0], &accounts[1], 5));
            [first, accounts[1].get()]
        });
        assert_eq!(seen, [-5, 5]);
        was_hardware.get() == Some(true)
    });
}

/// Only NZTM holds a variable while its body runs.
pub fn hardware_keeps_off_an_owned_variable(hardware: Hardware) {
    if strategy() != Strategy::Nztm {
        return;
    }
    hardware.aborts_for(&[AbortCause::Busy], || {
        let (number, seen) = (TVar::new(1), Cell::new(None));
        in_software(&|| {
            number.set(2);
            interpose(&seen, || atomically! { (*number, in_hardware()) });
        });
        assert_eq!((seen.get(), number.get()), (Some((1, false)), 2));
    });
}

/// The accounts and the amount of a thread's transfer.
fn order(thread: usize, number: usize) -> (usize, usize, i64) {
    let mixed = (thread * TRANSFERS + number).wrapping_mul(0x9E37_79B9) >> 8;
    (mixed % ACCOUNTS, mixed / ACCOUNTS % ACCOUNTS, number as i64)
}

/// Returns how many transfers committed in hardware.
fn serve(thread: usize, accounts: &TArray<i64>, journal: &TVar<Vec<usize>>) -> usize {
    #[atomic(read_only)]
    fn check_total(accounts: &TArray<i64>) {
        assert_eq!(accounts.iter().map(TCell::get).sum::<i64>(), 0);
    }
    let mut hardware_commits = 0;
    for number in 0..TRANSFERS {
        let (from, to, amount) = order(thread, number);
        let carry_out = || transfer(&accounts[from], &accounts[to], amount);
        let wants_software = thread == 0 && number % 2 == 0;
        hardware_commits +=
            usize::from(if wants_software { in_software(&carry_out) } else { carry_out() });
        if number % 10 == 0 {
            check_total(accounts);
            journal.with_mut(|journal| journal.push(thread * TRANSFERS + number));
        }
    }
    hardware_commits
}

pub fn transfers(hardware: Hardware) {
    let mut expected = [0; ACCOUNTS];
    for (from, to, amount) in (0..THREADS * TRANSFERS).map(|n| order(n / TRANSFERS, n % TRANSFERS))
    {
        expected[from] -= amount;
        expected[to] += amount;
    }
    hardware.commits(|| {
        let (accounts, journal) = (&TArray::from([0; ACCOUNTS]), &TVar::new(Vec::new()));
        let hardware_commits: usize = thread::scope(|scope| {
            let start = |thread| scope.spawn(move || serve(thread, accounts, journal));
            let threads: [_; THREADS] = std::array::from_fn(start);
            threads.into_iter().map(|thread| thread.join().unwrap()).sum()
        });
        assert_eq!(accounts.to_vec(), expected);
        let mut entries = journal.get();
        entries.sort_unstable();
        assert_eq!(entries, Vec::from_iter((0..THREADS * TRANSFERS).step_by(10)));
        hardware_commits > 0
    });
}
