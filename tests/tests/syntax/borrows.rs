//! A borrow lasts as long as in plain Rust, and different fields do not clash.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::mem;
use std::sync::Arc;
use tm_runtime::{TVar, atomic, atomically, or_else, retry, tvar};

#[derive(Clone, Debug, Default, PartialEq)]
struct State {
    items: Vec<u32>,
    counts: BTreeMap<u32, u32>,
    name: String,
    pair: (u32, Vec<u32>),
    id: u32,
}

impl State {
    fn sample() -> Self {
        Self { items: vec![1, 5, 3], counts: [(1, 10)].into(), id: 2, ..Self::default() }
    }

    fn next_id(&mut self) -> u32 {
        self.id += 1;
        self.id
    }

    fn counter(&mut self) -> &mut u32 {
        &mut self.id
    }

    /// Named as a method of `std` that only reads.
    fn get(&mut self, step: u32) -> u32 {
        self.id += step;
        self.id
    }

    fn view(&self) -> View<'_> {
        View(&self.items)
    }
}

#[derive(Clone, Copy)]
struct View<'a>(&'a [u32]);

/// Tests that each body does on a variable what it does on a `&mut`, and that `Err` undoes it.
macro_rules! twins {
    ($($name:ident($s:ident) $body:block)*) => {$(
        #[test]
        #[allow(unused_mut, clippy::all, clippy::pedantic, clippy::nursery)]
        fn $name() {
            #[atomic]
            fn ours($s: &TVar<State>, fails: bool) -> Result<String, ()> {
                let result = $body;
                if fails { Err(()) } else { Ok(format!("{result:?}")) }
            }
            let (variable, $s) = (TVar::new(State::sample()), &mut State::sample());
            assert_eq!((ours(&variable, true), &variable.get()), (Err(()), &*$s));
            let expected = $body;
            assert_eq!((ours(&variable, false), &variable.get()), (Ok(format!("{expected:?}")), &*$s));
        }
    )*};
}

