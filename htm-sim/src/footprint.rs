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

pub(crate) struct Footprint {
    lines: Table<Option<Access>>,
    /// Written lines, by cache set.
    ways_used: Table<usize>,
    lines_read: usize,
}

impl Footprint {
    pub(crate) const fn new() -> Self {
        Self { lines: Table::new(), ways_used: Table::new(), lines_read: 0 }
    }

    #[inline(always)]
    pub(crate) fn clear(&mut self) {
        self.lines.clear();
        self.ways_used.clear();
        self.lines_read = 0;
    }

    #[inline(always)]
    pub(crate) fn admit(&mut self, line: usize, access: Access, profile: &Profile) -> Admission {
        let held = self.lines.entry(line);
        let (used, limit) = match (*held, access) {
            (Some(Access::Write), _) | (Some(Access::Read), Access::Read) => {
                return Admission::Held;
            }
            (None, Access::Read) => (&mut self.lines_read, profile.read_lines()),
            (_, Access::Write) => {
                (self.ways_used.entry(line & (profile.sets() - 1)), profile.ways())
            }
        };
        *held = Some(access);
        *used += 1;
        if *used <= limit { Admission::New } else { Admission::Overflow }
    }
}
