//! The operations that are counted.

use crate::values::{self, Customer, Point, READS_FOR_EACH_WRITE, State};
use std::hint::black_box;
use tm_runtime::collections::{THashMap, TQueue};
use tm_runtime::{TArray, TVar, atomic, tvar};

/// One kind of operation, on one thread.
pub struct Row {
    pub name: &'static str,
    /// The most instructions allowed under `phtm` and under `stm`.
    pub limits: Option<(u32, u32)>,
    /// The operations of the shorter run. The longer one does twice as many.
    pub length: u64,
    /// Sets the data up, and does so many operations.
    pub run: fn(u64),
}

pub const ALL: &[Row] = &[
    Row { name: "transfer", limits: Some((70, 200)), length: 100_000, run: transfers },
    Row { name: "get", limits: Some((30, 30)), length: 100_000, run: gets },
    Row { name: "sum", limits: Some((1500, 2600)), length: 5_000, run: |n| sums(n, sum_in_loop) },
    Row { name: "sum-iter", limits: Some((1500, 2600)), length: 5_000, run: |n| sums(n, sum) },
    Row { name: "revisit", limits: Some((30, 30)), length: READS_IN_WALK, run: walks },
    Row { name: "static", limits: None, length: 100_000, run: |n| (0..n).for_each(|_| count_hit()) },
    Row { name: "record", limits: None, length: 50_000, run: payments },
    Row { name: "struct", limits: None, length: 50_000, run: pushes_apart },
    Row { name: "state", limits: None, length: 20_000, run: |n| requests(n, State::KEYS) },
    Row { name: "state-10x", limits: None, length: 20_000, run: |n| requests(n, 10 * State::KEYS) },
    Row { name: "setting", limits: None, length: 16 * READS_FOR_EACH_WRITE, run: setting_reads },
    Row { name: "hash-u64", limits: None, length: 100_000, run: map_calls },
    Row { name: "queue", limits: None, length: 50_000, run: pushes_and_pops },
];

const SUMMED: usize = 256;
const READS_IN_WALK: u64 = 1_000_000;
const WALKED: usize = 5000;

/// Calls `operate` so often, with the same two variables.
fn on_two<T>(count: u64, from: T, to: T, operate: impl Fn(&T, &T)) {
    for _ in 0..count {
        operate(black_box(&from), black_box(&to));
    }
}

/// Spreads consecutive numbers over all bits.
fn scatter(number: u64) -> u64 {
    let product = number.wrapping_mul(0x9e37_79b9_7f4a_7c15);
    (product ^ product >> 32).wrapping_mul(0x9e37_79b9_7f4a_7c15)
}

#[atomic]
fn transfer(from: &TVar<i64>, to: &TVar<i64>) {
    *from -= 1;
    *to += 1;
}

fn transfers(count: u64) {
    on_two(count, TVar::new(0), TVar::new(0), transfer);
}

tvar! {
    static HITS: u64 = 0;
}

#[atomic]
fn count_hit() {
    *HITS += 1;
}

fn gets(count: u64) {
    let number = TVar::new(1_i64);
    for _ in 0..count {
        black_box(black_box(&number).get());
    }
}

#[atomic(read_only)]
fn sum(numbers: &TArray<i64>) -> i64 {
    numbers.iter().map(|number| *number).sum()
}

#[atomic(read_only)]
fn sum_in_loop(numbers: &TArray<i64>) -> i64 {
    let mut total = 0;
    for index in 0..SUMMED {
        total += *numbers[index];
    }
    total
}

fn sums(count: u64, sum: impl Fn(&TArray<i64>) -> i64) {
    let numbers: TArray<i64> = (0..SUMMED as i64).collect();
    for _ in 0..count {
        black_box(sum(black_box(&numbers)));
    }
}

#[atomic]
fn walk(variables: &[TVar<i64>], result: &TVar<i64>) {
    let (mut total, mut bits) = (0, 1_u64);
    for _ in 0..READS_IN_WALK {
        bits = bits.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        total += *variables[(((bits >> 32) * WALKED as u64) >> 32) as usize];
    }
    *result = total;
}

/// An operation is one read, of a random variable.
fn walks(count: u64) {
    let (variables, result) = (Vec::from_iter((0..WALKED as i64).map(TVar::new)), TVar::new(0));
    for _ in 0..count / READS_IN_WALK {
        walk(black_box(&variables), &result);
    }
}

fn payments(count: u64) {
    on_two(count, TVar::new(Customer::new(0)), TVar::new(Customer::new(1)), values::pay);
}

fn pushes_apart(count: u64) {
    on_two(count, TVar::new(Point::default()), TVar::new(Point::default()), values::push_apart);
}

fn requests(count: u64, keys: u64) {
    let state = TVar::new(State::new(keys));
    for number in 0..count {
        values::serve(black_box(&state), number % keys);
    }
}

fn setting_reads(count: u64) {
    let setting = TVar::new(Customer::new(0));
    for number in 0..count {
        if number % READS_FOR_EACH_WRITE == 0 {
            setting.set(Customer::new(number as usize));
        }
        assert!(black_box(&setting).with(Customer::size) == Customer::SIZE);
    }
}

fn map_calls(count: u64) {
    const KEYS: u64 = 131_072;
    let map: THashMap<u64, u64> = (0..KEYS).step_by(2).map(|key| (key, key)).collect();
    for bits in (0..count).map(scatter) {
        let key = (bits >> 12) % KEYS;
        black_box(match ((bits >> 32) * 10) >> 32 {
            0 => map.insert(key, key),
            1 => map.remove(&key),
            _ => map.get(&key),
        });
    }
}

fn pushes_and_pops(count: u64) {
    let queue = TQueue::bounded(1024);
    for item in 0..count {
        black_box(&queue).push(item);
        black_box(queue.pop());
    }
}
