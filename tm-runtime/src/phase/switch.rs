//! Changes of phase. One lock, the *switch lock*, orders them all.

use super::mode::{self, Kind, Mode};
use super::turns;
use crate::config::{Settings, Strategy};
use crate::memory::registry::{self, Record};
use crate::platform::{
    self, Backoff, Mutex, MutexGuard, Padded, fence, limit, lock, shared, try_lock,
};
use crate::policy::{Governor, Path, Phase, Window};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

shared! {
    static SWITCH: Padded<Mutex<Switch>> = Padded(Mutex::new(Switch::new()));
    /// Where a thread stands while it insists on the switch lock.
    static TURNSTILE: Mutex<()> = Mutex::new(());
    /// These three are hints and counts; they order nothing.
    static SOMEONE_INSISTS: AtomicBool = AtomicBool::new(false);
    static NEXT_REVIEW: Padded<AtomicU64> = Padded(AtomicU64::new(0));
    static ENTRIES: [AtomicU64; Path::ALL.len()] = [const { AtomicU64::new(0) }; Path::ALL.len()];
}

/// Sets the first phase, unless another thread has.
pub(crate) fn start(settings: &Settings) {
    if Mode::current() == Mode::UNSTARTED {
        Mode::start(match (settings.uses_hardware(), settings.strategy) {
            (true, Strategy::Phtm) => Kind::Hardware,
            (true, _) => Kind::Hybrid,
            (false, _) => Kind::Software,
        });
    }
}

/// How often each phase was entered.
pub(crate) fn entries() -> [u64; Path::ALL.len()] {
    ENTRIES.each_ref().map(|entries| entries.load(Relaxed))
}

/// The sums of the threads' counters at the last review.
#[derive(Clone, Copy)]
struct Totals {
    at: u64,
    counts: [u64; 4],
}

pub(super) struct Switch {
    governor: Option<Governor>,
    totals: Totals,
}

impl Switch {
    const fn new() -> Self {
        Self { governor: None, totals: Totals { at: 0, counts: [0; 4] } }
    }

    /// Takes the lock if it is free, and nobody has waited long for it.
    pub(super) fn try_lock() -> Option<MutexGuard<'static, Self>> {
        if SOMEONE_INSISTS.load(Relaxed) { None } else { try_lock(&SWITCH) }
    }

    /// Takes the lock: quickly if it can, but in the end fairly.
    pub(super) fn lock() -> MutexGuard<'static, Self> {
        let mut backoff = Backoff::default();
        for _ in 0..limit(24, 0) {
            if let Some(switch) = Self::try_lock() {
                return switch;
            }
            backoff.snooze();
        }
        let _next_in_line = lock(&TURNSTILE);
        SOMEONE_INSISTS.store(true, Relaxed);
        let switch = lock(&SWITCH);
        SOMEONE_INSISTS.store(false, Relaxed);
        switch
    }

    /// Only `phtm` comes here.
    fn governor(&mut self) -> &mut Governor {
        self.governor.get_or_insert_with(|| {
            let settings = Settings::get();
            Governor::new(settings.limits, settings.uses_hardware())
        })
    }

    /// Sums up what the threads did since the last call.
    fn observe(&mut self, me: &Record) -> Window {
        let tests_hardware = Settings::get().tests_hardware();
        let mut window = Window { tests_hardware, ..Window::default() };
        let mut totals = Totals { at: platform::now(), counts: [0; 4] };
        let mut records = 0;
        for record in registry::living() {
            let activity = record.effort();
            let steps = activity.wrapping_sub(record.reviewed_activity.get());
            record.reviewed_activity.set(activity);
            window.has_company |= !record.is(me) && (steps | (activity % 2)) != 0;
            window.busy_threads += u32::from(turns::is_busy(steps));
            for (total, counter) in totals.counts.iter_mut().zip(record.counters.for_phases()) {
                *total += counter.get();
            }
            records += 1;
        }
        let last = std::mem::replace(&mut self.totals, totals);
        window.length = totals.at.saturating_sub(last.at);
        [
            window.writing_commits,
            window.hardware_commits,
            window.fallback_commits,
            window.stood_back,
        ] = std::array::from_fn(|kind| totals.counts[kind].saturating_sub(last.counts[kind]));
        // Each record costs a cache miss, so with very many the reviews come less often.
        let interval = Settings::get().limits.review_interval;
        NEXT_REVIEW.store(totals.at + interval * (1 + records / 32), Relaxed);
        window
    }

    /// Enters `phase`. No transaction that it excludes may be running.
    pub(super) fn enter(&mut self, phase: Phase, me: &'static Record) {
        if phase != self.governor().phase() {
            self.observe(me);
            self.governor().note_switch(platform::now(), phase);
        }
        turns::note_phase(phase);
        count_entry(phase.path());
        mode::set_owner(Some(me).filter(|_| phase.path() == Path::Sequential));
        Mode::publish(match phase {
            Phase::Hardware => Kind::Hardware,
            Phase::Hybrid => Kind::Hybrid,
            Phase::Software => Kind::Software,
            Phase::Solo | Phase::Turns => Kind::Sequential,
        });
    }

    /// Enters `phase` if the running transactions end soon enough. We are in none, and nobody else
    /// has the sequential phase.
    fn try_enter(&mut self, phase: Phase, me: &'static Record) {
        let kind = Mode::current().kind();
        if !matches!(phase, Phase::Hybrid | Phase::Software) && kind != Kind::Sequential {
            close();
            let mut attempts = registry::running_attempts();
            // Turns are for busy threads, of which some may first have to be given a core.
            let patience = limit(if phase == Phase::Turns { 220 } else { 16 }, 1);
            if !Backoff::within(patience, || {
                attempts.retain(|attempt| !attempt.has_ended());
                attempts.is_empty()
            }) {
                Mode::publish(kind);
                return self.governor().note_failure(platform::now(), phase);
            }
        }
        self.enter(phase, me);
    }

    /// Closes the sequential phase, and waits for its owner's attempt if that uses no orecs. Says
    /// whether the owner is then in no attempt at all.
    fn evict_owner(&mut self, me: &Record) -> bool {
        let Some(owner) = mode::owner().filter(|owner| !owner.is(me)) else { return true };
        close();
        let Some(attempt) = owner.running_attempt() else { return true };
        let start = platform::now();
        Backoff::until(|| attempt.is_harmless());
        let now = platform::now();
        self.governor().note_wait(now, now - start);
        Backoff::within(limit(16, 1), || attempt.has_ended())
    }

    /// Makes sure that every running attempt, and every later one, keeps the orecs up.
    pub(super) fn leave_sequential(&mut self, me: &'static Record) {
        if Mode::current().kind() == Kind::Sequential {
            self.evict_owner(me);
            self.enter(Phase::Software, me);
        }
    }
}

