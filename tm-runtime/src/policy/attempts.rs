//! Which path one transaction tries next.

use super::{AbortCause, Path};
use crate::config::Limits;
use crate::platform::limit;

/// What the next attempt should be, where the phase leaves a choice.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Plan {
    Hardware,
    Software,
    /// With every other commit held back, so that it cannot fail.
    Alone,
}

/// What one call has left to try.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Attempts {
    hardware_left: u8,
    software_left: u8,
    /// How often it may still find a variable busy, and wait, at no cost in attempts.
    waits_left: u8,
    /// Attempts that were rolled back for any cause. It saturates.
    pub(crate) failures: u8,
    /// Whether the call has tried hardware.
    pub(crate) tried_hardware: bool,
    /// Whether reads must be logged even on a path that could do without.
    pub(crate) log_reads: bool,
    /// Whether boxes must be copied, since a borrow has kept a change in place from being undone.
    pub(crate) must_copy: bool,
    /// Whether a `read_only` call may still go on as a snapshot, in place of running alone.
    pub(crate) may_snapshot: bool,
    /// Whether the next attempt to finish is to be rolled back, for a test. Hardware would leave
    /// no trace of it.
    pub(crate) is_rehearsal: bool,
}

impl Attempts {
    /// A failure with this many accesses counts once more, so that long work escalates sooner.
    pub(crate) const LONG: usize = 4096;
    /// Each wait is twice as long as the last. A holder that outlasts them is probably not running,
    /// and only software can sleep behind it or take the variable from it.
    const WAITS: u8 = limit(7, 1) as u8;

    #[inline]
    pub(crate) fn new(limits: &Limits, hardware: bool) -> Self {
        Self {
            hardware_left: if hardware { limits.hardware_attempts as u8 } else { 0 },
            software_left: limits.software_attempts as u8,
            waits_left: Self::WAITS,
            failures: 0,
            tried_hardware: false,
            log_reads: false,
            must_copy: false,
            may_snapshot: true,
            is_rehearsal: false,
        }
    }

    #[inline]
    pub(crate) fn plan(&self) -> Plan {
        match (self.software_left, self.hardware_left) {
            (0, _) => Plan::Alone,
            (_, 0) => Plan::Software,
            _ if self.is_rehearsal => Plan::Software,
            _ => Plan::Hardware,
        }
    }

    fn forgo_hardware(&mut self) {
        self.hardware_left = 0;
    }

    /// The CPU expects another attempt to fail too. But it says so after a mere interrupt as well,
    /// and a fallback takes the hardware phase from every thread, so there a call gets a second try.
    pub(crate) fn note_hopeless(&mut self, path: Path) {
        if path != Path::Hardware || self.failures > 1 {
            self.forgo_hardware();
        }
    }

    pub(crate) fn escalate(&mut self) {
        self.software_left = 0;
    }

    /// Takes note of an attempt that made `accesses` logged accesses and failed.
    pub(crate) fn note_abort(&mut self, path: Path, cause: AbortCause, accesses: usize) {
        self.failures = self.failures.saturating_add(1);
        self.tried_hardware |= path.is_hardware();
        match cause {
            AbortCause::Busy if self.waits_left > 0 => self.waits_left -= 1,
            AbortCause::HardwareConflict | AbortCause::Spurious => {
                self.hardware_left = self.hardware_left.saturating_sub(1);
            }
            // The body has not run, and hardware is not to blame.
            AbortCause::Phase if path.is_hardware() => self.spend_software(1),
            AbortCause::Conflict | AbortCause::Requested | AbortCause::Phase => {
                self.spend_software(1 + (accesses / Self::LONG).min(3) as u8);
            }
            AbortCause::Upgrade => {
                self.may_snapshot = false;
                self.escalate();
            }
            AbortCause::Unlogged => self.log_reads = true,
            AbortCause::Restart if self.is_rehearsal => self.is_rehearsal = false,
            AbortCause::Busy
            | AbortCause::Capacity
            | AbortCause::Explicit
            | AbortCause::Error
            | AbortCause::Panic
            | AbortCause::Retry
            | AbortCause::Restart => self.forgo_hardware(),
        }
    }

    fn spend_software(&mut self, attempts: u8) {
        self.software_left = self.software_left.saturating_sub(attempts);
    }

