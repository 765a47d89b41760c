//! A crate that knows `tm-runtime` by another name, and that may use any lint on expansions.

#![deny(missing_docs, trivial_casts, unreachable_pub, unused_qualifications, unused_results)]
#![deny(clippy::nursery, clippy::shadow_reuse, clippy::shadow_same, clippy::wildcard_imports)]

use tm::{TVar, atomic, atomically};

/// A re-export, as a framework would offer it.
pub mod reexport {
    pub use tm as transactions;
}

/// An account with a history.
#[derive(Clone)]
pub struct Account {
    balance: TVar<i64>,
    history: TVar<Vec<String>>,
}

impl Account {
    /// Changes the balance.
    ///
    /// # Errors
    ///
    /// The balance that would have been negative.
    #[atomic(crate = tm)]
    pub fn change(&self, amount: i64, memo: String) -> Result<(), i64> {
        *self.balance += amount;
        (*self.history).push(memo);
        if *self.balance < 0 {
            return Err(*self.balance);
        }
        Ok(())
    }

    /// The balance and the number of changes.
    #[atomic(read_only, crate = crate::reexport::transactions)]
    #[must_use]
    pub fn summary(self) -> (i64, usize) {
        (*self.balance, (*self.history).len())
    }

    /// Waits until the balance is within `low..high`.
    #[atomic(crate = ::tm)]
    pub async fn reaches(&self, (low, high): (i64, i64)) {
        if !(low..high).contains(&*self.balance) {
            tm::retry();
        }
    }

    /// Empties the account.
    pub fn close(&self) {
        atomically! {
            *self.balance = 0;
            (*self.history).clear();
        }
    }
}

#[test]
fn a_renamed_dependency_works() {
    let account = Account { balance: TVar::new(1), history: TVar::new(Vec::new()) };
    assert_eq!(account.change(2, "in".into()), Ok(()));
    assert_eq!(account.change(-4, "out".into()), Err(-1));
    assert_eq!(account.clone().summary(), (3, 1));
    account.close();
    assert_eq!(account.summary(), (0, 0));
}
