//! The runtime beside its peers, as `WORKLOAD/SUBJECT/THREADS`. `TM_STRATEGY` picks the strategy.

use criterion::{BenchmarkId, Criterion, SamplingMode, Throughput};
use std::time::Duration;

fn main() -> anyhow::Result<()> {
    let mut criterion = Criterion::default()
        .sample_size(20)
        .warm_up_time(Duration::from_millis(500))
        .measurement_time(Duration::from_secs(2))
        .configure_from_args();
    for benchmarks in tm_bench::benchmarks()?.chunk_by(|a, b| a.workload() == b.workload()) {
        let mut group = criterion.benchmark_group(benchmarks[0].workload());
        // Every sample sets its data up and starts its threads, so none should be short.
        group.sampling_mode(SamplingMode::Flat);
        for benchmark in benchmarks {
            let id = BenchmarkId::new(benchmark.subject(), benchmark.threads());
            group.throughput(Throughput::Elements(benchmark.threads() as u64));
            group.bench_function(id, |bencher| {
                bencher.iter_custom(|count| benchmark.time(count).expect("the workload failed"));
            });
        }
        group.finish();
    }
    criterion.final_summary();
    Ok(())
}
