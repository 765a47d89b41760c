//! Every public operation that can run in hardware, on narrow items and on wide ones. None may run
//! an instruction that aborts, such as the VZEROUPPER of a build with AVX.

use crate::record::Record;
use crate::table::on_new_thread;
use std::hint::black_box;
use tm_runtime::collections::{TBTreeMap, TBTreeSet, THashMap, THashSet, TQueue};
use tm_runtime::*;

trait Item: Clone + Default + Ord + std::hash::Hash + Send + Sync + 'static {}
impl<T: Clone + Default + Ord + std::hash::Hash + Send + Sync + 'static> Item for T {}

/// The compiler moves it in wide registers.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Wide([u64; 4]);

struct Sweep<'a> {
    file: &'a str,
    faults: Vec<String>,
}

/// Runs each call inside a transaction a few times, with `$run` counting from 0.
macro_rules! calls {
    ($sweep:ident, $run:ident; $($call:expr;)*) => {$(
        $sweep.run::<T>(stringify!($call), &|$run| {
            let _ = $run;
            atomically! { _ = black_box(&$call) }
        });
    )*};
}

impl Sweep<'_> {
    const RUNS: u64 = 3;

    fn run<T>(&mut self, name: &str, call: &(dyn Fn(u64) + Sync)) {
        let runs = || (0..Self::RUNS).map(|run| Record::first_of(self.file, || call(run)));
        if let Some(cause) = on_new_thread(|| runs().find_map(Result::err)) {
            self.faults.push(format!("{name} on {}: {cause}", std::any::type_name::<T>()));
        }
    }
}

pub fn check(file: &str) {
    let mut sweep = Sweep { file, faults: Vec::new() };
    all::<u64>(&mut sweep);
    all::<Wide>(&mut sweep);
    all::<String>(&mut sweep);
    assert!(sweep.faults.is_empty(), "{}", sweep.faults.join("\n"));
}

fn all<T: Item>(sweep: &mut Sweep) {
    variables::<T>(sweep);
    queue::<T>(sweep);
    hash_map::<T>(sweep);
    tree_map::<T>(sweep);
}

fn variables<T: Item>(sweep: &mut Sweep) {
    let new = T::default;
    let (one, other, list) = (TVar::new(new()), TVar::new(new()), TVar::new(vec![new(); 8]));
    let (weak, numbers) = (one.downgrade(), TArray::from(vec![0_u64; 8]));
    calls! { sweep, run;
        one.get();
        one.set(new());
        one.replace(new());
        one.update(|item| item);
        one.with(|item| _ = black_box(item));
        one.with_mut(|item| _ = black_box(item));
        one.take();
        one.swap(&other);
        one.peek();
        one.release();
        weak.upgrade();
        TVar::new(new());
        (*list).pop();
        (*list).push(new());
        (*list)[0] = new();
        numbers[3].update(|number| number + 1);
        numbers.iter().map(TCell::get).sum::<u64>();
        numbers.to_vec();
        with_guards(|opener| _ = black_box(&*opener.open(&one)));
        atomically! { one.set(new()) };
        or_else(|| one.get(), || other.get());
        on_commit(|| ());
        on_abort(|| ());
    }
}

fn queue<T: Item>(sweep: &mut Sweep) {
    let (new, queue) = (T::default, TQueue::bounded(64));
    calls! { sweep, run;
        queue.push(new());
        queue.try_push(new());
        queue.push_front(new());
        queue.peek();
        queue.len();
        queue.is_closed();
        queue.pop();
        queue.try_pop();
        queue.iter();
        queue.clear();
    }
}

/// Adds `$more` to the calls that both maps have. The keys are the even numbers.
macro_rules! map_calls {
    ($sweep:ident, $map:ident: $type:ident, $set:ident; $run:ident; $($more:expr;)*) => {
        let new = T::default;
        let $map = <$type<u64, T>>::from_iter((0..100_u64).map(|key| (2 * key, new())));
        let set = <$set<u64>>::from_iter(0..8_u64);
        calls! { $sweep, $run;
            $map.get(&8);
            $map.get_key_value(&8);
            $map.contains_key(&8);
            $map.with(&8, |item| _ = black_box(item));
            $map.with_mut(&8, |item| _ = black_box(item));
            $map.len();
            $map.is_empty();
            $map.insert(8, new());
            $map.insert(1 + 2 * $run, new());
            $map.get_or_insert(51 + 2 * $run, new());
            $map.upsert(101 + 2 * $run, new, |item| _ = black_box(item));
            $map.with_entry(8, |item| _ = black_box(item));
            $map.remove(&(2 * $run));
            $map.remove_entry(&(150 + 2 * $run));
            set.insert(10 + $run);
            set.remove(&$run);
            $($more;)*
        }
    };
}

fn hash_map<T: Item>(sweep: &mut Sweep) {
    map_calls! { sweep, hashed: THashMap, THashSet; run; }
}

fn tree_map<T: Item>(sweep: &mut Sweep) {
    map_calls! { sweep, tree: TBTreeMap, TBTreeSet; run;
        tree.first_key_value();
        tree.last_in(..50);
        tree.range(40..46);
        tree.pop_first();
        tree.pop_last();
    }
}
