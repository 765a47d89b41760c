//! The state of a machine: each thread's clock, and who runs next. Nothing here switches threads.

use super::Machine;
use super::agenda::Agenda;
use super::caches::Caches;
use super::costs::{self, NS, Time};
use super::service::Job;
use crate::random::SplitMix64;
use std::time::Instant;

/// Where the costs of accesses come from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Timing {
    /// From the caches.
    Modelled,
    /// From the seed alone. Each word counts as a line of its own, so no address matters.
    Random,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Activity {
    /// Not started, or finished.
    #[default]
    Absent,
    Awake,
    /// Until a time, or a wake-up for this key.
    Waiting(usize),
    /// The main thread, until it is the only one.
    Joining,
    /// The main thread, until the service thread has ended.
    Closing,
    /// The service thread, until a job is due.
    Idle,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Thread {
    pub(super) clock: Time,
    pub(super) activity: Activity,
    pub(super) core: usize,
    pub(super) is_in_transaction: bool,
    /// Whether the kernel has run since the transaction began.
    pub(super) is_interrupted: bool,
    sibling: usize,
    next_interrupt: Time,
}

pub(super) struct World {
    pub(super) machine: Machine,
    pub(super) timing: Timing,
    /// Two for each core, and then the service thread.
    pub(super) threads: Vec<Thread>,
    pub(super) caches: Caches,
    pub(super) random: SplitMix64,
    pub(super) started: Instant,
    /// What the service thread has yet to do, and when.
    pub(super) jobs: Vec<(Time, Job)>,
    /// Every thread that has a time to go on at, but the running one.
    agenda: Agenda,
    /// The latest time that any thread has been told.
    latest_reading: Time,
    /// How often every thread has been found waiting, since the last wake-up.
    stalls: u32,
}

impl World {
    /// A thread outside the machine may yet end a wait, so it is given this many milliseconds.
    const STALLS_IN_DEADLOCK: u32 = 100;

    pub(super) fn new(machine: Machine, timing: Timing) -> Self {
        let Machine { cores, seed } = machine;
        let thread = |index| Thread {
            core: index % cores,
            sibling: (index + cores) % (2 * cores),
            ..Thread::default()
        };
        let service = Thread { core: cores - 1, sibling: 2 * cores, ..Thread::default() };
        let mut world = Self {
            machine,
            timing,
            threads: (0..2 * cores).map(thread).chain([service]).collect(),
            caches: Caches::new(if timing == Timing::Modelled { cores } else { 0 }),
            random: SplitMix64::stream(seed, 0),
            started: Instant::now(),
            jobs: Vec::new(),
            agenda: Agenda::new(2 * cores + 1),
            latest_reading: 0,
            stalls: 0,
        };
        world.start(0, 0);
        world.agenda.take_first();
        world
    }

    pub(super) fn service_thread(&self) -> usize {
        self.threads.len() - 1
    }

    /// The main thread, and those of `on_cores` that have not finished.
    pub(super) fn present(&self) -> usize {
        let others = &self.threads[1..self.service_thread()];
        1 + others.iter().filter(|thread| thread.activity != Activity::Absent).count()
    }

    pub(super) fn add_job(&mut self, due: Time, job: Job) {
        let service = self.service_thread();
        if self.threads[service].activity == Activity::Idle
            && self.jobs.iter().all(|(other, _)| due < *other)
        {
            self.agenda.enter(service, due);
        }
        self.jobs.push((due, job));
    }

    pub(super) fn start(&mut self, thread: usize, time: Time) {
        self.threads[thread].next_interrupt = time + self.random.below(costs::BETWEEN_INTERRUPTS);
        self.resume(thread, time);
    }

    fn resume(&mut self, thread: usize, time: Time) {
        let time = time + self.random.below(costs::SKEW);
        (self.threads[thread].activity, self.threads[thread].clock) = (Activity::Awake, time);
        self.agenda.enter(thread, time);
    }

    #[inline(always)]
    pub(super) fn has_busy_sibling(&self, me: usize) -> bool {
        self.threads[self.threads[me].sibling].activity == Activity::Awake
    }

    /// Charges for instructions, which a sibling slows down.
    #[inline(always)]
    pub(super) fn compute(&mut self, me: usize, time: Time) {
        let percent = if self.has_busy_sibling(me) { costs::SIBLING_SLOWDOWN } else { 0 };
        let thread = &mut self.threads[me];
        thread.clock += time + time * percent / 100;
        if thread.clock >= thread.next_interrupt {
            let overdue = (thread.clock - thread.next_interrupt) % costs::BETWEEN_INTERRUPTS;
            thread.next_interrupt = thread.clock - overdue + costs::BETWEEN_INTERRUPTS;
            self.enter_kernel(me, costs::INTERRUPT);
        }
    }

    pub(super) fn enter_kernel(&mut self, thread: usize, time: Time) {
        self.threads[thread].clock += time;
        self.threads[thread].is_interrupted = true;
    }

    /// Mostly a short delay, but now and then one in which others do whole transactions, or many.
    pub(super) fn delay_at_random(&mut self, me: usize) {
        let longest = match self.random.below(512) {
            0 => return self.enter_kernel(me, costs::INTERRUPT),
            1..4 => 50_000 * NS,
            4..64 => 2000 * NS,
            _ => 20 * NS,
        };
        self.threads[me].clock += 1 + self.random.below(longest);
    }

    /// Never goes back, even when one thread reads it after another that had run ahead.
    pub(super) fn read_clock(&mut self, me: usize) -> Time {
        self.latest_reading = self.latest_reading.max(self.threads[me].clock);
        self.latest_reading
    }

    /// The thread that must run before `me` goes on, if any.
    #[inline(always)]
    pub(super) fn due_before(&mut self, me: usize) -> Option<usize> {
        let clock = self.threads[me].clock;
        if !self.agenda.has_any_before(clock.saturating_sub(costs::SLACK)) {
            return None;
        }
        let next = self.take_next();
        self.agenda.enter(me, clock);
        next
    }

    #[inline(always)]
    fn take_next(&mut self) -> Option<usize> {
        let (next, time) = self.agenda.take_first()?;
        let thread = &mut self.threads[next];
        (thread.activity, thread.clock) = (Activity::Awake, thread.clock.max(time));
        Some(next)
    }

    /// Stops `me`, for `timeout` at most, and returns the thread to run next, which may be `me`.
    pub(super) fn suspend(
        &mut self,
        me: usize,
        activity: Activity,
        timeout: Option<Time>,
    ) -> usize {
        let now = self.threads[me].clock;
        self.threads[me].activity = activity;
        let is_joined = match self.threads[0].activity {
            Activity::Joining => self.present() == 1,
            Activity::Closing => self.threads[self.service_thread()].activity == Activity::Absent,
            _ => false,
        };
        if is_joined {
            self.resume(0, now);
            self.stalls = 0;
        }
        // A job that keeps repeating itself must not hide a deadlock.
        if activity == Activity::Idle && timeout.is_some() && self.agenda.is_empty() {
            self.stalls += 1;
            if self.is_deadlocked() {
                self.resume_waiters(now, |_| true);
            }
        }
        if let Some(timeout) = timeout {
            self.agenda.enter(me, now + timeout);
        }
        self.take_next().unwrap_or_else(|| {
            self.stalls += 1;
            std::thread::sleep(std::time::Duration::from_millis(1));
            self.resume_waiters(now, |_| true);
            self.take_next().expect("a thread that is being joined is waiting")
        })
    }

    pub(super) fn is_deadlocked(&self) -> bool {
        self.stalls > Self::STALLS_IN_DEADLOCK
    }

    pub(super) fn wake(&mut self, me: usize, key: usize) {
        if self.resume_waiters(self.threads[me].clock, |awaited| awaited == key) {
            self.stalls = 0;
            self.enter_kernel(me, costs::SYSTEM_CALL);
        }
    }

    pub(super) fn wake_one(&mut self, me: usize, key: usize) {
        let waiters = self.threads.iter().zip(0..);
        let waiters = waiters.filter(|(thread, _)| thread.activity == Activity::Waiting(key));
        if let Some((clock, first)) = waiters.map(|(thread, index)| (thread.clock, index)).min() {
            self.resume(first, self.threads[me].clock.max(clock) + costs::WAKE_UP);
            self.stalls = 0;
            self.enter_kernel(me, costs::SYSTEM_CALL);
        }
    }

    fn resume_waiters(&mut self, now: Time, is_meant: impl Fn(usize) -> bool) -> bool {
        let mut found = false;
        for index in 0..self.threads.len() {
            let Thread { activity, clock, .. } = self.threads[index];
            if matches!(activity, Activity::Waiting(key) if is_meant(key)) {
                self.resume(index, now.max(clock) + costs::WAKE_UP);
                found = true;
            }
        }
        found
    }
}