twins! {
    an_arm_without_the_borrow_may_use_the_variable(s) {
        match (*s).counts.get_mut(&9) {
            Some(count) => *count += 1,
            None => _ = (*s).counts.insert(9, 1),
        }
    }
    a_borrow_ends_at_its_last_use(s) {
        let all = &mut *s;
        all.id += 1;
        if let Some(first) = (*s).items.first_mut() {
            *first += 1;
            (*s).items.push(0);
        }
        (*s).id
    }
    a_method_of_the_users_is_over_when_it_returns(s) {
        (*s).pair.0 = (*s).next_id() + (*s).get((*s).id);
        (*s).id += (*s).next_id();
        (*s).next_id() > 0 && (*s).id > 0
    }
    fields_are_borrowed_apart(s) {
        let (items, count) = (&mut (*s).items, &mut (*s).pair.0);
        for item in items.iter_mut() {
            *item += (*s).id;
            *count += 1;
            (*s).pair.1.push(*item);
        }
        (*s).items.retain(|item| *item > (*s).pair.0);
        *(*s).counts.entry((*s).id).or_insert_with(|| (*s).pair.0) += 1;
    }
    the_whole_value_follows_its_fields(s) {
        while let Some(last) = (*s).items.last_mut() {
            *last += (*s).id;
            (*s).next_id();
            (*s).pair.1.push((*s).items.pop().unwrap());
        }
    }
    a_let_keeps_what_its_type_borrows(s) {
        let counter = (*s).counter();
        *counter += 1;
        let largest = (*s).items.iter().enumerate().max_by_key(|(_, item)| **item);
        let all: Vec<&u32> = (*s).items.iter().collect();
        let view = (*s).view();
        format!("{largest:?} {all:?} {:?}", view.0)
    }
    a_let_keeps_a_borrow_from_a_branch(s) {
        let count = if let Some(count) = (*s).counts.get_mut(&1) { count } else { &mut (*s).id };
        *count += 1;
        (*s).id
    }
    a_type_may_be_inferred_after_the_let(s) {
        let doubled = (*s).items.drain(..).map(|item| item * 2).collect();
        (*s).pair.1 = doubled;
    }
    computed_keys_and_indexes(s) {
        for n in 0..4 {
            *(*s).counts.entry(n % 2).or_default() += n;
            (*s).items[n as usize % 3] = (*s).next_id();
        }
    }
    arguments_may_read_what_is_written(s) {
        write!((*s).name, "{}", (*s).id).unwrap();
        write!((*s).name, "{}", (*s).name.len()).unwrap();
        (*s).id.wrapping_add((*s).next_id())
    }
    a_closure_returns_a_borrow(s) {
        let total: u32 = (0..3).filter_map(|key| (*s).counts.get(&key)).sum();
        let item = |index: usize| &(*s).items[index];
        let total = total + item(0) + item(1);
        (*s).pair.1.extend((0..5).filter_map(|index| (*s).items.get(index)));
        total
    }
    an_assignment_keeps_a_borrow(s) {
        let mut largest = None;
        for item in (*s).items.iter() {
            largest = largest.max(Some(item));
        }
        let largest = largest.copied();
        let id;
        id = &mut (*s).id;
        *id += 1;
        (*s).items.extend(largest);
    }
    a_type_of_the_users_keeps_a_borrow(s) {
        struct Counter<'a>(&'a mut u32);
        fn counter(state: &mut State) -> Counter<'_> {
            Counter(&mut state.id)
        }
        let counter = counter(&mut *s);
        *counter.0 += 1;
        let view = (*s).view();
        view.0.len()
    }
    a_function_lends_one_field_beside_another(s) {
        fn first(items: &mut [u32]) -> &mut u32 {
            &mut items[0]
        }
        let first = first(&mut (*s).items);
        *first += (*s).id;
    }
    a_closure_for_any_method_reads_a_sibling(s) {
        let last = (*s).items.pop_if(|item| *item > (*s).id + (*s).pair.0);
        (*s).items.extend(last);
    }
    consecutive_assignments(s) {
        let step = 3;
        (*s).id += step;
        (*s).pair.0 = step * 2;
        #[cfg(any())]
        { (*s).id += 100 };
        (*s).id *= 2;
        (*s).name += "x";
        (*s).id -= 1;
    }
    a_closure_in_a_local_reads_a_sibling(s) {
        let is_large = |item: &u32| *item > (*s).id;
        (*s).items.retain(is_large);
        (*s).next_id()
    }
    a_closure_that_is_not_clone_may_hold_a_borrow(s) {
        let id = &mut (*s).id;
        let mut double = || *id *= 2;
        double();
        (*s).next_id();
        let mut calls = 0;
        let items = (*s).items.pop().into_iter().inspect(|_| calls += 1);
        items.sum::<u32>() + calls
    }
    a_borrow_that_has_no_name_is_over(s) {
        let _ = &mut *s;
        let (_, _) = (&mut (*s).id, &mut (*s).name);
        (*s).next_id()
    }
    a_closure_in_a_local_is_called_while_a_sibling_is_borrowed(s) {
        let mut next = || {
            (*s).id += 1;
            (*s).id
        };
        for item in &mut (*s).items {
            *item = next();
        }
    }
    a_closure_for_a_users_method_writes_a_sibling(s) {
        trait Drained {
            fn drained(&mut self, each: impl FnMut(u32));
        }
        impl Drained for Vec<u32> {
            fn drained(&mut self, each: impl FnMut(u32)) {
                self.drain(..).for_each(each);
            }
        }
        (*s).items.drained(|item| (*s).id += item);
        (*s).pair.1.extend(std::iter::repeat_with(|| (*s).items.pop().unwrap_or(7)).take(2));
        (*s).pair.1.sort_by_key(|item| item + (*s).pair.0.pow(2));
    }
    an_iterator_that_drains_one_field_fills_another(s) {
        let drained = (*s).items.drain(1..);
        (*s).pair.1.extend(drained);
    }
    a_shared_borrow_leaves_its_block(s) {
        let mut found = Vec::new();
        for key in 0..3 {
            if let Some(count) = (*s).counts.get(&key) {
                found.push(count);
            }
        }
        let mut best = &(*s).items[0];
        for index in 1..3 {
            if (*s).items[index] > *best {
                best = &(*s).items[index];
            }
        }
        let tail = {
            let items = &(*s).items;
            &items[1..]
        };
        let seen = format!("{found:?} {best} {tail:?}");
        (*s).items.clear();
        seen
    }
    configured_away(s) {
        #[cfg(any())]
        let first = (*s).items.first_mut();
        #[cfg(all())]
        let first = (*s).items.iter_mut().next();
        *first.unwrap() += 1;
        #[cfg(any())]
        (*s).pair.1.push((*s).next_id().missing());
        (*s).id
    }
}

