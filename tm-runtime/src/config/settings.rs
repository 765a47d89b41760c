//! Turns a [`Config`] and the environment into the settings in force.

use super::choices::choose;
use super::{Config, ConfigError, ContentionManager, Htm, Limits, Strategy};
use crate::platform::htm::{rtm_support, rtm_support_despite_errata};
use crate::platform::shared;
use std::env::{self, VarError};
use std::fmt::Display;
use std::str::FromStr;
use std::sync::OnceLock;

shared! {
    static INSTALLED: OnceLock<Settings> = OnceLock::new();
}

/// Every setting, decided.
#[derive(Clone, Copy)]
pub(crate) struct Settings {
    pub(crate) strategy: Strategy,
    pub(crate) htm: Htm,
    pub(crate) contention_manager: ContentionManager,
    pub(crate) rerun_bodies: bool,
    pub(crate) limits: Limits,
    pub(crate) membarrier: bool,
    #[cfg(feature = "sim")]
    emulator: (htm_sim::Profile, htm_sim::Faults),
}

impl Settings {
    /// The settings in force, taken from the environment if none were installed.
    #[inline]
    pub(crate) fn get() -> &'static Self {
        INSTALLED.get().unwrap_or_else(Self::from_environment)
    }

    /// The settings in force, if they have been fixed.
    pub(crate) fn installed() -> Option<&'static Self> {
        INSTALLED.get()
    }

    /// Whether transactions ever try hardware. The emulator can leave a body only by unwinding.
    #[inline]
    pub(crate) fn uses_hardware(&self) -> bool {
        (self.htm == Htm::Rtm || self.htm == Htm::Sim && cfg!(panic = "unwind"))
            && self.limits.hardware_attempts > 0
            && !matches!(self.strategy, Strategy::Stm | Strategy::Serial)
    }

    /// Whether shared words must be reached through the emulator.
    #[inline]
    pub(crate) fn is_emulated(&self) -> bool {
        cfg!(feature = "sim") && self.htm == Htm::Sim && self.uses_hardware()
    }

    /// In real time the emulator is there to run the hardware path, however slow that is. On a
    /// simulated machine it stands for RTM.
    pub(crate) fn tests_hardware(&self) -> bool {
        self.is_emulated() && !crate::platform::host::is_simulated()
    }

    pub(super) fn install(config: &Config) -> Result<(), ConfigError> {
        let settings = Self::resolve(config)?;
        let mut was_first = false;
        INSTALLED.get_or_init(|| {
            was_first = true;
            settings.activate()
        });
        let late = "the settings are already fixed: call `Config::install` once, before the first \
                    transaction";
        if was_first { Ok(()) } else { Err(ConfigError(late.into())) }
    }

    #[cold]
    fn from_environment() -> &'static Self {
        match Self::resolve(&Config::new()) {
            Ok(settings) => INSTALLED.get_or_init(|| settings.activate()),
            Err(error) => panic!("tm-runtime: {error}"),
        }
    }

    fn resolve(config: &Config) -> Result<Self, ConfigError> {
        config.limits.check().map_err(ConfigError)?;
        let switch = |set: Option<bool>, variable| {
            Ok(or_variable(set.map(Switch), variable)?.map(|Switch(on)| on))
        };
        let settings = Self {
            strategy: or_variable(config.strategy, "TM_STRATEGY")?.unwrap_or_default(),
            htm: back_end(or_variable(config.htm, "TM_HTM")?.unwrap_or_default())?,
            contention_manager: or_variable(config.contention_manager, "TM_CONTENTION")?
                .unwrap_or_default(),
            rerun_bodies: switch(config.rerun_bodies, "TM_RERUN")?.unwrap_or(false),
            membarrier: switch(config.membarrier, "TM_MEMBARRIER")?.unwrap_or(true),
            limits: config.limits,
            #[cfg(feature = "sim")]
            emulator: (
                or_variable(config.sim_profile, "TM_SIM_PROFILE")?.unwrap_or_default(),
                or_variable(config.sim_faults, "TM_SIM_FAULTS")?.unwrap_or_default(),
            ),
        };
        #[cfg(not(feature = "sim"))]
        for variable in ["TM_SIM_PROFILE", "TM_SIM_FAULTS"] {
            if or_variable::<String>(None, variable)?.is_some() {
                return Err(ConfigError(format!("{variable} is set, but {NO_EMULATOR}")));
            }
        }
        Ok(settings)
    }

    fn activate(self) -> Self {
        #[cfg(feature = "sim")]
        {
            crate::platform::route_through_emulator(self.is_emulated());
            if self.is_emulated() {
                htm_sim::configure(self.emulator.0, self.emulator.1);
            }
        }
        self
    }
}

const NO_EMULATOR: &str = "the emulator is not built in: turn on tm-runtime's cargo feature `sim`";

/// Replaces `Auto` by what is there, and refuses what is not.
fn back_end(wanted: Htm) -> Result<Htm, ConfigError> {
    let has_emulator = cfg!(feature = "sim");
    let refuse = |cause: &dyn Display| {
        let rtm = if rtm_support().is_ok() { "rtm, " } else { "" };
        let sim = if has_emulator { "sim, " } else { "" };
        ConfigError(format!(
            "the back end `{wanted}` was asked for (TM_HTM or `Config::htm`), but {cause}; \
             the choices here are auto, {rtm}{sim}off"
        ))
    };
    match wanted {
        Htm::Auto if rtm_support().is_ok() => Ok(Htm::Rtm),
        Htm::Auto if has_emulator => Ok(Htm::Sim),
        Htm::Auto | Htm::Off => Ok(Htm::Off),
        Htm::Rtm => rtm_support_despite_errata().map(|()| Htm::Rtm).map_err(|cause| refuse(&cause)),
        Htm::Sim if has_emulator => Ok(Htm::Sim),
        Htm::Sim => Err(refuse(&NO_EMULATOR)),
    }
}

/// The value that was set in code, or else that of the environment variable.
fn or_variable<T>(set: Option<T>, variable: &str) -> Result<Option<T>, ConfigError>
where
    T: FromStr<Err: Display>,
{
    if set.is_some() {
        return Ok(set);
    }
    let text = match env::var(variable) {
        Ok(text) => text,
        Err(VarError::NotPresent) => String::new(),
        Err(VarError::NotUnicode(text)) => text.to_string_lossy().into_owned(),
    };
    match text.trim() {
        "" => Ok(None),
        text => text.parse().map(Some).map_err(|error| ConfigError(format!("{variable}: {error}"))),
    }
}

/// A variable that is on or off.
struct Switch(bool);

impl FromStr for Switch {
    type Err = ConfigError;

    fn from_str(text: &str) -> Result<Self, ConfigError> {
        let choices = [("on", true), ("off", false), ("1", true), ("0", false)];
        choose("value", text, choices.into_iter()).map(Self)
    }
}
