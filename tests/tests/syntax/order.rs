//! Operands are evaluated once and in Rust's order, and temporaries drop when Rust drops them.

use super::pointers::same_meaning;
use std::cell::RefCell;
use std::convert::identity;
use std::num::Wrapping;
use std::ops::{Deref, DerefMut};
use tm_runtime::{TVar, atomic, atomically};

#[derive(Default)]
struct Log(RefCell<String>);

impl Log {
    fn note<T>(&self, event: char, value: T) -> T {
        self.0.borrow_mut().push(event);
        value
    }

    /// Named as a method of `std` that has no effect.
    fn get<T>(&self, event: char, value: T) -> T {
        self.note(event, value)
    }

    fn pointer<T>(&self, name: char, value: T) -> Noisy<'_, T> {
        self.note(name, Noisy(self, name, value))
    }
}

/// Notes each dereference with a `*`, and its end with its name in capitals.
struct Noisy<'a, T>(&'a Log, char, T);

impl<T> Deref for Noisy<'_, T> {
    type Target = T;
    fn deref(&self) -> &T {
        self.0.note('*', &self.2)
    }
}

impl<T> DerefMut for Noisy<'_, T> {
    fn deref_mut(&mut self) -> &mut T {
        self.0.note('*', &mut self.2)
    }
}

impl<T> Drop for Noisy<'_, T> {
    fn drop(&mut self) {
        self.0.note(self.1.to_ascii_uppercase(), ());
    }
}

#[test]
fn assignments_through_pointers() {
    same_meaning! {
        let (log, mut n, mut wrapped) = (Log::default(), 0, Wrapping(0));
        *log.note('a', &mut n) = log.note('b', 1);
        *log.note('c', &mut n) += log.note('d', 1);
        *log.note('e', &mut wrapped) += log.note('f', Wrapping(1));
        *log.get('g', identity(&mut wrapped)) += log.get('h', Wrapping(1));
        let mut noisy = log.pointer('i', Wrapping(0));
        *noisy += log.note('j', Wrapping(1));
        *noisy = log.note('k', Wrapping(1));
        (n, wrapped, log.0.take())
    }
}

#[test]
fn assignments_to_variables() {
    let (n, list) = (TVar::new(0), TVar::new(vec![0]));
    let events = atomically! {
        let log = Log::default();
        *log.note('b', &n) = log.note('a', 1);
        *log.note('d', &n) += log.note('c', 1);
        (*log.note('f', &list))[log.note('g', 0)] = log.note('e', 5);
        (*log.note('h', &list)).push(log.note('i', *n));
        log.0.take()
    };
    assert_eq!((events.as_str(), list.get()), ("abcdefghi", vec![5, 2]));
}

#[test]
fn a_right_side_that_moves_the_index_or_the_value() {
    let (cells, at) = ([TVar::new(0), TVar::new(0)], TVar::new(0));
    atomically! {
        let mut index = 0;
        *cells[index] += { index += 1; 5 };
        *cells[*at] += { *at = 1; 10 };
        *cells[0] += { *cells[0] = 100; 1 };
    };
    assert_eq!((cells[0].get(), cells[1].get()), (101, 15));
}

#[test]
fn a_read_keeps_the_value_that_it_saw() {
    let n = TVar::new(1);
    assert_eq!(atomically! { *n + { *n = 10; *n } }, 11);
}

#[test]
fn temporaries_drop_as_usual() {
    same_meaning! {
        let log = Log::default();
        log.note('1', *log.pointer('a', 1) + *log.pointer('b', 2));
        *log.pointer('c', 1) = *log.pointer('d', 2);
        *log.pointer('e', 1) += *log.pointer('f', 2);
        (*log.pointer('g', vec![1])).push(*log.pointer('h', 2));
        match *log.pointer('i', 1) {
            0 => log.note('2', ()),
            _ => log.note('3', ()),
        }
        {
            let kept = &*log.pointer('j', 1);
            let changed = &mut *log.pointer('k', 1);
            let inner = &**log.pointer('l', Box::new(1));
            let deep = &mut **log.pointer('o', log.pointer('p', 1));
            let boxed = &**Box::new(log.pointer('q', 1));
            *changed = log.note('4', *kept + *inner + *deep + *boxed);
        }
        let tail = {
            let _local = log.pointer('m', 0);
            *log.pointer('n', 1)
        };
        (tail, log.0.take())
    }
}
