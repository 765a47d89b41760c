//! The settings that are chosen by name.

use super::ConfigError;
use std::fmt;
use std::str::FromStr;

/// Finds `text` among `choices`, whatever its letter case and surrounding spaces.
pub(super) fn choose<T: Copy>(
    what: &str,
    text: &str,
    choices: impl Iterator<Item = (&'static str, T)> + Clone,
) -> Result<T, ConfigError> {
    let found = choices.clone().find(|(name, _)| name.eq_ignore_ascii_case(text.trim()));
    found.map(|(_, choice)| choice).ok_or_else(|| {
        let names: Vec<_> = choices.map(|(name, _)| name).collect();
        ConfigError(format!("unknown {what} {text:?}; the choices are {}", names.join(", ")))
    })
}

/// Gives an enum its list of values, their names, and `Display`.
macro_rules! named {
    ($type:ident { $($variant:ident = $name:literal),* $(,)? }) => {
        impl $type {
            /// Every value.
            pub const ALL: &'static [Self] = &[$(Self::$variant),*];

            /// The lower-case name.
            pub const fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name),*
                }
            }
        }

        impl fmt::Display for $type {
            fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
                formatter.pad(self.name())
            }
        }
    };
}
pub(crate) use named;

macro_rules! parsed_by_name {
    ($($type:ident: $what:literal),*) => {$(
        impl FromStr for $type {
            type Err = ConfigError;

            fn from_str(text: &str) -> Result<Self, ConfigError> {
                choose($what, text, Self::ALL.iter().map(|choice| (choice.name(), *choice)))
            }
        }
    )*};
}
parsed_by_name!(Strategy: "strategy", Htm: "back end", ContentionManager: "contention manager");

/// How transactions are run. The variable `TM_STRATEGY` takes the lower-case names.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Strategy {
    /// Moves the whole process among all paths, to whichever suits the load.
    #[default]
    Phtm,
    /// Tries hardware, beside software transactions; each transaction falls back alone.
    Hytm,
    /// As `Hytm`, with a software path on which a stopped thread holds nobody up.
    Nztm,
    /// Software only.
    Stm,
    /// One transaction at a time, under a lock.
    Serial,
}
named!(Strategy { Phtm = "phtm", Hytm = "hytm", Nztm = "nztm", Stm = "stm", Serial = "serial" });

/// What runs hardware transactions. The variable `TM_HTM` takes the lower-case names.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Htm {
    /// RTM if it works; else the emulator, if the feature `sim` is on; else none.
    #[default]
    Auto,
    /// Intel's Restricted Transactional Memory.
    Rtm,
    /// The emulator. It needs the cargo feature `sim`.
    Sim,
    /// None.
    Off,
}
named!(Htm { Auto = "auto", Rtm = "rtm", Sim = "sim", Off = "off" });

/// Who gives way when a transaction of [`Strategy::Nztm`] meets a variable's running owner. Every
/// wait is bounded, so that a stopped owner is aborted in the end. The variable `TM_CONTENTION`
/// takes the lower-case names.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ContentionManager {
    /// Backs off exponentially a few times, then aborts the owner.
    Polite,
    /// Waits one short round for each access by which the owner is ahead.
    Karma,
    /// As `Karma`, with rounds that grow exponentially.
    #[default]
    Polka,
    /// Takes turns: gives way to a thread once, and aborts it the next time.
    Kindergarten,
    /// The older transaction wins; the younger waits.
    Timestamp,
    /// As `Timestamp`, but an owner that is itself waiting loses at once.
    Greedy,
    /// As `Greedy`, but every attempt counts as newly born.
    Serializer,
    /// SwissTM's rule: a short transaction gives way, and one with ten writes turns `Greedy`.
    TwoPhase,
}
named!(ContentionManager {
    Polite = "polite",
    Karma = "karma",
    Polka = "polka",
    Kindergarten = "kindergarten",
    Timestamp = "timestamp",
    Greedy = "greedy",
    Serializer = "serializer",
    TwoPhase = "two-phase",
});
