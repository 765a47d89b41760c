//! Checks the runtime's real RTM path. `.ci/rtm` runs it under `rtm-run`, or directly on a CPU with
//! RTM. `TM_STRATEGY` chooses the strategy.

mod audit;
mod commits;
mod fallbacks;
mod hardware;
mod heap;
mod mixing;
mod operations;
mod record;
#[cfg(feature = "sweep")]
mod sweep;
mod table;

use hardware::{Hardware, repeat_until};
use std::process::ExitCode;
use tm_runtime::{AbortCause, Config, Htm, Path, Stats, Strategy, rtm_support, stats, strategy};

const USAGE: &str =
    "usage: rtm-check support | plain | injected | aborting | switching | audit FILE | sweep FILE";

fn main() -> ExitCode {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let config = Config::new().htm(Htm::Rtm);
    match arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["support"] => return ExitCode::from(u8::from(rtm_support().is_err())),
        ["plain"] => {
            let seen = run_all(config, Hardware::Working);
            let is_phased = strategy() == Strategy::Phtm;
            assert_eq!(seen.commits(Path::Hardware) > 0, is_phased, "{seen}");
            assert!(seen.commits(Path::Hybrid) > 0, "{seen}");
        }
        ["injected"] => {
            let seen = run_all(config, Hardware::Working);
            assert_each_injected_cause(&seen);
            assert!(0.0 < seen.fallback_rate() && seen.fallback_rate() < 1.0, "{seen}");
        }
        ["aborting"] => {
            let seen = run_all(config, Hardware::Aborting);
            assert_each_injected_cause(&seen);
            assert_eq!(seen.fallback_rate(), 1.0, "{seen}");
        }
        ["switching"] => {
            install(config.switch_phase_every(5));
            // Nothing here is irrevocable, so only hardware that finds the mode word changed aborts
            // for the phase.
            repeat_until("commits on every path, and an abort for the phase", || {
                mixing::transfers(Hardware::Working);
                let paths = [Path::Hardware, Path::Hybrid, Path::Software, Path::Sequential];
                let seen = stats();
                paths.iter().all(|path| seen.commits(*path) > 0)
                    && seen.aborts(AbortCause::Phase) > 0
            });
        }
        ["audit", file] => {
            install(config);
            // This comes first, since the other makes `phtm` leave the hardware phase.
            operations::check(file);
            audit::check(file);
        }
        #[cfg(feature = "sweep")]
        ["sweep", file] => {
            install(config);
            sweep::check(file);
        }
        _ => {
            eprintln!("{USAGE}");
            return ExitCode::from(2);
        }
    }
    println!("{}", *stats());
    ExitCode::SUCCESS
}

fn install(config: Config) {
    config.install().unwrap_or_else(|error| panic!("{error}"));
}

fn run_all(config: Config, hardware: Hardware) -> Stats {
    install(config);
    let checks = [
        commits::values_of_every_layout,
        commits::heap_values_are_dropped_once,
        commits::nested_calls_join,
        commits::hooks_run_afterwards,
        commits::a_sleeper_is_woken,
        fallbacks::an_error_undoes_the_writes,
        fallbacks::a_panic_undoes_the_writes,
        fallbacks::inner_rollbacks_keep_the_outer_writes,
        fallbacks::an_irrevocable_call_runs_once,
        fallbacks::a_system_call_is_made_in_software,
        mixing::a_software_reader_notices_a_hardware_write,
        mixing::hardware_keeps_off_an_owned_variable,
        mixing::transfers,
    ];
    checks.into_iter().for_each(|check| check(hardware));
    stats()
}

fn assert_each_injected_cause(seen: &Stats) {
    for cause in [AbortCause::HardwareConflict, AbortCause::Capacity, AbortCause::Spurious] {
        assert!(seen.aborts(cause) > 0, "no abort for {cause}: {seen}");
    }
}
