//! What a software attempt has read, and the time at which all of it held.

use super::{Attempted, Route};
use crate::memory::address::Address;
use crate::memory::cell::{FlaggedCell, RawCell};
use crate::memory::orec::{self, Tag};
use crate::memory::registry::{self, Record};
use crate::platform::atomic::Ordering::{Acquire, Relaxed};
use crate::platform::log::Log;
use crate::platform::{self, limit};
use crate::policy::AbortCause;
use std::cell::Cell;

/// No versions are kept: a variable is unchanged for as long as its version is acceptable.
#[repr(C)]
pub(crate) struct ReadSet {
    /// Versions below this are from before the attempt's time. It outlasts the attempt.
    limit: Cell<u64>,
    /// What inlined reads compare with. Each is `limit` on its route, and otherwise 0.
    unlogged_limit: Cell<u64>,
    logged_limit: Cell<u64>,
    /// The flag is set unless the variable's one word is its whole value.
    cells: Log<FlaggedCell>,
    tag: Cell<Tag>,
    is_logged: Cell<bool>,
    /// No other transaction can commit, so what was read stays valid.
    is_alone: Cell<bool>,
    /// How many, and at which limit.
    own_versions_met: Cell<(usize, u64)>,
    /// The entries that extensions have validated.
    extension_work: Cell<usize>,
    /// The other threads' activity at a time when all were idle, and the reads held.
    quiet_since: Cell<Option<u64>>,
    /// What an open call had read when it called `retry`, with that call's limit and tag.
    adopted: Log<(RawCell, u64, Tag)>,
}

impl ReadSet {
    /// The log is cleared of repeats from this length on.
    const COMPACTION: usize = limit(1 << 20, 4);
    /// From this length on, a look at every thread costs less than a validation.
    const LONG: usize = 1 << 13;
    /// Extensions may validate each entry about this often.
    const VALIDATIONS: usize = 64;
    /// How often one access may find its variable held, or newer than the time just taken.
    const ROUNDS: usize = limit(64, 3);

    pub(super) const fn new() -> Self {
        Self {
            limit: Cell::new(0),
            unlogged_limit: Cell::new(0),
            logged_limit: Cell::new(0),
            cells: Log::new(),
            tag: Cell::new(Tag::NONE),
            is_logged: Cell::new(true),
            is_alone: Cell::new(false),
            own_versions_met: Cell::new((0, 0)),
            extension_work: Cell::new(0),
            quiet_since: Cell::new(None),
            adopted: Log::new(),
        }
    }

    pub(super) fn set_tag(&self, tag: Tag) {
        self.tag.set(tag);
    }

    #[inline]
    pub(crate) fn tag(&self) -> Tag {
        self.tag.get()
    }

    /// Takes the attempt's time. One that keeps no log cannot move it, so it takes one that covers
    /// every commit so far.
    #[inline]
    pub(super) fn begin(&self) {
        self.limit.set(if self.is_logged() { orec::time() } else { orec::advance() } + 1);
    }

    /// Begins a logged attempt, and lets its reads be inlined.
    #[inline]
    pub(crate) fn begin_inline(&self) {
        self.limit.set(orec::time() + 1);
        self.logged_limit.set(self.limit.get());
    }

    /// The same for an attempt that keeps no log.
    #[inline]
    pub(crate) fn begin_inline_unlogged(&self) {
        self.forgo_log();
        self.limit.set(orec::catch_up() + 1);
        self.unlogged_limit.set(self.limit.get());
    }

    /// Makes unlogged reads accept every free orec, for RTM, which notices any later change itself.
    /// [`ReadSet::accept_nothing`] follows its commit.
    #[inline]
    pub(super) fn accept_any_version(&self) {
        self.limit.set(orec::held_by(0));
    }

    #[inline]
    pub(super) fn accept_nothing(&self) {
        self.limit.set(0);
    }

    /// Lets the reads be inlined that `route` allows.
    #[inline]
    pub(crate) fn follow(&self, route: Route) {
        let route = route.for_reads();
        let limit_if = |is_on| if is_on { self.limit.get() } else { 0 };
        self.unlogged_limit.set(limit_if(route == Route::UNLOGGED));
        self.logged_limit.set(limit_if(route == Route::LOCKING || route == Route::CLAIMING));
    }

    /// Loads a word and its orec. Loads that cannot count would confuse forced schedules and models, and a simulated machine
    /// would charge for them.
    #[inline]
    fn load(&self, address: Address) -> Option<(u64, u64)> {
        let is_futile = self.unlogged_limit.get() | self.logged_limit.get() == 0;
        if cfg!(any(test, feature = "sim")) && is_futile {
            return None;
        }
        Some(address.or_stand_in().load_with_orec())
    }

