//! What interrupts a phase: a transaction that runs alone, and snapshots.

use super::mode::{self, Kind, Mode};
use super::switch::{self, Switch};
use crate::memory::registry::Record;
use crate::platform::{Backoff, MutexGuard, host, limit};
use crate::policy::{Path, Phase};
use crate::wait::{self, WakeUps};

/// The right to run alone: while it exists no transaction starts, and no other commits a write.
///
/// Taking it does not wait for software transactions that are running, so a stopped one cannot
/// hang it.
pub(crate) struct Token {
    /// The phase to go back to.
    interrupted: Option<Kind>,
    holder: &'static Record,
    _switch: MutexGuard<'static, Switch>,
}

/// The address at which threads sleep behind the token.
fn token_address() -> usize {
    std::ptr::from_ref(mode::word()).addr()
}

impl Token {
    pub(crate) fn take(me: &'static Record) -> Self {
        Self::interrupt(Switch::lock(), me)
    }

    /// For a thread that holds variables, which the token's present holder may be waiting for.
    pub(crate) fn try_take(me: &'static Record) -> Option<Self> {
        let mut backoff = Backoff::default();
        for _ in 0..limit(400, 1) {
            match Switch::try_lock() {
                Some(switch) => return Some(Self::interrupt(switch, me)),
                None if Mode::current().kind() == Kind::Irrevocable => break,
                None => backoff.snooze(),
            }
        }
        None
    }

    fn interrupt(mut switch: MutexGuard<'static, Switch>, me: &'static Record) -> Self {
        switch.leave_sequential(me);
        let interrupted = Some(Mode::current().kind());
        switch::count_entry(Path::Irrevocable);
        Mode::publish(Kind::Irrevocable);
        me.has_token.set(1);
        Self { interrupted, holder: me, _switch: switch }
    }

    /// For `serial`, where every transaction takes the token and none reads the mode.
    pub(crate) fn take_serial(me: &'static Record) -> Self {
        if host::is_simulated() {
            // The machine switches threads at a word's access, and must be able to do so here.
            Mode::current();
        }
        let switch = Switch::lock();
        mode::set_owner(Some(me));
        Self { interrupted: None, holder: me, _switch: switch }
    }
}

impl Drop for Token {
    fn drop(&mut self) {
        let Some(kind) = self.interrupted else { return };
        self.holder.has_token.set(0);
        switch::count_entry(match kind {
            Kind::Hardware => Path::Hardware,
            Kind::Hybrid => Path::Hybrid,
            _ => Path::Software,
        });
        Mode::publish(kind);
        if wait::is_anyone_asleep() {
            let mut wake_ups = WakeUps::default();
            wait::notify_released(token_address(), &mut wake_ups);
            wake_ups.fire();
        }
    }
}

/// Waits until the token's present holder has given it up. It takes no lock, so that a thread that
/// is stopped here holds nobody up.
pub(crate) fn wait_out_token() {
    let held = Mode::current();
    wait::until_released(token_address(), || {
        held.kind() == Kind::Irrevocable && Mode::current() == held
    });
}

/// Keeps the mode's snapshot flag up, and every phase away in which commits keep no old values.
pub(crate) struct SnapshotPass(());

impl SnapshotPass {
    /// Announces `me`. `prepare` runs before any commit can see the flag, and is given the first
    /// generation whose commits come after the snapshot.
    pub(crate) fn take(me: &'static Record, prepare: impl FnOnce(u64)) -> Self {
        let mut switch = Switch::lock();
        switch.leave_sequential(me);
        if Mode::current().kind() == Kind::Hardware {
            switch.enter(Phase::Hybrid, me);
        }
        me.announce();
        let mode = Mode::current();
        prepare(mode.generation() + 1);
        mode::begin_snapshot();
        Mode::publish(mode.kind());
        Self(())
    }
}

impl Drop for SnapshotPass {
    fn drop(&mut self) {
        mode::end_snapshot();
        lower_snapshot_flag();
    }
}

/// Takes the flag down if the last snapshot has ended, unless that would mean waiting.
pub(crate) fn lower_snapshot_flag() {
    if mode::running_snapshots() == 0
        && let Some(_switch) = Switch::try_lock()
        && Mode::current().has_snapshots()
    {
        Mode::publish(Mode::current().kind());
    }
}
