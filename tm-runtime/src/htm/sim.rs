//! The emulator as a back end.

use super::{BackEnd, Reason, Status};
use crate::sync::Word;

pub(crate) struct Sim;

impl From<htm_sim::Status> for Status {
    fn from(status: htm_sim::Status) -> Self {
        Self(status.bits())
    }
}

impl BackEnd for Sim {
    fn begin() -> Result<(), Status> {
        Ok(htm_sim::begin()?)
    }

    fn load(word: &Word) -> Result<u64, Status> {
        Ok(htm_sim::load(word.native())?)
    }

    unsafe fn store(word: &Word, value: u64) -> Result<(), Status> {
        // SAFETY: the caller makes the same promise.
        Ok(unsafe { htm_sim::store(word.native(), value) }?)
    }

    fn commit() -> Result<(), Status> {
        Ok(htm_sim::commit()?)
    }

    fn abort(reason: Reason) -> Status {
        htm_sim::abort(reason as u8).into()
    }
}
