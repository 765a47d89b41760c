//! How your own tests can force an abort cause, and find side effects that a rerun repeats.
//!
//! Run it with `--features sim`. In your crate, turn that feature on under `[dev-dependencies]`.
//! Settings are fixed once for a process, so give each configuration its own file under `tests/`.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use tm_runtime::sim::{Fault, Faults};
use tm_runtime::{AbortCause, Config, ConfigError, Htm, Path, Strategy};
use tm_runtime::{TVar, atomic, on_commit, stats};

static RECEIPTS: AtomicU32 = AtomicU32::new(0);

fn send_receipt() {
    RECEIPTS.fetch_add(1, Relaxed);
}

/// The bug: no rollback takes a receipt back.
#[atomic]
fn sell_carelessly(stock: &TVar<u32>) {
    *stock -= 1;
    send_receipt();
}

#[atomic]
fn sell(stock: &TVar<u32>) {
    *stock -= 1;
    on_commit(send_receipt);
}

fn main() -> Result<(), ConfigError> {
    Config::new()
        .strategy(Strategy::Hytm)
        .htm(Htm::Sim)
        // Every hardware attempt aborts as if it were too large.
        .sim_faults(Faults::NONE.always(Fault::Capacity))
        // Every body runs at least twice, as after a conflict.
        .rerun_bodies(true)
        .install()?;
    let stock = TVar::new(10);

    sell(&stock);
    let counts = stats();
    assert!(counts.aborts(AbortCause::Capacity) > 0);
    assert_eq!((counts.commits(Path::Software), counts.fallback_rate()), (1, 1.0));
    assert_eq!(RECEIPTS.swap(0, Relaxed), 1);

    sell_carelessly(&stock);
    let receipts = RECEIPTS.load(Relaxed);
    assert!(receipts > 1);

    assert_eq!(stock.get(), 8);
    println!(
        "`sell` survives the fallback; `sell_carelessly` sent {receipts} receipts for one sale"
    );
    Ok(())
}
