use tm_runtime::{TVar, atomically};

fn main() {
    let slot = TVar::new(None);
    let _ = atomically! { (*slot).take().unwrap() };
    slot.set(Some(Ok::<u8, u8>(1)));
}
