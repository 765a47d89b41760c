//! A readers-writer lock that prefers writers, for a resource that transactions cannot undo.
//!
//! Data in variables needs no such lock. Here two plain atomics stand for a file's two halves.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::thread;
use tm_runtime::{TVar, atomic, atomically, retry};

const WRITERS: u32 = 2;
const TURNS: u32 = 200;

#[derive(Default)]
struct Lock {
    readers: TVar<u32>,
    /// Those that wait, and the one that writes.
    writers: TVar<u32>,
    is_writing: TVar<bool>,
}

impl Lock {
    #[atomic]
    fn start_reading(&self) {
        if *self.writers > 0 {
            retry();
        }
        *self.readers += 1;
    }

    #[atomic]
    fn start_writing(&self) {
        if *self.readers > 0 || *self.is_writing {
            retry();
        }
        *self.is_writing = true;
    }

    fn read(&self, work: impl FnOnce()) {
        self.start_reading();
        work();
        atomically! { *self.readers -= 1 };
    }

    fn write(&self, work: impl FnOnce()) {
        // A transaction of its own, so that new readers see it while this writer waits.
        atomically! { *self.writers += 1 };
        self.start_writing();
        work();
        atomically! {
            *self.is_writing = false;
            *self.writers -= 1;
        };
    }
}

fn main() {
    let (lock, halves) = (Lock::default(), [AtomicU32::new(0), AtomicU32::new(0)]);
    let revise = || halves.iter().for_each(|half| half.store(half.load(Relaxed) + 1, Relaxed));
    let compare = || assert_eq!(halves[0].load(Relaxed), halves[1].load(Relaxed));

    thread::scope(|scope| {
        for _ in 0..WRITERS {
            scope.spawn(|| (0..TURNS).for_each(|_| lock.write(revise)));
        }
        for _ in 0..3 {
            scope.spawn(|| (0..TURNS).for_each(|_| lock.read(compare)));
        }
    });

    assert_eq!(halves.map(AtomicU32::into_inner), [WRITERS * TURNS; 2]);
    println!("no reader saw half of {} revisions", WRITERS * TURNS);
}
