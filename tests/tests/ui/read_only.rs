use tm_runtime::{TArray, TVar, atomic};

#[atomic(read_only)]
fn assigns(n: &TVar<i32>, cells: &TArray<i32>, pair: &TVar<(i32, i32)>) {
    *n = 1;
    *cells[0] += 1;
    (*pair).0 = 1;
}

#[atomic(read_only)]
fn borrows(n: &TVar<i32>) -> i32 {
    std::mem::take(&mut *n)
}

#[atomic(read_only)]
fn calls(list: &TVar<Vec<i32>>) {
    (*list).push(1);
}

fn main() {}
