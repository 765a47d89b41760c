//! The mode word, which every transaction reads first, and the safe ways to change it.

mod crowd;
mod mode;
mod switch;
mod token;
mod turns;

pub(crate) use crowd::stand_back;
pub(crate) use mode::{Kind, Mode, is_owner, unchecked_attempt, word};
#[cfg(test)]
pub(crate) use switch::force;
#[cfg(feature = "sim")]
pub(crate) use switch::restart;
pub(crate) use switch::{admit, entries, leave_hardware, pass_turn, review, start};
pub(crate) use token::{SnapshotPass, Token, lower_snapshot_flag, wait_out_token};
