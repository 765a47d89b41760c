//! A bounded queue between two threads. Time-outs and closing are composed from `or_else`.

use std::thread;
use std::time::{Duration, Instant};
use tm_runtime::collections::TQueue;
use tm_runtime::{TVar, atomic, or_else, retry_until};

const ITEMS: u32 = 1_000;

struct Channel {
    items: TQueue<u32>,
    is_closed: TVar<bool>,
}

#[derive(Debug, PartialEq)]
enum NoItem {
    Closed,
    TimedOut,
}

impl Channel {
    /// Sleeps until an item comes, the channel closes or the deadline passes.
    #[atomic]
    fn receive(&self, deadline: Instant) -> Result<u32, NoItem> {
        or_else(
            || Ok(self.items.pop()),
            || {
                if *self.is_closed {
                    return Err(NoItem::Closed);
                }
                retry_until(deadline);
                Err(NoItem::TimedOut)
            },
        )
    }
}

fn main() {
    let channel = Channel { items: TQueue::bounded(16), is_closed: TVar::new(false) };
    let after = |milliseconds| Instant::now() + Duration::from_millis(milliseconds);

    assert_eq!(channel.receive(after(10)), Err(NoItem::TimedOut));

    let mut received = Vec::new();
    thread::scope(|scope| {
        scope.spawn(|| {
            // `push` sleeps while the queue is full.
            (0..ITEMS).for_each(|item| channel.items.push(item));
            channel.is_closed.set(true);
        });
        loop {
            match channel.receive(after(100)) {
                Ok(item) => received.push(item),
                Err(NoItem::TimedOut) => println!("still waiting"),
                Err(NoItem::Closed) => break,
            }
        }
    });

    assert!(received.into_iter().eq(0..ITEMS));
    println!("received {ITEMS} items in order");
}
