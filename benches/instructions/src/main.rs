//! Counts the instructions of single operations under callgrind, and sets them beside their limits.
//!
//! The arguments name rows and strategies; without any of a kind, all are counted but `nztm`, whose
//! copies take minutes. The output is a Markdown table.
//! A count over its limit is a finding, not a failure.

mod callgrind;
mod rows;
#[path = "../../cases/src/workloads/values.rs"]
mod values;

use rows::Row;
use std::error::Error;
use std::io::{self, Write};
use std::process::ExitCode;

const STRATEGIES: [&str; 3] = ["phtm", "stm", "nztm"];

type Result<T> = std::result::Result<T, Box<dyn Error>>;

fn main() -> ExitCode {
    let arguments: Vec<_> = std::env::args().skip(1).collect();
    let arguments: Vec<_> = arguments.iter().map(String::as_str).collect();
    let result = match arguments[..] {
        [callgrind::COUNTED_RUN, row, length] => counted_run(row, length),
        _ => print_table(&arguments),
    };
    result.inspect_err(|error| eprintln!("error: {error}")).map_or(ExitCode::FAILURE, |()| 0.into())
}

fn counted_run(name: &str, length: &str) -> Result<()> {
    let row = rows::ALL.iter().find(|row| row.name == name).ok_or("unknown row")?;
    (row.run)(length.parse()?);
    Ok(())
}

fn print_table(names: &[&str]) -> Result<()> {
    let known: Vec<_> = rows::ALL.iter().map(|row| row.name).chain(STRATEGIES).collect();
    if let Some(name) = names.iter().find(|name| !known.contains(name)) {
        return Err(format!("unknown name {name:?}; the choices are {}", known.join(", ")).into());
    }
    if cfg!(debug_assertions) {
        return Err("the counts of a debug build mean nothing; pass --release".into());
    }
    let offered = if names.contains(&"nztm") { &STRATEGIES } else { &STRATEGIES[..2] };
    let strategies = chosen(offered, |name| names.contains(name));
    let mut out = io::stdout();
    let titles: String = strategies.iter().map(|name| format!(" {name:<24} |")).collect();
    writeln!(out, "| {:<10} |{titles}\n|---|{}", "Operation", "---|".repeat(strategies.len()))?;
    for row in chosen(rows::ALL, |row| names.contains(&row.name)) {
        let cells = strategies.iter().map(|name| Ok(format!(" {:<24} |", cell(row, name)?)));
        let cells = cells.collect::<Result<String>>()?;
        writeln!(out, "| {:<10} |{cells}", row.name)?;
    }
    eprintln!("\nThe profiles of the longer runs are in {}", callgrind::directory()?.display());
    Ok(())
}

/// Those that are named, or all if none is.
fn chosen<T>(all: &[T], is_named: impl Fn(&T) -> bool) -> Vec<&T> {
    let any_is_named = all.iter().any(&is_named);
    all.iter().filter(|choice| !any_is_named || is_named(choice)).collect()
}

fn cell(row: &Row, strategy: &str) -> Result<String> {
    let count = callgrind::for_each_operation(row, strategy)?.round();
    Ok(match (strategy, row.limits) {
        ("phtm", Some((limit, _))) | ("stm", Some((_, limit))) => {
            let verdict = if count <= f64::from(limit) { "limit" } else { "OVER its" };
            format!("{count} ({verdict} {limit})")
        }
        _ => count.to_string(),
    })
}
