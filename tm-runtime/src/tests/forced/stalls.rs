//! A thread that is stopped anywhere in waiting or waking stops no other.

use super::actor::Actor;
use super::process::under;
use super::without_hardware;
use crate::Strategy;
use crate::platform::fence;
use crate::platform::pause::{self, Step, Step::*};
use crate::tests::signal::Signal;
use crate::wait::{self, Waiter, WakeUps, population};
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, mpsc};
use std::task::{Wake, Waker};
use std::thread::{self, Scope};
use std::time::{Duration, Instant};

const HOUR: Duration = Duration::from_secs(3600);

fn alone(body: fn()) {
    under(without_hardware(&[Strategy::Stm]), body);
}

fn asleep<'scope>(scope: &'scope Scope<'scope, '_>, signal: &'scope Signal) -> Actor<'scope, u64> {
    Actor::stopped_at(scope, &[Parking], || signal.wait_for(1))
}

#[test]
fn a_stopped_waiter_keeps_no_other_from_sleeping_or_waking() {
    alone(|| {
        // Joining; leaving; about to run again; passing the turn on; waking the next.
        let stops: [&[Step]; 5] = [&[], &[InBucket], &[Woken], &[Woken, InBucket], &[Waking]];
        for stop in stops {
            let signal = Signal::default();
            thread::scope(|scope| {
                let mut stopped = (!stop.is_empty()).then(|| asleep(scope, &signal));
                let early = [(); 4].map(|()| asleep(scope, &signal));
                let joining = || Actor::stopped_at(scope, &[InBucket], || signal.wait_for(1));
                let stopped = stopped.get_or_insert_with(joining);
                let late = asleep(scope, &signal);
                signal.set(1);
                // On a busy machine the patrol may have left it no turn to pass on.
                stop.iter().for_each(|step| _ = stopped.try_run_to(*step));
                assert_eq!((early.map(Actor::finish), late.finish()), ([1; 4], 1));
            });
            assert_eq!(population(), (0, 0));
        }
    });
}

#[test]
fn a_writer_that_is_stopped_after_its_commit_still_has_all_woken() {
    alone(|| {
        for (stop, is_bucket_held) in [(Body, false), (Waking, false), (Body, true)] {
            let signal = Signal::default();
            let write = || {
                let mut wake_ups = WakeUps::default();
                signal.store(1);
                wait::notify_before_commit(signal.address(), &mut wake_ups);
                pause::at(Body);
                wake_ups.fire();
            };
            thread::scope(|scope| {
                let sleepers = [(); 3].map(|()| asleep(scope, &signal));
                let hold = || Actor::stopped_at(scope, &[InBucket], || signal.wait_for(1));
                let holder = is_bucket_held.then(hold);
                let writer = Actor::stopped_at(scope, &[], write);
                writer.try_run_to(stop);
                drop(holder);
                assert_eq!(sleepers.map(Actor::finish), [1; 3]);
            });
        }
    });
}

struct Bell(mpsc::Sender<()>);

impl Wake for Bell {
    fn wake(self: Arc<Self>) {
        let _ = self.0.send(());
    }
}

fn suspend(signal: &Signal, deadline: Option<Instant>) -> (Waiter, mpsc::Receiver<()>) {
    let (mut waiter, (bell, rings)) = (Waiter::default(), mpsc::channel());
    waiter.register(0, [(signal.address(), None)], deadline);
    waiter.suspend(&Waker::from(Arc::new(Bell(bell))));
    (waiter, rings)
}

#[test]
fn a_task_is_woken_though_its_bucket_or_the_timers_list_is_held() {
    alone(|| {
        for stop in [InBucket, InTimer] {
            let (signal, soon) = (Signal::default(), Instant::now() + Duration::from_millis(30));
            thread::scope(|scope| {
                let (_early, early_rings) = suspend(&signal, Some(soon));
                let hold = || drop(suspend(&signal, Some(soon + HOUR)));
                let _holder = Actor::stopped_at(scope, &[stop], hold);
                let (_late, late_rings) = suspend(&signal, (stop == InTimer).then_some(soon));
                assert_eq!((early_rings.recv(), late_rings.recv()), (Ok(()), Ok(())));
            });
            assert_eq!(population(), (0, 0));
        }
    });
}

#[test]
fn all_behind_a_lock_wake_at_its_release_and_no_waiter_for_its_value_does() {
    alone(|| {
        let signal = Signal::default();
        let (_waiter, rings) = suspend(&signal, None);
        let is_held = AtomicBool::new(true);
        thread::scope(|scope| {
            let sleep = || wait::until_released(signal.address(), || is_held.load(SeqCst));
            let sleepers = [(); 3].map(|()| Actor::stopped_at(scope, &[Parking], sleep));
            is_held.store(false, SeqCst);
            let release = || {
                let mut wake_ups = WakeUps::default();
                wait::notify_released(signal.address(), &mut wake_ups);
                wake_ups.fire();
            };
            // The sleepers would also wake by themselves, so the calls are what counts.
            let holder = Actor::stopped_at(scope, &[Waking; 3], release);
            assert!(!holder.try_run_to(Waking));
            sleepers.into_iter().rev().for_each(Actor::finish);
        });
        assert!(rings.try_recv().is_err());
        assert_eq!(population(), (1, 1));
    });
}

#[cfg(target_os = "linux")]
#[test]
fn fences_outlast_a_membarrier_that_fails() {
    use crate::platform::membarrier::FAULTS;
    use std::io::ErrorKind;
    alone(|| {
        // The registration runs on another thread, so the faults of this one do not reach it.
        FAULTS.set((1, ErrorKind::PermissionDenied));
        fence::prepare();
        assert_eq!(FAULTS.get().0, 1, "the caller was made to register");
        while !fence::is_asymmetric() {
            thread::yield_now();
        }
        FAULTS.set((3, ErrorKind::OutOfMemory));
        fence::heavy();
        assert!(FAULTS.get().0 == 0 && fence::is_asymmetric());

        FAULTS.set((2, ErrorKind::PermissionDenied));
        let start = Instant::now();
        fence::heavy();
        assert!(start.elapsed() >= Duration::from_millis(20), "stores had no time to arrive");
        fence::prepare();
        fence::heavy();
        assert!(FAULTS.get().0 == 1 && !fence::is_asymmetric());
    });
}
