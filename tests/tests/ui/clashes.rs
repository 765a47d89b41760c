use std::mem;
use tm_runtime::{TVar, atomic};

#[atomic]
fn twice(list: &TVar<Vec<u32>>) {
    mem::swap(&mut *list, &mut *list);
}

#[atomic]
fn still_in_use(list: &TVar<Vec<u32>>) {
    let first = &mut (*list)[0];
    (*list).clear();
    *first += 1;
}

#[atomic]
fn in_a_loop(pair: &TVar<(Vec<u32>, u32)>) {
    for item in &mut (*pair).0 {
        (*pair).1 += 1;
        (*pair).0.push(*item);
    }
}

#[atomic]
fn no_such_field(pair: &TVar<(Vec<u32>, u32)>) {
    (*pair).count += 1;
}

#[atomic]
#[deny(deprecated)]
fn in_a_branch(list: &TVar<Vec<u32>>) {
    for item in &mut *list {
        if *item == 0 {
            (*list).clear();
        }
    }
}

fn main() {}