    /// Reads a variable of one word, or else only peeks at it, if that takes no call.
    #[inline]
    pub(crate) fn try_read(&self, address: Address, is_read: bool) -> Option<u64> {
        let (cell, (value, orec)) = (address.or_stand_in(), self.load(address)?);
        if self.try_log(cell, orec, is_read) || orec < self.unlogged_limit.get() {
            return Some(value);
        }
        platform::cold_path();
        None
    }

    /// The same for an element of an array, which is more often read by a scan that keeps no log.
    /// `after_log` follows any other read.
    #[inline(always)]
    pub(crate) fn try_scan(
        &self,
        address: Address,
        is_read: bool,
        after_log: impl FnOnce(),
    ) -> Option<u64> {
        let (value, orec) = self.load(address)?;
        if orec < self.unlogged_limit.get() {
            return Some(value);
        }
        if self.try_log(address.or_stand_in(), orec, is_read) {
            after_log();
            return Some(value);
        }
        platform::cold_path();
        None
    }

    #[inline]
    fn try_log(&self, cell: RawCell, orec: u64, is_read: bool) -> bool {
        orec < self.logged_limit.get() && (!is_read || self.try_push(cell, false))
    }

    #[inline]
    pub(crate) fn is_logged(&self) -> bool {
        self.is_logged.get()
    }

    #[inline]
    pub(crate) fn is_alone(&self) -> bool {
        self.is_alone.get()
    }

    /// Comes before an attempt begins.
    pub(crate) fn forgo_log(&self) {
        self.is_logged.set(false);
    }

    pub(crate) fn set_alone(&self) {
        self.is_alone.set(true);
    }

    #[inline]
    pub(crate) fn limit(&self) -> u64 {
        self.limit.get()
    }

    /// Whether `orec` is free, and was last written before the attempt's time or by an earlier
    /// transaction of this thread.
    #[inline]
    pub(super) fn accepts(&self, orec: u64) -> bool {
        orec < self.limit.get() || self.tag().wrote(orec)
    }

    /// Counts one more try of an access, which no rival may keep going for ever.
    pub(super) fn count_round(&self, rounds: &mut usize) -> Attempted {
        *rounds += 1;
        if *rounds > Self::ROUNDS && !self.is_alone() { Err(AbortCause::Conflict) } else { Ok(()) }
    }

    #[inline]
    pub(super) fn try_push(&self, cell: RawCell, is_indirect: bool) -> bool {
        self.cells.try_push(cell.flagged(is_indirect))
    }

    #[inline]
    pub(super) fn push(&self, cell: RawCell, is_indirect: bool) {
        if self.is_logged() && !self.try_push(cell, is_indirect) {
            self.cells.make_room(Self::COMPACTION, |read| read.cell().address());
            self.cells.push(cell.flagged(is_indirect));
        }
    }

    pub(super) fn remove(&self, cell: RawCell) {
        self.cells.edit(|cells| cells.retain(|read| read.cell() != cell));
    }

    /// Moves the attempt's time forward, if `validate` finds the reads unchanged. `limit` is from
    /// before that.
    pub(super) fn extend(&self, limit: u64, validate: impl FnOnce() -> Attempted) -> Attempted {
        if !self.is_logged() {
            return Err(AbortCause::Unlogged);
        }
        if !self.is_alone() {
            let work = self.extension_work.get() + self.len();
            // Short logs are not counted, so an attempt that ends by the short way leaves 0 here.
            if self.len() > super::LARGE {
                self.extension_work.set(work);
            }
            if work > Self::VALIDATIONS * self.len().max(1 << 14) {
                return Err(AbortCause::Conflict);
            }
            validate()?;
        }
        self.limit.set(limit);
        for inline in [&self.unlogged_limit, &self.logged_limit] {
            inline.set(if inline.get() == 0 { 0 } else { limit });
        }
        Ok(())
    }

    /// Inlined reads know nothing of tags, so they refuse this thread's own latest commits until
    /// the clock has passed them. It is advanced now and then: more seldom with more threads, since
    /// each advance costs every one of them a cache miss.
    #[inline]
    pub(super) fn note_version(&self, orec: u64, validate: impl FnOnce() -> Attempted) {
        if orec >= self.limit.get() && !orec::is_held(orec) {
            // Another thread's advance serves this one too.
            let (earlier, at) = self.own_versions_met.get();
            let met = if at == self.limit() { earlier + 1 } else { 1 };
            self.own_versions_met.set((met, self.limit()));
            if met.is_multiple_of(64) && met / 64 >= registry::population().min(128) {
                // If it fails, the attempt is still right for its old time.
                let _ = self.extend(orec::time_covering(orec) + 1, validate);
            }
        }
    }

