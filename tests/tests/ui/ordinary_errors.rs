use tm_runtime::{TVar, atomic};

#[atomic]
fn wrong_type(n: &TVar<i32>) {
    *n = "one";
}

#[atomic]
fn no_pointer(n: i32) -> i32 {
    *n
}

#[atomic]
fn moves_out(name: &TVar<String>) -> String {
    *name
}

#[atomic]
fn shared_reference(n: &i32) {
    *n = 1;
}

#[atomic]
fn raw_pointer(pointers: (*mut i32,)) {
    *pointers.0 = *pointers.0;
}

#[atomic]
fn one_star_too_many(n: &TVar<u32>) -> u32 {
    **n += 1;
    *n.get()
}

#[atomic]
fn wrong_operand(n: &TVar<u32>, list: &TVar<Vec<u32>>) {
    *list += *n;
}

fn main() {}
