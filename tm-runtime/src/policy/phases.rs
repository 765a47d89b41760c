//! Which phase the process should be in. Times are in nanoseconds.

use super::Path;
use crate::config::Limits;
use std::ops::Range;

const MICROSECOND: u64 = 1_000;
const MILLISECOND: u64 = 1_000_000;

/// A phase that lasts. The irrevocable phase only interrupts one of these.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Phase {
    Hardware,
    Hybrid,
    Software,
    /// Sequential, for a thread that has the runtime to itself.
    Solo,
    /// Sequential, passed around among busy threads.
    Turns,
}

impl Phase {
    pub(crate) fn path(self) -> Path {
        match self {
            Self::Hardware => Path::Hardware,
            Self::Hybrid => Path::Hybrid,
            Self::Software => Path::Software,
            Self::Solo | Self::Turns => Path::Sequential,
        }
    }
}

/// What happened since the last review.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Window {
    pub(crate) length: u64,
    /// Whether any thread but the reviewer was in a transaction.
    pub(crate) has_company: bool,
    /// Threads that ran transaction after transaction.
    pub(crate) busy_threads: u32,
    /// The measure of progress. Reads do not count: a thread may be polling.
    pub(crate) writing_commits: u64,
    pub(crate) hardware_commits: u64,
    pub(crate) fallback_commits: u64,
    /// How long all threads together kept out of each other's way.
    pub(crate) stood_back: u64,
    /// Hardware is not to be left for being slow.
    pub(crate) tests_hardware: bool,
}

impl Window {
    fn absorb(&mut self, later: &Self) {
        self.length += later.length;
        self.busy_threads = self.busy_threads.max(later.busy_threads);
        self.writing_commits += later.writing_commits;
        self.hardware_commits += later.hardware_commits;
        self.fallback_commits += later.fallback_commits;
        self.stood_back += later.stood_back;
    }

    fn fallback_share(&self) -> f64 {
        self.fallback_commits as f64 / (self.hardware_commits + self.fallback_commits).max(1) as f64
    }

    fn is_crowded(&self) -> bool {
        self.busy_threads > 2
    }

    /// Whether the busy threads spent most of their time standing back.
    fn is_jammed(&self) -> bool {
        self.is_crowded() && 2 * self.stood_back > self.length * u64::from(self.busy_threads)
    }

    /// Writing commits in a microsecond.
    fn rate(&self) -> f64 {
        (self.writing_commits * MICROSECOND) as f64 / self.length.max(1) as f64
    }
}

/// A delay that doubles each time a move turns out not to pay.
#[derive(Clone, Copy, Debug, Default)]
struct Reluctance {
    delay: u64,
    until: u64,
}

impl Reluctance {
    fn grow(&mut self, now: u64, least: u64, most: u64) {
        self.delay = (self.delay * 2).clamp(least, most);
        self.until = now + self.delay;
    }

    fn is_over(&self, now: u64) -> bool {
        now >= self.until
    }
}

/// Decides the phases of `phtm`.
#[derive(Debug)]
pub(crate) struct Governor {
    limits: Limits,
    has_hardware: bool,
    phase: Phase,
    entered_at: u64,
    /// The windows since the phase began, or since the last verdict on it.
    evidence: Window,
    /// What turns have to beat.
    shared: Window,
    to_hardware: Reluctance,
    to_hybrid: Reluctance,
    to_solo: Reluctance,
    to_turns: Reluctance,
    /// How long turns go on before software gets another chance.
    to_end_turns: Reluctance,
    sequential_barred_until: u64,
    turns_won: bool,
    forced_switches: usize,
}

impl Governor {
    /// A phase that ends sooner than this did not earn its two switches.
    const WORTHWHILE: u64 = 300 * MICROSECOND;
    /// Longer than a scheduler's time slice, which anybody may have to wait for on a busy machine.
    const LONG_WAIT: u64 = 10 * MILLISECOND;
    /// How long a rate is measured.
    const SAMPLE: u64 = MILLISECOND;
    /// How many commits a verdict on hardware needs.
    const HARDWARE_SAMPLE: u64 = 1024;
    /// Hardware is given up if it makes a smaller share of the commits.
    const LEAST_HARDWARE_SHARE: f64 = 0.1;
    /// Up to this share of fallbacks, the checks that are saved pay for two switches a fallback.
    const RARE_FALLBACKS: f64 = 0.001;
    /// Below these rates the runtime's own cost is too small a part for turns to gain. Above them
    /// the threads do more together than one core could, so a trial would only stall them.
    const RATES_WORTH_TURNS: Range<f64> = 0.25..200.0;
    /// Turns cost latency, so they must be clearly faster.
    const TURNS_MARGIN: f64 = 1.15;
    /// A trial that holds up a crowd ends early, once it has cost as much as stopping for this long.
    const TRIAL_ALLOWANCE: u64 = 50 * MICROSECOND;

