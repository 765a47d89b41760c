//! The lines that one transaction holds, and whether they fit in the cache.

use crate::directory::Access;
use crate::profile::Profile;
use crate::table::Table;

/// The verdict on one access.
pub(crate) enum Admission {
    /// The line is already held strongly enough.
    Held,
    /// The line fits, and has yet to be claimed.
    New,
    /// The line does not fit.
    Overflow,
}

/// One bit for each of 32 consecutive lines, so that a long scan keeps the table small and warm.
#[derive(Clone, Copy, Default)]
struct Run {
    held: u32,
    written: u32,
}

pub(crate) struct Footprint {
    runs: Table<Run>,
    /// Written lines, by cache set.
    ways_used: Table<usize>,
    lines_read: usize,
}

impl Footprint {
    pub(crate) const fn new() -> Self {
        Self { runs: Table::new(), ways_used: Table::new(), lines_read: 0 }
    }

    #[inline(always)]
    pub(crate) fn clear(&mut self) {
        self.runs.clear();
        self.ways_used.clear();
        self.lines_read = 0;
    }

    #[inline(always)]
    pub(crate) fn admit(&mut self, line: usize, access: Access, profile: &Profile) -> Admission {
        let (run, bit) = (self.runs.entry(line / 32), 1 << (line % 32));
        let (used, limit) = match access {
            Access::Read if run.held & bit == 0 => (&mut self.lines_read, profile.read_lines()),
            Access::Write if run.written & bit == 0 => {
                run.written |= bit;
                (self.ways_used.entry(line & (profile.sets() - 1)), profile.ways())
            }
            _ => return Admission::Held,
        };
        run.held |= bit;
        *used += 1;
        if *used <= limit { Admission::New } else { Admission::Overflow }
    }
}
