//! The settings under which tests run.

use tm_runtime::sim::{Faults, Profile};
use tm_runtime::{Config, Htm, Strategy};

/// How a [`Setup`] departs from the defaults.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Variant {
    /// It does not.
    Plain,
    /// Fences take the place of `membarrier`.
    Fenced,
    /// The emulator injects aborts of every random kind.
    Faults,
    /// The emulator has room for eight written lines.
    Tiny,
    /// The phase changes every few transactions.
    Switching,
}

/// The settings of one process, and their name.
#[derive(Clone, Debug)]
pub struct Setup {
    /// The strategy.
    pub strategy: Strategy,
    /// The back end.
    pub htm: Htm,
    /// The first variant that was applied.
    pub variant: Variant,
    pub(crate) name: String,
    pub(crate) config: Option<Config>,
    pub(crate) variables: Vec<(String, String)>,
}

impl Setup {
    /// Default settings for a strategy and a back end, named like `phtm-sim`.
    pub fn new(strategy: Strategy, htm: Htm) -> Self {
        Self {
            strategy,
            htm,
            variant: Variant::Plain,
            name: format!("{strategy}-{htm}"),
            config: Some(Config::new().strategy(strategy).htm(htm)),
            variables: Vec::new(),
        }
    }

    /// A child with these environment variables, whose settings are left for the test to fix.
    pub fn environment(variables: &[(&str, &str)]) -> Self {
        Self {
            name: format!("environment {variables:?}"),
            config: None,
            variables: variables.iter().map(|&(name, value)| (name.into(), value.into())).collect(),
            ..Self::new(Strategy::default(), Htm::default())
        }
    }

    /// Changes the settings, and adds `label` to the name.
    pub fn with(self, label: &str, change: impl FnOnce(Config) -> Config) -> Self {
        let config = Some(change(self.config.unwrap_or_default()));
        Self { name: format!("{}-{label}", self.name), config, ..self }
    }

    /// Applies a variant.
    pub fn varied(self, variant: Variant) -> Self {
        let faults = Faults::NONE.seed(7).spurious(0.2).status_zero(0.1).at_commit(0.2);
        let first = if self.variant == Variant::Plain { variant } else { self.variant };
        let varied = match variant {
            Variant::Plain => self,
            Variant::Fenced => self.with("fenced", |config| config.membarrier(false)),
            Variant::Faults => {
                self.with("faults", |config| config.sim_faults(faults.first_touch(true)))
            }
            Variant::Tiny => self.with("tiny", |config| config.sim_profile(Profile::TINY)),
            Variant::Switching => self.with("switching", |config| config.switch_phase_every(3)),
        };
        Self { variant: first, ..varied }
    }

    /// What `TM_TEST_SETUP` and failures call it.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Whether transactions try hardware.
    pub fn uses_hardware(&self) -> bool {
        self.htm != Htm::Off && !matches!(self.strategy, Strategy::Stm | Strategy::Serial)
    }
}

/// Each strategy, with the emulator off and on.
pub fn plain_setups() -> impl Iterator<Item = Setup> {
    Strategy::ALL
        .iter()
        .flat_map(|&strategy| [Htm::Off, Htm::Sim].map(|htm| Setup::new(strategy, htm)))
}

/// The [`plain_setups`], and each variant where it makes a difference.
pub fn setups() -> impl Iterator<Item = Setup> {
    use {Htm::*, Strategy::*, Variant::*};
    let varied = [
        (Phtm, Off, Fenced),
        (Nztm, Off, Fenced),
        (Phtm, Sim, Faults),
        (Hytm, Sim, Faults),
        (Nztm, Sim, Faults),
        (Phtm, Sim, Tiny),
        (Phtm, Off, Switching),
        (Phtm, Sim, Switching),
    ];
    plain_setups().chain(varied.map(|(strategy, htm, how)| Setup::new(strategy, htm).varied(how)))
}
