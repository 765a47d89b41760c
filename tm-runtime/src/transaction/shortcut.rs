//! Short ways in and out for a first attempt that meets nothing unusual.
//!
//! Each does what `begin` and `end` would do in its case. One that gives `false` leaves the rest
//! to them.

use super::Tx;
use super::gate::Gate;
use super::signal::Signal;
use crate::config::{Settings, Strategy};
use crate::memory::reclaim::{Effort, lull};
use crate::path::{Attempted, nztm, software};
use crate::phase::Mode;
use crate::stats::{Options, Path, Site};
use crate::sync::fence;
use crate::wait::table;

/// What the settings allow.
#[derive(Clone, Copy)]
pub(super) struct Shortcuts {
    pub(super) as_owner: bool,
    in_software: bool,
    pub(super) is_nonblocking: bool,
}

impl Shortcuts {
    pub(super) const NONE: Self =
        Self { as_owner: false, in_software: false, is_nonblocking: false };

    pub(super) fn new(settings: &Settings, is_exiting: bool) -> Self {
        let is_plain = !(settings.uses_hardware() || settings.rerun_bodies || is_exiting);
        Self {
            as_owner: is_plain && fence::is_asymmetric() && settings.limits.switch_every == 0,
            in_software: is_plain && settings.strategy != Strategy::Serial,
            is_nonblocking: settings.strategy == Strategy::Nztm,
        }
    }
}

impl Tx {
    #[inline(always)]
    pub(super) fn try_begin_as_owner(&self, options: Options) -> bool {
        let (Gate::IDLE_OWNER, Some(record)) = (self.gate.get(), self.record.get()) else {
            return false;
        };
        // This is `Record::announce`: the gate implies that the light fence is free.
        record.step();
        fence::free();
        if !Mode::is_owned_by(record) {
            record.step();
            return false;
        }
        self.open_gate(Gate::DIRECT, options);
        true
    }

    #[inline(always)]
    pub(super) fn try_commit_as_owner(&self, site: &'static Site) -> bool {
        match self.attention.get() {
            0 => self.try_leave_as_owner(site),
            _ => self.try_commit_drafts_as_owner(site),
        }
    }

    #[inline(always)]
    fn try_leave_as_owner(&self, site: &'static Site) -> bool {
        let counters = self.counters.get(site.index()).flatten();
        let (Some(record), Some(counters)) = (self.record.get(), counters) else { return false };
        match self.logs.undo.len() {
            0 => {}
            1..Self::HUGE => record.writing_commits.add(1),
            _ => return false,
        }
        self.logs.undo.clear();
        self.set_gate(Gate::IDLE_OWNER);
        record.step();
        counters.commits[Path::Sequential as usize].add(1);
        true
    }

    #[inline(never)]
    fn try_commit_drafts_as_owner(&self, site: &'static Site) -> bool {
        if self.attention.get() != Self::DRAFTS {
            return false;
        }
        self.drafts.publish();
        if !self.try_leave_as_owner(site) {
            return false;
        }
        self.attention.set(0);
        self.drafts.end(true, &self.collector);
        self.collect(Effort::Amortised);
        self.observe_lull();
        true
    }

    #[inline(never)]
    pub(super) fn try_begin_in_software(&self, site: &'static Site, options: Options) -> bool {
        let Some(record) = self.record.get() else { return false };
        let is_plain = !options.has(Options::IRREVOCABLE)
            && !std::thread::panicking()
            && !lull::is_asked_for();
        if !(is_plain && self.shortcuts.get().in_software) {
            return false;
        }
        record.announce();
        if Mode::current() != Mode::SOFTWARE {
            record.step();
            return false;
        }
        self.start_in_software(false, true, site, options);
        true
    }

    /// If the commit fails, it leaves a signal.
    #[inline(never)]
    pub(super) fn try_commit_in_software(&self, site: &'static Site) -> bool {
        if self.attention.get() != 0 || self.logs.was_written_to() {
            return self.try_commit_writes(site);
        }
        let (reads, counters) = (self.logs.reads.len(), self.counters.get(site.index()).flatten());
        let (0..Self::HUGE, Some(counters)) = (reads, counters) else { return false };
        self.logs.reads.clear();
        counters.commits[Path::Software as usize].add(1);
        self.leave_software(reads, false);
        true
    }

    #[inline(never)]
    fn try_commit_writes(&self, site: &'static Site) -> bool {
        let (logs, accesses) = (&self.logs, self.logs.accesses());
        if self.attention.get() > Self::DRAFTS || accesses >= Self::HUGE {
            return false;
        }
        let has_drafts = self.attention.get() != 0;
        if let Err(cause) = self.commit_in_software(has_drafts) {
            self.raise(Signal::Abort(cause));
            return false;
        }
        self.counters(site).commits[Path::Software as usize].add(1);
        self.record().writing_commits.add(u64::from(logs.has_writes()));
        if table::is_anyone_asleep() {
            self.leave_with_aftermath(true);
            return true;
        }
        logs.clear(self.is_nonblocking(), &self.collector);
        if has_drafts {
            self.attention.set(0);
            self.drafts.end(true, &self.collector);
        }
        self.leave_software(accesses, has_drafts);
        true
    }

    #[inline(always)]
    pub(super) fn commit_in_software(&self, has_drafts: bool) -> Attempted {
        if has_drafts {
            self.drafts.publish();
        }
        match self.is_nonblocking() {
            true => nztm::commit(&self.logs),
            false => software::commit(&self.logs, || {
                if has_drafts {
                    self.drafts.find_replaced();
                }
            }),
        }
    }

    #[inline(always)]
    fn leave_software(&self, accesses: usize, made_garbage: bool) {
        self.gate.set(Gate::IDLE);
        self.unlogged_limit.set(0);
        self.record().step();
        if self.note_work(accesses) || made_garbage {
            self.do_chores();
        }
    }
}
