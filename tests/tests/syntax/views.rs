//! A shared borrow keeps the value that it saw, in whatever type it is carried across a write.

#![allow(clippy::all, clippy::pedantic, clippy::nursery)]

use std::cell::Cell;
use tm_runtime::{TVar, atomic};

#[derive(Clone, Default)]
struct Shelf {
    items: Vec<u32>,
    tally: Tally,
}

#[derive(Clone, Copy)]
struct View<'a>(&'a [u32]);

#[derive(Clone)]
struct Inspection<'a>(&'a [u32]);

impl Drop for Inspection<'_> {
    fn drop(&mut self) {
        assert_eq!(self.0, [1, 2]);
    }
}

#[derive(Clone, Default)]
struct Tally(usize);

impl Tally {
    fn push(&mut self, view: View<'_>) {
        self.0 += view.0.len();
    }
}

impl Shelf {
    fn view(&self) -> View<'_> {
        View(&self.items)
    }

    fn inspect(&self) -> Option<Inspection<'_>> {
        Some(Inspection(&self.items))
    }

    fn tally(&self) -> Option<Tally> {
        Some(self.tally.clone())
    }

    fn sorted(&mut self) -> View<'_> {
        self.items.sort();
        self.view()
    }
}

fn keep<'a>(cell: &Cell<&'a [u32]>, items: &'a [u32]) {
    cell.set(items);
}

/// Tests that each body counts the two items that there were.
macro_rules! views {
    ($($name:ident($shelf:ident, $other:ident) $body:block)*) => {$(
        #[test]
        fn $name() {
            #[atomic]
            fn body($shelf: &TVar<Shelf>, $other: &TVar<u32>) -> usize $body
            let shelf = TVar::new(Shelf { items: vec![1, 2], ..Shelf::default() });
            assert_eq!(body(&shelf, &TVar::new(0)), 2);
        }
    )*};
}

views! {
    a_copy_type(shelf, _other) {
        match (*shelf).view() {
            view => {
                let copy = view.clone();
                (*shelf).items.clear();
                copy.0.len()
            }
        }
    }
    a_type_with_a_destructor(shelf, _other) {
        let Some(count) = Some(0) else { return 0 };
        if let Some(inspection) = (*shelf).inspect() {
            let count = count + inspection.0.len();
            (*shelf).items.clear();
            return count;
        }
        count
    }
    an_argument_of_a_users_push(shelf, _other) {
        match (*shelf).view() {
            view => (*shelf).tally.push(view),
        }
        (*shelf).tally.0
    }
    an_earlier_operand(shelf, _other) {
        ((*shelf).view(), (*shelf).items.pop()).0.0.len()
    }
    part_of_an_item(shelf, _other) {
        *((*shelf).items.iter().enumerate().last().unwrap().1, (*shelf).items.pop()).0 as usize
    }
    a_cell(shelf, _other) {
        let (items, cell) = (&(*shelf).items, Cell::new(&[][..]));
        keep(&cell, items);
        (*shelf).items.clear();
        cell.get().len()
    }
    a_view_from_a_method_that_writes(shelf, other) {
        match (*shelf).sorted() {
            view => {
                std::hint::black_box(());
                *other += 1;
                view.0.len()
            }
        }
    }
}

#[test]
fn a_handle_may_go_before_a_copy_that_was_made_through_it() {
    #[atomic]
    fn count(shelf: &TVar<Shelf>) -> usize {
        let first = match Some(shelf.clone()) {
            Some(handle) => (*handle).tally(),
            None => None,
        };
        let mut handle = shelf.clone();
        if let Some(tally) = (*handle).tally() {
            handle = shelf.clone();
            (*handle).tally.0 += tally.0 + 1;
            (*shelf).items.clear();
        }
        first.unwrap().0 + (*shelf).tally.0
    }
    assert_eq!(count(&TVar::default()), 1);
}

#[test]
fn a_closure_that_borrows_through_a_plain_reference_may_outlive_its_statement() {
    #[atomic]
    fn sum(table: &Vec<u32>, rows: &[Vec<usize>]) -> u32 {
        let cells = rows.iter().flat_map(|row| row.iter().map(|index| &(*table)[*index]));
        let again = {
            let all = (0..2).filter_map(|index| (*table).get(index));
            all.take(1)
        };
        cells.chain(again).sum()
    }
    assert_eq!(sum(&vec![1, 10], &[vec![1, 1]]), 21);
}

#[test]
fn a_key_is_coerced_to_its_type() {
    let keys = TVar::new(std::collections::BTreeSet::<(u32, &[u8])>::new());
    tm_runtime::atomically! { (*keys).insert((1, b"ab")) && (*keys).insert((2, &[1])) };
    assert_eq!(keys.get().len(), 2);
}
