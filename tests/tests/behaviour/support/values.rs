//! Values whose clones and drops can be watched.

use std::collections::HashSet;
use std::sync::{Arc, Mutex};
use tm_runtime::collect_garbage;
use tm_tests::{panic_message, quiet_panic};

/// Knows which of its values are alive.
#[derive(Clone, Debug, Default)]
pub struct Ledger(Arc<Mutex<Entries>>);

#[derive(Debug, Default)]
struct Entries {
    made: usize,
    dropped: usize,
    alive: HashSet<usize>,
}

#[derive(Debug)]
pub struct Tracked {
    pub number: u64,
    serial: usize,
    ledger: Ledger,
}

impl Ledger {
    pub fn value(&self, number: u64) -> Tracked {
        let mut entries = self.0.lock().unwrap();
        let serial = entries.made;
        entries.made += 1;
        entries.alive.insert(serial);
        Tracked { number, serial, ledger: self.clone() }
    }

    pub fn made(&self) -> usize {
        self.0.lock().unwrap().made
    }

    pub fn alive(&self) -> usize {
        self.0.lock().unwrap().alive.len()
    }

    /// Collects garbage, and checks that all but `alive` values were dropped, each once.
    #[track_caller]
    pub fn assert_alive(&self, alive: usize) {
        collect_garbage();
        let dropped = self.0.lock().unwrap().dropped;
        assert_eq!((self.alive(), self.made() - alive), (alive, dropped), "(alive, drops)");
    }
}

impl Tracked {
    pub fn is_alive(&self) -> bool {
        self.ledger.0.lock().unwrap().alive.contains(&self.serial)
    }
}

impl Clone for Tracked {
    fn clone(&self) -> Self {
        assert!(self.is_alive(), "a dropped value was cloned");
        self.ledger.value(self.number)
    }
}

impl Drop for Tracked {
    fn drop(&mut self) {
        let mut entries = self.ledger.0.lock().unwrap();
        entries.dropped += 1;
        entries.alive.remove(&self.serial);
    }
}

/// Runs a closure when it is dropped.
pub struct OnDrop<F: FnOnce()>(Option<F>);

impl<F: FnOnce()> OnDrop<F> {
    pub fn new(work: F) -> Self {
        Self(Some(work))
    }
}

impl<F: FnOnce()> Drop for OnDrop<F> {
    fn drop(&mut self) {
        self.0.take().unwrap()();
    }
}

/// Does `work` in a destructor that a panic has called.
pub fn while_unwinding(work: impl FnOnce()) {
    let message = panic_message(|| {
        let _guard = OnDrop::new(work);
        quiet_panic("unwinding")
    });
    assert_eq!(message, "unwinding");
}
