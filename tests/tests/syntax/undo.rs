//! A change saves only what it touches, and a rollback is exact.

use std::cell::Cell;
use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet, VecDeque};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::time::Duration;
use tm_runtime::{TVar, atomic};

thread_local! {
    static CLONES: Cell<usize> = const { Cell::new(0) };
}

/// A number whose clones are counted.
#[derive(Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Item(u32);

impl Clone for Item {
    fn clone(&self) -> Self {
        CLONES.set(CLONES.get() + 1);
        Self(self.0)
    }
}

/// Has a `Vec`'s methods, and a `push` with another meaning.
#[derive(Clone, Debug, Default, PartialEq)]
struct Latest(Vec<Item>);

impl Latest {
    fn push(&mut self, item: Item) {
        self.0 = vec![item];
    }
}

impl std::ops::Deref for Latest {
    type Target = Vec<Item>;

    fn deref(&self) -> &Vec<Item> {
        &self.0
    }
}

const SIZE: usize = 40;

#[derive(Clone, Debug, PartialEq)]
struct All {
    list: Vec<Item>,
    queue: VecDeque<Item>,
    text: String,
    hashed: HashMap<u32, Item>,
    sorted: BTreeMap<u32, Item>,
    seen: HashSet<Item>,
    ranks: BTreeSet<Item>,
    groups: BTreeMap<u32, Vec<Item>>,
    rows: Vec<(Item, Vec<Item>)>,
    boxed: Box<(Item, Vec<Item>)>,
    latest: Latest,
    count: u64,
}

impl All {
    fn lookup(&self, key: u32) -> Option<Item> {
        self.sorted.get(&key).cloned()
    }

    fn sample() -> Self {
        let items = || (0..).map(Item).take(SIZE);
        Self {
            list: items().collect(),
            queue: items().collect(),
            text: "aéb".into(),
            hashed: (0..).zip(items()).collect(),
            sorted: (0..).zip(items()).collect(),
            seen: items().collect(),
            ranks: items().collect(),
            groups: [(0, items().collect())].into(),
            rows: vec![(Item(0), items().collect())],
            boxed: Box::new((Item(0), items().collect())),
            latest: Latest(items().collect()),
            count: 0,
        }
    }
}

/// Checks that `ours` does what `plain` does with at most so many `clones`, and can be undone.
#[track_caller]
fn check(ours: fn(&TVar<All>, bool) -> Result<(), ()>, plain: fn(&mut All), clones: usize) {
    let (variable, mut expected) = (TVar::new(All::sample()), All::sample());
    assert_eq!((ours(&variable, true), &variable.get()), (Err(()), &expected));
    plain(&mut expected);
    CLONES.set(0);
    assert_eq!(ours(&variable, false), Ok(()));
    let always_copies = std::env::var("TM_STRATEGY").is_ok_and(|name| name == "nztm");
    assert!(CLONES.get() <= clones || always_copies, "{} clones", CLONES.get());
    assert_eq!(variable.get(), expected);
}

macro_rules! changes {
    ($($name:ident($s:ident), $clones:expr, { $($change:tt)* })*) => {$(
        #[test]
        #[allow(clippy::all, clippy::pedantic, clippy::nursery)]
        fn $name() {
            #[atomic(software)]
            fn ours($s: &TVar<All>, fails: bool) -> Result<(), ()> {
                $($change)*
                if fails { Err(()) } else { Ok(()) }
            }
            check(ours, |$s| { $($change)* }, $clones);
        }
    )*};
}

