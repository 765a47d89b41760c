//! `tm-bench targets`: each speed target beside its measured ratio.

mod goals;
mod outcome;

use crate::cli::{Files, Targets, flatten};
use crate::measure::{Baseline, Case, Session, Settings, Sweep};
use crate::output::{Output, notes};
use anyhow::{Result, ensure};
use goals::Target;
use outcome::Outcome;
use tm_runtime::Htm;

const REPEATS: usize = 5;

/// Runs the command. A missed target is a finding, not a failure.
pub fn targets(flags: &Targets) -> Result<()> {
    let (workloads, strategies) = (flatten(&flags.workload), flatten(&flags.strategy));
    let mut targets = goals::all();
    targets.retain(|t| workloads.contains(&t.workload) && strategies.contains(&t.strategy));
    ensure!(!targets.is_empty(), "no target has one of these workloads and strategies");

    let mut groups = Vec::new();
    for targets in targets.chunk_by(|a, b| a.workload == b.workload) {
        groups.push((targets, cases(targets, flags)?));
    }
    let all: Vec<_> = groups.iter().flat_map(|(_, cases)| cases).collect();
    let repeats = flags.timing.repeats.unwrap_or(REPEATS);
    let mut output = Output::open(&flags.format, &Files::default())?;
    output.text(&(notes::preface(&all, repeats).join("\n") + "\n\n"))?;

    let mut session = Session::new(all.len(), repeats);
    let mut outcomes = Vec::new();
    for (targets, cases) in &groups {
        let records = session.measure(cases)?;
        for outcome in targets.iter().filter_map(|target| Outcome::find(*target, &records)) {
            output.object(outcome.fields())?;
            outcomes.push(outcome);
        }
    }
    output.text(&outcome::table(&outcomes))
}

/// The distinct cases that the targets of one workload compare.
fn cases(targets: &[Target], flags: &Targets) -> Result<Vec<Case>> {
    let mut cases = Vec::new();
    for target in targets {
        let settings = vec![Settings::new(target.strategy, Htm::Off)];
        let sweep = Sweep {
            peers: match target.baseline {
                Baseline::Peer(peer) => vec![peer],
                Baseline::FirstStage => Vec::new(),
            },
            threads: vec![target.threads],
            size: flags.size,
            ..Sweep::new(settings, flags.timing.duration(), flags.timing.seed)
        };
        sweep.add_cases(target.workload, &mut cases)?;
    }
    Ok(cases)
}
