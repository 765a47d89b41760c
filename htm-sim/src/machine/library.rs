//! What a library needs to run on a machine, beside [`plain`](crate::plain) for the words that
//! transactions use. Outside a machine none of it has any effect.

use std::time::Duration;

use super::seat::{if_seated, time_aside};
use super::world::Timing;
use super::{costs, hooks};
use crate::directory::Access;

/// A kind of access to memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Touch {
    /// A read.
    Load,
    /// A write.
    Store,
    /// A locked instruction.
    Update,
}

/// Charges for an access to `address`, which conflicts with no transaction. Call it
/// right before the access.
///
/// [`explore`](super::explore) ignores it, so that a library's bookkeeping, which depends on earlier
/// runs, does not change the schedule.
#[inline]
pub fn touch(address: usize, touch: Touch) {
    if if_seated(|seat| seat.with(|world| world.timing)) == Some(Timing::Modelled) {
        touch_word(address, touch);
    }
}

/// As [`touch`], for a word of the program's data, at which [`explore`](super::explore) may switch
/// threads.
#[inline]
pub fn touch_word(address: usize, touch: Touch) {
    let access = if touch == Touch::Load { Access::Read } else { Access::Write };
    hooks::access(address, access, touch == Touch::Update);
}

/// Charges for a full fence. [`explore`](super::explore) ignores it.
pub fn fence() {
    if_seated(|seat| {
        if seat.with(|world| world.timing) == Timing::Modelled {
            seat.step(|world| world.compute(seat.me, costs::LOCKED));
        }
    });
}

/// The time since the run began, also in [`aside`] and in the destructors of a simulated thread's
/// locals.
pub fn virtual_time() -> Option<Duration> {
    let seated = if_seated(|seat| {
        seat.step(|world| world.compute(seat.me, costs::CLOCK));
        seat.with(|world| world.read_clock(seat.me))
    });
    seated.or_else(time_aside).map(costs::to_duration)
}

/// The number of hardware threads of this machine.
pub fn parallelism() -> Option<usize> {
    if_seated(|seat| seat.with(|world| 2 * world.machine.cores))
}

/// How many threads the program has on this machine.
pub fn threads() -> Option<usize> {
    if_seated(|seat| seat.with(|world| world.present()))
}

/// Runs `work` in no time, and with no switch of threads, as the initialiser of a `OnceLock` must.
/// It must not wait for a simulated thread.
pub fn aside<R>(work: impl FnOnce() -> R) -> R {
    let mut work = Some(work);
    let mut run = || work.take().expect("it is run once")();
    if_seated(|seat| seat.step_aside(&mut run)).unwrap_or_else(run)
}

/// Has a simulated thread that does nothing else call `job` after `delay`. A job that is left at
/// the end of the run is called then, outside the machine. Says whether the job was taken.
pub fn later(delay: Duration, job: impl FnOnce() + Send + 'static) -> bool {
    let job = Box::new(job);
    let added = if_seated(|seat| {
        seat.with(|world| {
            world.add_job(world.threads[seat.me].clock + costs::from_duration(delay), job);
        });
    });
    added.is_some()
}
