//! Every decision about what runs where, as pure functions of what has been seen.

mod attempts;
pub(crate) mod contention;
mod kinds;
mod phases;
mod sites;

pub(crate) use attempts::{Attempts, Plan, longest_absence};
pub use kinds::{AbortCause, Path};
pub(crate) use phases::{Governor, Phase, Window};
pub(crate) use sites::{Proof, SiteHistory};