    #[inline]
    pub(super) fn cells(&self) -> impl Iterator<Item = RawCell> + '_ {
        self.cells.iter().map(FlaggedCell::cell)
    }

    /// Says whether `validate` finds the reads unchanged. It need not be asked of a long log if no other
    /// thread has begun an attempt since it last did. The caller has fenced.
    #[inline(always)]
    pub(super) fn validate_unless_quiet(
        &self,
        me: &Record,
        validate: impl FnOnce() -> bool,
    ) -> bool {
        if self.len() < Self::LONG {
            return validate();
        }
        let activity = registry::activity_if_idle(me);
        let is_valid = activity.is_some() && activity == self.quiet_since.get() || validate();
        self.quiet_since.set(activity.filter(|_| is_valid));
        is_valid
    }

    /// Makes the next validation a whole one.
    pub(super) fn forget_quiet(&self) {
        self.quiet_since.set(None);
    }

    /// Whether a validation now may spare a much longer one later.
    #[inline]
    pub(super) fn is_worth_validating(&self, me: &Record) -> bool {
        !self.cells.has_room()
            && self.len() >= Self::LONG
            && registry::activity_if_idle(me).is_some()
    }

    /// Whether each orec is acceptable, or is `own_lock`. The caller has fenced.
    #[inline(always)]
    pub(super) fn are_unchanged(&self, own_lock: u64) -> bool {
        let (limit, tag) = (self.limit(), self.tag());
        // SAFETY: nothing below changes the log.
        let mut rest = unsafe { self.cells.as_slice() };
        let orec_of = |read: &FlaggedCell| read.cell().orec().load(Relaxed);
        while let Some((first, after_first)) = rest.split_first() {
            let orec = orec_of(first);
            if !tag.accepts(orec, limit) && orec != own_lock {
                return false;
            }
            rest = after_first;
            // Most are old, and a long log is worth an unrolled loop.
            while let Some((some, after_some)) = rest.split_first_chunk::<8>()
                && some.iter().all(|read| orec_of(read) < limit)
            {
                rest = after_some;
            }
        }
        true
    }

    /// What a waiter needs of each read: its address, and the word that it saw if that is all.
    /// The caller validates the reads afterwards. `overwritten` may know that of a locked variable.
    pub(super) fn awaited(
        &self,
        overwritten: impl Fn(RawCell) -> Option<u64>,
    ) -> impl Iterator<Item = (usize, Option<u64>)> {
        let own = self.cells.iter().map(move |read| {
            let cell = read.cell();
            let word = cell.word(0).get().load(Acquire);
            let is_unchanged = self.accepts(cell.orec().load(Acquire));
            let seen = if is_unchanged { Some(word) } else { overwritten(cell) };
            (cell.address(), seen.filter(|_| !read.flag()))
        });
        own.chain(self.adopted.iter().map(|(cell, ..)| (cell.address(), None)))
    }

    /// Makes `cell` a reason to wake up, but not a read. `reader` has read it.
    pub(super) fn adopt(&self, cell: RawCell, reader: &Self) {
        self.adopted.push((cell, reader.limit.get(), reader.tag()));
    }

    /// Takes over what `inner` has adopted.
    pub(super) fn adopt_all(&self, inner: &Self) {
        inner.adopted.iter().for_each(|entry| self.adopted.push(entry));
    }

    pub(super) fn are_adopted_unchanged(&self, version: impl Fn(RawCell) -> Option<u64>) -> bool {
        self.adopted.iter().all(|(cell, limit, tag)| {
            version(cell).is_some_and(|version| version < limit || tag.wrote(version))
        })
    }

    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.cells.len()
    }

    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        self.cells.is_empty()
    }

    /// Ends an attempt that [`ReadSet::begin_inline`] began, and that stayed small.
    #[inline]
    pub(crate) fn end_inline(&self) {
        self.cells.clear();
        self.logged_limit.set(0);
    }

    #[inline]
    pub(crate) fn end(&self) {
        self.end_inline();
        self.adopted.clear();
        self.unlogged_limit.set(0);
        self.is_logged.set(true);
        self.is_alone.set(false);
        self.extension_work.set(0);
        self.quiet_since.set(None);
    }

    pub(super) fn trim(&self) {
        self.cells.trim();
        self.adopted.trim();
    }

    pub(super) fn free(&self) {
        self.cells.take();
        self.adopted.take();
    }
}