    pub(crate) fn new(limits: Limits, has_hardware: bool) -> Self {
        Self {
            limits,
            has_hardware,
            phase: if has_hardware { Phase::Hardware } else { Phase::Software },
            entered_at: 0,
            evidence: Window::default(),
            shared: Window::default(),
            to_hardware: Reluctance::default(),
            to_hybrid: Reluctance::default(),
            to_solo: Reluctance::default(),
            to_turns: Reluctance::default(),
            to_end_turns: Reluctance::default(),
            sequential_barred_until: 0,
            turns_won: false,
            forced_switches: 0,
        }
    }

    /// Stays in its phase, and knows nothing else.
    #[cfg(feature = "sim")]
    pub(crate) fn forget(&mut self) {
        *self = Self { phase: self.phase, ..Self::new(self.limits, self.has_hardware) };
    }

    pub(crate) fn phase(&self) -> Phase {
        self.phase
    }

    /// The phase to be in after `window`.
    pub(crate) fn review(&mut self, now: u64, window: &Window) -> Phase {
        if self.limits.switch_every > 0 {
            return self.forced();
        }
        self.evidence.absorb(window);
        match self.choose(now, window) {
            Phase::Solo | Phase::Turns if now < self.sequential_barred_until => match self.phase {
                Phase::Solo | Phase::Turns => self.shared_phase(now),
                shared => shared,
            },
            chosen => chosen,
        }
    }

    /// The phase to follow the sequential one.
    pub(crate) fn shared_phase(&self, now: u64) -> Phase {
        if self.has_hardware && self.to_hybrid.is_over(now) {
            Phase::Hybrid
        } else {
            Phase::Software
        }
    }

    fn choose(&mut self, now: u64, window: &Window) -> Phase {
        let is_solo_due =
            !window.has_company && !window.tests_hardware && self.to_solo.is_over(now);
        let is_jammed = window.is_jammed() && !window.tests_hardware;
        let phase = self.phase;
        match phase {
            Phase::Hardware | Phase::Hybrid | Phase::Software | Phase::Solo if is_solo_due => {
                Phase::Solo
            }
            // Hardware lets the last to come win, so in a jam it does worse than locks.
            Phase::Hybrid if is_jammed => Phase::Software,
            Phase::Software if is_jammed && self.tries_turns(now, window) => Phase::Turns,
            Phase::Turns if self.shared.is_jammed() => self.review_turns(now),
            Phase::Hardware => Phase::Hardware,
            Phase::Hybrid => self.review_hybrid(now, window),
            _ if self.shared_phase(now) == Phase::Hybrid => Phase::Hybrid,
            Phase::Software if !window.has_company && self.to_solo.is_over(now) => Phase::Solo,
            Phase::Software => self.review_software(now),
            Phase::Solo => Phase::Solo,
            Phase::Turns => self.review_turns(now),
        }
    }

    fn review_hybrid(&mut self, now: u64, window: &Window) -> Phase {
        if window.fallback_share() <= Self::RARE_FALLBACKS && self.to_hardware.is_over(now) {
            return Phase::Hardware;
        }
        let Window { hardware_commits, fallback_commits, length, .. } = self.evidence;
        if hardware_commits + fallback_commits < Self::HARDWARE_SAMPLE || length < 2 * Self::SAMPLE
        {
            return Phase::Hybrid;
        }
        if 1.0 - std::mem::take(&mut self.evidence).fallback_share() < Self::LEAST_HARDWARE_SHARE {
            return Phase::Software;
        }
        self.to_hybrid = Reluctance::default();
        Phase::Hybrid
    }

