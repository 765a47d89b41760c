//! Waiters for the same thing take turns, and one job wakes about one of them.

use crate::support::*;
use std::collections::VecDeque;
use std::pin::Pin;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, Mutex};
use std::task::{Context, Wake};
use tm_runtime::collections::TQueue;
use tm_runtime::{Htm, Strategy, TVar, atomic, atomically, retry};

const CONSUMERS: usize = 12;

/// Hands out jobs one at a time, each when all consumers are asleep. Returns who took them, and
/// how many attempts ended in `retry`.
fn hand_out(jobs: usize, give: &(dyn Fn() + Sync), take: &(dyn Fn() + Sync)) -> (Vec<usize>, u64) {
    let (consumers, takers) = (<[Watched; CONSUMERS]>::default(), Mutex::new(Vec::new()));
    let (is_over, mut reruns) = (Latch::new(), 0);
    let consume = |index: usize| {
        consumers[index].enter();
        loop {
            take();
            if is_over.is_open() {
                break give();
            }
            takers.lock().unwrap().push(index);
        }
    };
    let start = retries();
    beside(
        || on_threads(CONSUMERS, consume),
        || {
            wait_until(|| retries() >= start + CONSUMERS as u64);
            let before = retries();
            for job in 1..=jobs {
                wait_until(|| consumers.iter().all(|consumer| consumer.sleep().is_some()));
                let asleep = retries();
                give();
                wait_until(|| takers.lock().unwrap().len() == job && retries() > asleep);
            }
            reruns = retries() - before;
            is_over.open();
            give();
        },
    );
    (takers.into_inner().unwrap(), reruns)
}

fn assert_fair_and_quiet(give: &(dyn Fn() + Sync), take: &(dyn Fn() + Sync)) {
    const JOBS: usize = 4 * CONSUMERS;
    // A consumer that is slow to get a core is rightly passed over, so one round in a few counts.
    let mut rounds = Vec::new();
    let is_met = (0..5).any(|_| {
        let (takers, reruns) = hand_out(JOBS, give, take);
        take();
        let all_took = (0..CONSUMERS).all(|consumer| takers.contains(&consumer));
        rounds.push((takers, reruns));
        all_took && reruns <= 4 * JOBS as u64
    });
    assert!(is_met, "{rounds:?}");
}

#[test]
fn threads_that_wait_for_a_token() {
    under_each_strategy(|| {
        let token = TVar::new(false);
        let take = || atomically! { if *token { *token = false } else { retry() } };
        assert_fair_and_quiet(&|| token.set(true), &take);
    });
}

#[test]
fn threads_that_take_a_token_before_they_look_at_it() {
    under([Strategy::Phtm, Strategy::Stm].map(|strategy| Setup::new(strategy, Htm::Off)), |_| {
        let token = TVar::new(false);
        let take = || atomically! { if !token.replace(false) { retry() } };
        assert_fair_and_quiet(&|| token.set(true), &take);
    });
}

struct Bell(AtomicBool);

impl Wake for Bell {
    fn wake(self: Arc<Self>) {
        self.0.store(true, SeqCst);
    }
}

/// Polls the tasks that are awake until none is, and drops those that end. Counts the polls.
fn run_tasks(tasks: &mut Vec<(Arc<Bell>, Pin<Box<impl Future>>)>) -> usize {
    let mut polls = 0;
    while let Some(index) = tasks.iter().position(|(bell, _)| bell.0.swap(false, SeqCst)) {
        let (bell, task) = &mut tasks[index];
        if task.as_mut().poll(&mut Context::from_waker(&bell.clone().into())).is_ready() {
            tasks.remove(index);
        }
        polls += 1;
    }
    polls
}

#[test]
fn tasks_that_wait_for_a_heap_value_are_spared_and_yet_all_woken() {
    #[atomic]
    async fn take(jobs: &TVar<VecDeque<u32>>, me: u32) {
        match (*jobs).pop_front() {
            Some(addressee) if addressee == ANYBODY || addressee == me => {}
            _ => retry(),
        }
    }
    const ANYBODY: u32 = u32::MAX;
    under_each_strategy(|| {
        let jobs = TVar::new(VecDeque::new());
        let spawn = |me| (Arc::new(Bell(true.into())), Box::pin(take(&jobs, me)));
        let mut tasks = Vec::from_iter((0..80).map(spawn));
        let mut give = |addressee| {
            // What a patrol has woken is not this job's doing.
            run_tasks(&mut tasks);
            let (before, mut polls) = (tasks.len(), 0);
            jobs.with_mut(|jobs| jobs.push_back(addressee));
            wait_until(|| (polls += run_tasks(&mut tasks), tasks.len() < before).1);
            polls
        };
        // An earlier test may have surprised the same bucket, which then needs 48 jobs to trust again.
        assert!((0..70).any(|_| give(ANYBODY) <= 3), "every job reran all");
        (70..80).rev().for_each(|addressee| _ = give(addressee));
    });
}

#[test]
fn threads_that_wait_for_a_queue() {
    under_each_strategy(|| {
        let queue = TQueue::new();
        assert_fair_and_quiet(&|| queue.push(String::new()), &|| drop(queue.pop()));
    });
}

#[test]
fn a_job_that_the_first_waiters_decline_reaches_the_one_that_wants_it() {
    for_each_kind(|wanted| {
        let before = retries();
        on_threads(5, |thread| {
            if thread == 0 {
                wait_until(|| retries() >= before + 4);
                return wanted.set(4);
            }
            wait_until(|| retries() >= before + thread as u64 - 1);
            together(&|| {
                if wanted.replace(thread as u64 - 1) != thread as u64 {
                    retry();
                }
            });
        });
        assert_eq!(wanted.get(), 0);
    });
}