    /// How many attempts in a row have failed, if the last one lost to another thread.
    pub(crate) fn losses(&self, cause: AbortCause) -> usize {
        use AbortCause::{Busy, Conflict, HardwareConflict, Requested};
        let has_lost = matches!(cause, Busy | Conflict | HardwareConflict | Requested);
        if has_lost { self.failures.into() } else { 0 }
    }

    /// The most pauses to spin before the next attempt, or `None` to give the core away: after a
    /// few failures the rival may not be running.
    pub(crate) fn back_off(&self, cause: AbortCause) -> Option<u32> {
        match self.losses(cause) {
            0 if cause != AbortCause::Restart || self.failures < 7 => Some(0),
            losses @ 1..7 => Some(8 << losses),
            _ => None,
        }
    }
}

/// How many nanoseconds one of `threads` may keep away after so many losses in a row.
///
/// Each try takes the variable's line from the winner. So the losers together should try only every
/// few microseconds, however many they are. Two threads need no more than [`Attempts::back_off`].
pub(crate) fn longest_absence(losses: usize, threads: usize) -> u64 {
    (128 << (2 * losses.min(8))).min(2048 * threads.saturating_sub(2) as u64)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn plans_until_alone(limits: &Limits, hardware: AbortCause, accesses: usize) -> Vec<Plan> {
        let mut attempts = Attempts::new(limits, true);
        let mut plans = Vec::new();
        loop {
            plans.push(attempts.plan());
            match attempts.plan() {
                Plan::Hardware => attempts.note_abort(Path::Hybrid, hardware, 0),
                Plan::Software => {
                    attempts.note_abort(Path::Software, AbortCause::Conflict, accesses)
                }
                Plan::Alone => return plans,
            }
        }
    }

    #[test]
    fn hardware_is_retried_only_for_causes_that_may_pass() {
        let tries = |cause| {
            let plans = plans_until_alone(&Limits::default(), cause, 0);
            plans.iter().filter(|plan| **plan == Plan::Hardware).count()
        };
        assert_eq!(tries(AbortCause::HardwareConflict), 4);
        assert_eq!(tries(AbortCause::Spurious), 4);
        assert_eq!(tries(AbortCause::Capacity), 1);
        assert_eq!(tries(AbortCause::Explicit), 1);
    }

    #[test]
    fn without_the_retry_bit_only_the_hardware_phase_tries_again_and_only_once() {
        let plans = |path| {
            let mut attempts = Attempts::new(&Limits::default(), true);
            [(); 2].map(|()| {
                attempts.note_abort(path, AbortCause::Spurious, 0);
                attempts.note_hopeless(path);
                attempts.plan()
            })
        };
        assert_eq!(plans(Path::Hybrid), [Plan::Software; 2]);
        assert_eq!(plans(Path::Hardware), [Plan::Hardware, Plan::Software]);
    }

    #[test]
    fn the_widest_limits_stay_within_64_attempts() {
        let widest = Limits { hardware_attempts: 16, software_attempts: 40, ..Limits::default() };
        assert!(widest.check().is_ok());
        assert!(Limits { software_attempts: 41, ..widest }.check().is_err());
        assert!(Limits { hardware_attempts: 17, ..widest }.check().is_err());
        let most = plans_until_alone(&widest, AbortCause::HardwareConflict, 0).len();
        assert_eq!(most + usize::from(Attempts::WAITS), 64);
    }

    #[test]
    fn a_busy_variable_costs_no_attempt_until_its_holder_seems_stopped() {
        let limits = Limits { hardware_attempts: 1, ..Limits::default() };
        let plans = plans_until_alone(&limits, AbortCause::Busy, 0);
        assert_eq!(plans.iter().position(|plan| *plan == Plan::Software), Some(8));
    }

    #[test]
    fn long_work_escalates_sooner() {
        let len =
            |accesses| plans_until_alone(&Limits::default(), AbortCause::Capacity, accesses).len();
        assert_eq!((len(10), len(1_000_000)), (26, 8));
    }

    #[test]
    fn a_restart_never_escalates() {
        let mut attempts = Attempts::new(&Limits::default(), true);
        (0..1000).for_each(|_| attempts.note_abort(Path::Software, AbortCause::Restart, 1));
        assert_eq!(attempts.plan(), Plan::Software);
    }
}
