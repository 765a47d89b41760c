//! Reads what `rtm-run --audit` says of this very process. It writes a transaction's record before
//! the thread goes on.

use crate::heap::allocations_of;
use std::collections::BTreeSet;
use std::fs;

/// A hardware transaction that committed.
pub struct Record {
    pub instructions: usize,
    /// The written lines that can conflict with another thread.
    pub shared_lines: BTreeSet<usize>,
    /// How many lines of the stack and the thread-locals it wrote.
    pub own_lines: usize,
    /// Those of the whole call, of which the transaction is a part.
    pub allocations: usize,
}

impl Record {
    /// Runs `work`, and describes its first hardware transaction, or says why that is of no use.
    pub fn first_of(file: &str, work: impl FnOnce()) -> Result<Self, String> {
        let read = || fs::read_to_string(file).unwrap_or_else(|error| panic!("{file}: {error}"));
        let start = read().len();
        let allocations = allocations_of(work);
        let text = read();
        let record = text[start..].lines().next().ok_or("no hardware transaction was tried")?;
        let field = |name: &str, ends: &[char]| {
            let rest = record.split_once(&format!("\"{name}\":"));
            let rest = rest.unwrap_or_else(|| panic!("no {name} in {record}")).1;
            rest.split(ends).next().unwrap_or_default().trim_matches('"')
        };
        let lines = |name| -> BTreeSet<usize> {
            let addresses = field(name, &[']']).split('"').filter_map(|l| l.strip_prefix("0x"));
            addresses.map(|line| usize::from_str_radix(line, 16).expect("an address")).collect()
        };
        match ["outcome", "unknown_writes", "instructions"].map(|name| field(name, &[',', '}'])) {
            ["commit", "0", instructions] => Ok(Self {
                instructions: instructions.parse().expect("a count"),
                shared_lines: lines("other_lines"),
                own_lines: lines("stack_lines").len() + lines("thread_local_lines").len(),
                allocations,
            }),
            ["commit", ..] => Err("a write that cannot be located".into()),
            [abort, ..] => {
                eprintln!("{abort} at {}", field("end", &[',']));
                Err(abort.into())
            }
        }
    }
}