changes! {
    a_field_is_saved_alone(s), 3, {
        (*s).count += 1;
        (*s).boxed.0 = Item(7);
        (*s).rows[0].0.0 += 1;
        std::mem::take(&mut (*s).rows[0].0);
    }
    a_vec_changes_by_the_element(s), 7, {
        (*s).list.push(Item(70));
        (*s).list.insert(3, Item(71));
        (*s).list.swap(0, 5);
        (*s).list.remove(1);
        (*s).list.swap_remove(2);
        (*s).list.pop();
        (*s).list.extend([Item(72)]);
        (*s).list.append(&mut vec![Item(73)]);
        (*s).list[(*s).count as usize + 4] = Item(74);
        *(*s).list.get_mut(6).unwrap() = Item(75);
        (*s).list.first_mut().unwrap().0 += 9;
        (*s).list.last_mut().unwrap().0 += 9;
    }
    a_deque_changes_by_the_element(s), 9, {
        (*s).queue.push_back(Item(70));
        (*s).queue.push_front(Item(71));
        (*s).queue.insert(3, Item(72));
        (*s).queue.swap(0, 5);
        (*s).queue.remove(1);
        (*s).queue.remove(99);
        (*s).queue.swap_remove_back(2);
        (*s).queue.swap_remove_front(7);
        (*s).queue.pop_back();
        (*s).queue.pop_front();
        (*s).queue[4] = Item(73);
        (*s).queue.get_mut(6).unwrap().0 += 9;
        (*s).queue.front_mut().unwrap().0 += 9;
        (*s).queue.back_mut().unwrap().0 += 9;
    }
    a_string_changes_by_the_character(s), 0, {
        (*s).text.remove(1);
        (*s).text.push('ü');
        (*s).text.insert(1, 'ß');
        (*s).text.pop();
        (*s).text.insert_str(0, "xy");
        (*s).text.push_str("zz");
    }
    maps_change_by_the_entry(s), 9, {
        (*s).hashed.insert(1, Item(70));
        (*s).hashed.insert(99, Item(71));
        (*s).hashed.remove(&2);
        (*s).hashed.get_mut(&3).unwrap().0 += 9;
        (*s).hashed.entry(4).or_default().0 += 9;
        (*s).sorted.entry(99).or_default().0 += 9;
        (*s).sorted.remove_entry(&5);
        (*s).sorted.pop_first();
        (*s).sorted.pop_last();
        (*s).sorted.first_entry().unwrap().remove();
        (*s).sorted.last_entry().unwrap().into_mut().0 += 9;
    }
    an_insertion_whose_result_is_unused_clones_nothing(s), 0, {
        for key in [1, 99, 99] {
            let item = Item(key + 1);
            (*s).hashed.insert(key, item);
            (*s).sorted.insert(key % 50, Item { 0: (*s).sorted.len() as u32 });
        }
    }
    sets_change_by_the_member(s), 7, {
        (*s).seen.insert(Item(1));
        (*s).seen.insert(Item(99));
        (*s).seen.remove(&Item(2));
        (*s).ranks.replace(Item(99));
        (*s).ranks.take(&Item(3));
        (*s).ranks.pop_first();
        (*s).ranks.pop_last();
    }
    a_collection_in_another_changes_by_the_element(s), 1, {
        (*s).groups.entry(0).or_default().push(Item(70));
        (*s).groups.entry(1).or_default().push(Item(71));
        (*s).groups.get_mut(&0).unwrap().pop();
        (*s).rows[0].1.push(Item(72));
        (*s).boxed.1.push(Item(73));
    }
    a_borrow_of_another_field_forces_no_copy(s), 3, {
        (*s).sorted.remove(&(*s).list[3].0);
        (*s).seen.remove(&(*s).boxed.0);
        let found = (0..3).filter_map(|key| (*s).hashed.get(&key)).count();
        let item = (*s).rows.first().map(|row| Item(row.0.0));
        (*s).count += found as u64;
        (*s).list.extend(item);
    }
    a_read_is_over_once_a_number_has_been_taken_from_it(s), 0, {
        if let Some(item) = (*s).sorted.get(&3) {
            let square = item.0.pow(2);
            (*s).count += u64::from(square);
            (*s).list.push(Item(square));
        }
    }
    a_copy_that_is_stored_forces_no_other(s), 8, {
        if let Some(item) = (*s).sorted.get(&3) {
            (*s).list.push(item.clone());
        }
        if let Some(item) = (*s).sorted.get(&3).cloned() {
            (*s).count += 1;
            (*s).list.push(item);
        }
        match (*s).lookup(4) {
            Some(item) => (*s).boxed.0 = item,
            None => (*s).count += 1,
        }
        if let Some(item) = (*s).lookup(5) {
            (*s).queue.push_back(item);
        }
        let item = (*s).lookup(6);
        (*s).count += 1;
        (*s).list.extend(item);
        let list = &(*s).list;
        let first = list[0].clone();
        (*s).list.push(first);
    }
    another_method_saves_its_collection_once(s), SIZE + 1, {
        (*s).list.push(Item(70));
        (*s).list.reverse();
        (*s).list.retain(|item| item.0 % 2 == 0);
        (*s).list.swap(0, 1);
        (*s).list.clear();
    }
    a_users_push_is_not_a_vecs(s), SIZE, {
        (*s).latest.push(Item(70));
    }
    a_users_trait_comes_before_a_slices_method(s), SIZE, {
        trait Shadow {
            fn swap(&mut self, length: usize, _: usize);
        }
        impl Shadow for Vec<Item> {
            fn swap(&mut self, length: usize, _: usize) {
                self.truncate(length);
            }
        }
        (*s).list.swap(1, 2);
    }
}

