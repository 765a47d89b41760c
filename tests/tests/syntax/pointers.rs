//! `*` on anything but a variable keeps Rust's meaning.
//!
//! `identity` hides a pointer's kind from the macro, which leaves alone those that it recognises.

#![allow(clippy::complexity, clippy::style, reason = "the `*`s are spelled out to be tested")]

use super::support::Point;
use std::borrow::Cow;
use std::cell::{Cell, RefCell};
use std::collections::HashMap;
use std::convert::identity;
use std::fmt::Display;
use std::ops::{Deref, DerefMut};
use std::pin::Pin;
use std::rc::Rc;
use std::sync::{Arc, Mutex};
use tm_runtime::{TVar, atomic, atomically};

/// Checks that the statements give the same value in a transaction as outside one.
macro_rules! same_meaning {
    ($($body:tt)*) => {{
        #[atomic]
        fn inside() -> String {
            let value = { $($body)* };
            format!("{value:?}")
        }
        let outside = { $($body)* };
        assert_eq!(inside(), format!("{outside:?}"));
    }};
}
pub(super) use same_meaning;

#[test]
fn references() {
    same_meaning! {
        let (mut n, mut list, mut point) = (1, vec![1], Point::default());
        let (a, b, c) = identity((&mut n, &mut list, &mut point));
        *a += *a;
        *a = *a * 3;
        (*b).push((*b).len());
        (*b)[0] = 8;
        (*c).shift(*a);
        (*c).y = (*c).x;
        let again = &mut *a;
        *again += 1;
        let mut once = &mut n;
        let twice = identity(&mut once);
        **twice += 1;
        for item in &mut list {
            *item += 1;
        }
        (n, list, point)
    }
}

#[test]
fn a_reborrow_outlives_the_reference_that_it_came_through() {
    fn first<'a>(words: &[&'a str]) -> &'a str {
        atomically! {
            let word = identity(words[0]);
            &*word
        }
    }
    assert_eq!(first(&["a"]), "a");
    same_meaning! {
        let mut rest = &mut [1, 2, 3][..];
        while let [head, tail @ ..] = &mut *rest {
            *head *= 2;
            rest = &mut *tail;
            if rest.len() == 1 {
                break;
            }
        }
    }
}

#[test]
fn boxes_copy_move_and_change() {
    same_meaning! {
        let (number, text) = identity((Box::new(1), Box::new("a".to_owned())));
        let copies = *number + *number;
        let moved = *text;
        let pair = identity(Box::new((moved, 2)));
        let (left, right) = *pair;
        let mut list = identity(Box::new(vec![copies]));
        (*list).push(right);
        *list = (*list).iter().map(|n| *n * 2).collect();
        let holder = (list, *Box::from(left.len()) + 0_usize);
        let taken: Vec<i32> = *holder.0;
        (left, taken, holder.1)
    }
}

#[test]
fn matching_unit_variants_leaves_a_box_whole() {
    #[derive(Debug)]
    enum Switch {
        Off,
        On,
    }
    use Switch::{Off, On};
    same_meaning! {
        let (first, second) = identity((Box::new(On), Off));
        let is_on = match *first {
            On => true,
            Off => false,
        };
        (is_on, first, second)
    }
}

#[test]
fn counted_pointers_and_guards() {
    same_meaning! {
        let (counted, shared) = identity((Rc::new(Cell::new(1)), Arc::new(Mutex::new(vec![1]))));
        (*counted).set((*counted).get() + 1);
        (*(*shared).lock().unwrap()).push(2);
        let cell = RefCell::new(1);
        *cell.borrow_mut() += 1;
        *cell.borrow_mut() = 5;
        {
            let mut guard = cell.borrow_mut();
            *guard *= *guard;
        }
        {
            let kept = &mut *shared.lock().unwrap();
            kept.push(3);
        }
        let kept = &*cell.borrow();
        let list = (*shared.lock().unwrap()).clone();
        let is_borrowed = cell.try_borrow_mut().is_err();
        ((*counted).get(), *kept, list, is_borrowed)
    }
}

#[test]
fn unsized_targets() {
    same_meaning! {
        let (text, mut list) = identity(("ab".to_owned(), vec![2, 1]));
        let (boxed, shown): (Box<str>, Rc<dyn Display>) = ("c".into(), Rc::new(4));
        let call: (Box<dyn Fn(i32) -> i32>,) = (Box::new(|n| n + 1),);
        (*list).sort_unstable();
        (*list)[0] = (*call.0)(5);
        let slice = identity(&*list);
        format!("{} {} {} {:?} {}", &*text, &*boxed, &*shown, &*slice, *text == *boxed)
    }
}

#[test]
fn other_smart_pointers_of_the_standard_library() {
    same_meaning! {
        let (cow, mut n) = (Cow::Borrowed("a"), 1);
        let mut pinned = Pin::new(&mut n);
        *pinned += 1;
        *pinned = *pinned * 2;
        ((*cow).len(), *b"ab", n)
    }
}

#[test]
fn a_custom_pointer_sees_the_same_calls() {
    struct Traced<'a>(Vec<i32>, &'a RefCell<String>);
    impl Deref for Traced<'_> {
        type Target = Vec<i32>;
        fn deref(&self) -> &Vec<i32> {
            self.1.borrow_mut().push('r');
            &self.0
        }
    }
    impl DerefMut for Traced<'_> {
        fn deref_mut(&mut self) -> &mut Vec<i32> {
            self.1.borrow_mut().push('w');
            &mut self.0
        }
    }
    same_meaning! {
        let calls = RefCell::default();
        let mut traced = Traced(vec![1], &calls);
        (*traced).push(2);
        let seen = ((*traced).len(), (*traced).repeat(2), (*traced)[0]);
        (*traced).shrink_to_fit();
        (*traced)[1] += 1;
        *traced = (*traced).clone();
        (seen, calls.take())
    }
}

#[test]
fn a_referent_of_a_type_that_is_inferred_later() {
    same_meaning! {
        let (mut seen, mut memo, mut best) = (Vec::new(), HashMap::new(), None);
        for n in [3_u8, 1, 3] {
            let fresh = seen.iter().all(|old| n != *old);
            let cached = memo.get(&n).map(|value| *value);
            let last = if seen.is_empty() { n } else { *seen.last().unwrap() };
            if let Some(old) = &mut best {
                *old = last;
            }
            seen.push(n);
            memo.insert(n, u8::from(fresh) + cached.unwrap_or(0));
            best = best.or(Some(n));
        }
        (seen, memo[&3], best)
    }
}

#[test]
fn a_generic_reference_is_never_taken_for_a_variable() {
    #[atomic]
    fn copy<T: Clone>(value: &T) -> T {
        (*value).clone()
    }
    let original = TVar::new(1);
    copy(&original).set(2);
    assert_eq!(original.get(), 2);
}
