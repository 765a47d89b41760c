//! `tm-bench doctor`: whether RTM is usable, and if not, what to try.

use crate::machine;
use crate::output::print;
use anyhow::Result;
use std::fmt::Write;
use tm_runtime::{Config, RtmUnavailable, rtm_support};

const WITHOUT_RTM: &str = "\
The runtime works without RTM, on its software paths:
  - `tm-bench run --htm off --peer all` measures the speed that a program gets here.
  - `tm-bench run --htm sim` estimates fallback rates on the emulator.
  - `rtm-run`, from the crate htm-sim, runs the real RTM instructions for tests (x86-64 Linux).
";

/// What Linux says of the CPU.
struct Clues {
    vendor: Option<String>,
    is_virtual: bool,
    /// The kernel's `tsx=` option.
    tsx: Option<String>,
}

impl Clues {
    fn gather() -> Self {
        let flags = machine::cpu_info("flags").unwrap_or_default();
        let options = std::fs::read_to_string("/proc/cmdline").unwrap_or_default();
        let tsx = options.split_whitespace().rev().find_map(|option| option.strip_prefix("tsx="));
        Self {
            vendor: machine::cpu_info("vendor_id"),
            is_virtual: flags.split_whitespace().any(|flag| flag == "hypervisor"),
            tsx: tsx.map(str::to_owned),
        }
    }
}

/// Runs the command. Having no RTM is a finding, not a failure.
pub fn doctor() -> Result<()> {
    let mut text = format!("{}\n\n", machine::describe());
    match rtm_support() {
        Ok(()) => text.push_str(
            "RTM is usable: the CPU advertises it, and a probe transaction committed.\n\
             `tm-bench capacity` measures its capacity and aborts beside the emulator's.\n\
             `tm-bench compare` sets it beside the simulator's prediction, in one file.\n\
             With AVX on, as by `-C target-cpu=native`, the compiler inserts an instruction that aborts.\n\
             Add `-C llvm-args=-x86-use-vzeroupper=false` to RUSTFLAGS for such a build.\n",
        ),
        Err(cause) => {
            writeln!(text, "RTM is not usable: {cause}.\n\nWhat to try:")?;
            for line in advice(cause, &Clues::gather()) {
                writeln!(text, "  - {line}")?;
            }
            write!(text, "\n{WITHOUT_RTM}")?;
        }
    }
    match Config::new().install() {
        Ok(()) => {
            let (strategy, htm) = (tm_runtime::strategy(), tm_runtime::htm());
            writeln!(text, "\nIn this environment tm-bench uses strategy {strategy}, htm {htm}.")?;
            print(&text)
        }
        Err(error) => {
            print(&text)?;
            Err(anyhow::Error::new(error).context("the environment is invalid"))
        }
    }
}

fn advice(cause: RtmUnavailable, clues: &Clues) -> Vec<String> {
    const XEON: &str = "Use a recent Intel Xeon, on bare metal or in a VM that passes TSX through.";
    let mut lines = Vec::new();
    match (cause, clues.vendor.as_deref()) {
        (RtmUnavailable::NotAdvertised, None | Some("GenuineIntel")) => {
            lines.push(match clues.tsx.as_deref() {
                Some("on") => {
                    "The kernel has tsx=on, so look for a TSX switch in the firmware.".into()
                }
                Some(value) => {
                    format!("The kernel was booted with tsx={value}. Boot it with tsx=on.")
                }
                None => "Linux often turns TSX off. Boot the kernel with tsx=on.".into(),
            });
            lines.push("Mind that TSX is off to mitigate the TSX Asynchronous Abort flaw.".into());
            if clues.is_virtual {
                lines.push("This is a VM: the host, too, must enable and pass on `rtm`.".into());
            }
            lines.push("Current Intel desktop and laptop CPUs have no RTM at all.".into());
        }
        (RtmUnavailable::NotAdvertised, Some(vendor)) => {
            lines.push(format!("Only Intel makes CPUs with RTM, and this one is {vendor}."));
            lines.push("On an Intel CPU, Linux often turns TSX off: boot it with tsx=on.".into());
        }
        (RtmUnavailable::AlwaysAborts, _) => {
            lines.push("A microcode update has retired RTM on this model.".into());
        }
        (RtmUnavailable::ProbeFailed, _) => {
            lines.push("Run without a debugger, valgrind or a profiler, which abort RTM.".into());
            lines
                .push("A kernel or hypervisor may force aborts. Boot the host with tsx=on.".into());
        }
        (RtmUnavailable::Errata, _) => {
            lines.push("For a test, set TM_HTM=rtm. Results may then be wrong.".into());
        }
        _ => {}
    }
    lines.push(XEON.into());
    lines
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cpu_that_does_not_advertise_rtm_gets_advice_for_its_vendor() {
        let advice_for = |vendor: &str| {
            let clues =
                Clues { vendor: Some(vendor.into()), is_virtual: true, tsx: Some("off".into()) };
            advice(RtmUnavailable::NotAdvertised, &clues).join("\n")
        };
        assert!(advice_for("GenuineIntel").contains("booted with tsx=off"));
        assert!(advice_for("GenuineIntel").contains("This is a VM"));
        let elsewhere = advice_for("AuthenticAMD");
        assert!(elsewhere.contains("Only Intel") && elsewhere.contains("tsx=on"));
    }
}
