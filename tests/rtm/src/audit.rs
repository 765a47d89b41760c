//! Reads what `rtm-run --audit` says of this very process. It writes a transaction's record before
//! the thread goes on.

use crate::mixing::transfer;
use std::collections::BTreeSet;
use std::hint::{black_box, spin_loop};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::{fs, process, ptr, thread};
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
    let with = |extra: fn()| judge(file, || atomically! { plain(); extra() });
    let counter_line = COUNTER.as_ptr().addr() / LINE * LINE;
    let with_counter = own_lines.into_iter().chain([counter_line]).collect();
    assert_eq!(with(|| _ = COUNTER.fetch_add(1, Relaxed)), Ok(with_counter));
    // On a new thread, since a site stays away from hardware on one where it has failed.
    let apart = |extra| thread::scope(|scope| scope.spawn(|| with(extra)).join().unwrap());
    assert_eq!(apart(spin_loop), Err("pause".into()));
    assert_eq!(apart(|| _ = black_box(process::id())), Err("syscall".into()));

    // A `TVar` does not tell its address, so compare transfers that have no variable in common.
    let variables = Vec::from_iter((0..64).map(|_| TVar::new(0_i64)));
    let [first, second] = [0, 32].map(|index| {
        let (from, to) = (&variables[index], &variables[index + 16]);
        judge(file, || atomically! { *from -= 1; *to += 1 }).unwrap()
    });
    assert!((2..=4).contains(&first.len()) && first.is_disjoint(&second), "{first:x?} {second:x?}");
}

/// Runs `work`, and judges its first hardware transaction.
fn judge(file: &str, work: impl Fn()) -> Verdict {
    let read = || fs::read_to_string(file).unwrap_or_else(|error| panic!("{file}: {error}"));
    let start = read().len();
    work();
    let text = read();
    let record = text[start..].lines().next().expect("no hardware transaction was tried");
    let field = |name: &str, end: char| {
        let rest = record.split_once(name).unwrap_or_else(|| panic!("no {name} in {record}")).1;
        rest.split(end).next().unwrap_or_default()
    };
    match (field(r#""outcome":""#, '"'), field(r#""unknown_writes":"#, '}')) {
        ("commit", "0") => {}
        ("commit", _) => return Err("a write that cannot be located".into()),
        (abort, _) => return Err(abort.into()),
    }
    let lines = field(r#""other_lines":["#, ']').split('"').filter_map(|l| l.strip_prefix("0x"));
    Ok(lines.map(|line| usize::from_str_radix(line, 16).expect("an address")).collect())
}
