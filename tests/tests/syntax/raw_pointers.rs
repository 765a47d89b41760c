//! Raw pointers keep their meaning, and their need for `unsafe`.

#![allow(clippy::deref_addrof, reason = "the `*`s are spelled out to be tested")]

use super::pointers::same_meaning;
use super::support::Point;
use std::convert::identity;
use tm_runtime::{TVar, atomic};

#[test]
fn reads_writes_and_addresses() {
    same_meaning! {
        let (mut point, mut list) = (Point::default(), [1, 2]);
        let (to_point, to_list) = identity((&raw mut point, list.as_mut_ptr()));
        // SAFETY: both point to live locals that nothing else borrows.
        unsafe {
            *to_point = Point { x: 1, y: *to_list };
            (*to_point).y += *to_list.add(1);
            (*to_point).shift((*to_point).y);
            *to_list.add(1) = *(&raw const (*to_point).x);
            *std::ptr::addr_of_mut!((*to_point).y) *= 2;
            *&mut *to_list += 5;
        }
        (point, list)
    }
}

#[test]
fn an_unsafe_function_reaches_a_variable_through_one() {
    #[atomic]
    unsafe fn bump(variable: *const TVar<i32>) {
        // SAFETY: the caller passes a live variable.
        unsafe { **variable += 1 }
    }
    let n = TVar::new(1);
    // SAFETY: `n` is alive.
    unsafe { bump(&raw const n) };
    assert_eq!(n.get(), 2);
}
