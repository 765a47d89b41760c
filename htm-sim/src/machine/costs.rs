//! Every parameter of the machine. `docs/emulator.md` gives the sources.
//!
//! "Measured" is a published figure for a Xeon of about 2.2 GHz. "Fitted" is our choice.

use std::time::Duration;

/// Virtual time, in tenths of a nanosecond.
pub(super) type Time = u64;

pub(super) const NS: Time = 10;
const US: Time = 1000 * NS;
/// No single step takes longer, so that no clock overflows.
const LONGEST: Time = 3600 * 1_000_000 * US;

/// Fitted: an access that hits the first-level cache, with the instructions since the last one.
/// The runtime runs about 8.5 for each, and at 2.6 GHz a core may do 6 in a nanosecond.
pub(super) const ACCESS: Time = 14 * NS / 10;
/// Fitted: what a locked instruction adds, about 18 cycles.
pub(super) const LOCKED: Time = 7 * NS;
/// Measured: what the second-level cache adds, 12 to 15 cycles against 4.
pub(super) const SECOND_LEVEL: Time = 4 * NS;
/// Measured: 38 to 51 cycles.
pub(super) const LAST_LEVEL: Time = 20 * NS;
/// Measured, 44 to 51 ns: a line that comes from, or is taken from, another core. One moves at a time.
pub(super) const TRANSFER: Time = 50 * NS;
/// Fitted: how long a core keeps a line that others are queueing for.
pub(super) const TENURE: Time = 15 * NS;
/// Measured: 32 KiB.
pub(super) const FIRST_LEVEL_LINES: usize = 512;
/// Measured: 256 KiB.
pub(super) const SECOND_LEVEL_LINES: usize = 4096;

/// Fitted: an empty transaction is reported to take 12 to 13 ns. This is its first part.
pub(super) const BEGIN: Time = 4 * NS;
/// The rest.
pub(super) const COMMIT: Time = 85 * NS / 10;
/// Fitted, to reports.
pub(super) const ABORT: Time = 50 * NS;

/// Fitted: how much longer instructions take, in percent, while the core's other thread is awake.
pub(super) const SIBLING_SLOWDOWN: Time = 50;
/// Fitted: CPUs differ, from 10 cycles to 140.
pub(super) const PAUSE: Time = 15 * NS;
/// Fitted: reading the clock.
pub(super) const CLOCK: Time = 20 * NS;

/// Fitted: the geometric mean of reports that a busy core sees 170 to 550 aborts a second.
pub(super) const BETWEEN_INTERRUPTS: Time = 1_000_000 * US / 300;
/// Fitted: handling one, from the timer or from another core.
pub(super) const INTERRUPT: Time = 2 * US;
/// Fitted: what the sender pays for each core that it interrupts.
pub(super) const SEND_INTERRUPT: Time = 100 * NS;
/// Measured: the kernel maps and clears a page.
pub(super) const PAGE_FAULT: Time = 2400 * NS;
/// Fitted: entering the kernel and coming back.
pub(super) const SYSTEM_CALL: Time = 300 * NS;
/// Fitted: from a wake-up until the thread runs.
pub(super) const WAKE_UP: Time = 5 * US;
/// Fitted: threads that are started or woken together begin this far apart, at most.
pub(super) const SKEW: Time = 500 * NS;

/// How far a thread may run ahead of the others before it is switched. It trades accuracy for speed.
pub(super) const SLACK: Time = 10 * NS;

pub(super) fn from_duration(duration: Duration) -> Time {
    (duration.as_nanos() * u128::from(NS)).min(LONGEST.into()) as Time
}

pub(super) fn to_duration(time: Time) -> Duration {
    Duration::from_nanos(time / NS)
}
