//! Memory stays bounded, and a warm thread allocates nothing.
#![cfg(not(tm_loom))]

mod support;

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::thread;

use htm_sim::{begin, load, plain};
use support::*;

static LIVE_BYTES: AtomicUsize = AtomicUsize::new(0);
thread_local! {
    static ALLOCATIONS: AtomicUsize = const { AtomicUsize::new(0) };
}

struct Counting;

// SAFETY: every request goes to the system's allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.with(|count| count.fetch_add(1, Relaxed));
        LIVE_BYTES.fetch_add(layout.size(), Relaxed);
        // SAFETY: the caller's promise, passed on.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        LIVE_BYTES.fetch_sub(layout.size(), Relaxed);
        // SAFETY: the caller's promise, passed on.
        unsafe { System.dealloc(block, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

// One test, since a second would disturb the count of live bytes.
#[test]
fn neither_new_lines_nor_dead_threads_take_memory() {
    let words = words(100_000);
    let visit = |words: &[Word]| {
        for chunk in words.chunks(10) {
            transact(|| chunk.iter().try_for_each(|word| store(word, load(word)? + 1))).unwrap();
            assert_eq!(plain::load(chunk[0]), 1);
        }
    };
    let (warm_up, fresh) = words.split_at(20_000);
    visit(warm_up);
    let before = ALLOCATIONS.with(|count| count.load(Relaxed));
    visit(fresh);
    assert_eq!(ALLOCATIONS.with(|count| count.load(Relaxed)), before);

    let word = words[0];
    let die_in_transaction = || {
        let thread = thread::spawn(move || begin().and_then(|()| load(word)).unwrap());
        assert_eq!(thread.join().unwrap(), 1);
    };
    die_in_transaction();
    let before = LIVE_BYTES.load(Relaxed);
    (0..300).for_each(|_| die_in_transaction());
    // The slack is for the test harness's own thread; one leaked identity a thread exceeds it.
    assert!(LIVE_BYTES.load(Relaxed) < before + 4096);
}
