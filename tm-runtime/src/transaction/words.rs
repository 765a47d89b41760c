//! Reads and writes of values that lie in their variables: a few instructions inline, and the rest
//! behind one call.

use super::{Tx, from_body, run_bare, sites};
use crate::engine::sequential;
use crate::memory::address::Address;
use crate::memory::cell::RawCell;
use crate::platform::pause::{self, Step};

/// What a load is for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Load {
    /// A `*`, which is nearly always inside a transaction.
    Read,
    /// A method that is as likely to be called outside one.
    Get,
    /// It does not add to the read set.
    Peek,
}

/// A variable whose write takes only a plain store.
pub(crate) type Opened = Option<RawCell>;

impl Tx {
    /// The word of a variable, if the attempt reads with no checks.
    #[inline]
    pub(crate) fn try_load_plainly(&self, address: Address, may_be_static: bool) -> Option<u64> {
        self.reads_plainly.get().then_some(())?;
        let mut word = [0];
        sequential::read(address.known_alone(may_be_static)?, &mut word);
        Some(word[0])
    }

    /// Reads a variable. Outside a transaction it runs one.
    #[cfg_attr(not(debug_assertions), inline(always))]
    #[track_caller]
    pub(crate) fn load(
        &self,
        address: Address,
        may_be_static: bool,
        value: &mut [u64],
        load: Load,
    ) {
        let is_plain = self.reads_plainly.get();
        if is_plain {
            if let Some(cell) = address.known_alone(may_be_static) {
                return sequential::read(cell, value);
            }
        } else if let [word] = value {
            if load == Load::Get && !self.is_running() {
                *word = self.load_idly(address);
                return self.keep_reads_checked();
            }
            let (reads, is_read) = (&self.cx.reads, load != Load::Peek);
            let read = match may_be_static {
                true => reads.try_read(address, is_read),
                false => reads.try_scan(address, is_read, || self.keep_reads_checked()),
            };
            if let Some(read) = read {
                return *word = read;
            }
        }
        match value {
            [word] => *word = from_body!(self.load_word(address, load)),
            _ => from_body!(self.load_generally(address, value, load)),
        }
        if !may_be_static {
            self.keep_reads_checked();
        }
    }

