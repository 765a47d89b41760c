//! Aborts that a transaction did nothing to deserve.

use std::fmt;
use std::str::FromStr;

use crate::Status;
use crate::text::{self, ConfigError};

const KEYS: &[&str] = &["seed", "spurious", "status-zero", "at-commit", "first-touch", "always"];
const CHOICES: &str =
    "seed=N, spurious=P, status-zero=P, at-commit=P, first-touch and always=CAUSE";
const PROBABILITY: &str = "a probability from 0 to 1";
const CAUSES: &str = "one of conflict, capacity, spurious, status-zero and explicit";

/// A cause of abort, for [`Faults::always`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Fault {
    /// The conflict and retry bits.
    Conflict,
    /// The capacity bit.
    Capacity,
    /// The retry bit alone.
    Spurious,
    /// No bit at all.
    StatusZero,
    /// The explicit bit, with code 0.
    Explicit,
}

impl Fault {
    /// Every cause.
    pub const ALL: &'static [Self] =
        &[Self::Conflict, Self::Capacity, Self::Spurious, Self::StatusZero, Self::Explicit];

    pub(crate) const fn status(self) -> Status {
        match self {
            Self::Conflict => Status::CONFLICT,
            Self::Capacity => Status::CAPACITY,
            Self::Spurious => Status::SPURIOUS,
            Self::StatusZero => Status::ZERO,
            Self::Explicit => Status::explicit(0),
        }
    }

    const fn name(self) -> &'static str {
        match self {
            Self::Conflict => "conflict",
            Self::Capacity => "capacity",
            Self::Spurious => "spurious",
            Self::StatusZero => "status-zero",
            Self::Explicit => "explicit",
        }
    }

    fn named(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|fault| text::spells(name, fault.name()))
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// The faults to inject; by default, none.
///
/// Probabilities are per transaction. They are drawn in the order spurious, status zero, at commit,
/// and the first hit counts. In the text form, letter case and spaces do not matter:
///
/// ```
/// use htm_sim::Faults;
///
/// let faults = Faults::default().seed(7).spurious(0.01).first_touch(true);
/// assert_eq!("seed=7, Spurious=0.01, first-touch".parse(), Ok(faults));
/// assert_eq!(faults.to_string(), "seed=7,spurious=0.01,first-touch");
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[must_use = "faults take effect only through `configure`"]
pub struct Faults {
    pub(crate) seed: u64,
    pub(crate) spurious: f64,
    pub(crate) status_zero: f64,
    pub(crate) at_commit: f64,
    pub(crate) first_touch: bool,
    pub(crate) always: Option<Fault>,
}

// No probability is NaN.
impl Eq for Faults {}

impl Faults {
    /// No faults.
    pub const NONE: Self = Self {
        seed: 0,
        spurious: 0.0,
        status_zero: 0.0,
        at_commit: 0.0,
        first_touch: false,
        always: None,
    };

    /// Seeds the random faults. Each thread draws from a stream of its own, chosen by the order in
    /// which the threads first begin a transaction.
    pub const fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Aborts this share of transactions at a random point, with only the retry bit set.
    ///
    /// # Panics
    ///
    /// Unless `probability` is from 0 to 1.
    #[track_caller]
    pub fn spurious(self, probability: f64) -> Self {
        Self { spurious: checked("spurious", probability), ..self }
    }

    /// Aborts this share of transactions at a random point with status 0, as an interrupt does.
    ///
    /// # Panics
    ///
    /// Unless `probability` is from 0 to 1.
    #[track_caller]
    pub fn status_zero(self, probability: f64) -> Self {
        Self { status_zero: checked("status_zero", probability), ..self }
    }

    /// Aborts this share of transactions in their outermost commit, with a conflict.
    ///
    /// # Panics
    ///
    /// Unless `probability` is from 0 to 1.
    #[track_caller]
    pub fn at_commit(self, probability: f64) -> Self {
        Self { at_commit: checked("at_commit", probability), ..self }
    }

    /// Aborts, with status 0, any transaction that uses a 4 KiB page before a
    /// [plain](crate::plain) access has touched it. As with a page fault, retrying does not help.
    pub const fn first_touch(self, first_touch: bool) -> Self {
        Self { first_touch, ..self }
    }

    /// Makes every [`begin`](crate::begin) fail with this cause.
    pub const fn always(self, fault: Fault) -> Self {
        Self { always: Some(fault), ..self }
    }
}

fn is_probability(number: &f64) -> bool {
    (0.0..=1.0).contains(number)
}

#[track_caller]
fn checked(name: &str, number: f64) -> f64 {
    assert!(is_probability(&number), "`{name}` must be {PROBABILITY}, not `{number}`");
    number
}

impl fmt::Display for Faults {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let share = |key: &str, share: f64| (share > 0.0).then(|| format!("{key}={share}"));
        let items = [
            (self.seed != 0).then(|| format!("seed={}", self.seed)),
            share("spurious", self.spurious),
            share("status-zero", self.status_zero),
            share("at-commit", self.at_commit),
            self.first_touch.then(|| "first-touch".to_owned()),
            self.always.map(|fault| format!("always={fault}")),
        ];
        let text = items.into_iter().flatten().collect::<Vec<_>>().join(",");
        f.pad(if text.is_empty() { "none" } else { &text })
    }
}

impl FromStr for Faults {
    type Err = ConfigError;

    fn from_str(text: &str) -> Result<Self, ConfigError> {
        let text = text::normalise(text);
        let mut faults = Self::NONE;
        if text == "none" {
            return Ok(faults);
        }
        for (key, value) in text::items(&text, KEYS, CHOICES)? {
            let probability = || {
                text::value_of(key, value, PROBABILITY, |p| p.parse().ok().filter(is_probability))
            };
            faults = match key {
                "seed" => {
                    let expected = "a whole number from 0 to 2^64 - 1";
                    faults.seed(text::value_of(key, value, expected, |n| n.parse().ok())?)
                }
                "spurious" => faults.spurious(probability()?),
                "status-zero" => faults.status_zero(probability()?),
                "at-commit" => faults.at_commit(probability()?),
                "first-touch" => {
                    let value = value.or(Some("true"));
                    faults.first_touch(text::value_of(key, value, "true or false", |b| {
                        b.parse().ok()
                    })?)
                }
                "always" => faults.always(text::value_of(key, value, CAUSES, Fault::named)?),
                _ => unreachable!("`{key}` is not in KEYS"),
            };
        }
        Ok(faults)
    }
}
