//! Decides when one thread's transactions meet the configured faults.

use crate::{Fault, Faults, Status, pages};

pub(crate) struct Injector {
    faults: Faults,
    random: SplitMix64,
    /// The abort that awaits the running transaction, at its commit at the latest.
    pending: Option<Status>,
    /// How many more accesses succeed before `pending` strikes.
    fuse: u64,
}

impl Injector {
    pub(crate) fn new(faults: Faults, stream: u64) -> Self {
        let start = SplitMix64(faults.seed).next() ^ SplitMix64(!stream).next();
        Self { faults, random: SplitMix64(start), pending: None, fuse: 0 }
    }

    /// Draws the fate of a new transaction.
    #[inline(always)]
    pub(crate) fn on_begin(&mut self) -> Result<(), Status> {
        if let Some(fault) = self.faults.always {
            return Err(fault.status());
        }
        (self.pending, self.fuse) = if self.random.chance(self.faults.spurious) {
            (Some(Fault::Spurious.status()), self.random.fuse())
        } else if self.random.chance(self.faults.status_zero) {
            (Some(Fault::StatusZero.status()), self.random.fuse())
        } else if self.random.chance(self.faults.at_commit) {
            (Some(Fault::Conflict.status()), u64::MAX)
        } else {
            (None, 0)
        };
        Ok(())
    }

    #[inline(always)]
    pub(crate) fn on_access(&mut self) -> Option<Status> {
        if self.fuse == 0 {
            return self.pending;
        }
        self.fuse -= 1;
        None
    }

    #[inline(always)]
    pub(crate) fn page_faults(&self, line: usize) -> bool {
        self.faults.first_touch && pages::is_untouched(line)
    }

    #[inline(always)]
    pub(crate) fn on_commit(&self) -> Option<Status> {
        self.pending
    }
}

/// Steele, Lea and Flood's generator: any seed will do, and it needs no dependency.
struct SplitMix64(u64);

impl SplitMix64 {
    fn next(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9E37_79B9_7F4A_7C15);
        let mixed = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        let mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
        mixed ^ (mixed >> 31)
    }

    #[inline(always)]
    fn chance(&mut self, probability: f64) -> bool {
        probability > 0.0 && ((self.next() >> 11) as f64) < probability * (1u64 << 53) as f64
    }

    /// A count below 1,024, with small counts likelier, so that short transactions are hit midway
    /// as well as long ones.
    fn fuse(&mut self) -> u64 {
        let bits = 1 + self.next() % 10;
        self.next() >> (64 - bits)
    }
}
