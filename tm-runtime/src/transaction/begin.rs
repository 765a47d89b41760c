//! Starts an attempt on the path that the policy wants and the phase allows.

use super::end::Again;
use super::signal::can_unwind;
use super::{Attention, Tx};
use crate::config::Strategy;
use crate::engine::sequential::Sequential;
use crate::engine::{Attempted, Engine, Route, hardware, snapshot};
use crate::phase::{self, Kind, Mode, Token};
use crate::platform::{self, Backoff, host, thread};
use crate::policy::{AbortCause, Attempts, Path, Plan, SiteHistory};
use crate::stats::{Options, Site};

impl Tx {
    /// A thread that the mode has kept out this often takes the token.
    const MOST_REFUSALS: u32 = 16;

    #[inline(never)]
    pub(super) fn begin_generally(&self, site: &'static Site, options: Options) {
        if self.is_running() {
            return self.begin_nested(options);
        }
        self.start(self.first_attempts(site, options), site, options);
    }

    /// Starts a call's next attempt, after the wait that it may have asked for.
    #[cold]
    #[inline(never)]
    pub(super) fn begin_again(&self, site: &'static Site, options: Options, mut again: Again) {
        if again.must_wait {
            self.make_way();
            again.waiter.sleep();
        }
        self.resume(site, options, again);
    }

    /// As [`Tx::begin_again`], when any wait is over.
    pub(super) fn resume(&self, site: &'static Site, options: Options, again: Again) {
        if self.is_running() {
            return self.begin_nested(options);
        }
        if again.joins_outer {
            return self.join_outer(options);
        }
        let mut attempts = again.attempts;
        if again.must_wait {
            attempts = self.first_attempts(site, options);
            attempts.log_reads = true;
        }
        self.start(attempts, site, options);
        self.attempt.again.set(Some(again));
    }

    pub(super) fn first_attempts(&self, site: &'static Site, options: Options) -> Attempts {
        let settings = self.settings();
        let tries_hardware = settings.uses_hardware()
            && !options.has(Options::SOFTWARE)
            && !self.is_apart()
            && self.counters(site).with_history(SiteHistory::tries_hardware);
        let mut attempts = Attempts::new(&settings.limits, tries_hardware);
        attempts.is_rehearsal = settings.rerun_bodies && !options.has(Options::EXCLUSIVE);
        if options.has(Options::IRREVOCABLE) {
            attempts.may_snapshot = false;
            attempts.escalate();
        }
        attempts
    }

    pub(super) fn start(&self, mut attempts: Attempts, site: &'static Site, options: Options) {
        let record = self.record();
        self.route.set(Route::IDLE);
        if let Some(is_sequential) = self.outer_exclusion() {
            record.announce();
            self.start_alone(is_sequential && !attempts.log_reads, options);
        } else if self.settings().strategy == Strategy::Serial {
            self.hold(Token::take_serial(record));
            self.start_alone(!attempts.log_reads, options);
        } else if options.has(Options::SNAPSHOT) {
            self.start_snapshot();
        } else {
            for refusals in 0.. {
                if refusals > Self::MOST_REFUSALS + u32::from(attempts.failures) {
                    attempts.escalate();
                }
                if self.try_start(&mut attempts, site, options) {
                    break;
                }
            }
        }
        self.site.set(site);
        self.options.set(options);
        self.attempt.attempts.set(Some(attempts));
        self.attention.set(Attention::UNUSUAL);
        if attempts.must_copy {
            self.cx.changes.forbid_edits();
        }
        if options.has(Options::IRREVOCABLE) {
            self.become_irrevocable();
        }
    }

    /// Starts an attempt, or else does what may let the next try succeed.
    fn try_start(&self, attempts: &mut Attempts, site: &'static Site, options: Options) -> bool {
        let (record, plan) = (self.cx.record(), attempts.plan());
        record.announce();
        let mode = Mode::current();
        // Only RTM, and an attempt that runs alone, never has to leave the body by unwinding.
        let must_be_alone = plan == Plan::Alone || !can_unwind();
        let tries_hardware = plan == Plan::Hardware
            && !mode.has_snapshots()
            && (can_unwind() || !self.cx.is_emulated());
        match mode.kind() {
            Kind::Sequential if phase::is_owner(record, mode) => {
                self.start_as_owner(attempts, site, options, must_be_alone);
                return true;
            }
            Kind::Hardware | Kind::Hybrid if tries_hardware => {
                let Err(cause) = self.start_in_hardware(mode, options) else { return true };
                self.note_false_start(attempts, site, cause);
                return false;
            }
            // In the sequential phase, the transaction that this one is apart from keeps orecs up.
            kind @ (Kind::Hybrid | Kind::Software | Kind::Sequential)
                if !must_be_alone && (kind != Kind::Sequential || self.is_apart()) =>
            {
                self.start_in_software(attempts, site, options);
                return true;
            }
            _ => record.step(),
        }
        match mode.kind() {
            Kind::Switching | Kind::Sequential if plan != Plan::Alone && !self.is_apart() => {
                phase::admit(record, self.thread.steps_since_refusal(record));
            }
            _ if must_be_alone => {
                self.start_escalated(attempts, options);
                return true;
            }
            Kind::Hardware => phase::leave_hardware(record),
            Kind::Irrevocable => {
                if self.make_way_for_token(|| Mode::current() != mode) {
                    phase::wait_out_token();
                }
            }
            _ => Backoff::until(|| Mode::current() != mode),
        }
        false
    }

