//! The options of `#[atomic(...)]`.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{Receiver, channel};
use tm_runtime::{Path, TVar, atomic, current_path, on_commit};

#[test]
fn read_only_allows_reads_and_ordinary_writes() {
    #[atomic(read_only)]
    fn total(lists: &[TVar<Vec<i32>>]) -> i32 {
        let mut sums = [0];
        for list in lists {
            *sums.last_mut().unwrap() += (*list).iter().sum::<i32>();
            *sums.last_mut().unwrap() = sums[0] + (*list).repeat(2)[0];
        }
        sums[0]
    }
    assert_eq!(total(&[TVar::new(vec![1, 2])]), 4);
}

#[test]
fn read_only_panics_at_a_write_that_it_cannot_see() {
    #[atomic(read_only)]
    fn sneak(n: &TVar<i32>) {
        n.set(*n + 1);
    }
    let n = TVar::new(0);
    assert!(catch_unwind(AssertUnwindSafe(|| sneak(&n))).is_err());
    assert_eq!(n.get(), 0);
}

#[test]
fn a_hook_runs_outside_read_only() {
    #[atomic(read_only)]
    fn count(n: TVar<i32>) {
        on_commit(move || *n = *n + 1);
    }
    let n = TVar::new(0);
    count(n.clone());
    assert_eq!(n.get(), 1);
}

#[test]
fn software_never_runs_in_hardware() {
    #[atomic(software)]
    fn path() -> Option<Path> {
        current_path()
    }
    assert!(!matches!(path(), None | Some(Path::Hardware | Path::Hybrid)));
}

#[test]
fn commit_on_err_keeps_the_writes() {
    #[atomic(commit_on_err, software)]
    fn fail(n: &TVar<i32>) -> Result<(), ()> {
        *n += 1;
        Err(())
    }
    let n = TVar::new(0);
    assert_eq!((fail(&n), n.get()), (Err(()), 1));
}

#[test]
fn irrevocable_takes_any_argument() {
    struct Sink(Vec<i32>);
    impl Sink {
        #[atomic(irrevocable)]
        fn drain(&mut self, from: Receiver<i32>, n: &TVar<i32>, count: &mut usize) -> &mut [i32] {
            assert_eq!(current_path(), Some(Path::Irrevocable));
            for value in from {
                *n += value;
                *count += 1;
                self.0.push(*n);
            }
            &mut self.0
        }

        #[atomic(irrevocable)]
        fn finish(mut self, last: impl FnOnce() -> i32) -> Vec<i32> {
            self.0.push(last());
            self.0
        }
    }
    let ((sender, receiver), mut sink, mut count) = (channel(), Sink(Vec::new()), 0);
    sender.send(2).unwrap();
    drop(sender);
    sink.drain(receiver, &TVar::new(1), &mut count)[0] *= 2;
    assert_eq!((sink.finish(|| 9), count), (vec![6, 9], 1));
}
