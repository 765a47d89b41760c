use tm_runtime::{TVar, atomically};

fn assigns(n: &TVar<i32>) {
    let (mut seen, mut pair) = (0, (0, 0));
    atomically! {
        seen = *n;
        pair.0 += 1;
    }
}

fn changes(n: &TVar<i32>) {
    let mut list = Vec::new();
    atomically! { list.push(*n) }
}

fn consumes(names: &TVar<Vec<String>>, name: String) {
    atomically! { (*names).push(name) }
}

fn main() {}
