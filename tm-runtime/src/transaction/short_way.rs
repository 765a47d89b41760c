//! The *short ways* into and out of an attempt.
//!
//! They serve a thread that finds the mode as it last saw it, and so begins on the same engine with
//! no word from the policy. If the body then does nothing unusual, the end is as short.

use super::end::Again;
use super::signal::{Signal, can_unwind};
use super::{Attention, Tx, from_body};
use crate::engine::{Route, software};
use crate::memory::registry;
use crate::phase::Mode;
use crate::platform::{self, fence, host};
use crate::policy::{AbortCause, Path};
use crate::stats::{Options, Site};

impl Tx {
    /// Starts a call. Only the way of the owner of the sequential phase is inlined.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn begin(&self, site: &'static Site, options: Options) {
        if self.route.get() == Route::IDLE_OWNER && self.try_begin_as_owner(site, options) {
            return;
        }
        match options.has(Options::READ_ONLY) {
            true => from_body!(self.begin_reading(site, options)),
            false => from_body!(self.begin_writing(site, options)),
        }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn try_begin_as_owner(&self, site: &'static Site, options: Options) -> bool {
        self.cx.record().announce_to_interrupts();
        if self.thread.seen_mode().changed_bits() | u64::from(site.runs_to_prove()) == 0 {
            self.site.set(site);
            self.route.set(Route::DIRECT.read_only_if(options.has(Options::READ_ONLY)));
            self.attention.set(Attention::NONE);
            self.reads_plainly.set(!host::is_simulated());
            self.options.set(options);
            return true;
        }
        platform::cold_path();
        self.cx.record().step();
        false
    }

    #[inline(never)]
    fn begin_writing(&self, site: &'static Site, options: Options) {
        self.begin_locking(site, options, || {
            self.set_way(Route::LOCKING, Attention::LOCKS);
            self.cx.reads.begin_inline();
        });
    }

    #[inline(never)]
    fn begin_reading(&self, site: &'static Site, options: Options) {
        self.begin_locking(site, options, || {
            if self.skips_log(site) {
                self.set_way(Route::UNLOGGED.read_only_if(true), Attention::READS);
                self.cx.reads.begin_inline_unlogged();
            } else {
                self.set_way(Route::LOCKING.read_only_if(true), Attention::READS);
                self.cx.reads.begin_inline();
            }
        });
    }

    #[inline]
    fn skips_log(&self, site: &'static Site) -> bool {
        self.known_counters(site).is_some_and(|counters| counters.skips_log())
    }

    #[inline]
    pub(super) fn set_way(&self, route: Route, attention: Attention) {
        self.route.set(route);
        self.attention.set(attention);
    }

    #[inline(always)]
    fn begin_locking(&self, site: &'static Site, options: Options, start: impl FnOnce()) {
        if self.route.get() != Route::IDLE_LOCKING {
            return self.begin_otherwise(site, options);
        }
        self.site.set(site);
        self.options.set(options);
        self.cx.record().announce_to_interrupts();
        if !(self.thread.unfenced_mode().is_current() || self.is_mode_as_seen()) {
            return Self::begin_anew();
        }
        start();
        if !can_unwind() {
            Self::begin_anew();
        }
    }

    /// Takes back a short way's first steps, and goes the general way.
    #[cold]
    #[inline(never)]
    fn begin_anew() {
        let tx = Self::current();
        let (site, options) = (tx.site.get(), tx.options.get());
        tx.cx.reads.end();
        tx.set_idle(Route::IDLE);
        tx.cx.record().step();
        tx.begin_generally(site, options);
    }

    /// Completes an announcement where that takes a fence, and then looks at the mode.
    #[inline]
    fn is_mode_as_seen(&self) -> bool {
        platform::cold_path();
        fence::light();
        self.thread.seen_mode().is_current()
    }

    #[inline(never)]
    fn begin_otherwise(&self, site: &'static Site, options: Options) {
        match self.route.get() {
            Route::IDLE_ENGINE => self.begin_by_engine(site, options),
            _ => self.begin_generally(site, options),
        }
    }

    /// The way for an engine whose steps are not inlined.
    #[inline(never)]
    fn begin_by_engine(&self, site: &'static Site, options: Options) {
        let cx = &self.cx;
        self.site.set(site);
        self.options.set(options);
        cx.record().announce();
        let in_hardware = || self.attempt.path.get().is_hardware();
        if Mode::current() != self.thread.seen_mode()
            || !if in_hardware() { self.expects_hardware(site, options) } else { can_unwind() }
        {
            return Self::begin_anew();
        }
        // From here on the arguments are reloaded, so that few registers need saving.
        let is_read_only = || self.options.get().has(Options::READ_ONLY);
        if is_read_only() && !in_hardware() && self.skips_log(self.site.get()) {
            cx.reads.forgo_log();
        }
        match self.engine().begin(cx, true) {
            Ok(route) => {
                self.attention.set(Attention::ENGINE);
                self.set_route(route.read_only_if(is_read_only()));
            }
            Err(cause) => self.begin_after_false_start(cause),
        }
    }

