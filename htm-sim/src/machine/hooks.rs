//! What the emulator tells the machine. Outside one, each costs a look at a thread-local.

use super::caches::Service;
use super::costs::{self, Time};
use super::seat::{Seat, if_seated};
use super::world::Timing;
use crate::Profile;
use crate::directory::{Access, Grain};

/// Returns when the line of `address` has come, which is the moment of the access.
#[inline(always)]
pub(crate) fn access(address: usize, access: Access, is_locked: bool) -> Grain {
    let cost = costs::ACCESS + if is_locked { costs::LOCKED } else { 0 };
    if_seated(|seat| fetch(seat, address, access, cost)).unwrap_or(Grain::Line)
}

#[inline(never)]
fn fetch(seat: Seat<'_>, address: usize, access: Access, cost: Time) -> Grain {
    let me = seat.me;
    let (grain, awaited) = seat.step(|world| {
        if world.timing == Timing::Random {
            world.delay_at_random(me);
            return (Grain::Word, None);
        }
        world.compute(me, cost);
        let (line, thread) = (world.caches.line_of(address), &mut world.threads[me]);
        let (clock, awaited) = match world.caches.request(thread.core, line, access, thread.clock) {
            Service::Hit(cost) => (thread.clock + cost, None),
            Service::Arrives(time) => (time, Some((thread.core, line))),
        };
        thread.clock = clock;
        (Grain::Line, awaited)
    });
    if let Some((core, line)) = awaited {
        seat.with(|world| world.caches.deliver(core, line, access, world.threads[me].clock));
    }
    grain
}

/// Notes an outermost `begin`, and returns the room that the transaction has.
#[inline(always)]
pub(crate) fn begin(profile: Profile) -> Profile {
    let begin = |seat: Seat<'_>| {
        seat.with(|world| {
            let thread = &mut world.threads[seat.me];
            (thread.is_in_transaction, thread.is_interrupted) = (true, false);
            world.compute(seat.me, costs::BEGIN);
            match world.timing {
                Timing::Random => profile.in_words(),
                Timing::Modelled if world.has_busy_sibling(seat.me) => profile.halved(),
                Timing::Modelled => profile,
            }
        })
    };
    if_seated(begin).unwrap_or(profile)
}

/// Whether the kernel has run on this thread since its transaction began.
#[inline(always)]
pub(crate) fn is_interrupted() -> bool {
    if_seated(|seat| seat.with(|world| world.threads[seat.me].is_interrupted)).unwrap_or(false)
}

/// Returns at the moment at which the outermost commit would take effect: false if it is too late.
#[inline(always)]
pub(crate) fn reaches_commit() -> bool {
    if_seated(|seat| {
        seat.step(|world| {
            world.threads[seat.me].is_in_transaction = false;
            world.compute(seat.me, costs::COMMIT);
        });
    });
    !is_interrupted()
}

pub(crate) fn abort() {
    if_seated(|seat| {
        seat.step(|world| {
            world.threads[seat.me].is_in_transaction = false;
            world.compute(seat.me, costs::ABORT);
        });
    });
}
