use tm_runtime::atomic;

#[atomic]
struct Account;

trait Bank {
    #[atomic]
    fn audit(&self);
}

#[atomic]
const fn constant() {}

fn main() {
    let _ = Account;
}
