//! What can be measured. Each workload checks its data afterwards, and fails if they are wrong.

mod accounts;
mod application;
mod bank;
mod counter;
mod disturbed;
mod footprint;
mod map;
mod peer;
#[cfg(unix)]
mod preemption;
mod queue;
mod scan;
#[cfg(test)]
mod tests;

use crate::apps::{self, App};
use crate::measure::{Case, Sample};
use anyhow::{Result, anyhow};
use std::fmt;
use std::str::FromStr;

pub use bank::BANK;
pub use counter::COUNTER;
pub use disturbed::{STALL, VISITOR};
pub use footprint::{FOOTPRINT, SHIFT};
pub use map::{BTREE_MAP, HASH_MAP};
pub use peer::Peer;
pub use queue::QUEUE;
pub use scan::SCAN;

/// A workload or an application.
#[derive(Clone, Copy)]
pub struct Workload {
    /// Its name on the command line.
    pub name: &'static str,
    /// One line that says what an operation is.
    pub about: &'static str,
    /// What it can also run on.
    pub peers: &'static [Peer],
    /// The default footprints, or none if it has no such setting.
    pub footprints: &'static [usize],
    program: Program,
}

#[derive(Clone, Copy)]
enum Program {
    Loop(fn(&Case) -> Result<Vec<Sample>>),
    Application(&'static App),
}

impl Workload {
    const fn new(
        name: &'static str,
        about: &'static str,
        peers: &'static [Peer],
        run: fn(&Case) -> Result<Vec<Sample>>,
    ) -> Self {
        Self { name, about, peers, footprints: &[], program: Program::Loop(run) }
    }

    /// Every workload, then every application.
    pub fn all() -> Vec<Self> {
        let applications = apps::ALL.iter().map(|app| Self {
            name: app.name,
            about: app.about,
            peers: &[Peer::Plain, Peer::Mutex],
            footprints: &[],
            program: Program::Application(app),
        });
        [BANK, COUNTER, SCAN, FOOTPRINT, SHIFT, VISITOR, STALL, BTREE_MAP, HASH_MAP, QUEUE]
            .into_iter()
            .chain(applications)
            .collect()
    }

    /// Whether it does a fixed amount of work, instead of running for a given time.
    pub fn is_application(&self) -> bool {
        matches!(self.program, Program::Application(_))
    }
}

impl Case {
    /// The size of the input, if the workload is an application.
    pub fn size(&self) -> Option<apps::Size> {
        self.workload.is_application().then_some(self.input)
    }

    /// Runs the case in this process, under the settings in force, and checks the result.
    pub fn run(&self) -> Result<Vec<Sample>> {
        match self.workload.program {
            Program::Loop(run) => run(self),
            Program::Application(app) => application::run(self, app),
        }
    }
}

impl PartialEq for Workload {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}

impl fmt::Display for Workload {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.name)
    }
}

impl fmt::Debug for Workload {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.name)
    }
}

impl FromStr for Workload {
    type Err = anyhow::Error;

    fn from_str(text: &str) -> Result<Self> {
        choose("workload", text, &Self::all(), |workload| workload.name)
    }
}

/// Finds `text` among `choices`, whatever its letter case and surrounding spaces.
fn choose<T: Copy>(
    what: &str,
    text: &str,
    choices: &[T],
    name: fn(T) -> &'static str,
) -> Result<T> {
    let mut choices = choices.iter().copied();
    let names: Vec<_> = choices.clone().map(name).collect();
    let found = choices.find(|choice| name(*choice).eq_ignore_ascii_case(text.trim()));
    found.ok_or_else(|| anyhow!("unknown {what} {text:?}; the choices are {}", names.join(", ")))
}
