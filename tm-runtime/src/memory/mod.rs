//! How values are laid out, who is looking at them, how changes are undone, and when memory is freed.

pub(crate) mod address;
pub(crate) mod block;
pub(crate) mod borrow;
pub(crate) mod boxed;
pub(crate) mod cell;
pub(crate) mod changes;
mod copies;
pub(crate) mod counted;
pub(crate) mod deferred;
pub(crate) mod handle;
pub(crate) mod hazard;
pub(crate) mod held;
pub(crate) mod inverse;
pub(crate) mod orec;
pub(crate) mod pace;
pub(crate) mod pool;
pub(crate) mod reclaim;
pub(crate) mod registry;
pub(crate) mod seat;
pub(crate) mod undo;
pub(crate) mod words;
