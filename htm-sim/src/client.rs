//! Who may act on a thread's transaction.

use crate::Status;
use crate::sync::{AtomicU64, with_local};
use crate::transaction::Transaction;

/// A user of the emulator whose transactions no other code can join, commit or abort.
///
/// Any safe code can call [`commit`](crate::commit), so a library whose soundness rests on its
/// transactions keeps a client in a private `static`. Its methods are the crate's functions, for
/// its own transactions. While a thread is in one, another client's `begin` fails with status 0,
/// and its other operations act as they do outside a transaction. Between threads, all clients'
/// transactions conflict as usual.
///
/// ```
/// static CLIENT: htm_sim::Client = htm_sim::Client::new();
///
/// CLIENT.begin()?;
/// assert!(htm_sim::begin().is_err());
/// htm_sim::abort(0);
/// CLIENT.commit()?;
/// # Ok::<(), htm_sim::Status>(())
/// ```
#[derive(Debug, Default)]
pub struct Client {
    /// A client is known by its address, and a linker may merge statics that never change.
    _identity: std::sync::atomic::AtomicU8,
}

impl Client {
    /// Makes a client that is distinct from every other.
    pub const fn new() -> Self {
        Self { _identity: std::sync::atomic::AtomicU8::new(0) }
    }

    /// See [`begin`](crate::begin).
    pub fn begin(&'static self) -> Result<(), Status> {
        with_local(|transaction| transaction.begin(self)).unwrap_or(Err(Status::ZERO))
    }

    /// See [`commit`](crate::commit).
    #[track_caller]
    pub fn commit(&'static self) -> Result<(), Status> {
        self.inside("commit", Transaction::commit)
    }

    /// See [`abort`](crate::abort).
    pub fn abort(&'static self, code: u8) -> Status {
        let status = Status::explicit(code);
        self.with_open(|transaction| transaction.abort(status)).unwrap_or(status)
    }

    /// See [`in_transaction`](crate::in_transaction).
    pub fn in_transaction(&'static self) -> bool {
        self.with_open(|_| ()).is_some()
    }

    /// See [`load`](crate::load).
    #[track_caller]
    pub fn load(&'static self, word: &AtomicU64) -> Result<u64, Status> {
        self.inside("load", |transaction| transaction.load(word))
    }

    /// See [`store`](crate::store).
    ///
    /// # Safety
    ///
    /// Until the transaction ends, `word` must stay allocated, and be neither moved nor borrowed
    /// mutably.
    #[track_caller]
    pub unsafe fn store(&'static self, word: &AtomicU64, value: u64) -> Result<(), Status> {
        // SAFETY: the caller's promise is the one that `Transaction::store` needs.
        self.inside("store", |transaction| unsafe { transaction.store(word, value) })
    }

    /// Runs `action` on this thread's transaction, if it is this client's.
    #[inline(always)]
    fn with_open<R>(&'static self, action: impl FnOnce(&mut Transaction) -> R) -> Option<R> {
        with_local(|transaction| transaction.is_open_for(self).then(|| action(transaction)))?
    }

    #[inline(always)]
    #[track_caller]
    fn inside<R>(&'static self, operation: &str, action: impl FnOnce(&mut Transaction) -> R) -> R {
        let Some(result) = self.with_open(action) else { outside(operation) };
        result
    }
}

#[cold]
#[track_caller]
fn outside(operation: &str) -> ! {
    panic!("`htm_sim::{operation}` outside a transaction: none has begun, or an abort has ended it")
}
