//! What common operations run and write inside a hardware transaction, beside their std twins.

use crate::table::{self, RUNS, Table};
use std::cell::RefCell;
use std::collections::{BTreeMap, HashMap, VecDeque};
use std::hash::{BuildHasherDefault, Hasher};
use std::hint::black_box;
use tm_runtime::collections::{TBTreeMap, THashMap, TQueue};
use tm_runtime::{TVar, atomically};

const KEYS: u64 = 300;

/// Large enough for the compiler to move it in wide registers.
#[derive(Clone, Copy, Default)]
struct Body {
    position: [f64; 3],
    mass: f64,
    speed: [f64; 4],
}

#[derive(Clone, Default)]
struct Customer {
    name: String,
    balance: i64,
    orders: Vec<u64>,
}

pub fn check(file: &str) {
    table::check(file, &[numbers, structs, heap_values, hash_map, tree_map, queue, texts]);
}

fn keep<T>(value: T) {
    black_box(value);
}

/// On the heap, so that writes to it count as shared.
fn plain<T>(value: T) -> Box<RefCell<T>> {
    black_box(Box::new(RefCell::new(value)))
}

fn numbers(table: &mut Table) {
    table.row("empty", 0, |run| atomically! { keep(run) }, keep);
    let (number, twin) = (TVar::new(0_u64), plain(0_u64));
    table.row("number: read", 0, |_| atomically! { keep(*number) }, |_| keep(*twin.borrow()));
    table.row("number: add", 2, |n| atomically! { *number += n }, |n| *twin.borrow_mut() += n);
}

fn structs(table: &mut Table) {
    let (body, twin) = (TVar::new(Body::default()), plain(Body::default()));
    let moved = |body: Body| Body { speed: body.speed.map(|speed| speed + body.mass), ..body };
    table.row("struct: read", 0, |_| atomically! { keep(*body) }, |_| keep(*twin.borrow()));
    table.row(
        "struct: field",
        3,
        |_| atomically! { (*body).position[1] += 1.0 },
        |_| twin.borrow_mut().position[1] += 1.0,
    );
    table.row(
        "struct: update",
        4,
        |_| body.update(moved),
        |_| keep(twin.replace_with(|b| moved(*b))),
    );
}

fn heap_values(table: &mut Table) {
    let new = || Customer { name: "Ada".into(), balance: 0, orders: Vec::with_capacity(64) };
    let (customer, twin) = (TVar::new(new()), plain(new()));
    table.row(
        "heap struct: read",
        0,
        |_| atomically! { keep((*customer).name.len()) },
        |_| keep(twin.borrow().name.len()),
    );
    table.row(
        "heap struct: field",
        3,
        |_| atomically! { (*customer).balance += 1 },
        |_| twin.borrow_mut().balance += 1,
    );
    table.row(
        "heap struct: push",
        4,
        |run| atomically! { (*customer).orders.push(run) },
        |run| twin.borrow_mut().orders.push(run),
    );
    table.row(
        "heap struct: with_mut",
        3,
        |_| customer.with_mut(|customer| customer.balance += 1),
        |_| twin.borrow_mut().balance += 1,
    );
}

/// Fills `$ours` and `$twin` with the even keys, and measures calls on keys that are far apart.
macro_rules! map_rows {
    ($table:ident, $name:literal, $ours:ty, $twin:ty, $most:literal) => {{
        let pairs = || (0..KEYS).map(|key| (2 * key, key));
        let (map, twin) = (<$ours>::from_iter(pairs()), plain(<$twin>::from_iter(pairs())));
        let even = |run| 2 * (run * KEYS / (RUNS + 1));
        $table.row(
            concat!($name, ": get"),
            0,
            |run| atomically! { keep(map.get(&even(run))) },
            |run| keep(twin.borrow().get(&even(run)).copied()),
        );
        for (name, offset) in [(concat!($name, ": replace"), 0), (concat!($name, ": insert"), 1)] {
            $table.row(
                name,
                $most,
                |run| atomically! { keep(map.insert(even(run) + offset, run)) },
                |run| keep(twin.borrow_mut().insert(even(run) + offset, run)),
            );
        }
        $table.row(
            concat!($name, ": remove"),
            $most,
            |run| atomically! { keep(map.remove(&even(run))) },
            |run| keep(twin.borrow_mut().remove(&even(run))),
        );
    }};
}

type Hashing = BuildHasherDefault<Unseeded>;

/// It makes the same buckets overflow in every run.
#[derive(Default)]
struct Unseeded(u64);

impl Hasher for Unseeded {
    fn write(&mut self, bytes: &[u8]) {
        bytes.iter().for_each(|byte| self.write_u64((*byte).into()));
    }

    fn write_u64(&mut self, word: u64) {
        self.0 = (self.0 ^ word).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    }

    fn finish(&self) -> u64 {
        self.0 ^ self.0 >> 32
    }
}

fn hash_map(table: &mut Table) {
    map_rows!(table, "hash map", THashMap<u64, u64, Hashing>, HashMap<u64, u64, Hashing>, 8);
}

fn tree_map(table: &mut Table) {
    map_rows!(table, "tree map", TBTreeMap<u64, u64>, BTreeMap<u64, u64>, 12);
}

/// Each run leaves the length as it was, since growth allocates. Only its first call is measured.
fn queue(table: &mut Table) {
    let (queue, twin) = (TQueue::bounded(64), plain(VecDeque::with_capacity(64)));
    let (push, pop) = (|run| atomically! { queue.push(run) }, || atomically! { keep(queue.pop()) });
    push(0);
    table.row("queue: push", 6, |run| (push(run), pop()).0, |run| twin.borrow_mut().push_back(run));
    table.row("queue: pop", 6, |run| (pop(), push(run)).0, |_| keep(twin.borrow_mut().pop_front()));
}

/// The texts are made beforehand and dropped afterwards, so only a collection itself could allocate.
fn texts(table: &mut Table) {
    let (spare, spent) =
        (RefCell::new(vec!["text".to_owned(); 200]), plain(Vec::with_capacity(200)));
    let text = || spare.borrow_mut().pop().expect("there are enough");
    let spend = |text: Option<String>| spent.borrow_mut().push(text);
    macro_rules! rows {
        ($name:literal, $ours:ty, $twin:ty, $most:literal) => {{
            let pairs = || (0..KEYS).map(|key| (key, "text".to_owned()));
            let (map, twin) = (<$ours>::from_iter(pairs()), plain(<$twin>::from_iter(pairs())));
            let key = |run| run * KEYS / (RUNS + 1);
            let ours = |run| spend(map.insert(key(run), text()));
            let theirs = |run| spend(twin.borrow_mut().insert(key(run), text()));
            table.row(concat!($name, ": replace"), $most, ours, theirs);
            table.row(
                concat!($name, ": remove"),
                $most,
                |run| atomically! { spend(map.remove(&key(run))) },
                |run| spend(twin.borrow_mut().remove(&key(run))),
            );
            let joined = |run| atomically! { ours(run) };
            table.row(concat!($name, ": insert"), $most, joined, theirs);
        }};
    }
    rows!("hashed text", THashMap<u64, String, Hashing>, HashMap<u64, String, Hashing>, 10);
    rows!("ordered text", TBTreeMap<u64, String>, BTreeMap<u64, String>, 16);
    let (queue, twin) = (TQueue::bounded(64), plain(VecDeque::with_capacity(64)));
    queue.push(text());
    table.row(
        "queued text: push",
        6,
        |_| (queue.push(text()), spend(queue.try_pop())).0,
        |_| twin.borrow_mut().push_back(text()),
    );
}
