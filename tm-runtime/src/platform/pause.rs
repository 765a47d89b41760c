//! Points in the protocols at which this crate's tests can stop a thread, to force a schedule.
//! They compile to nothing otherwise.

/// A place between two steps of a protocol.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Step {
    /// A test's own body has come to a place that it marks.
    #[cfg(all(test, not(tm_loom)))]
    Body,
    /// A software read has loaded one more word of the value.
    WordLoaded,
    /// A software read has loaded the value, and not yet checked the orec.
    ValueLoaded,
    /// A reader has put a box in a hazard slot, and not yet checked the orec.
    Published,
    /// A reader has loaded a value, and is about to validate its earlier reads.
    Revalidating,
    /// A commit holds all its orecs.
    Locked,
    /// A commit has validated its reads.
    Validated,
    /// A commit has made an entry for a snapshot's table, and not yet put it in.
    Preserving,
    /// A commit can no longer fail, but still holds its orecs.
    Committed,
    /// A visitor has pinned another transaction's descriptor.
    Pinned,
    /// A nonblocking writer has made its backup, and not yet taken the orec.
    BackedUp,
    /// A nonblocking writer has replaced a locator, and not yet put the value back in place.
    Deflating,
    /// A nonblocking writer has taken the orec, and not yet written.
    Acquired,
    /// A nonblocking writer has stored one more word of the value.
    WordStored,
    /// An aborting nonblocking owner has not yet restored its backups.
    Aborting,
    /// An aborting nonblocking owner has restored its backups, and not yet acknowledged.
    Restored,
    /// An aborting nonblocking owner has acknowledged, but still holds its orecs.
    Acknowledged,
    /// A waiter has not yet entered the wait table.
    Registering,
    /// A waiter holds the lock of a bucket of the wait table.
    InBucket,
    /// A waiter has validated its reads, and not yet gone to sleep.
    Sleeping,
    /// A waiter has found no wake-up, and not yet blocked.
    Parking,
    /// A sleeper is marked as woken, and its thread or executor has not yet been told.
    Waking,
    /// A waiter has left the wait table, and not yet run again.
    Woken,
    /// A task holds the lock of the timer's list.
    InTimer,
}

#[cfg(all(test, not(tm_loom)))]
thread_local! {
    /// What this thread does at each step.
    pub(crate) static OBSERVER: std::cell::Cell<Option<&'static dyn Fn(Step)>> =
        const { std::cell::Cell::new(None) };
}

/// Marks that the thread has reached `step`.
#[inline]
pub(crate) fn at(_step: Step) {
    #[cfg(all(test, not(tm_loom)))]
    if let Some(observer) = OBSERVER.get() {
        observer(_step);
    }
}