    fn review_software(&mut self, now: u64) -> Phase {
        if self.evidence.length < Self::SAMPLE {
            return Phase::Software;
        }
        let sample = std::mem::take(&mut self.evidence);
        if self.tries_turns(now, &sample) { Phase::Turns } else { Phase::Software }
    }

    /// Says whether turns might beat `sample`, and remembers it for the verdict.
    fn tries_turns(&mut self, now: u64, sample: &Window) -> bool {
        self.shared = *sample;
        let (Range { start, end }, rate) = (Self::RATES_WORTH_TURNS, sample.rate());
        self.limits.turn_length > 0
            && sample.busy_threads >= 2
            && (rate >= start || sample.is_jammed())
            && rate < end
            && self.to_turns.is_over(now)
    }

    fn review_turns(&mut self, now: u64) -> Phase {
        let (length, gain) = (self.evidence.length, self.evidence.rate() / self.shared.rate());
        if length < Self::SAMPLE.max(2 * self.limits.turn_length) {
            let is_costly = (1.0 - gain) * length as f64 > Self::TRIAL_ALLOWANCE as f64;
            let ends_early = is_costly && self.shared.is_crowded() && !self.turns_won;
            return if ends_early { self.shared_phase(now) } else { Phase::Turns };
        }
        self.evidence = Window::default();
        let wins = gain >= Self::TURNS_MARGIN;
        if wins && !self.turns_won {
            self.turns_won = true;
            self.to_turns = Reluctance::default();
            self.to_end_turns.grow(now, 16 * MILLISECOND, 256 * MILLISECOND);
        }
        if wins && !self.to_end_turns.is_over(now) { Phase::Turns } else { self.shared_phase(now) }
    }

    /// Visits every phase from every other.
    fn forced(&mut self) -> Phase {
        use Phase::{Hardware, Hybrid, Software, Solo, Turns};
        let tour: &[Phase] = match self.has_hardware {
            false => &[Solo, Software, Turns, Software],
            true => {
                &[Solo, Hybrid, Hardware, Software, Turns, Hardware, Hybrid, Software, Hardware]
            }
        };
        self.forced_switches += 1;
        tour[(self.forced_switches - 1) % tour.len()]
    }

    /// Takes note of a switch, whether a review or a transaction's need caused it.
    pub(crate) fn note_switch(&mut self, now: u64, to: Phase) {
        let was_brief = now.saturating_sub(self.entered_at) < Self::WORTHWHILE;
        match self.phase {
            Phase::Hardware if !was_brief => self.to_hardware = Reluctance::default(),
            Phase::Solo if !was_brief => self.to_solo = Reluctance::default(),
            Phase::Turns if self.turns_won => {}
            Phase::Software => {}
            // It is no fault of a phase if the other threads have gone.
            Phase::Hardware | Phase::Hybrid if to == Phase::Solo => {}
            Phase::Hybrid if to == Phase::Hardware => self.to_hybrid = Reluctance::default(),
            left => self.note_failure(now, left),
        }
        (self.phase, self.entered_at) = (to, now);
        (self.evidence, self.turns_won) = (Window::default(), false);
    }

    /// Takes note that a thread has had to wait for the owner of the sequential phase. It is left
    /// for so long that such waits take a hundredth of the time.
    pub(crate) fn note_wait(&mut self, now: u64, waited: u64) {
        if waited >= Self::LONG_WAIT {
            self.sequential_barred_until = now + (100 * waited).min(60_000 * MILLISECOND);
        }
    }

    /// Takes note that `phase` did not pay, or could not be entered.
    pub(crate) fn note_failure(&mut self, now: u64, phase: Phase) {
        match phase {
            Phase::Hardware => self.to_hardware.grow(now, 100 * MICROSECOND, 4 * MILLISECOND),
            Phase::Hybrid => self.to_hybrid.grow(now, 2 * MILLISECOND, 32 * MILLISECOND),
            Phase::Solo => self.to_solo.grow(now, 100 * MICROSECOND, 32 * MILLISECOND),
            Phase::Turns => {
                let least =
                    if self.shared.is_jammed() { Self::WORTHWHILE } else { 4 * MILLISECOND };
                self.to_turns.grow(now, least, 512 * MILLISECOND);
                self.to_end_turns = Reluctance::default();
            }
            Phase::Software => {}
        }
    }
}

#[cfg(test)]
mod tests;
