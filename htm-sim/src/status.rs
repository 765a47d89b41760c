//! Why a transaction aborted.

use std::fmt;

const EXPLICIT: u32 = 1 << 0;
const RETRY: u32 = 1 << 1;
const CONFLICT: u32 = 1 << 2;
const CAPACITY: u32 = 1 << 3;
const DEBUG: u32 = 1 << 4;
const NESTED: u32 = 1 << 5;
const CODE_SHIFT: u32 = 24;

/// RTM's abort status, as `XBEGIN` leaves it in `EAX`.
///
/// A status with no bit set is a legal abort: it is what an interrupt or a page fault gives.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Status(u32);

impl Status {
    pub(crate) const ZERO: Self = Self(0);
    pub(crate) const SPURIOUS: Self = Self(RETRY);
    pub(crate) const CONFLICT: Self = Self(CONFLICT | RETRY);
    pub(crate) const CAPACITY: Self = Self(CAPACITY);

    pub(crate) const fn explicit(code: u8) -> Self {
        Self(EXPLICIT | (code as u32) << CODE_SHIFT)
    }

    pub(crate) const fn nested(self) -> Self {
        Self(self.0 | NESTED)
    }

    /// Wraps a raw status word.
    pub const fn from_bits(bits: u32) -> Self {
        Self(bits)
    }

    /// The raw status word.
    pub const fn bits(self) -> u32 {
        self.0
    }

    /// Bit 0: the transaction called [`abort`](crate::abort).
    pub const fn is_explicit(self) -> bool {
        self.0 & EXPLICIT != 0
    }

    /// Bit 1: another attempt may succeed.
    pub const fn may_retry(self) -> bool {
        self.0 & RETRY != 0
    }

    /// Bit 2: another access conflicted with one of the transaction's lines.
    pub const fn is_conflict(self) -> bool {
        self.0 & CONFLICT != 0
    }

    /// Bit 3: the transaction did not fit in the cache.
    pub const fn is_capacity(self) -> bool {
        self.0 & CAPACITY != 0
    }

    /// Bit 5: the abort happened in a nested transaction.
    pub const fn is_nested(self) -> bool {
        self.0 & NESTED != 0
    }

    /// Bits 24 to 31: the code given to [`abort`](crate::abort), if the abort was explicit.
    pub const fn code(self) -> Option<u8> {
        if self.is_explicit() { Some((self.0 >> CODE_SHIFT) as u8) } else { None }
    }
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "transaction aborted with status {:#x}", self.0)?;
        if let Some(code) = self.code() {
            write!(f, ", explicit with code {code}")?;
        }
        let flags = [
            (CONFLICT, "conflict"),
            (CAPACITY, "capacity"),
            (DEBUG, "debug"),
            (NESTED, "nested"),
            (RETRY, "may retry"),
        ];
        flags
            .iter()
            .filter(|(bit, _)| self.0 & bit != 0)
            .try_for_each(|(_, name)| write!(f, ", {name}"))
    }
}

impl fmt::Debug for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Status({:#x})", self.0)
    }
}

impl std::error::Error for Status {}
