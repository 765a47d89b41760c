//! Checks that a transfer writes no shared line but its own, and that the audit would notice.

use crate::mixing::transfer;
use crate::record::Record;
use crate::table::on_new_thread;
use std::collections::BTreeSet;
use std::hint::{black_box, spin_loop};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::{process, ptr};
use tm_runtime::{TArray, TVar, atomically};

const LINE: usize = 64;

/// The shared cache lines that a transaction wrote, or why it is of no use in hardware.
type Verdict = Result<BTreeSet<usize>, String>;

pub fn check(file: &str) {
    let accounts: TArray<i64> = (0..64).map(|_| 0).collect();
    let (from, to) = (&accounts[3], &accounts[40]);
    let own_lines = [from, to].map(|account| ptr::from_ref(account).addr() / LINE * LINE);
    let plain = || _ = transfer(from, to, 1);
    assert_eq!(judge(file, plain), Ok(own_lines.into()));

    // Each fault that the audit is there to find, to show that it would.
    static COUNTER: AtomicU64 = AtomicU64::new(0);
    let with = |extra: fn()| judge(file, || atomically! { *from -= 1; *to += 1; extra() });
    let counter_line = COUNTER.as_ptr().addr() / LINE * LINE;
    let with_counter = own_lines.into_iter().chain([counter_line]).collect();
    assert_eq!(with(|| _ = COUNTER.fetch_add(1, Relaxed)), Ok(with_counter));
    // On a new thread, since a site stays away from hardware on one where it has failed.
    let apart = |extra| on_new_thread(|| with(extra));
    assert_eq!(apart(spin_loop), Err("pause".into()));
    assert_eq!(apart(|| _ = black_box(process::id())), Err("syscall".into()));

    #[cfg(target_feature = "avx")]
    on_new_thread(a_body_with_vzeroupper_stops_trying_and_is_named);

    // A `TVar` does not tell its address, so compare transfers that have no variable in common.
    let variables = Vec::from_iter((0..64).map(|_| TVar::new(0_i64)));
    let [first, second] = [0, 32].map(|index| {
        let (from, to) = (&variables[index], &variables[index + 16]);
        judge(file, || atomically! { *from -= 1; *to += 1 }).unwrap()
    });
    assert!((2..=4).contains(&first.len()) && first.is_disjoint(&second), "{first:x?} {second:x?}");
}

#[cfg(target_feature = "avx")]
fn a_body_with_vzeroupper_stops_trying_and_is_named() {
    let before = tm_runtime::stats();
    for _ in 0..100 {
        // SAFETY: the program was built for AVX.
        atomically! { unsafe { std::arch::x86_64::_mm256_zeroupper() } }
    }
    let seen = tm_runtime::stats().since(&before);
    assert!(seen.total_aborts() <= 12 && seen.to_string().contains("vzeroupper=false"), "{seen}");
}

/// Runs `work`, and judges its first hardware transaction.
fn judge(file: &str, work: impl Fn()) -> Verdict {
    Record::first_of(file, work).map(|record| record.shared_lines)
}
