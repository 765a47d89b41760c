//! Predictions for many cores, and how far the simulator agrees with published measurements.

use super::{code, default_settings};
use crate::apps::Size;
use crate::cli::Figures;
use crate::commands::comparisons::{self, HYBRIDS};
use crate::measure::{Baseline, Cores, Counters, Record, Settings, Sweep};
use crate::output::units::{count, counted, percent, ratio};
use crate::output::{Column, Destination, Table, charts};
use crate::workloads::*;
use anyhow::{Context, Result};
use std::path::Path;
use std::time::Duration;
use tm_runtime::{Htm, Strategy};

const CHART: &str = "docs/throughput.svg";
const DURATION: Duration = Duration::from_millis(128);

/// Keys, the percentage of updates and threads; then the percentages of attempts that aborted and of
/// operations that fell back: kryptos23/hytm, `data/dsbench6_zyra`, `hytm1`, pinned to one socket.
const TREE: [(u64, u32, usize, f64, f64); 7] = [
    (10_000, 10, 1, 1.16, 0.058),
    (10_000, 10, 18, 2.09, 0.058),
    (10_000, 10, 36, 3.11, 0.058),
    (10_000, 40, 18, 7.73, 0.235),
    (100_000, 40, 18, 7.63, 0.234),
    (100_000, 40, 36, 10.91, 0.234),
    (10_000, 0, 36, 0.038, 0.003),
];
/// An application of STAMP, our input, threads, and its speed over one thread's: tsumulab/pandora.
const STAMP: [(&str, Size, usize, f64); 5] = [
    ("vacation", Size::Large, 40, 21.7),
    ("intruder", Size::Small, 8, 4.22),
    ("intruder", Size::Small, 40, 1.15),
    ("genome", Size::Small, 40, 0.82),
    ("labyrinth", Size::Small, 40, 0.92),
];

fn sweep(flags: &Figures, settings: impl IntoIterator<Item = Settings>, cores: Cores) -> Sweep {
    let duration = flags.timing.duration.unwrap_or(DURATION);
    Sweep { cores, ..Sweep::new(Vec::from_iter(settings), duration, flags.timing.seed) }
}

fn defaults_on(htm: Htm) -> Settings {
    Settings { htm, ..default_settings() }
}

fn speed_up(record: &Record) -> Option<String> {
    record.ratio(Baseline::OneThread).map(ratio)
}

/// Throughput and fallback rate of each hybrid and of elision. It also draws the chart.
pub fn by_cores(flags: &Figures) -> Result<Vec<String>> {
    let chart = Destination::check(Path::new(CHART))?;
    let settings = HYBRIDS.map(|strategy| Settings { strategy, ..default_settings() });
    let usual = sweep(flags, settings, Cores::SimulatedToFit);
    let mut cases = comparisons::on_many_cores(SEARCH_TREE, &usual)?;
    cases.extend(comparisons::on_many_cores(BANK, &usual)?);
    let records = flags.measure(&cases)?;
    chart.write(&charts::by_cores(&records)?.context("nothing was simulated")?)?;
    Ok(vec![flags.captioned(&comparisons::by_cores(&records), &records)])
}

/// The speed on 64 cores over that on one.
pub fn scaling(flags: &Figures) -> Result<Vec<String>> {
    let mut workloads = vec![DISJOINT, BANK, HASH_U64, BTREE_MAP];
    workloads.extend(Workload::all().into_iter().filter(Workload::is_application));
    let stm = Settings { strategy: Strategy::Stm, ..defaults_on(Htm::Off) };
    let settings = [defaults_on(Htm::Sim), defaults_on(Htm::Off), stm];
    let usual = sweep(flags, settings, Cores::Simulated(64));
    let records = flags.measure(&Sweep { threads: vec![1, 64], ..usual }.cases(&workloads)?)?;
    let labels = [Column::left("Workload", |it: &Record| code(it.case.workload))];
    let table = Table::pivot(&labels, records.iter().filter(|it| it.case.threads > 1), |it| {
        let title = match it.case.subject.settings() {
            Some(settings) if *settings == stm => "`stm`",
            _ if it.case.hardware() == Htm::Off => "Default, without RTM",
            _ => "Default, with RTM",
        };
        let rate = count(it.median.ops_per_sec());
        (title.to_owned(), format!("{} ({rate})", speed_up(it).unwrap_or_default()))
    });
    Ok(vec![flags.captioned(&table, &records)])
}

/// Predictions beside the counts of real hardware.
pub fn published(flags: &Figures) -> Result<Vec<String>> {
    Ok(vec![tree(flags)?, stamp(flags)?])
}

fn tree(flags: &Figures) -> Result<String> {
    let usual = sweep(flags, [], Cores::Simulated(Cores::PUBLISHED));
    let mut cases = Vec::new();
    for (keys, updates, threads, ..) in TREE {
        let (peers, tree) = (vec![Peer::Elision], TreeShape { keys, updates });
        Sweep { peers, tree, threads: vec![threads], ..usual.clone() }
            .add_cases(SEARCH_TREE, &mut cases)?;
    }
    let records = flags.measure(&cases)?;
    type Row = ((u64, u32, usize, f64, f64), Counters);
    let rows =
        Vec::from_iter(TREE.into_iter().zip(records.iter().map(|it| it.median.counters.clone())));
    let columns = [
        Column::right("Keys", |(it, _): &Row| it.0.to_string()),
        Column::right("Updates", |(it, _): &Row| format!("{}%", it.1)),
        Column::right("Threads", |(it, _): &Row| it.2.to_string()),
        Column::right("Attempts that abort, published", |(it, _): &Row| format!("{}%", it.3)),
        Column::right("Predicted", |(_, it): &Row| format!("{:.3}%", 100.0 * it.abort_rate)),
        Column::right("Fallback rate, published", |(it, _): &Row| percent(it.4)),
        Column::right("Predicted", |(_, it): &Row| percent(100.0 * it.fallback_rate)),
    ];
    Ok(flags.captioned(&Table::new(&columns, &rows), &records))
}

fn stamp(flags: &Figures) -> Result<String> {
    // Like elision, `hytm` keeps a lone thread in hardware.
    let settings = Settings { strategy: Strategy::Hytm, ..defaults_on(Htm::Sim) };
    let (usual, mut cases) = (sweep(flags, [settings], Cores::Simulated(40)), Vec::new());
    for (name, size, threads, _) in STAMP {
        Sweep { threads: vec![1, threads], size, ..usual.clone() }
            .add_cases(name.parse()?, &mut cases)?;
    }
    let records = flags.measure(&cases)?;
    type Row = (Record, f64);
    let parallel = records.iter().filter(|it| it.case.threads > 1).cloned();
    let rows: Vec<Row> = parallel.zip(STAMP.map(|(.., speed_up)| speed_up)).collect();
    let columns = [
        Column::left("Application", |(it, _): &Row| code(it.case.workload)),
        Column::left("Our input", |(it, _): &Row| it.case.input.to_string()),
        Column::right("On", |(it, _): &Row| counted(it.case.threads, "core")),
        Column::right("STAMP's, by elision, published", |(_, published): &Row| ratio(*published)),
        Column::right("Ours, under `hytm`, predicted", |(it, _): &Row| speed_up(it)),
    ];
    Ok(flags.captioned(&Table::new(&columns, &rows), &records))
}
