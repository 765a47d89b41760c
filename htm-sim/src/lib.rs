//! Best-effort hardware transactional memory, emulated in software.
//!
//! The model is Intel's RTM. Transactions run concurrently, buffer their writes, conflict by cache
//! line, overflow a set-associative cache ([`Profile`]), and may abort for no good reason
//! ([`Faults`]). Accesses outside transactions go through [`plain`].
//!
//! Hardware jumps back to `XBEGIN` on an abort. Here the next operation returns the [`Status`] as
//! an error instead. After any error the whole transaction is over and its stores are discarded.
//!
//! ```
//! use htm_sim::{Status, plain};
//! use std::sync::atomic::AtomicU64;
//!
//! fn increment(counter: &'static AtomicU64) -> Result<(), Status> {
//!     htm_sim::begin()?;
//!     let count = htm_sim::load(counter)?;
//!     // SAFETY: the counter is never freed.
//!     unsafe { htm_sim::store(counter, count + 1)? };
//!     htm_sim::commit()
//! }
//!
//! static COUNTER: AtomicU64 = AtomicU64::new(0);
//! if increment(&COUNTER).is_err() {
//!     // No transaction is sure to commit, so there must be another way.
//!     plain::fetch_add(&COUNTER, 1);
//! }
//! assert_eq!(plain::load(&COUNTER), 1);
//! ```

mod attempt;
mod buffer;
mod directory;
mod faults;
mod footprint;
mod injector;
mod pages;
pub mod plain;
mod profile;
mod settings;
mod status;
mod sync;
mod table;
mod text;
mod transaction;

pub use faults::{Fault, Faults};
pub use profile::Profile;
pub use settings::configure;
pub use status::Status;
pub use text::ConfigError;

use sync::{AtomicU64, with_local};
use transaction::Transaction;

/// The size of a cache line, the unit of conflict and of capacity.
pub const LINE_BYTES: usize = 64;

/// How deeply transactions can nest, the outermost included.
pub const MAX_DEPTH: u32 = 7;

/// Starts a transaction, like `XBEGIN`. Inside one it only adds a level: nesting is flattened.
///
/// # Errors
///
/// If [`Faults::always`] is set, the enclosing transaction was aborted, or the depth would exceed
/// [`MAX_DEPTH`].
pub fn begin() -> Result<(), Status> {
    with_local(Transaction::begin).unwrap_or(Err(Status::ZERO))
}

/// Leaves one level, like `XEND`. Leaving the outermost makes all stores visible at once.
///
/// # Errors
///
/// If the transaction was aborted.
///
/// # Panics
///
/// Outside a transaction.
#[track_caller]
pub fn commit() -> Result<(), Status> {
    match with_open(Transaction::commit) {
        Some(result) => result,
        None => outside("commit"),
    }
}

/// Aborts the transaction at every level, like `XABORT`, and returns its status: explicit, with
/// `code`, unless a conflict had already aborted it.
///
/// Outside a transaction it changes nothing, and returns the explicit status.
pub fn abort(code: u8) -> Status {
    let status = Status::explicit(code);
    with_open(|transaction| transaction.abort(status)).unwrap_or(status)
}

/// Whether this thread is in a transaction, like `XTEST`.
///
/// One that another thread has aborted counts until one of its operations reports that.
pub fn in_transaction() -> bool {
    with_open(|_| ()).is_some()
}

/// Reads `word` in the transaction, aborting any other that has written its line.
///
/// The value is consistent with all that the transaction has read and written, even if it is going
/// to abort. The word may be freed before the transaction ends.
///
/// # Errors
///
/// If the transaction was aborted, or aborts now.
///
/// # Panics
///
/// Outside a transaction.
#[track_caller]
pub fn load(word: &AtomicU64) -> Result<u64, Status> {
    match with_open(|transaction| transaction.load(word)) {
        Some(result) => result,
        None => outside("load"),
    }
}

/// Buffers a write to `word` until the commit, aborting any other transaction that has used its line.
///
/// # Errors
///
/// If the transaction was aborted, or aborts now.
///
/// # Panics
///
/// Outside a transaction.
///
/// # Safety
///
/// The commit writes through this reference. So until the transaction ends, `word` must stay
/// allocated, and be neither moved nor borrowed mutably.
#[track_caller]
pub unsafe fn store(word: &AtomicU64, value: u64) -> Result<(), Status> {
    // SAFETY: the caller's promise is the one that `Transaction::store` needs.
    match with_open(|transaction| unsafe { transaction.store(word, value) }) {
        Some(result) => result,
        None => outside("store"),
    }
}

/// Runs `action` on this thread's transaction, if there is one.
#[inline(always)]
fn with_open<R>(action: impl FnOnce(&mut Transaction) -> R) -> Option<R> {
    with_local(|transaction| if transaction.is_open() { Some(action(transaction)) } else { None })?
}

#[cold]
#[track_caller]
fn outside(operation: &str) -> ! {
    panic!("`htm_sim::{operation}` outside a transaction: none has begun, or an abort has ended it")
}