pub(super) fn count_entry(phase: Path) {
    let entries = &ENTRIES[phase as usize];
    entries.store(entries.load(Relaxed) + 1, Relaxed);
}

/// Lets no more transactions start, and makes those that have not noticed visible.
fn close() {
    Mode::publish(Kind::Switching);
    // Pairs with `Record::announce`, which comes before a transaction reads the mode.
    fence::heavy();
}

/// Called outside a transaction by a thread that has found a switch going on, or another thread in
/// the sequential phase. Returns when that is over.
///
/// `steps` is the thread's activity since it last came here.
pub(crate) fn admit(me: &'static Record, steps: u64) {
    loop {
        // Many threads come at once, and most need no lock once they know the next phase.
        let is_shut = |kinds: &[Kind]| cfg!(tm_loom) || kinds.contains(&Mode::current().kind());
        Backoff::within(limit(200, 0), || !is_shut(&[Kind::Switching]));
        let place_in_line = turns::wait_for_turn(steps);
        if !is_shut(&[Kind::Switching, Kind::Sequential]) {
            return;
        }
        let mut switch = Switch::lock();
        let takes_turns = switch.governor().phase() == Phase::Turns;
        if takes_turns && place_in_line.is_none() && turns::must_queue(steps) {
            // Turns began while we waited for the lock.
            continue;
        }
        let mode = Mode::current();
        if mode.kind() == Kind::Sequential && !mode::is_owner(me, mode) {
            let mut next = switch.governor().shared_phase(platform::now());
            if switch.evict_owner(me) && takes_turns && place_in_line.is_some() {
                let window = switch.observe(me);
                next = switch.governor().review(platform::now(), &window);
            }
            switch.enter(next, me);
        }
        return;
    }
}

/// Gives up the rest of our turn, if we have one. The sequential phase is then vacant, and the next
/// thread takes it with no wait and no heavy fence: the switch lock hands over all that we did.
pub(crate) fn pass_turn(me: &'static Record) {
    let is_ours = || mode::is_owner(me, Mode::current()) && me.running_attempt().is_none();
    if is_ours()
        && let Some(mut switch) = Switch::try_lock()
        && is_ours()
        && switch.governor().phase() == Phase::Turns
    {
        mode::set_owner(None);
        Mode::publish(Kind::Sequential);
    }
}

/// Makes hardware transactions check orecs, so that a software one can run beside them.
pub(crate) fn leave_hardware(me: &'static Record) {
    // A thread that has the token may be waiting for ours, and nobody runs in hardware beside it.
    let mut backoff = Backoff::default();
    while Mode::current().kind() == Kind::Hardware {
        match Switch::try_lock() {
            Some(mut switch) if Mode::current().kind() == Kind::Hardware => {
                switch.enter(Phase::Hybrid, me);
            }
            _ => backoff.snooze(),
        }
    }
}

/// Lets the policy consider a change of phase, if one is due. We are in no transaction.
pub(crate) fn review(me: &'static Record, forced: bool) {
    if !forced && platform::now() < NEXT_REVIEW.load(Relaxed) {
        return;
    }
    let Some(mut switch) = try_lock(&SWITCH) else { return };
    // A sequential phase is reviewed by its owner alone, and a snapshot would outlast any patience.
    if mode::owner().is_some_and(|owner| !owner.is(me)) || mode::running_snapshots() != 0 {
        return;
    }
    if Settings::get().membarrier {
        fence::prepare();
    }
    let window = switch.observe(me);
    let next = switch.governor().review(platform::now(), &window);
    if next != switch.governor().phase() {
        switch.try_enter(next, me);
    }
}

/// Goes back to the first phase if it can, and forgets how each has fared. We are in no transaction.
#[cfg(feature = "sim")]
pub(crate) fn restart(me: &'static Record) {
    let settings = Settings::get();
    start(settings);
    if settings.strategy != Strategy::Phtm {
        return;
    }
    let mut switch = Switch::lock();
    switch.leave_sequential(me);
    let first = if settings.uses_hardware() { Phase::Hardware } else { Phase::Software };
    if switch.governor().phase() != first && mode::running_snapshots() == 0 {
        switch.try_enter(first, me);
    }
    switch.governor().forget();
    switch.observe(me);
    switch.totals.at = 0;
    NEXT_REVIEW.store(0, Relaxed);
}

/// Tries to enter `phase`, as a review that chose it would.
#[cfg(test)]
pub(crate) fn force(me: &'static Record, phase: Phase) {
    let mut switch = Switch::lock();
    if mode::owner().is_none_or(|owner| owner.is(me)) {
        switch.try_enter(phase, me);
    }
}
