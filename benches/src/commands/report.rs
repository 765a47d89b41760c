//! `tm-bench` without a command: the fallback-rate report.

use super::comparisons::{self, Contest, HEADLINE, HYBRIDS, MACHINES};
use super::plan::{Section, carry_out};
use crate::cli::{Environment, Preset, settings_in_force};
use crate::measure::{Record, Settings, Sweep, back_end};
use crate::output::{Column, tables, units};
use crate::workloads::{BANK, COUNTER, FOOTPRINT, Peer, SCAN, SEARCH_TREE, SHIFT, Workload};
use anyhow::Result;
use std::time::Duration;
use tm_runtime::{Htm, Strategy};

/// These keep the whole report well under half a minute.
const DURATION: Duration = Duration::from_millis(25);
const SIMULATED: [(Workload, Duration); 2] =
    [(SEARCH_TREE, Duration::from_millis(48)), (BANK, Duration::from_millis(32))];

/// Runs the command.
pub fn report(flags: &Preset) -> Result<()> {
    let (chosen, timing) = (Strategy::if_set()?, &flags.timing);
    let usual = settings_in_force(back_end(Htm::in_force()?)?)?;
    let sweep = |strategies: &[Strategy], duration| {
        let strategies = if chosen.is_some() { chosen.as_slice() } else { strategies };
        let settings = strategies.iter().map(|&strategy| Settings { strategy, ..usual });
        Sweep::new(settings.collect(), timing.duration.unwrap_or(duration), timing.seed)
    };
    // What a program gets on this machine.
    let real = Settings { htm: if usual.htm == Htm::Sim { Htm::Off } else { usual.htm }, ..usual };

    let mut sections = Vec::new();
    for choice in HEADLINE {
        let (mut cases, sweep) =
            (Vec::new(), Sweep { settings: vec![real], ..sweep(&[], DURATION) });
        comparisons::add_contest(*choice, &sweep, &mut cases)?;
        sections.push(Section { cases, tables: tables::speed });
    }
    if cfg!(feature = "sim") {
        for (workload, duration) in SIMULATED {
            let cases = comparisons::on_many_cores(workload, &sweep(&HYBRIDS, duration))?;
            sections.push(Section { cases, tables: tables::paths });
        }
    }
    let mut broad =
        Sweep { peers: Peer::ALL.to_vec(), threads: vec![1, 2], ..sweep(Strategy::ALL, DURATION) };
    if usual.is_emulated() {
        broad.settings.push(real);
    }
    for workload in [BANK, COUNTER, SCAN] {
        sections.push(Section { cases: broad.cases(&[workload])?, tables: paths_and_real_speed });
    }
    for workload in [FOOTPRINT, SHIFT] {
        let cases = sweep(&[Strategy::Phtm, Strategy::Hytm], DURATION).cases(&[workload])?;
        sections.push(Section { cases, tables: tables::paths });
    }
    carry_out(&sections, Some(summary), timing, &flags.view)
}

fn summary(records: &[Record]) -> String {
    let labels = [
        Column::left("workload", |it: &Contest| it.record.case.workload.to_string()),
        Column::left("against", |it: &Contest| it.peer.about().to_owned()),
    ];
    let all = Vec::from_iter(records);
    let speed = comparisons::against_peers(HEADLINE, &all, &labels, |it| units::ratio(it.ratio));
    let mut text =
        format!("\nSpeed here, over what you might use instead (above 1× is faster):\n{speed}");
    let tree: Vec<_> = records.iter().filter(|it| it.case.workload == SEARCH_TREE).collect();
    if !tree.is_empty() {
        let table = comparisons::by_cores(tree);
        text += &format!(
            "\nOperations a second and fallback rate of search-tree, SIMULATED with RTM:\n{table}  {MACHINES}\n  \
             Alone, `phtm` leaves hardware by choice, for a faster path.\n"
        );
    }
    text
}

fn paths_and_real_speed(records: &[Record]) -> String {
    let real = records.iter().filter(|record| !record.case.has_emulator_speed());
    format!("{}\n{}", tables::paths(records), tables::speed(&real.cloned().collect::<Vec<_>>()))
}
