//! A queue's waiting, and its refusals.

use tm_runtime::collections::TQueue;
use tm_runtime::{AbortCause, stats};
use tm_tests::{beside, everywhere, panic_message, wait_until};

fn wait_for_a_sleeper(retries_before: u64) {
    wait_until(|| stats().aborts(AbortCause::Retry) > retries_before);
}

#[test]
fn each_end_wakes_the_other() {
    everywhere(|| {
        let (queue, retries) = (TQueue::bounded(200), || stats().aborts(AbortCause::Retry));
        let push_late = || _ = (wait_for_a_sleeper(0), queue.push(7));
        assert_eq!(beside(|| queue.pop(), push_late), 7);

        queue.extend(0..200);
        let before = retries();
        beside(|| queue.push(200), || _ = (wait_for_a_sleeper(before), queue.pop()));
        assert!(queue.iter().eq(1..=200));

        let before = retries();
        beside(|| queue.extend(0..3), || _ = (wait_for_a_sleeper(before), queue.clear()));
        assert!(queue.iter().eq(0..3));
    });
}

#[test]
fn what_could_never_finish_is_refused() {
    assert!(panic_message(|| TQueue::<u8>::bounded(0)).contains("capacity of at least 1"));
    let queue = TQueue::bounded(2);
    assert!(panic_message(|| queue.extend(0..3)).contains("can never fit"));
    assert_eq!((queue.len(), queue.capacity()), (0, Some(2)));
}

#[test]
fn a_collected_queue_goes_on_from_any_length() {
    for len in [0, 1, 31, 32, 33, 64, 100] {
        let queue: TQueue<_> = (0..len).collect();
        queue.push(len);
        assert!(std::iter::from_fn(|| queue.try_pop()).eq(0..=len));
    }
}
