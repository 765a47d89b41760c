//! One configuration to measure.

use crate::apps::Size;
use crate::workloads::{Peer, Workload};
use anyhow::Result;
use serde::{Deserialize, Serialize};
use std::fmt;
use std::time::Duration;
use tm_runtime::sim::{Faults, Profile};
use tm_runtime::{Config, ContentionManager, Htm, Strategy};

/// All that a child process needs to know.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Case {
    /// What is run.
    #[serde(with = "as_text")]
    pub workload: Workload,
    /// What it is run on.
    pub subject: Subject,
    /// The busy threads.
    pub threads: usize,
    /// The cache lines that a transaction writes, where the workload lets that be chosen.
    pub footprint: Option<usize>,
    /// An application's input.
    #[serde(with = "as_text")]
    pub input: Size,
    /// How long each stage goes on. An application runs to its end instead.
    pub extent: Extent,
    /// Seeds every random choice.
    pub seed: u64,
}

/// The length of a stage.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Extent {
    /// So long, after a warm-up.
    Time(Duration),
    /// So many operations by each thread.
    Operations(u64),
}

/// What keeps the threads apart.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Subject {
    /// `tm-runtime`.
    Runtime(Settings),
    /// Something to compare it with.
    Peer(Peer),
}

/// The runtime's settings.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Settings {
    #[serde(with = "as_text")]
    pub strategy: Strategy,
    /// Never `Auto`.
    #[serde(with = "as_text")]
    pub htm: Htm,
    #[serde(with = "as_text")]
    pub contention: ContentionManager,
    /// `None` leaves the runtime's default.
    pub hardware_attempts: Option<u32>,
    #[serde(with = "as_text")]
    pub sim_profile: Profile,
    #[serde(with = "as_text")]
    pub sim_faults: Faults,
}

impl Settings {
    /// The defaults, but for these two.
    pub fn new(strategy: Strategy, htm: Htm) -> Self {
        Self {
            strategy,
            htm,
            contention: ContentionManager::default(),
            hardware_attempts: None,
            sim_profile: Profile::default(),
            sim_faults: Faults::default(),
        }
    }

    /// Whether transactions ever try hardware, real or emulated.
    pub fn tries_hardware(&self) -> bool {
        self.htm != Htm::Off
            && self.hardware_attempts != Some(0)
            && !matches!(self.strategy, Strategy::Stm | Strategy::Serial)
    }

    /// Whether the emulator runs, so that the speed is not that of any real machine.
    pub fn is_emulated(&self) -> bool {
        self.htm == Htm::Sim && self.tries_hardware()
    }

    /// The contention manager, if the strategy has one.
    pub fn contention_in_force(&self) -> Option<ContentionManager> {
        (self.strategy == Strategy::Nztm).then_some(self.contention)
    }

    /// Fixes these settings for this process.
    pub fn install(&self) -> Result<()> {
        let mut config = Config::new()
            .strategy(self.strategy)
            .htm(self.htm)
            .contention_manager(self.contention)
            .sim_profile(self.sim_profile)
            .sim_faults(self.sim_faults);
        if let Some(attempts) = self.hardware_attempts {
            config = config.hardware_attempts(attempts);
        }
        Ok(config.install()?)
    }
}

impl Subject {
    /// The strategy's name, or the peer's.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Runtime(settings) => settings.strategy.name(),
            Self::Peer(peer) => peer.name(),
        }
    }

    /// The runtime's settings, unless this is a peer.
    pub fn settings(&self) -> Option<&Settings> {
        match self {
            Self::Runtime(settings) => Some(settings),
            Self::Peer(_) => None,
        }
    }

    /// The peer, unless this is the runtime.
    pub fn peer(&self) -> Option<Peer> {
        match self {
            Self::Runtime(_) => None,
            Self::Peer(peer) => Some(*peer),
        }
    }

    /// The settings, if the emulator runs under them.
    pub fn emulator(&self) -> Option<&Settings> {
        self.settings().filter(|settings| settings.is_emulated())
    }
}

impl fmt::Display for Case {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{} on {}", self.workload, self.subject.name())?;
        if let Some(settings) = self.subject.settings() {
            write!(formatter, ", htm {}", settings.htm)?;
        }
        if let Some(footprint) = self.footprint {
            write!(formatter, ", footprint {footprint}")?;
        }
        write!(formatter, ", threads {}", self.threads)
    }
}

/// Serialises a value through `Display` and `FromStr`.
mod as_text {
    use serde::de::Error;
    use serde::{Deserialize, Deserializer, Serializer};
    use std::fmt::Display;
    use std::str::FromStr;

    pub fn serialize<S: Serializer>(value: &impl Display, to: S) -> Result<S::Ok, S::Error> {
        to.collect_str(value)
    }

    pub fn deserialize<'de, D, T>(from: D) -> Result<T, D::Error>
    where
        D: Deserializer<'de>,
        T: FromStr<Err: Display>,
    {
        String::deserialize(from)?.parse().map_err(Error::custom)
    }
}