    /// This changes nothing, but shows the optimiser that the flag is the same all through a loop
    /// of reads. It then compiles the loop twice, once with no barriers at all.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn keep_reads_checked(&self) {
        self.reads_plainly.set(false);
    }

    /// One word needs no transaction, if the mode shows that its orec can be trusted.
    #[inline(never)]
    fn load_idly(&self, address: Address) -> u64 {
        let (word, version) = address.or_stand_in().acquire_with_orec();
        if version < self.thread.idle_limit() && self.thread.confirm_lone_read() {
            return word;
        }
        self.load_recent_word(address)
    }

    #[inline(never)]
    fn load_recent_word(&self, address: Address) -> u64 {
        let (word, version) = address.resolve().acquire_with_orec();
        let limit = self.thread.idle_limit();
        let is_settled = version < limit || limit != 0 && self.cx.reads.tag().wrote(version);
        if is_settled && self.thread.confirm_lone_read() {
            return word;
        }
        let word = self.load_word(address, Load::Read);
        self.thread.raise_idle_limit(self.cx.reads.limit());
        word
    }

    #[cold]
    #[inline(never)]
    #[track_caller]
    fn load_word(&self, address: Address, load: Load) -> u64 {
        let read = address.behind().and_then(|cell| match self.reads_plainly.get() {
            true => Some(cell.word(0).get().load_alone()),
            false => self.cx.reads.try_read(cell.into(), load != Load::Peek),
        });
        match read {
            Some(word) => word,
            None => self.load_word_generally(address, load),
        }
    }

    #[inline(never)]
    #[track_caller]
    fn load_word_generally(&self, address: Address, load: Load) -> u64 {
        let mut value = [0];
        self.load_generally(address, &mut value, load);
        value[0]
    }

    #[inline(never)]
    #[track_caller]
    fn load_generally(&self, address: Address, value: &mut [u64], load: Load) {
        let cell = address.resolve();
        match load {
            _ if !self.is_running() => {
                run_bare(&sites::VARIABLE, || self.load(cell.into(), false, value, Load::Read));
            }
            Load::Peek => self.access(cell, |engine, cx| engine.peek(cx, cell, value, None)),
            _ => self.access(cell, |engine, cx| engine.read(cx, cell, value, None)),
        }
    }

    /// Takes `cell` out of the read set.
    pub(crate) fn release(&self, cell: RawCell) {
        if self.is_running() {
            self.engine().release(&self.cx, cell);
        }
    }

    /// Reads a variable of one word that [`Tx::end_update`] is about to write, with no other access
    /// between. The result is for that.
    #[cfg_attr(not(debug_assertions), inline(always))]
    #[track_caller]
    pub(crate) fn begin_update(
        &self,
        address: Address,
        may_be_static: bool,
        word: &mut u64,
    ) -> Opened {
        // With a pair for a result, the optimiser would not skip its test on this branch.
        if let Some(old) = self.cx.try_open_directly(self.route.get(), address, may_be_static) {
            *word = old;
            return Some(address.or_stand_in());
        }
        let opened;
        (*word, opened) = from_body!(self.open_word(address));
        opened
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    #[track_caller]
    pub(crate) fn end_update(&self, address: Address, word: u64, opened: Opened) {
        match opened {
            Some(cell) => sequential::store(cell, word),
            None => from_body!(self.store_word(address, word)),
        }
    }

    // Each step of these two ladders ends in a jump to the next, and so needs no stack frame.
    #[cold]
    #[inline(never)]
    #[track_caller]
    fn open_word(&self, address: Address) -> (u64, Opened) {
        match self.cx.try_lock_word(self.route.get(), address, true) {
            Some(word) => (word, Some(address.or_stand_in())),
            None => self.open_word_otherwise(address),
        }
    }

    #[inline(never)]
    #[track_caller]
    fn open_word_otherwise(&self, address: Address) -> (u64, Opened) {
        match self.cx.try_open_word(self.route.get(), address, true) {
            Some((word, cell)) => (word, Some(cell)),
            None => self.open_word_generally(address),
        }
    }

    #[inline(never)]
    #[track_caller]
    fn open_word_generally(&self, address: Address) -> (u64, Opened) {
        let cell = address.resolve();
        self.require_writable();
        let (word, is_open) = self.access(cell, |engine, cx| engine.open_word(cx, cell));
        (word, is_open.then_some(cell))
    }

    /// Writes a variable. Outside a transaction it runs one.
    #[cfg_attr(not(debug_assertions), inline(always))]
    #[track_caller]
    pub(crate) fn store(&self, address: Address, may_be_static: bool, value: &[u64]) {
        let [word] = *value else { return from_body!(self.store_generally(address, value)) };
        let opened = self.cx.try_open_directly(self.route.get(), address, may_be_static);
        self.end_update(address, word, opened.map(|_| address.or_stand_in()));
    }

    #[cold]
    #[inline(never)]
    #[track_caller]
    fn store_word(&self, address: Address, word: u64) {
        match self.cx.try_lock_word(self.route.get(), address, false) {
            Some(_) => sequential::store(address.or_stand_in(), word),
            None => self.store_word_otherwise(address, word),
        }
    }

    #[inline(never)]
    #[track_caller]
    fn store_word_otherwise(&self, address: Address, word: u64) {
        match self.cx.try_open_word(self.route.get(), address, false) {
            Some((_, cell)) => {
                sequential::store(cell, word);
                pause::at(Step::WordStored);
            }
            None => self.store_generally(address, &[word]),
        }
    }

    #[inline(never)]
    #[track_caller]
    pub(super) fn store_generally(&self, address: Address, value: &[u64]) {
        let cell = address.resolve();
        if !self.is_running() {
            return run_bare(&sites::VARIABLE, || self.store(cell.into(), false, value));
        }
        self.require_writable();
        self.access(cell, |engine, cx| engine.write(cx, cell, value));
    }
}
