use serde_json::Value;
use std::path::PathBuf;
use std::process::{Command, Output};

pub const QUICK: &str = "--duration 2ms --repeats 1";

/// The program, with the words of `line` as arguments. Leading `NAME=value` words set variables.
pub fn command(line: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_tm-bench"));
    for (name, _) in std::env::vars_os() {
        if name.to_string_lossy().starts_with("TM_") {
            command.env_remove(name);
        }
    }
    for word in line.split_whitespace() {
        match word.split_once('=').filter(|_| word.starts_with("TM_")) {
            Some((name, value)) => command.env(name, value),
            None => command.arg(word),
        };
    }
    command
}

pub fn stderr(output: &Output) -> String {
    String::from_utf8_lossy(&output.stderr).into_owned()
}

/// The stdout of a command that must succeed.
pub fn succeeds(command: &mut Command) -> String {
    let output = command.output().unwrap();
    assert!(output.status.success(), "{command:?}: {}", stderr(&output));
    String::from_utf8(output.stdout).unwrap()
}

pub fn text(line: &str) -> String {
    succeeds(&mut command(line))
}

pub fn parse(lines: &str) -> Vec<Value> {
    lines.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

/// The records of a quick run.
pub fn records(line: &str) -> Vec<Value> {
    parse(&text(&format!("{line} {QUICK} --json")))
}

/// One field of each record.
pub fn column(records: &[Value], field: &str) -> Value {
    records.iter().map(|record| record[field].clone()).collect()
}

/// A command that must fail before it prints anything, and name `cause`.
#[track_caller]
pub fn assert_refused(command: &mut Command, cause: &str) {
    let output = command.output().unwrap();
    assert!(matches!(output.status.code(), Some(1 | 2)), "{command:?}: {}", output.status);
    assert!(stderr(&output).contains(cause), "{command:?}: {}", stderr(&output));
    assert!(output.stdout.is_empty(), "{command:?}");
}

/// A path that does not exist.
pub fn scratch(name: &str) -> PathBuf {
    let path = PathBuf::from(env!("CARGO_TARGET_TMPDIR")).join(format!("tm-bench-{name}"));
    let _ = std::fs::remove_file(&path);
    path
}
