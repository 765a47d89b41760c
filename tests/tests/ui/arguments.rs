use tm_runtime::{TVar, atomic};

struct Ticket;

#[atomic]
fn mutable(n: &TVar<i32>, out: &mut i32) {
    *out = *n;
}

#[atomic]
fn not_clone(ticket: Ticket) {
    drop(ticket);
}

#[atomic]
fn hidden_mutable(out: Option<&mut i32>) -> bool {
    out.is_some()
}

#[atomic]
fn closure(step: impl Fn()) {
    step();
}

impl Ticket {
    #[atomic]
    fn mutable(&mut self) {}

    #[atomic]
    fn not_clone(self) {}
}

fn main() {
    mutable(&TVar::new(0), &mut 0);
}
