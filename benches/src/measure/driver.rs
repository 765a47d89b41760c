//! The loop that times every workload, on the runtime and on its peers alike.
//!
//! A thread runs batches of some tens of microseconds, and shares nothing with the others
//! meanwhile. It reads the clock twice a batch: that times the batch's first operation for the
//! percentiles, times the whole batch so that no stall goes unseen, and ends the stage.

use super::latency::Histogram;
use super::{Case, Extent, Sample};
use fastrand::Rng;
use std::sync::{Barrier, OnceLock};
use std::thread;
use std::time::{Duration, Instant};
use tm_runtime::{Stats, stats};

const SHORTEST_BATCH: Duration = Duration::from_micros(15);
/// Bounds the overrun when operations suddenly turn slow. Odd, so as not to beat with a period of
/// the runtime's.
const MOST_IN_BATCH: u64 = 8191;
/// The warm-up is this many times shorter than a stage.
const WARM_UP_DIVISOR: u32 = 8;

/// One thread's own state.
pub struct Worker {
    /// From 0. A companion comes after the busy threads.
    pub index: usize,
    /// Seeded by the case and the index.
    pub random: Rng,
    /// A wrapping sum that the workload keeps, to check its data against in the end.
    pub tally: u64,
}

/// What [`drive`] saw.
pub struct Run {
    /// One for each stage.
    pub samples: Vec<Sample>,
    /// The busy threads' operations, those of the warm-up included.
    pub operations: u64,
    /// The sum of the workers' tallies.
    pub tally: u64,
}

/// A thread beside the busy ones. It is given each stage's number and end, and returns its
/// longest wait, if that is of interest.
pub type Companion<'a> = &'a (dyn Fn(&mut Worker, usize, Instant) -> Duration + Sync);

/// Repeats `operate` on each of the case's threads.
pub fn drive(case: &Case, operate: impl Fn(&mut Worker) + Sync) -> Run {
    drive_stages(case, &[], move |worker, _| operate(worker), None)
}

/// As [`drive`], once for each of `stages`, whose number `operate` is given. The threads stay.
pub fn drive_stages(
    case: &Case,
    stages: &[&str],
    operate: impl Fn(&mut Worker, usize) + Sync,
    companion: Option<Companion<'_>>,
) -> Run {
    let busy = |worker: &mut Worker, lap: &Lap, start: Instant| {
        run_batches(worker, lap.extent, start, |worker| operate(worker, lap.stage))
    };
    run_laps(case, stages, &busy, companion)
}

/// A stage, or the warm-up.
struct Lap {
    stage: usize,
    extent: Extent,
    start: OnceLock<(Stats, Instant)>,
}

/// What one thread did in one lap.
#[derive(Default)]
struct Effort {
    operations: u64,
    elapsed: Duration,
    latencies: Histogram,
}

type Busy<'a> = &'a (dyn Fn(&mut Worker, &Lap, Instant) -> Effort + Sync);

#[inline(always)]
fn run_batches(
    kept: &mut Worker,
    extent: Extent,
    start: Instant,
    operate: impl Fn(&mut Worker),
) -> Effort {
    let (length, quota) = match extent {
        Extent::Time(length) => (length, u64::MAX),
        Extent::Operations(quota) => (Duration::MAX, quota),
    };
    // A local copy can stay in registers.
    let mut worker = Worker { random: kept.random.clone(), ..*kept };
    let mut effort = Effort::default();
    let (mut batch, mut before) = (1, Instant::now());
    loop {
        operate(&mut worker);
        effort.latencies.add(before.elapsed(), batch);
        for _ in 1..batch {
            operate(&mut worker);
        }
        let after = Instant::now();
        effort.operations += batch;
        effort.latencies.bound(after - before);
        effort.elapsed = after - start;
        if effort.elapsed >= length || effort.operations >= quota {
            *kept = worker;
            return effort;
        }
        batch = next_batch(batch, after - before).min(quota - effort.operations);
        before = after;
    }
}

#[inline]
fn next_batch(batch: u64, took: Duration) -> u64 {
    if took < SHORTEST_BATCH {
        (2 * batch + 1).min(MOST_IN_BATCH)
    } else if took > 3 * SHORTEST_BATCH {
        (batch / 2).max(1)
    } else {
        batch
    }
}

fn plan_laps(extent: Extent, stages: usize) -> Vec<Lap> {
    let warm_up = match extent {
        Extent::Time(length) => Extent::Time(length / WARM_UP_DIVISOR),
        Extent::Operations(_) => Extent::Operations(1),
    };
    let laps = [(0, warm_up)].into_iter().chain((0..stages).map(|stage| (stage, extent)));
    laps.map(|(stage, extent)| Lap { stage, extent, start: OnceLock::new() }).collect()
}

fn run_laps(case: &Case, stages: &[&str], busy: Busy<'_>, companion: Option<Companion<'_>>) -> Run {
    let laps = plan_laps(case.extent, stages.len().max(1));
    let barrier = Barrier::new(case.threads + usize::from(companion.is_some()));
    let run_thread = |mut worker: Worker| {
        let run_lap = |lap: &Lap| {
            barrier.wait();
            let start = lap.start.get_or_init(|| (stats(), Instant::now())).1;
            let mut effort = Effort::default();
            match (companion.filter(|_| worker.index == case.threads), lap.extent) {
                (None, _) => effort = busy(&mut worker, lap, start),
                (Some(companion), Extent::Time(length)) => {
                    effort.latencies.bound(companion(&mut worker, lap.stage, start + length));
                }
                (Some(_), Extent::Operations(_)) => unreachable!("a companion needs a deadline"),
            }
            effort
        };
        (laps.iter().map(run_lap).collect::<Vec<_>>(), worker.tally)
    };
    let mut seeds = Rng::with_seed(case.seed);
    let (efforts, tallies): (Vec<_>, Vec<_>) = thread::scope(|scope| {
        let start_thread = |index| {
            let worker = Worker { index, random: seeds.fork(), tally: 0 };
            scope.spawn(move || run_thread(worker))
        };
        let count = case.threads + usize::from(companion.is_some());
        let threads: Vec<_> = (0..count).map(start_thread).collect();
        threads.into_iter().map(|thread| thread.join().expect("a worker panicked")).unzip()
    });

    let starts = laps.iter().filter_map(|lap| lap.start.get());
    let marks: Vec<_> = starts.map(|(stats, _)| stats.clone()).chain([stats()]).collect();
    let samples = (1..laps.len()).map(|lap| Sample {
        stage: stages.get(laps[lap].stage).map(|name| (*name).to_owned()),
        counters: (&marks[lap + 1].since(&marks[lap])).into(),
        ..combine(efforts.iter().map(|thread| &thread[lap]).collect(), case.threads)
    });
    Run {
        samples: samples.collect(),
        operations: efforts.iter().flatten().map(|effort| effort.operations).sum(),
        tally: tallies.into_iter().fold(0, u64::wrapping_add),
    }
}

fn combine(efforts: Vec<&Effort>, busy_threads: usize) -> Sample {
    let mut latencies = Histogram::default();
    efforts.iter().for_each(|effort| latencies.merge(&effort.latencies));
    let counts = efforts[..busy_threads].iter().map(|effort| effort.operations);
    let operations = counts.clone().sum();
    Sample {
        operations,
        elapsed: efforts.iter().map(|effort| effort.elapsed).max().unwrap_or_default(),
        slowest_thread_share: counts.min().map(|least| least as f64 / operations as f64),
        latency: Some(latencies.summary()),
        ..Sample::default()
    }
}
