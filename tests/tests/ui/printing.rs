#![deny(deprecated)]

use tm_runtime::{TVar, atomic, atomically};

#[atomic]
fn prints(n: &TVar<i32>) {
    println!("{}", *n);
    (0..2).for_each(|i| eprint!("{i}"));
}

fn main() {
    let n = TVar::new(1);
    atomically! { dbg!(*n) };
}
