//! The mode word. Only the holder of the switch lock changes it.
//!
//! | Bits | Meaning |
//! |---|---|
//! | 0 to 2 | The [`Kind`] |
//! | 3 | Snapshots may be running, so commits must keep old values. |
//! | 4 and up | The generation, which grows with each change. So no mode ever comes back. |

use crate::memory::registry::{Attempt, Link, Record};
use crate::platform::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
use crate::platform::atomic::{AtomicUsize, fence};
use crate::platform::{Padded, Word, shared};

shared! {
    static MODE: Padded<Word> = Padded(Word::new(Mode::UNSTARTED.0));
    /// The thread that may be running without orecs. It is set before the mode lets that thread in.
    static OWNER: Padded<Link<Record>> = Padded(Link::new());
    /// It grows only under the switch lock.
    static SNAPSHOTS: AtomicUsize = AtomicUsize::new(0);
}

/// Who may start.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    /// Nobody. Running transactions are being waited for.
    Switching = 0,
    /// Hardware transactions, without orec checks. No software one is running.
    Hardware = 1,
    /// Hardware transactions that check orecs, and software ones.
    Hybrid = 2,
    Software = 3,
    /// The owner alone, if there is one. No other transaction is running.
    Sequential = 5,
    /// Nobody. One transaction runs alone; the others that are running cannot commit writes.
    Irrevocable = 4,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Mode(u64);

impl Mode {
    pub(crate) const UNSTARTED: Self = Self(0);
    const KIND: u64 = 0b111;
    const SNAPSHOTS: u64 = 0b1000;
    const GENERATION: u64 = 0b1_0000;

    /// Acquire pairs with `publish`, and shows what the last phase wrote.
    #[inline]
    pub(crate) fn current() -> Self {
        Self(MODE.load(Acquire))
    }

    /// Whether this is still the mode. The emulator is off.
    #[inline]
    pub(crate) fn is_current(self) -> bool {
        self.changed_bits() == 0
    }

    /// The same as a number, which can share a branch with another.
    #[inline]
    pub(crate) fn changed_bits(self) -> u64 {
        self.0 ^ MODE.native().load(Acquire)
    }

    #[inline]
    pub(crate) fn bits(self) -> u64 {
        self.0
    }

    #[inline(always)]
    pub(crate) fn kind(self) -> Kind {
        match self.0 & Self::KIND {
            1 => Kind::Hardware,
            2 => Kind::Hybrid,
            3 => Kind::Software,
            4 => Kind::Irrevocable,
            5 => Kind::Sequential,
            _ => Kind::Switching,
        }
    }

    #[inline]
    pub(crate) fn has_snapshots(self) -> bool {
        self.0 & Self::SNAPSHOTS != 0
    }

    /// Whether a software commit has nothing to heed. It errs towards `false`.
    #[inline]
    pub(crate) fn is_ordinary(self) -> bool {
        self.0 & (Self::SNAPSHOTS | Kind::Irrevocable as u64) == 0
    }

    #[inline]
    pub(crate) fn generation(self) -> u64 {
        self.0 / Self::GENERATION
    }

    /// Sets the first mode, unless another thread has.
    pub(super) fn start(kind: Kind) {
        MODE.replace_if(Self::UNSTARTED.0, Self::GENERATION | kind as u64);
    }

    /// This aborts every hardware transaction.
    pub(super) fn publish(kind: Kind) {
        let snapshots = if running_snapshots() == 0 { 0 } else { Self::SNAPSHOTS };
        let generation = (Self::current().generation() + 1) * Self::GENERATION;
        MODE.store(generation | snapshots | kind as u64, Release);
        // Pairs with `finish_stores`: a committer sees this mode, or we see its locks.
        fence(SeqCst);
    }
}

/// The word, for a hardware transaction to subscribe to.
#[inline]
pub(crate) fn word() -> &'static Word {
    &MODE
}

pub(super) fn owner() -> Option<&'static Record> {
    OWNER.get()
}

pub(super) fn set_owner(owner: Option<&'static Record>) {
    OWNER.set(owner);
}

/// Whether `me`, who is announced and has just read `mode`, has the sequential phase.
#[inline]
pub(crate) fn is_owner(me: &Record, mode: Mode) -> bool {
    // Only our own thread can have made us the owner, and it published the mode afterwards.
    mode.kind() == Kind::Sequential && owner().is_some_and(|owner| owner.is(me))
}

/// The running attempt that may be using no orecs, if there is one.
pub(crate) fn unchecked_attempt() -> Option<Attempt> {
    owner()?.unchecked_attempt()
}

/// Acquire pairs with `end_snapshot`.
pub(super) fn running_snapshots() -> usize {
    SNAPSHOTS.load(Acquire)
}

pub(super) fn begin_snapshot() {
    SNAPSHOTS.fetch_add(1, Relaxed);
}

pub(super) fn end_snapshot() {
    SNAPSHOTS.fetch_sub(1, Release);
}
