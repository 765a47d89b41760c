//! Reads one moment, however long that takes, and stops no writer.
//!
//! A commit comes after a snapshot if it has seen the snapshot's mode. It then puts each old value
//! in the snapshot's table, unless one is there, before it lets go of the variable. So a variable
//! that is not in the table has had no such commit, and its latest value is the snapshot's.

mod tables;
mod trie;

pub(super) use tables::{check_edits, hand_over, hand_over_boxes, is_preserved, preserve};

use super::{Attempted, Context, Engine, Route, load_then_orec};
use crate::memory::cell::RawCell;
use crate::memory::hazard::Hazard;
use crate::phase::SnapshotPass;
use std::cell::Cell;
use std::mem::ManuallyDrop;
use tables::Table;

struct Snapshot;

pub(super) struct State {
    /// The engine that the writers use.
    writers: Cell<&'static dyn Engine>,
    table: Cell<Option<&'static Table>>,
    pass: ManuallyDrop<Cell<Option<SnapshotPass>>>,
}

impl State {
    pub(super) const fn new() -> Self {
        Self {
            writers: Cell::new(&super::software::Software),
            table: Cell::new(None),
            pass: ManuallyDrop::new(Cell::new(None)),
        }
    }
}

/// Fixes the moment, announces the thread, and returns the engine to begin with.
pub(crate) fn take(cx: &Context, writers: &'static dyn Engine) -> &'static dyn Engine {
    let state = &cx.snapshot;
    state.writers.set(writers);
    cx.reads.forgo_log();
    let pass = SnapshotPass::take(cx.record(), |generation| {
        // A commit looks at the clock after the mode, so those after the snapshot are beyond this time.
        cx.reads.begin();
        state.table.set(Some(Table::open(generation)));
    });
    state.pass.set(Some(pass));
    &Snapshot
}

impl Engine for Snapshot {
    fn begin(&self, cx: &Context, _is_first: bool) -> Attempted<Route> {
        Ok(cx.natively(Route::UNLOGGED))
    }

    fn read(
        &self,
        cx: &Context,
        cell: RawCell,
        value: &mut [u64],
        hazard: Option<Hazard>,
    ) -> Attempted {
        if load_then_orec(cell, value, hazard) < cx.reads.limit() {
            return Ok(());
        }
        let table = cx.snapshot.table.get().expect("a running snapshot has a table");
        let (writers, mut is_latest) = (cx.snapshot.writers.get(), false);
        loop {
            if table.look_up(cell, value) {
                // The table has a share in the box.
                hazard.inspect(|hazard| hazard.note(value[0]));
                return Ok(());
            }
            if is_latest {
                return Ok(());
            }
            is_latest = writers.read_committed(cx, cell, value, hazard);
            if !is_latest {
                hazard.inspect(|hazard| hazard.clear());
                writers.await_owner(cx, cell);
            }
        }
    }

    fn write(&self, _cx: &Context, _cell: RawCell, _value: &[u64]) -> Attempted {
        unreachable!("a snapshot is read-only");
    }

    fn release(&self, _cx: &Context, _cell: RawCell) {}

    fn commit(&self, cx: &Context) -> Attempted {
        self.roll_back(cx, &|_| false);
        Ok(())
    }

    fn roll_back(&self, cx: &Context, _is_kept: &dyn Fn(RawCell) -> bool) {
        cx.snapshot.pass.take();
        if let Some(table) = cx.snapshot.table.take() {
            table.close(|boxed| cx.changes.keep(boxed));
        }
    }
}

/// What an attempt has written, for the snapshots that its own thread is running.
pub(crate) struct Revelation(Vec<(usize, u64)>);

impl Revelation {
    /// Comes before the commit of `writer`. `snapshot` takes a share in each box.
    pub(crate) fn of(writer: &Context, engine: &dyn Engine, snapshot: &Context) -> Self {
        let mut words = Vec::new();
        if snapshot.snapshot.table.get().is_some() {
            let changes = &writer.changes;
            words.extend(changes.edits().map(|(cell, boxed)| (cell.address(), boxed.to_word())));
            engine.list_writes(writer, &mut |address, word| words.push((address, word)));
            changes.boxes().for_each(|boxed| snapshot.changes.keep(boxed.share()));
        }
        Self(words)
    }

    /// Comes after the commit, which has put each word in the table. So no later one touches them.
    pub(crate) fn show(self, snapshot: &Context) {
        if let Some(table) = snapshot.snapshot.table.get() {
            self.0.into_iter().for_each(|(address, word)| table.overwrite(address, word));
        }
    }
}
