//! Settings are fixed once for a process, so each test runs again in one child for each setting.

use crate::Config;
use std::process::{self, Command};
use std::time::Duration;
use std::{env, thread};

/// In a child: the index of its settings.
const CASE: &str = "TM_TEST_CASE";
const FINISHED: &str = "the test's body has finished";

/// Runs `body` under each of `configs`. Call it once in a test, on the test's own thread.
pub(super) fn under(configs: Vec<Config>, body: fn()) {
    if let Ok(case) = env::var(CASE) {
        configs[case.parse::<usize>().unwrap()].clone().install().unwrap();
        thread::spawn(end_if_hung);
        body();
        return println!("{FINISHED}");
    }
    assert!(!configs.is_empty(), "the test has no settings to run under");
    for (case, config) in configs.iter().enumerate() {
        let inherited =
            env::vars_os().filter(|(name, _)| !name.to_string_lossy().starts_with("TM_"));
        let child = Command::new(env::current_exe().unwrap())
            .args([thread::current().name().unwrap(), "--exact", "--nocapture"])
            .env_clear()
            .envs(inherited)
            .env(CASE, case.to_string())
            .output()
            .unwrap();
        let [stdout, stderr] = [&child.stdout, &child.stderr].map(|b| String::from_utf8_lossy(b));
        assert!(
            child.status.success() && stdout.contains(FINISHED),
            "{} under {config:?}\n{stdout}{stderr}",
            child.status
        );
    }
}

fn end_if_hung() {
    // Second by second, so that time during which the process is suspended hardly counts.
    (0..30).for_each(|_| thread::sleep(Duration::from_secs(1)));
    eprintln!("the test hangs");
    process::exit(1);
}
