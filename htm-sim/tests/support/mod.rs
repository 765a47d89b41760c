//! Memory with a known layout, and ways to force a schedule.
#![allow(dead_code)] // Each test program uses its own part.

use std::sync::atomic::AtomicU64;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread;

use htm_sim::{Faults, Profile, Status};

pub const ZERO: Status = Status::from_bits(0);
pub const SPURIOUS: Status = Status::from_bits(0b10);
pub const CONFLICT: Status = Status::from_bits(0b110);
pub const CAPACITY: Status = Status::from_bits(0b1000);

pub type Word = &'static AtomicU64;

#[repr(align(4096))]
struct Page([[AtomicU64; 8]; 64]);

/// Consecutive zeroed cache lines from the start of a page; never freed.
pub fn lines(count: usize) -> Vec<&'static [AtomicU64; 8]> {
    // Keeps the pages reachable, for leak checkers.
    static ALL: Mutex<Vec<&'static [Page]>> = Mutex::new(Vec::new());
    let page = |_| Page(std::array::from_fn(|_| Default::default()));
    let pages: &'static [Page] = Vec::from_iter((0..count.div_ceil(64)).map(page)).leak();
    ALL.lock().unwrap().push(pages);
    pages.iter().flat_map(|page| &page.0).take(count).collect()
}

/// The first words of consecutive lines.
pub fn words(count: usize) -> Vec<Word> {
    lines(count).into_iter().map(|line| &line[0]).collect()
}

pub fn apart<const N: usize>() -> [Word; N] {
    words(N).try_into().unwrap()
}

pub fn store(word: Word, value: u64) -> Result<(), Status> {
    // SAFETY: the word is never freed.
    unsafe { htm_sim::store(word, value) }
}

pub fn transact<T>(body: impl FnOnce() -> Result<T, Status>) -> Result<T, Status> {
    htm_sim::begin()?;
    let value = body()?;
    htm_sim::commit().map(|()| value)
}

/// The settings are process-wide, so tests that change them take turns.
pub fn configured(profile: Profile, faults: Faults) -> MutexGuard<'static, ()> {
    static TURN: Mutex<()> = Mutex::new(());
    let turn = TURN.lock().unwrap_or_else(PoisonError::into_inner);
    htm_sim::configure(profile, faults);
    turn
}

/// A second thread that stands still between the steps it is given.
pub struct Other(Sender<Box<dyn FnOnce() + Send>>);

impl Other {
    pub fn new() -> Self {
        let (steps, inbox): (_, Receiver<Box<dyn FnOnce() + Send>>) = channel();
        thread::spawn(move || inbox.into_iter().for_each(|step| step()));
        Self(steps)
    }

    pub fn run<T: Send + 'static>(&self, step: impl FnOnce() -> T + Send + 'static) -> T {
        let (reply, answer) = channel();
        self.0.send(Box::new(move || reply.send(step()).unwrap())).unwrap();
        answer.recv().unwrap()
    }
}
