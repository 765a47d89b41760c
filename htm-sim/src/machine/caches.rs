//! Which cores hold which lines, and so how long an access takes.
//!
//! Pages are numbered in the order of their first use, so nothing depends on where the system has
//! put them. All data fits in the last-level cache.

use super::costs::{self, FIRST_LEVEL_LINES, SECOND_LEVEL_LINES, Time};
use crate::LINE_BYTES;
use crate::directory::Access;
use crate::table::Table;

pub(super) const PAGE_BYTES: usize = 4096;
const LINES_PER_PAGE: usize = PAGE_BYTES / LINE_BYTES;

/// A line's index in [`Caches::lines`].
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct LineNumber(u32);

#[derive(Clone, Copy, Default)]
struct Line {
    /// One bit for each core whose copy has not been invalidated. It may have been evicted.
    holders: u128,
    /// When the transfers that have been asked for will be done.
    free_at: Time,
    /// Whether it is modified once they are.
    is_modified: bool,
    /// Until when its holders can use it, while a transfer is under way.
    kept_until: Time,
}

/// One core's caches. Each is direct-mapped by a hash of its own, which stands in for associativity.
#[derive(Clone)]
struct Private {
    first: [LineNumber; FIRST_LEVEL_LINES],
    second: [LineNumber; SECOND_LEVEL_LINES],
}

impl Private {
    /// Brings `line` in, and returns what it cost if it was there already.
    #[inline(always)]
    fn touch(&mut self, line: LineNumber) -> Option<Time> {
        let slot = |factor: u32, slots: usize| line.0.wrapping_mul(factor) >> (32 - slots.ilog2());
        let first = &mut self.first[slot(0x9E37_79B9, FIRST_LEVEL_LINES) as usize];
        if std::mem::replace(first, line) == line {
            return Some(0);
        }
        let second = &mut self.second[slot(0x85EB_CA6B, SECOND_LEVEL_LINES) as usize];
        (std::mem::replace(second, line) == line).then_some(costs::SECOND_LEVEL)
    }
}

/// How a request is served.
pub(super) enum Service {
    /// By the core's own caches, after this long.
    Hit(Time),
    /// From outside. The caller reports to [`Caches::deliver`] at this time.
    Arrives(Time),
}

pub(super) struct Caches {
    /// The first line of each page that has been used.
    pages: Table<Option<u32>>,
    lines: Vec<Line>,
    cores: Vec<Private>,
}

impl Caches {
    pub(super) fn new(cores: usize) -> Self {
        const NONE: LineNumber = LineNumber(u32::MAX);
        let empty =
            Private { first: [NONE; FIRST_LEVEL_LINES], second: [NONE; SECOND_LEVEL_LINES] };
        Self { pages: Table::new(), lines: Vec::new(), cores: vec![empty; cores] }
    }

    pub(super) fn has_seen_page_of(&self, address: usize) -> bool {
        self.pages.get(address / PAGE_BYTES).is_some()
    }

    #[inline(always)]
    pub(super) fn line_of(&mut self, address: usize) -> LineNumber {
        let first = *self.pages.entry(address / PAGE_BYTES).get_or_insert_with(|| {
            let first = self.lines.len();
            self.lines.resize(first + LINES_PER_PAGE, Line::default());
            u32::try_from(first).expect("a machine has at most 256 GiB")
        });
        LineNumber(first + (address % PAGE_BYTES / LINE_BYTES) as u32)
    }

    #[inline(always)]
    pub(super) fn request(
        &mut self,
        core: usize,
        number: LineNumber,
        access: Access,
        now: Time,
    ) -> Service {
        let line = &mut self.lines[number.0 as usize];
        let (is_held, is_shared) =
            (line.holders >> core & 1 == 1, line.holders & !(1 << core) != 0);
        let writes = matches!(access, Access::Write);
        let is_wanted = line.free_at > now;
        let has_left = is_wanted && now > line.kept_until && (writes || line.is_modified);
        let cached = self.cores[core].touch(number);
        if let Some(cost) = cached.filter(|_| is_held && !has_left && !(writes && is_shared)) {
            line.is_modified |= writes;
            return Service::Hit(cost);
        }
        let moves = (is_shared || is_wanted) && (writes || line.is_modified);
        let arrival =
            now.max(line.free_at) + if moves { costs::TRANSFER } else { costs::LAST_LEVEL };
        if moves || writes {
            line.free_at = arrival;
        }
        if !is_wanted {
            line.kept_until = now + costs::TRANSFER / 2;
        }
        line.is_modified = writes;
        Service::Arrives(arrival)
    }

    #[inline(always)]
    pub(super) fn deliver(&mut self, core: usize, number: LineNumber, access: Access, now: Time) {
        let Line { holders, kept_until, .. } = &mut self.lines[number.0 as usize];
        *kept_until = now + costs::TENURE;
        *holders = match access {
            Access::Read => *holders | 1 << core,
            Access::Write => 1 << core,
        };
    }
}
