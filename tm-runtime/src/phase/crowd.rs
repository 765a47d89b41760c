//! Keeping many threads from fighting over the same variables.

use super::{Kind, Mode};
use crate::memory::registry::{self, Record};
use crate::platform::{self, host};
use crate::policy::{self, AbortCause};

/// Keeps off all shared lines for a random time after so many losses in a row. The caller holds no
/// variable. It fails if a switch of phase begins, which would otherwise wait for the whole crowd.
#[cold]
pub(crate) fn stand_back(me: &Record, losses: usize) -> Result<(), AbortCause> {
    if cfg!(tm_loom) || losses == 0 {
        return Ok(());
    }
    let longest = policy::longest_absence(losses, host::running(registry::population));
    if longest == 0 {
        return Ok(());
    }
    let mut now = platform::now();
    let end = now + u64::from(host::chance(me.address() ^ now as usize)) % longest;
    while now < end {
        if Mode::current().kind() == Kind::Switching {
            return Err(AbortCause::Phase);
        }
        // A pause takes from 4 to 60 ns, by the CPU.
        platform::spin(1 + (end - now).min(1 << 13) as u32 / 64);
        let before = std::mem::replace(&mut now, platform::now());
        me.counters.stood_back.add(now.saturating_sub(before));
    }
    Ok(())
}