#[test]
fn another_name_for_the_variable_may_follow_a_finished_borrow() {
    tvar! { static WORDS: Vec<&'static str> = vec!["a", "b", "c", "d", "e"]; }
    fn count() -> usize {
        WORDS.with(Vec::len)
    }
    let seen = atomically! {
        let last = (*WORDS).pop();
        let mut seen = vec![count()];
        if let Some(word) = (*WORDS).pop() {
            seen.push(count() + word.len());
        }
        let all = &mut *WORDS;
        all.pop();
        seen.push(count());
        let rest = mem::take(&mut *WORDS).into_iter();
        seen.push(count());
        (last, seen, rest.len())
    };
    assert_eq!(seen, (Some("e"), vec![4, 4, 2, 0], 2));
}

#[test]
fn an_argument_may_change_a_sibling_by_a_method_that_is_named_as_a_read() {
    let pair = TVar::new((Vec::new(), State::sample()));
    atomically! { (*pair).0.push((*pair).1.get(1)) };
    assert_eq!(pair.get().0, [3]);
}

#[test]
fn one_name_may_stand_for_two_variables_in_turn() {
    let (a, b) = (TVar::new(1), TVar::new(2));
    atomically! {
        let mut current = &a;
        let first = &mut *current;
        current = &b;
        mem::swap(first, &mut *current);
    };
    assert_eq!((a.get(), b.get()), (2, 1));
}

#[test]
fn a_borrow_that_is_stored_or_guarded_goes_on() {
    struct Bump<'a>(&'a mut u32);
    impl Drop for Bump<'_> {
        fn drop(&mut self) {
            *self.0 += 1;
        }
    }
    let (n, list, other) = (TVar::new(0), TVar::new(vec![1]), TVar::new(0));
    let sum: u32 = atomically! {
        let mut all = Vec::new();
        let first = &(*list)[0];
        all.push(first);
        (*list).clear();
        let number = &mut *n;
        let _bump = Bump(number);
        *other += 1;
        all.into_iter().sum()
    };
    assert_eq!((sum, n.get()), (1, 1));
}

#[test]
fn fields_are_borrowed_apart_behind_an_arc_and_an_unseen_pointer() {
    let shared = Arc::new(TVar::new(State::sample()));
    let copy = atomically! {
        (**shared).items.retain(|item| *item > (**shared).id);
        let mut copy = (**shared).clone();
        let pointer = std::convert::identity(&mut copy);
        (*pointer).items.iter_mut().for_each(|item| *item += (*pointer).id);
        copy
    };
    assert_eq!((shared.get().items, copy.items), (vec![5, 3], vec![7, 5]));
}

#[test]
fn a_branch_of_or_else_is_undone_after_a_borrow_of_two_fields() {
    let state = TVar::new(State::sample());
    atomically! {
        or_else(
            || {
                for item in &mut (*state).items {
                    (*state).id += mem::take(item);
                }
                retry()
            },
            || (),
        );
    };
    assert_eq!(state.get(), State::sample());
}

#[test]
fn a_packed_struct_is_changed_by_the_field() {
    #[derive(Clone, Copy)]
    #[repr(C, packed)]
    struct Header {
        kind: u8,
        lengths: [u8; 40],
        sum: u32,
    }
    let header = TVar::new((String::new(), Header { kind: 0, lengths: [0; 40], sum: 0 }));
    let sum = atomically! {
        (*header).1.kind = 1;
        (*header).1.lengths[3] = 2;
        (*header).1.sum += 3;
        (*header).1.sum.pow(2) + u32::from((*header).1.kind)
    };
    assert_eq!(sum, 10);
}
