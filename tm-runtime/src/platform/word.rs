//! A shared word that hardware transactions may touch.

use super::atomic::Ordering;
use super::{AtomicWord, const_fn};

#[cfg(feature = "sim")]
super::shared! {
    /// Set at most once, before the settings are published, which orders it before any transaction.
    static EMULATED: super::Padded<std::sync::atomic::AtomicBool> =
        super::Padded(std::sync::atomic::AtomicBool::new(false));
}

/// Sends every later access through the emulator. A CPU sees plain accesses by itself; the
/// emulator must be told of them.
#[cfg(feature = "sim")]
pub(crate) fn route_through_emulator(on: bool) {
    EMULATED.store(on, Ordering::Relaxed);
}

/// Returns from the calling method through the emulator, if that is on.
macro_rules! divert {
    ($operation:ident($($argument:expr),*) -> $result:ty { $($name:ident: $type:ty),* }) => {
        #[cfg(feature = "sim")]
        if EMULATED.load(Ordering::Relaxed) {
            #[cold]
            #[inline(never)]
            fn emulated(word: &AtomicWord, $($name: $type),*) -> $result {
                htm_sim::plain::$operation(word, $($name),*)
            }
            return emulated($($argument),*);
        }
    };
}

/// An atomic word whose accesses abort the hardware transactions that they conflict with.
#[repr(transparent)]
pub(crate) struct Word(AtomicWord);

impl Word {
    const_fn! {
        pub(crate) fn new(value: u64) -> Self {
            Self(AtomicWord::new(value))
        }
    }

    /// The bare atomic, for accesses that no emulated transaction can conflict with.
    #[inline]
    pub(crate) fn native(&self) -> &AtomicWord {
        &self.0
    }

    #[inline]
    pub(crate) fn load(&self, order: Ordering) -> u64 {
        divert!(load(&self.0) -> u64 {});
        self.0.load(order)
    }

    /// A load that the optimiser may merge, move and vectorise. It is for a transaction that no other
    /// thread's store can reach: one that is alone, among readers, or inside RTM.
    #[inline]
    pub(crate) fn load_alone(&self) -> u64 {
        #[cfg(all(feature = "sim", not(tm_loom)))]
        super::atomic::charge_word(&self.0, htm_sim::machine::library::Touch::Load);
        self.load_unseen()
    }

    /// As [`Word::load_alone`], but a simulated machine is not told. So it leaves no branch in a loop.
    #[inline]
    pub(crate) fn load_unseen(&self) -> u64 {
        // SAFETY: no store races with it. Loom checks that.
        unsafe {
            #[cfg(tm_loom)]
            return self.0.unsync_load();
            #[cfg(not(tm_loom))]
            self.0.as_ptr().read()
        }
    }

    #[inline]
    pub(crate) fn store(&self, value: u64, order: Ordering) {
        divert!(store(&self.0, value) -> () { value: u64 });
        self.0.store(value, order);
    }

    /// Replaces `current` by `new` with `AcqRel` ordering, and says whether it did.
    #[inline]
    pub(crate) fn replace_if(&self, current: u64, new: u64) -> bool {
        self.compare_exchange(current, new).is_ok()
    }

    #[inline]
    fn compare_exchange(&self, current: u64, new: u64) -> Result<u64, u64> {
        divert!(compare_exchange(&self.0, current, new) -> Result<u64, u64> { old: u64, new: u64 });
        self.0.compare_exchange(current, new, Ordering::AcqRel, Ordering::Acquire)
    }

    pub(crate) fn fetch_add(&self, value: u64, order: Ordering) -> u64 {
        divert!(fetch_add(&self.0, value) -> u64 { value: u64 });
        self.0.fetch_add(value, order)
    }

    pub(crate) fn fetch_max(&self, value: u64, order: Ordering) -> u64 {
        divert!(fetch_max(&self.0, value) -> u64 { value: u64 });
        self.0.fetch_max(value, order)
    }
}
