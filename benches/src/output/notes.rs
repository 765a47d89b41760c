//! What a reader needs besides the figures.

use crate::machine;
use crate::measure::{Case, Extent, Settings};
use tm_runtime::{Htm, rtm_support};

/// What the columns mean.
pub const LEGEND: &str = "\
fallback: the share of commits that were not in hardware. Aborts are a percentage of the commits.
switches: changes of phase. spread: the range of the repeats. /peer: throughput over that peer's.
slowest: the slowest thread's share of the work. p99.9, worst: the latency of an operation.
";

/// The machine, the back ends and the method, a line each.
pub fn preface(cases: &[&Case], repeats: usize) -> Vec<String> {
    let settings = || cases.iter().filter_map(|case| case.subject.settings());
    let mut lines = vec![machine::describe()];
    if settings().any(|it| it.tries_hardware() && it.htm == Htm::Rtm) {
        lines.push("Hardware transactions: real RTM, in the rows that say RTM.".to_owned());
    }
    let mut profiles = Vec::new();
    for profile in settings().filter(|it| it.is_emulated()).map(|it| it.sim_profile.to_string()) {
        if !profiles.contains(&profile) {
            profiles.push(profile);
        }
    }
    if !profiles.is_empty() {
        let why = rtm_support().err().map(|cause| format!("; {cause}")).unwrap_or_default();
        lines.push(format!("Hardware transactions: EMULATED ({}){why}.", profiles.join(", ")));
        lines.push(
            "Emulated rows estimate fallback rates. Their speed is the emulator's, not hardware's."
                .to_owned(),
        );
    }
    if !settings().any(Settings::tries_hardware) {
        lines.push("Hardware transactions: none, neither RTM nor emulated.".to_owned());
    }
    let timed = cases.iter().find_map(|case| match case.extent {
        Extent::Time(length) if case.size().is_none() => Some(format!(" of {length:?}")),
        _ => None,
    });
    let length = timed.unwrap_or_default();
    lines.push(match repeats {
        1 => format!("Each row is one run{length}."),
        _ => format!("Each row is the median of {repeats} interleaved runs{length}."),
    });
    lines
}