#[test]
fn a_users_deref_mut_is_undone_while_another_field_is_borrowed() {
    /// Counts its mutable uses.
    #[derive(Clone, Debug, Default, PartialEq)]
    struct Counted {
        pair: (u32, u32),
        uses: u32,
    }
    impl std::ops::Deref for Counted {
        type Target = (u32, u32);
        fn deref(&self) -> &(u32, u32) {
            &self.pair
        }
    }
    impl std::ops::DerefMut for Counted {
        fn deref_mut(&mut self) -> &mut (u32, u32) {
            self.uses += 1;
            &mut self.pair
        }
    }
    #[derive(Clone, Debug, Default, PartialEq)]
    struct Pairs {
        counted: Counted,
        boxed: Box<Counted>,
        plain: Box<(u32, u32)>,
    }
    #[atomic(software)]
    fn fail(pairs: &TVar<Pairs>) -> Result<(), ()> {
        let (first, second) = (&mut (*pairs).plain.0, &mut (*pairs).plain.1);
        (*pairs).counted.0 += 1;
        (*pairs).counted.1 += 1;
        (*pairs).boxed.0 += 1;
        (*pairs).boxed.1 += 1;
        (*first, *second) = (1, 2);
        Err(())
    }
    let pairs = TVar::default();
    assert_eq!((fail(&pairs), pairs.get()), (Err(()), Pairs::default()));
}

#[test]
fn a_call_that_is_abandoned_in_its_argument_undoes_nothing() {
    #[atomic]
    fn add(all: &TVar<All>, item: Option<Item>) -> Result<(), ()> {
        (*all).queue.push_front(item.ok_or(())?);
        Ok(())
    }
    let all = TVar::new(All::sample());
    assert_eq!((add(&all, None), all.get()), (Err(()), All::sample()));
}

#[test]
fn a_key_that_panics_during_the_rollback_spares_the_other_fields() {
    thread_local!(static IS_ARMED: Cell<bool> = const { Cell::new(false) });
    #[derive(Clone, PartialEq, Eq)]
    struct Key(Arc<()>);
    impl std::hash::Hash for Key {
        fn hash<H: std::hash::Hasher>(&self, _: &mut H) {
            assert!(!IS_ARMED.replace(false), "no hash");
        }
    }
    #[atomic(software)]
    fn fail(value: &TVar<(Vec<u32>, HashSet<Key>)>, key: Key) {
        (*value).0.push(1);
        (*value).1.insert(key);
        (*value).0.push(2);
        IS_ARMED.set(true);
        panic!("the body");
    }
    let (value, key) = (TVar::default(), Arc::new(()));
    let panic = catch_unwind(AssertUnwindSafe(|| fail(&value, Key(key.clone())))).unwrap_err();
    assert_eq!(panic.downcast_ref(), Some(&"the body"));
    assert!(value.with(|value| value.0.is_empty()));
    IS_ARMED.set(false);
    value.set(Default::default());
    tm_runtime::collect_garbage();
    assert_eq!(Arc::strong_count(&key), 1);
}

#[test]
fn copies_of_a_large_element_do_not_pile_up() {
    /// A slow clone stands for a large one. The count of the `Arc` tells how many are alive.
    #[derive(Default)]
    struct Large(Arc<()>, usize);
    impl Clone for Large {
        fn clone(&self) -> Self {
            std::thread::sleep(Duration::from_millis(1));
            Self(self.0.clone(), self.1)
        }
    }
    #[atomic(software)]
    fn count(all: &TVar<Vec<Large>>) -> Result<(), (usize, usize)> {
        for _ in 0..200 {
            let first = &mut (*all)[0];
            first.1 += 1;
        }
        Err(((*all)[0].1, Arc::strong_count(&(*all)[0].0)))
    }
    let all = TVar::new(vec![Large::default()]);
    let (changes, alive) = count(&all).unwrap_err();
    assert!(changes == 200 && alive < 30, "{changes} changes, {alive} copies");
    assert_eq!(all.with(|all| all[0].1), 0);
}
