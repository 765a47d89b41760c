//! Jobs that need several kinds of resource. Each gets all of a request at once, or waits.

use std::thread;
use tm_runtime::collections::THashMap;
use tm_runtime::{atomic, atomically, or_else, retry};

type Request = &'static [(&'static str, u32)];

const MACHINE: Request = &[("cores", 8), ("gpus", 1), ("gigabytes", 16)];
const ON_THE_GPU: Request = &[("cores", 1), ("gpus", 1), ("gigabytes", 8)];
const ON_THE_CPU: Request = &[("cores", 6), ("gigabytes", 4)];

struct Allocator {
    free: THashMap<&'static str, u32>,
}

impl Allocator {
    /// A shortage of one kind undoes the taking of the others, so nobody waits while holding any.
    #[atomic]
    fn acquire(&self, request: Request) -> Request {
        for &(kind, amount) in request {
            let free = self.free.get(kind).expect("the machine has every kind");
            self.free.insert(kind, free.checked_sub(amount).unwrap_or_else(|| retry()));
        }
        request
    }

    /// Waits for whichever becomes possible first.
    #[atomic]
    fn acquire_either(&self, preferred: Request, other: Request) -> Request {
        or_else(|| self.acquire(preferred), || self.acquire(other))
    }

    #[atomic]
    fn release(&self, request: Request) {
        for &(kind, amount) in request {
            self.free.with_mut(kind, |free| *free += amount);
        }
    }
}

fn main() {
    let allocator = Allocator { free: MACHINE.iter().copied().collect() };
    let acquire = || allocator.acquire_either(ON_THE_GPU, ON_THE_CPU);

    // The second job finds the GPU taken, and settles for the CPU.
    let grants = [acquire(), acquire()];
    assert_eq!(grants, [ON_THE_GPU, ON_THE_CPU]);
    atomically! { grants.iter().for_each(|grant| allocator.release(grant)) };

    thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| (0..200).for_each(|_| allocator.release(acquire())));
        }
    });

    assert!(MACHINE.iter().all(|&(kind, amount)| allocator.free.get(kind) == Some(amount)));
    println!("everything was given back: {:?}", allocator.free);
}
