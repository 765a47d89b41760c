//! What stands behind the shim under `--cfg tm_loom`.

pub(crate) mod atomic;
mod heap;
pub(super) mod membarrier;

pub(crate) use heap::{dealloc, leak};
pub(crate) use loom::hint::spin_loop;
pub(crate) use loom::sync::{Mutex, MutexGuard};
pub(crate) use loom::thread;

/// Starts an execution, before it has a second thread.
#[cfg(test)]
pub(crate) fn begin() {
    heap::release();
    atomic::allow_stale_loads(0);
    membarrier::begin();
}
