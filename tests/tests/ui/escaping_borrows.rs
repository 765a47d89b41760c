use tm_runtime::{TVar, atomic, atomically};

#[atomic]
fn whole(name: &TVar<String>) -> &String {
    &*name
}

#[atomic]
fn part(pair: &TVar<(i32, i32)>) -> Option<&i32> {
    Some(&(*pair).0)
}

#[atomic]
fn through_a_method(name: &TVar<String>) -> &str {
    (*name).as_str()
}

fn main() {
    let n = TVar::new(1_u8);
    let _ = atomically! { &mut *n };
}
