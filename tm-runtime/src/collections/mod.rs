//! Maps, sets and a queue that transactions share.
//!
//! Their methods take `&self`, are named as in `std`, and return owned values. Each is part of the
//! running transaction, or else a transaction of its own, so operations on several collections
//! compose:
//!
//! ```
//! use tm_runtime::atomic;
//! use tm_runtime::collections::{THashMap, TQueue};
//!
//! /// No thread ever sees a job that is in both places, or in neither.
//! #[atomic]
//! fn start_next(waiting: &TQueue<u32>, running: &THashMap<u32, String>, worker: &str) -> u32 {
//!     let job = waiting.pop(); // sleeps while the queue is empty
//!     running.insert(job, worker.to_owned());
//!     job
//! }
//!
//! let (waiting, running) = (TQueue::from([7, 8]), THashMap::new());
//! assert_eq!(start_next(&waiting, &running, "ada"), 7);
//! assert_eq!((waiting.len(), running.get(&7)), (1, Some("ada".to_owned())));
//! ```
//!
//! # What they have in common
//!
//! - **Handles.** `clone` gives another handle to the same collection, as for a
//!   [`TVar`](crate::TVar). For a copy, use `iter().collect()`.
//! - **All or nothing.** If `Hash`, `Ord`, `Clone` or a closure panics, the operation has changed
//!   nothing, even when the panic is caught inside a larger transaction.
//! - **Snapshots.** `iter` and its kin clone all that they will yield, in one transaction, before
//!   they return. So an [`Iter`] may outlive the transaction, and later changes do not disturb it.
//! - **Closures** may be called several times, like any body. They may use the collection. The
//!   `Hash`, `Eq`, `Ord` and `Clone` of its keys and values should not: that may panic.
//! - **Storage.** In maps and sets, keys lie beside their neighbours in nodes, which are changed in
//!   place. So does a value of at most 48 bytes with no destructor. What lies in a node is cloned
//!   when the node is split or rebuilt, or is written while somebody looks at it. Any other value
//!   has an allocation of its own, and is never cloned for a neighbour's sake.
//! - **Clones.** Outside a transaction, a map's `insert` and `remove` move such a value in and out,
//!   unless somebody else can still see it. Inside one, arguments are moved. What is removed is
//!   returned as a clone if a rollback could need the original, which is dropped after the commit.
//! - **Destructors** that run while a conflict unwinds may use a collection. They may find entries
//!   missing or out of date, and all that they write is discarded. No operation panics or hangs for
//!   that reason, and a loop that empties the collection ends.
//! - **Length.** Maps and sets count in one stripe for each thread, up to twice the number of CPUs
//!   (at least 8, at most 64), so counting makes no writers conflict. `len` adds the stripes up,
//!   and conflicts with every insertion and removal.

#![forbid(unsafe_code, clippy::mem_forget)]
#![allow(unused_imports, reason = "in its own crate, the expansion of `atomically!` is linted")]

mod btree;
mod hash;
mod holder;
mod iter;
mod join;
mod layout;
mod length;
mod map_methods;
mod queue;
mod set_methods;
mod store;
mod traits;
mod updates;

pub use btree::{TBTreeMap, TBTreeSet};
pub use hash::{DefaultHasher, RandomState, THashMap, THashSet};
pub use iter::Iter;
pub use queue::TQueue;
