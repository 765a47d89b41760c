//! A place in the user's code that starts transactions.

use super::Counter;
use crate::policy::Proof;
use std::sync::atomic::{AtomicU32, AtomicUsize, Ordering::Relaxed};

/// The options of `#[atomic]` that the runtime must know.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Options(u8);

impl Options {
    /// No option.
    pub const NONE: Self = Self(0);
    /// `read_only`.
    pub const READ_ONLY: Self = Self(1);
    /// `software`.
    pub const SOFTWARE: Self = Self(2);
    /// `irrevocable`.
    pub const IRREVOCABLE: Self = Self(4);
    /// Not the user's choice: the body probably reads in a loop.
    pub const LOOPS: Self = Self(64);
    pub(crate) const SNAPSHOT: Self = Self(8);
    pub(crate) const OPEN: Self = Self(16);
    pub(crate) const EXCLUSIVE: Self = Self(32);

    /// Both sets of options.
    #[inline]
    pub const fn and(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    #[inline]
    pub(crate) const fn has(self, option: Self) -> bool {
        self.0 & option.0 != 0
    }
}

/// One use of `#[atomic]` or `atomically!`.
///
/// Its atomics are hints and counts. They publish nothing.
#[derive(Debug)]
pub struct Site {
    pub(super) name: &'static str,
    pub(super) file: &'static str,
    pub(super) line: u32,
    /// The site's place in every thread's table of counters.
    index: AtomicUsize,
    /// A [`Proof`].
    runs_left: AtomicU32,
    /// Only the owner of the sequential phase adds to it, so it needs no counters of its own.
    pub(crate) sequential_commits: Counter,
    /// The site under which this one is reported.
    pub(super) alias: Option<&'static Site>,
}

impl Site {
    const UNNUMBERED: usize = usize::MAX;

    /// Describes a site.
    pub const fn new(name: &'static str, file: &'static str, line: u32) -> Self {
        Self {
            name,
            file,
            line,
            index: AtomicUsize::new(Self::UNNUMBERED),
            runs_left: AtomicU32::new(Proof::NEW.runs_left),
            sequential_commits: Counter::new(),
            alias: None,
        }
    }

    pub(crate) fn reported_as(self, alias: Option<&'static Self>) -> Self {
        Self { alias, ..self }
    }

    #[inline]
    pub(crate) fn has_proved_short(&self) -> bool {
        self.runs_to_prove() == 0
    }

    #[inline]
    pub(crate) fn runs_to_prove(&self) -> u32 {
        self.runs_left.load(Relaxed)
    }

    pub(crate) fn note_run(&self, nanos: u64) {
        let proof = Proof { runs_left: self.runs_left.load(Relaxed) };
        self.runs_left.store(proof.after_run(nanos).runs_left, Relaxed);
    }

    #[cfg(feature = "sim")]
    pub(super) fn forget_history(&self) {
        self.runs_left.store(Proof::NEW.runs_left, Relaxed);
    }

    /// The site's index, or one beyond any table if it has not run yet.
    #[inline]
    pub(crate) fn index(&self) -> usize {
        self.index.load(Relaxed)
    }

    /// The site's index, assigned now if need be.
    pub(crate) fn numbered(&self) -> usize {
        static NEXT: AtomicUsize = AtomicUsize::new(0);
        if self.index() != Self::UNNUMBERED {
            return self.index();
        }
        let fresh = NEXT.fetch_add(1, Relaxed);
        self.index
            .compare_exchange(Self::UNNUMBERED, fresh, Relaxed, Relaxed)
            .err()
            .unwrap_or(fresh)
    }
}

impl std::fmt::Display for Site {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(formatter, "{} ({}:{})", self.name, self.file, self.line)
    }
}
