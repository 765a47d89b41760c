//! One module for each command.

mod capacity;
mod doctor;
mod list;
mod plan;
mod report;
mod run;
mod targets;

pub use capacity::capacity;
pub use doctor::doctor;
pub use list::list;
pub use report::report;
pub use run::run;
pub use targets::targets;