    /// Only work that has proved short may run where it excludes others without need.
    fn start_as_owner(
        &self,
        attempts: &Attempts,
        site: &'static Site,
        options: Options,
        must_be_alone: bool,
    ) {
        if cfg!(panic = "abort") {
            site.note_run(0);
        }
        if must_be_alone || site.has_proved_short() && !attempts.log_reads {
            return self.start_alone(!attempts.log_reads, options);
        }
        self.cx.record().set_keeps_orecs(true);
        self.attempt.began_as_owner.set(Some(platform::now()));
        self.start_in_software(attempts, site, options);
    }

    /// Starts an attempt that no conflict can end. The thread is not announced.
    fn start_escalated(&self, attempts: &mut Attempts, options: Options) {
        let record = self.cx.record();
        if options.has(Options::READ_ONLY)
            && attempts.failures > 0
            && std::mem::take(&mut attempts.may_snapshot)
        {
            return self.start_snapshot();
        }
        let mut token = self.has_outer_locks().then(|| Token::try_take(record)).flatten();
        if token.is_none() {
            self.make_way_for_token(|| {
                token = Token::try_take(record);
                token.is_some()
            });
        }
        self.hold(token.unwrap_or_else(|| Token::take(record)));
        // Software transactions may still be running, so the orecs must be kept up.
        self.start_alone(false, options);
    }

    fn hold(&self, token: Token) {
        self.attempt.token.set(Some(token));
        self.cx.record().announce();
    }

    fn start_snapshot(&self) {
        self.make_way();
        let engine = snapshot::take(&self.cx, self.software_engine());
        self.start_surely(engine, Path::Software, true, Options::READ_ONLY);
    }

    #[inline]
    fn start_in_hardware(&self, mode: Mode, options: Options) -> Attempted {
        self.aim_at_hardware(mode);
        self.start_engine(self.engine(), self.attempt.path.get(), true, options)
    }

    fn start_in_software(&self, attempts: &Attempts, site: &'static Site, options: Options) {
        if options.has(Options::READ_ONLY) && !attempts.log_reads && self.counters(site).skips_log()
        {
            self.cx.reads.forgo_log();
        }
        self.start_surely(self.software_engine(), Path::Software, attempts.failures == 0, options);
    }

    fn start_alone(&self, is_sequential: bool, options: Options) {
        self.cx.reads.set_alone();
        let engine = if is_sequential { &Sequential } else { self.software_engine() };
        self.start_surely(engine, Path::Sequential, true, options);
    }

    fn start_surely(
        &self,
        engine: &'static dyn Engine,
        path: Path,
        is_first: bool,
        options: Options,
    ) {
        self.start_engine(engine, path, is_first, options)
            .expect("only hardware can fail to begin");
    }

    #[inline]
    fn start_engine(
        &self,
        engine: &'static dyn Engine,
        path: Path,
        is_first: bool,
        options: Options,
    ) -> Attempted {
        self.attempt.engine.set(engine);
        self.attempt.path.set(path);
        let route = engine.begin(&self.cx, is_first)?;
        self.route.set(route.read_only_if(options.has(Options::READ_ONLY)));
        self.refresh_route();
        Ok(())
    }

    /// Follows a hardware attempt that has aborted, and so has come back to its beginning.
    pub(super) fn note_false_start(
        &self,
        attempts: &mut Attempts,
        site: &'static Site,
        cause: AbortCause,
    ) {
        self.cx.record().step();
        self.note_failure(attempts, site, cause, 0);
        self.back_off(attempts, cause);
    }

    /// Counts the attempt that has just failed, and tells the policy.
    pub(super) fn note_failure(
        &self,
        attempts: &mut Attempts,
        site: &'static Site,
        cause: AbortCause,
        accesses: usize,
    ) {
        let (counters, path) = (self.counters(site), self.attempt.path.get());
        counters.aborts[cause as usize].add(1);
        attempts.note_abort(path, cause, accesses);
        if path.is_hardware() && hardware::is_hopeless(&self.cx) {
            attempts.note_hopeless(path);
        }
        if matches!(cause, AbortCause::Unlogged | AbortCause::Upgrade) {
            counters.with_history(SiteHistory::note_missing_log);
        }
    }

    pub(super) fn back_off(&self, attempts: &Attempts, cause: AbortCause) {
        _ = phase::stand_back(self.record(), attempts.losses(cause));
        let Some(most) = attempts.back_off(cause).filter(|_| !cfg!(tm_loom)) else {
            return thread::yield_now();
        };
        let record = self.record();
        let chance = host::chance(record.address() ^ record.activity() as usize);
        platform::spin(chance % (most + 1));
    }
}
