//! Tellers move money while an auditor checks that none appears or vanishes.

use std::thread;
use tm_runtime::{TVar, atomic};

const ACCOUNTS: usize = 8;
const OPENING_BALANCE: i64 = 100;

struct Account {
    balance: TVar<i64>,
}

#[derive(Debug, PartialEq)]
struct Overdrawn;

/// There is no lock order to get right, and an `Err` undoes both writes.
#[atomic]
fn transfer(from: &Account, to: &Account, amount: i64) -> Result<(), Overdrawn> {
    *to.balance += amount;
    *from.balance -= amount;
    if *from.balance < 0 { Err(Overdrawn) } else { Ok(()) }
}

/// Transactions compose: everybody is paid, or nobody is.
#[atomic]
fn pay_wages(employer: &Account, staff: &[Account], wage: i64) -> Result<(), Overdrawn> {
    staff.iter().try_for_each(|employee| transfer(employer, employee, wage))
}

#[atomic(read_only)]
fn total(accounts: &[Account]) -> i64 {
    accounts.iter().map(|account| *account.balance).sum()
}

fn main() {
    let bank = &[(); ACCOUNTS].map(|()| Account { balance: TVar::new(OPENING_BALANCE) });
    let expected = total(bank);

    // The employer can afford five wages, but has seven employees.
    assert_eq!(pay_wages(&bank[0], &bank[1..], 20), Err(Overdrawn));
    assert!(bank.iter().all(|account| account.balance.get() == OPENING_BALANCE));

    thread::scope(|scope| {
        for teller in 1..=3 {
            scope.spawn(move || {
                for turn in 0..2_000 {
                    let (from, to) = (turn % ACCOUNTS, (turn / 3 + teller) % ACCOUNTS);
                    _ = transfer(&bank[from], &bank[to], 30);
                }
            });
        }
        for _ in 0..500 {
            assert_eq!(total(bank), expected);
        }
    });

    assert_eq!(total(bank), expected);
    assert!(bank.iter().all(|account| account.balance.get() >= 0));
    println!("the bank still holds {expected}");
}
