//! What a transaction must heed to run in hardware.

use super::Tx;
use super::signal::can_unwind;
use crate::engine::hardware;
use crate::phase::{Kind, Mode};
use crate::policy::Path;
use crate::stats::{Options, Site};

/// Makes a call from code that is inlined into a body, in a way that does not abort RTM.
macro_rules! from_body {
    ($call:expr) => {
        match () {
            #[cfg(all(target_arch = "x86_64", target_feature = "avx", not(miri)))]
            () if $crate::transaction::Tx::current().edits_freely() => {
                $crate::platform::htm::wide::call_unseen(|| $call)
            }
            () => $call,
        }
    };
}
pub(crate) use from_body;

/// Held by a function that may move 32 bytes at once, it keeps the return from aborting RTM.
pub(crate) struct SafeReturn;

#[cfg(all(target_arch = "x86_64", target_feature = "avx", not(miri)))]
impl Drop for SafeReturn {
    #[inline]
    fn drop(&mut self) {
        crate::platform::htm::wide::clear(Tx::current().edits_freely());
    }
}

impl Tx {
    /// Sets the engine and the path of a hardware attempt in `mode`.
    #[inline]
    pub(super) fn aim_at_hardware(&self, mode: Mode) {
        let path = if mode.kind() == Kind::Hardware { Path::Hardware } else { Path::Hybrid };
        self.attempt.engine.set(hardware::for_mode(&self.cx, mode));
        self.attempt.path.set(path);
    }

    /// Whether a call may begin in hardware with no plan for a failure: the site's last one
    /// committed there.
    #[inline]
    pub(super) fn expects_hardware(&self, site: &'static Site, options: Options) -> bool {
        const HARMLESS: Options = Options::READ_ONLY.and(Options::LOOPS);
        options.and(HARMLESS) == HARMLESS
            && (!self.cx.is_emulated() || can_unwind())
            && self.known_counters(site).is_some_and(|counters| counters.history().fallbacks == 0)
    }

    /// Whether the CPU would undo a change in place.
    #[inline]
    pub(crate) fn edits_freely(&self) -> bool {
        self.route.get().is_in_rtm()
    }
}
