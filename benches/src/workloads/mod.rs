//! What can be measured. Each workload checks its data afterwards, and fails if they are wrong.

mod accounts;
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

pub use peer::Peer;

use crate::apps::{self, App, Version};
use crate::measure::{Case, Sample};
use anyhow::{Result, anyhow};
use serde::{Deserialize, Serialize};
use std::fmt;
use std::str::FromStr;

pub use bank::BANK;
pub use counter::COUNTER;
pub use disturbed::{STALL, VISITOR};
pub use footprint::{FOOTPRINT, SHIFT};
pub use map::{BTREE_MAP, HASH_MAP};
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

/// The size of an application's input.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Size {
    /// A run of milliseconds.
    Small,
    /// A run long enough to time.
    Large,
}

impl Size {
    /// The lower-case name.
    pub fn name(self) -> &'static str {
        match self {
            Self::Small => "small",
            Self::Large => "large",
        }
    }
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
    /// Runs the case in this process, under the settings in force, and checks the result.
    pub fn run(&self) -> Result<Vec<Sample>> {
        match self.workload.program {
            Program::Loop(run) => run(self),
            Program::Application(app) => self.run_application(app),
        }
    }

    fn run_application(&self, app: &App) -> Result<Vec<Sample>> {
        let version = match self.subject.peer() {
            None => Version::Transactional(self.threads),
            Some(Peer::Mutex) => Version::Mutex(self.threads),
            Some(Peer::Plain) => Version::Plain,
            Some(peer) => return Err(peer.unsupported()),
        };
        let size = match self.size {
            Some(Size::Large) => apps::Size::Large,
            Some(Size::Small) | None => apps::Size::Small,
        };
        let apps::Finished { operations, elapsed, stats } = (app.run)(size, self.seed, version)?;
        Ok(vec![Sample { operations, elapsed, counters: (&stats).into(), ..Sample::default() }])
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

impl FromStr for Size {
    type Err = anyhow::Error;

    fn from_str(text: &str) -> Result<Self> {
        choose("size", text, &[Self::Small, Self::Large], Self::name)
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
