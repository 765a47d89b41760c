//! The mode word, which every transaction reads first, and the safe ways to change it.

mod mode;
mod switch;
mod turns;

pub(crate) use mode::{Mode, word};
#[cfg(test)]
pub(crate) use switch::force;
pub(crate) use switch::{Token, admit, entries, leave_hardware, review, start};