    #[cold]
    #[inline(never)]
    fn begin_after_false_start(&self, cause: AbortCause) {
        let (site, options) = (self.site.get(), self.options.get());
        let mut attempts = self.first_attempts(site, options);
        self.note_false_start(&mut attempts, site, cause);
        self.start(attempts, site, options);
    }

    /// Ends a call whose body has returned. `None` means that its value stands.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn end(&self, site: &Site, failed: bool) -> Option<Again> {
        if failed {
            return self.end_generally(true);
        }
        if self.attention.get() == Attention::NONE {
            return self.commit_as_owner(site, false);
        }
        from_body!(self.end_otherwise())
    }

    #[inline(never)]
    fn end_otherwise(&self) -> Option<Again> {
        match self.attention.get() {
            Attention::LOCKS => self.commit_locking(false),
            _ => self.end_with_borrows(),
        }
    }

    #[inline(never)]
    fn end_with_borrows(&self) -> Option<Again> {
        let attention = self.attention.get().and(Attention::BORROWS);
        let has_boxes = attention.has_any(Attention::BOXES.without(Attention::BORROWS));
        match attention.without(Attention::BOXES) {
            _ if self.cx.record().has_borrows() => self.end_generally(false),
            Attention::NONE if has_boxes => self.commit_as_owner(self.site.get(), true),
            Attention::NONE => self.commit_as_owner(self.site.get(), false),
            Attention::LOCKS => self.commit_boxes_locking(),
            Attention::READS => self.commit_reading(),
            Attention::ENGINE => self.commit_by_engine(),
            _ => self.end_generally(false),
        }
    }

    #[inline(always)]
    fn commit_as_owner(&self, site: &Site, has_boxes: bool) -> Option<Again> {
        if has_boxes || !self.cx.undo.is_empty() {
            self.cx.undo.clear();
            self.cx.record().counters.writing_commits.add(1);
        } else {
            platform::cold_path();
        }
        site.sequential_commits.add(1);
        self.leave_short_way(Route::IDLE_OWNER, has_boxes)
    }

    #[inline(never)]
    fn commit_boxes_locking(&self) -> Option<Again> {
        self.commit_locking(true)
    }

    #[inline(always)]
    fn commit_locking(&self, has_boxes: bool) -> Option<Again> {
        match self.known_counters(self.site.get()) {
            Some(counters) if software::try_commit(&self.cx) => {
                counters.commits[Path::Software as usize].add(1);
                self.cx.reads.end_inline();
                self.leave_short_way(Route::IDLE_LOCKING, has_boxes)
            }
            _ => self.end_generally(false),
        }
    }

    #[inline(never)]
    fn commit_reading(&self) -> Option<Again> {
        self.count_commit(Path::Software, true);
        self.leave_short_way(Route::IDLE_LOCKING, true)
    }

    /// Whatever runs inside a hardware transaction widens the window for conflicts, so the
    /// bookkeeping comes after the commit.
    #[inline(never)]
    fn commit_by_engine(&self) -> Option<Again> {
        let (cx, path) = (&self.cx, self.attempt.path.get());
        if let Err(cause) = self.engine().commit(cx) {
            self.raise(Signal::Abort(cause));
            return self.end_generally(false);
        }
        self.count_commit(path, self.route.get().is_read_only());
        cx.record().counters.hardware_commits.add(u64::from(path.is_hardware()));
        cx.undo.clear();
        self.leave_short_way(Route::IDLE_ENGINE, true);
        cx.fire_wake_ups();
        None
    }

    /// Counts a commit for its site, and forgets its reads.
    #[inline]
    pub(super) fn count_commit(&self, path: Path, is_read_only: bool) {
        let counters = self.counters(self.site.get());
        counters.commits[path as usize].add(1);
        if is_read_only {
            counters.note_logged_reads(self.cx.reads.len(), registry::population);
        }
        self.cx.reads.end();
    }

    /// Follows the commit, and gives `None`. Every call in it is a last one, and so needs no frame.
    #[inline(always)]
    pub(super) fn leave_short_way(&self, idle: Route, has_boxes: bool) -> Option<Again> {
        if has_boxes && !self.cx.changes.try_end() {
            return self.leave_with_garbage(idle);
        }
        self.set_idle(idle);
        self.cx.record().step();
        let is_review_due = idle != Route::IDLE_OWNER && self.thread.note_small_work();
        if is_review_due || has_boxes && self.thread.reclaimer.has_garbage() {
            return self.end_with_housekeeping();
        }
        None
    }

    #[inline(never)]
    fn leave_with_garbage(&self, idle: Route) -> Option<Again> {
        self.cx.changes.end(&self.thread.reclaimer);
        self.leave_short_way(idle, true)
    }

    #[inline(never)]
    fn end_with_housekeeping(&self) -> Option<Again> {
        self.keep_house();
        std::hint::black_box(None)
    }
}
