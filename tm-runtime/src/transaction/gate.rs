//! What every barrier looks at first.

use super::Tx;
use crate::stats::Options;

/// The low three bits say where accesses go. Any flag sends writes the long way round, and any but
/// `READ_ONLY` and `AMONG_READERS` sends reads there too.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Gate(u16);

impl Gate {
    /// In place, with an undo log: alone, or among readers only.
    pub(super) const DIRECT: Self = Self(0);
    /// Inside RTM, with plain loads and stores.
    pub(super) const BARE_HARDWARE: Self = Self(1);
    /// In software, with a snapshot but no read log.
    pub(super) const UNLOGGED: Self = Self(2);
    pub(super) const SOFTWARE: Self = Self(3);
    pub(super) const NONBLOCKING: Self = Self(4);
    /// Inside a hardware transaction that needs barriers.
    pub(super) const HARDWARE: Self = Self(5);
    pub(super) const IDLE: Self = Self(6);
    /// Idle, and when last seen the thread had the sequential phase and nobody was asleep.
    pub(super) const IDLE_OWNER: Self = Self(7);

    pub(super) const READ_ONLY: u16 = 1 << 3;
    /// Other attempts read with no checks too, so a write ends this one.
    pub(super) const AMONG_READERS: u16 = 1 << 4;
    /// Some in-place variable is mutably borrowed.
    pub(super) const BORROWED: u16 = 1 << 5;
    /// A signal is set.
    pub(super) const DOOMED: u16 = 1 << 6;
    /// The initialiser of a static variable is running.
    pub(super) const INITIALISING: u16 = 1 << 7;
    /// A software attempt must tell the emulator of its accesses.
    pub(super) const EMULATED: u16 = 1 << 8;

    #[inline(always)]
    pub(super) fn route(self) -> Self {
        Self(self.0 & 7)
    }

    /// The same flags on another route.
    pub(super) fn rerouted(self, route: Self) -> Self {
        Self(self.0 ^ self.route().0 | route.0)
    }

    /// The gate as a read sees it.
    #[inline(always)]
    pub(super) fn for_reading(self) -> Self {
        self.with(Self::READ_ONLY | Self::AMONG_READERS, false)
    }

    #[inline(always)]
    fn reads_plainly(self) -> bool {
        self.for_reading().0 <= Self::BARE_HARDWARE.0
    }

    #[inline(always)]
    pub(super) fn is_idle(self) -> bool {
        self.0 & Self::IDLE.0 == Self::IDLE.0
    }

    #[inline(always)]
    pub(super) fn has(self, flags: u16) -> bool {
        self.0 & flags != 0
    }

    #[inline(always)]
    pub(super) fn with(self, flag: u16, on: bool) -> Self {
        Self(if on { self.0 | flag } else { self.0 & !flag })
    }
}

impl Tx {
    /// Sets the gate, and the flag that repeats a part of it.
    #[inline(always)]
    pub(super) fn set_gate(&self, gate: Gate) {
        self.gate.set(gate);
        self.reads_plainly.set(gate.reads_plainly());
    }

    /// Starts an attempt on `route`.
    #[inline(always)]
    pub(super) fn open_gate(&self, route: Gate, options: Options) {
        debug_assert!(route == Gate::UNLOGGED || self.unlogged_limit.get() == 0);
        self.set_gate(route.with(Gate::READ_ONLY, options.has(Options::READ_ONLY)));
    }

    /// Ends an attempt, so that no inline read gets through.
    #[inline(always)]
    pub(super) fn shut_gate(&self) {
        self.set_gate(Gate::IDLE);
        self.unlogged_limit.set(0);
    }

    /// Sets or clears a flag that reads must heed.
    pub(super) fn set_flag(&self, flag: u16, on: bool) {
        let gate = self.gate.get().with(flag, on);
        self.set_gate(gate);
        let is_unlogged = gate.for_reading() == Gate::UNLOGGED;
        self.unlogged_limit.set(if is_unlogged { self.logs.reads.limit() } else { 0 });
    }

    #[inline(always)]
    pub(super) fn set_read_only(&self, on: bool) {
        self.gate.set(self.gate.get().with(Gate::READ_ONLY, on));
    }
}
