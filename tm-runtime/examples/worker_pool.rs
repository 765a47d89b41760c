//! A pool of tokio tasks. In an `#[atomic] async fn`, waiting suspends the task, not its thread.

use tm_runtime::collections::{TBTreeMap, TQueue};
use tm_runtime::{TVar, atomic, or_else, retry};

const JOBS: u64 = 200;

/// A clone shares the same queue, flag and results.
#[derive(Clone)]
struct Pool {
    jobs: TQueue<u64>,
    is_closing: TVar<bool>,
    results: TBTreeMap<u64, u64>,
}

impl Pool {
    /// Waits while the queue is full.
    #[atomic]
    async fn submit(&self, job: u64) {
        self.jobs.push(job);
    }

    /// Waits for a job. Gives `None` once the pool is closing and the queue is empty.
    #[atomic]
    async fn next_job(&self) -> Option<u64> {
        or_else(|| Some(self.jobs.pop()), || if *self.is_closing { None } else { retry() })
    }

    async fn work(self) {
        while let Some(job) = self.next_job().await {
            self.results.insert(job, job * job);
        }
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let pool =
        Pool { jobs: TQueue::bounded(4), is_closing: TVar::new(false), results: TBTreeMap::new() };

    // Eight workers wait on two threads, and block neither.
    let runtime = tokio::runtime::Builder::new_multi_thread().worker_threads(2).build()?;
    let workers = [(); 8].map(|()| runtime.spawn(pool.clone().work()));
    runtime.block_on(async {
        for job in 0..JOBS {
            pool.submit(job).await;
        }
    });
    pool.is_closing.set(true);
    for worker in workers {
        runtime.block_on(worker)?;
    }

    assert!(pool.results.iter().eq((0..JOBS).map(|job| (job, job * job))));
    println!("{JOBS} jobs done");
    Ok(())
}
