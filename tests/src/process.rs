//! Reruns the calling test in child processes.

use crate::{Setup, setups};
use std::process::{self, Command, Output};
use std::sync::{Mutex, PoisonError};
use std::time::Duration;
use std::{env, panic, thread};
use tm_runtime::Config;

const SETUP: &str = "TM_TEST_SETUP";
const TIMEOUT: &str = "TM_TEST_TIMEOUT";
/// Marks a child, whose parent must see that the body ran to its end.
const CHILD: &str = "TM_TEST_CHILD";
const FINISHED: &str = "the test's body has finished";
const TIMED_OUT: i32 = 124;

/// Runs `body` under all [`setups`].
pub fn everywhere(body: impl FnOnce() + Send) {
    under(setups(), |_| body());
}

/// Runs `body` with `config` installed.
pub fn with_config(config: Config, body: impl FnOnce() + Send) {
    let setup = Setup { name: test_name(), config: Some(config), ..Setup::environment(&[]) };
    under([setup], |_| body());
}

/// Runs `body` under each of `setups`. Call it on the test's own thread, and once in a test.
///
/// # Panics
///
/// If a child fails or hangs, with the setup's name and the child's output.
pub fn under(setups: impl IntoIterator<Item = Setup>, body: impl FnOnce(&Setup) + Send) {
    match env::var(SETUP) {
        Ok(name) => match setups.into_iter().find(|setup| setup.name == name) {
            Some(setup) => run_here(&setup, body),
            None => eprintln!("skipped: {} has no setup {name}", test_name()),
        },
        Err(_) => run_in_children(setups.into_iter().collect()),
    }
}

fn test_name() -> String {
    thread::current().name().expect("the harness names a test's thread after it").to_owned()
}

fn run_here(setup: &Setup, body: impl FnOnce(&Setup) + Send) {
    static IS_INSTALLED: Mutex<bool> = Mutex::new(false);
    let mut is_installed = IS_INSTALLED.lock().unwrap_or_else(PoisonError::into_inner);
    if let (false, Some(config)) = (*is_installed, &setup.config) {
        config.clone().install().expect("the setup is valid");
        *is_installed = true;
    }
    let is_child = env::var_os(CHILD).is_some();
    if is_child {
        start_watchdog();
    }
    // On a thread of its own, so that the runtime's work at thread exit is part of the test.
    let outcome = thread::scope(|scope| scope.spawn(|| body(setup)).join());
    outcome.unwrap_or_else(|payload| panic::resume_unwind(payload));
    if is_child {
        println!("{FINISHED}");
    }
}

fn start_watchdog() {
    let seconds: u64 =
        env::var(TIMEOUT).map_or(60, |text| text.parse().expect("TM_TEST_TIMEOUT is in seconds"));
    thread::spawn(move || {
        // Second by second, so that time during which the process is suspended hardly counts.
        (0..seconds).for_each(|_| thread::sleep(Duration::from_secs(1)));
        eprintln!("watchdog: still running after {seconds} s");
        process::exit(TIMED_OUT);
    });
}

fn run_in_children(setups: Vec<Setup>) {
    assert!(!setups.is_empty(), "the test has no setup to run under");
    let mut failures = Vec::new();
    for setup in &setups {
        let output = run_child(setup);
        let has_hung = output.status.code() == Some(TIMED_OUT);
        if !output.status.success() || !String::from_utf8_lossy(&output.stdout).contains(FINISHED) {
            failures.push((setup.name.as_str(), output));
        }
        if has_hung {
            break;
        }
    }
    if let Some((name, Output { status, stdout, stderr })) = failures.first() {
        let names: Vec<_> = failures.iter().map(|(name, _)| *name).collect();
        panic!(
            "failed under {}\n---- {SETUP}={name} ({status}) ----\n{}{}",
            names.join(", "),
            String::from_utf8_lossy(stdout),
            String::from_utf8_lossy(stderr)
        );
    }
}

fn run_child(setup: &Setup) -> Output {
    let mut command = Command::new(env::current_exe().expect("the test binary has a path"));
    for (name, _) in env::vars_os() {
        if name
            .to_str()
            .is_some_and(|name| name.starts_with("TM_") && !name.starts_with("TM_TEST_"))
        {
            command.env_remove(name);
        }
    }
    command
        .args([&test_name(), "--exact", "--nocapture", "--include-ignored"])
        .envs([(SETUP, setup.name.as_str()), (CHILD, "1")])
        .envs(setup.variables.iter().cloned())
        .output()
        .expect("the test binary can be started again")
}
