//! From a description of what to measure to its records.

mod case;
pub mod child;
pub mod driver;
mod latency;
mod record;
mod sample;
mod session;
mod sweep;
#[cfg(test)]
mod tests;

pub use case::{Case, Extent, Settings, Subject};
pub use record::{Baseline, Record};
pub use sample::{Counters, Sample, Site};
pub use session::Session;
pub use sweep::{Sweep, back_end};
