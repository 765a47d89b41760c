//! Hybrid transactional memory.
//!
//! Put [`#[atomic]`](macro@atomic) on a function, and it runs as one transaction: in hardware
//! where the CPU has RTM, and otherwise, or when that fails, in software.
//!
//! ```
//! use tm_runtime::{TVar, atomic};
//!
//! #[derive(Debug, PartialEq)]
//! struct Overdrawn;
//!
//! #[atomic]
//! fn transfer(from: &TVar<i64>, to: &TVar<i64>, amount: i64) -> Result<(), Overdrawn> {
//!     *to += amount;
//!     *from -= amount;
//!     if *from < 0 { Err(Overdrawn) } else { Ok(()) } // Err undoes both writes
//! }
//!
//! let (a, b) = (TVar::new(10), TVar::new(0));
//! assert_eq!(transfer(&a, &b, 7), Ok(()));
//! assert_eq!(transfer(&a, &b, 7), Err(Overdrawn));
//! assert_eq!((a.get(), b.get()), (3, 7));
//! ```
//!
//! | To | Use |
//! |---|---|
//! | Share data | [`TVar`], [`tvar!`], [`TArray`], [`TSlice`], [`collections`] |
//! | Run a transaction | [`#[atomic]`](macro@atomic), [`atomically!`] |
//! | Wait | [`retry`], [`retry_until`], [`or_else`] |
//! | Have side effects | [`on_commit`], [`on_abort`], `#[atomic(irrevocable)]` |
//! | Build your own data structure | [`with_guards`] |
//! | Choose and watch the path | [`Config`], [`current_path`], [`stats`] |
//!
//! A body may run several times, so its effects outside variables may repeat, or in hardware
//! vanish. It must not wait for another thread by any means but [`retry`].

#![deny(unsafe_code)]

extern crate self as tm_runtime;

pub mod collections;
mod companion;
mod config;
#[allow(unsafe_code)]
mod engine;
mod expansion;
#[allow(unsafe_code)]
mod memory;
mod phase;
#[allow(unsafe_code)]
mod platform;
mod policy;
mod stats;
#[cfg(test)]
mod tests;
mod transaction;
mod variable;
mod wait;

pub use companion::Parcel;
pub use config::{Config, ConfigError, ContentionManager, Htm, Strategy, htm, strategy};
pub use platform::htm::{RtmUnavailable, rtm_support};
pub use policy::{AbortCause, Path};
pub use stats::{Counts, SiteStats, Stats};
#[doc = include_str!("expansion/atomic.md")]
pub use tm_macros::atomic;
pub use transaction::{
    collect_garbage, current_path, on_abort, on_commit, or_else, restart, retry, retry_until,
    stats, transaction,
};
pub use variable::{
    Guard, Opener, TArray, TCell, TLazy, TSlice, TSlot, TVar, VarId, WeakTVar, compare_and_set_all,
    with_guards,
};

#[cfg(feature = "sim")]
pub mod sim;

/// What the macros' output calls. It may change in any release.
// The compiler's messages show these names. It leaves out their path only if they are here.
#[doc(hidden)]
pub use expansion::shown::*;

#[doc(hidden)]
pub mod __private {
    pub use crate::expansion::*;
    pub use crate::stats::{Options, Site};
    pub use crate::transaction::{run, run_async, run_once, run_open, run_snapshot};
    pub use crate::variable::{Integer, Journal, Lazy, Place, Variable, assign};
}
