//! The dining philosophers. Each takes both forks or neither, so they cannot deadlock.

use std::thread;
use tm_runtime::{TVar, atomic, retry};

const SEATS: usize = 5;
const MEALS: u32 = 200;

#[derive(Default)]
struct Fork {
    holder: TVar<Option<usize>>,
    uses: TVar<u32>,
}

impl Fork {
    #[atomic]
    fn take(&self, seat: usize) {
        if (*self.holder).is_some() {
            retry();
        }
        *self.holder = Some(seat);
    }

    #[atomic]
    fn put_down(&self, seat: usize) {
        assert_eq!(*self.holder, Some(seat), "a neighbour took the fork in mid-meal");
        *self.holder = None;
        *self.uses += 1;
    }
}

/// If the right fork is in use, the philosopher waits without holding the left one.
#[atomic]
fn take_both(left: &Fork, right: &Fork, seat: usize) {
    left.take(seat);
    right.take(seat);
}

fn main() {
    let forks: [Fork; SEATS] = Default::default();
    thread::scope(|scope| {
        for seat in 0..SEATS {
            let (left, right) = (&forks[seat], &forks[(seat + 1) % SEATS]);
            scope.spawn(move || {
                for _ in 0..MEALS {
                    take_both(left, right, seat);
                    left.put_down(seat);
                    right.put_down(seat);
                }
            });
        }
    });

    assert!(forks.iter().all(|fork| fork.uses.get() == 2 * MEALS));
    println!("{SEATS} philosophers ate {MEALS} meals each");
}
