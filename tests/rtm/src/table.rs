//! Measures operations inside a hardware transaction, beside their std twins.

use crate::record::Record;
use std::collections::BTreeSet;
use std::hint::black_box;
use std::thread;
use tm_runtime::{Path, Strategy, TVar, atomically, current_path, strategy};

/// An operation is judged by the median of so many runs, since a map now and then splits a node.
pub const RUNS: u64 = 5;

/// The rows that one thread measures.
pub struct Table<'a> {
    file: &'a str,
    /// Heap lines on which the runtime keeps this thread's borrows and nested calls.
    bookkeeping: BTreeSet<usize>,
    faults: Vec<String>,
}

/// Prints the table, and panics if an operation aborts, allocates or writes too much.
///
/// Each of `groups` gets a thread, which ends before it has run enough transactions for `phtm` to
/// give it the sequential phase.
pub fn check(file: &str, groups: &[fn(&mut Table)]) {
    println!("{:<24}instructions  shared  own  plain twin  shared  own", "");
    let measure = |rows: fn(&mut Table)| {
        let mut table = Table { file, bookkeeping: bookkeeping(file), faults: Vec::new() };
        rows(&mut table);
        let first = if strategy() == Strategy::Phtm { Path::Hardware } else { Path::Hybrid };
        assert_eq!(atomically! { current_path() }, Some(first));
        table.faults
    };
    let faults = Vec::from_iter(groups.iter().flat_map(|rows| on_new_thread(|| measure(*rows))));
    assert!(faults.is_empty(), "{}", faults.join("\n"));

    let own = bookkeeping(file);
    let other = on_new_thread(|| bookkeeping(file));
    assert!(own.is_disjoint(&other), "readers write a common line: {own:x?} {other:x?}");
}

pub fn on_new_thread<R: Send>(work: impl FnOnce() -> R + Send) -> R {
    let outcome = thread::scope(|scope| scope.spawn(work).join());
    outcome.unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}

/// The heap lines that this thread writes in order to read, two calls deep.
fn bookkeeping(file: &str) -> BTreeSet<usize> {
    static TEXT: std::sync::LazyLock<TVar<String>> = std::sync::LazyLock::new(TVar::default);
    let text = &*TEXT;
    let read = || atomically! { atomically! { atomically! { text.with(|it| _ = black_box(it)) } } };
    read();
    Record::first_of(file, read).expect("a read commits").shared_lines
}

impl Table<'_> {
    /// Every run of `ours` must commit. The median may write `most` shared lines, and allocate no
    /// more often than `plain`.
    pub fn row(&mut self, name: &str, most: usize, ours: impl Fn(u64), plain: impl Fn(u64)) {
        let twin = match cfg!(target_feature = "avx") {
            // It might fall back, and so end the hardware phase.
            true => Err("left out".to_owned()),
            false => self.measure(&|run| atomically! { plain(run) }),
        };
        let (ours, twin) = match (self.measure(&ours), twin) {
            (Ok(ours), twin) => (ours, twin),
            (Err(cause), _) => return self.faults.push(format!("{name} does not commit: {cause}")),
        };
        let cells = |record: &Record| {
            let Record { instructions, shared_lines, own_lines, .. } = record;
            format!("{instructions:>12} {:>7} {own_lines:>4}", shared_lines.len())
        };
        let twin_cells = twin.as_ref().map_or_else(|why| format!("{why:>25}"), cells);
        println!("{name:<24}{}{twin_cells}", cells(&ours));
        if ours.shared_lines.len() > most {
            self.faults.push(format!("{name} writes more than {most} shared lines"));
        }
        if twin.is_ok_and(|twin| ours.allocations > twin.allocations) {
            self.faults.push(format!("{name} allocates"));
        }
    }

    fn measure(&self, operation: &dyn Fn(u64)) -> Result<Record, String> {
        // The first call of a site may set up what later ones use.
        operation(0);
        let run = |run| Record::first_of(self.file, || operation(black_box(run)));
        let mut records = (1..=RUNS).map(run).collect::<Result<Vec<_>, _>>()?;
        for record in &mut records {
            record.own_lines += record.shared_lines.intersection(&self.bookkeeping).count();
            record.shared_lines = &record.shared_lines - &self.bookkeeping;
        }
        records.sort_by_key(|it| (it.allocations, it.shared_lines.len(), it.instructions));
        Ok(records.swap_remove(records.len() / 2))
    }
}
