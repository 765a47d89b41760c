//! Variables and their methods, and the ways in which a transaction ends.

use crate::support::*;
use std::fmt::Debug;
use std::time::Duration;
use tm_runtime::{TArray, TSlice, TVar, atomic, atomically, current_path, restart};

#[test]
fn methods_agree_inside_and_outside_a_transaction() {
    everywhere(|| {
        let (text, numbers) = (TVar::new(String::new()), TArray::from([1_u8, 2]));
        let exercise = || {
            text.set("a".into());
            text.update(|text| text + "b");
            assert_eq!(text.with_mut(String::pop), Some('b'));
            assert_eq!(text.clone().replace("cd".into()), "a");
            assert_eq!(
                (text.with(String::len), text.get(), text.peek()),
                (2, "cd".into(), "cd".into())
            );
            numbers[1].set(5);
            numbers[1].update(|number| number * 2);
            assert_eq!(numbers.clone()[1].replace(7), 10);
            assert_eq!((numbers.len(), numbers.to_vec(), numbers[1].peek()), (2, vec![1, 7], 7));
        };
        exercise();
        atomically! { exercise() };
        irrevocably(exercise);
        assert_eq!(format!("{text:?} {numbers:?}"), r#"TVar("cd") [1, 7]"#);
    });
}

fn round_trip<T: Copy + Send + Sync + PartialEq + Debug + 'static>(old: T, new: T) {
    let (single, array, slice) = (TVar::new(old), TArray::from([old; 3]), TSlice::from([old; 3]));
    let write = || {
        single.set(new);
        array[1].with_mut(|value| *value = new);
        slice[1].with_mut(|value| *value = new);
        let is_aligned = |value: &T| std::ptr::from_ref(value).is_aligned();
        assert!(single.with(is_aligned) && array[1].with(is_aligned) && slice[1].with(is_aligned));
    };
    let read = || (single.get(), array.to_vec(), slice.to_vec());
    undone(write);
    assert_eq!(read(), (old, vec![old; 3], vec![old; 3]));
    atomically! { write() };
    assert_eq!(read(), (new, vec![old, new, old], vec![old, new, old]));
}

#[test]
fn values_of_any_size_and_alignment_survive() {
    #[derive(Clone, Copy, Debug, PartialEq)]
    #[repr(align(256))]
    struct Aligned(u8);

    everywhere(|| {
        round_trip((), ());
        round_trip(false, true);
        round_trip(u128::MAX - 1, 1 << 64);
        round_trip(None, Some(Duration::MAX));
        round_trip(Some("static"), None);
        round_trip((1_u8, 2_u64, 'x'), (3, 4, '\u{10FFFF}'));
        round_trip([1_u8; 13], [2; 13]);
        round_trip([1_u64; 700], [2; 700]);
        round_trip(Aligned(1), Aligned(2));
    });
}

#[test]
fn an_index_out_of_range_rolls_back() {
    everywhere(|| {
        let array: TArray<u64> = (0..3).collect();
        let beyond = array.len();
        let message = panic_message(|| atomically! { *array[0] = 9; *array[beyond] = 9 });
        assert_mentions(&message, &["out of bounds"]);
        assert_eq!(array.to_vec(), [0, 1, 2]);
        assert_eq!(TArray::<u64>::default().to_vec(), []);
    });
}

#[test]
fn each_bare_method_is_atomic() {
    for_each_kind(|variable| {
        let taken = on_threads(3, |_| {
            let step = |round| {
                variable.add(1);
                if round % 7 == 0 { variable.replace(0) } else { 0 }
            };
            (0..300).map(step).sum::<u64>()
        });
        assert_eq!(taken.iter().sum::<u64>() + variable.get(), 900);
    });
}

#[test]
fn only_err_and_panic_roll_back() {
    #[atomic(commit_on_err)]
    fn keep(variable: &AnyVar) -> Result<(), u64> {
        variable.add(1);
        Err(variable.get())
    }

    for_each_kind(|variable| {
        undone(|| variable.set(10));
        assert_eq!(panic_message(|| atomically! { variable.set(20); quiet_panic("stop") }), "stop");
        assert_eq!((variable.get(), current_path()), (0, None));
        assert_eq!(atomically! { variable.add(1); None::<u8> }, None);
        assert_eq!((keep(variable), variable.get()), (Err(2), 2));
    });
}

#[test]
fn restart_undoes_everything_and_clones_arguments_afresh() {
    #[atomic]
    fn outer(variable: &AnyVar, mut argument: Vec<u8>, runs: &Tally) -> usize {
        argument.push(0);
        variable.add(1);
        // Further than the bound on attempts, which does not apply to these.
        atomically! { if runs.next() < 70 { restart() } };
        argument.len()
    }

    for_each_kind(|variable| {
        assert_eq!((outer(variable, vec![0], &Tally::new()), variable.get()), (2, 1));
    });
}

#[test]
fn polling_by_restart_lets_the_writer_in() {
    everywhere(|| {
        let (flag, runs) = (TVar::new(false), Tally::new());
        on_threads(2, |thread| match thread {
            0 => atomically! { if runs.next() < 100 || !*flag { restart() } },
            _ => {
                wait_until(|| runs.get() > 110);
                flag.set(true);
            }
        });
        assert!(runs.get() > 110);
    });
}

#[test]
fn a_write_under_read_only_panics_and_is_not_applied() {
    for_each_kind(|variable| {
        let writes: [&dyn Fn(); 4] = [
            &|| variable.set(1),
            &|| variable.add(1),
            &|| atomically! { variable.set(1) },
            &|| irrevocably(|| variable.set(1)),
        ];
        // Often enough for the site to give up its read log.
        for write in writes.iter().cycle().take(24) {
            assert_mentions(&panic_message(|| reading(write)), &["read_only"]);
        }
        atomically! {
            variable.add(2);
            assert_eq!(reading(&|| variable.get()), 2);
            panic_message(|| reading(writes[0]));
            variable.add(3);
        };
        assert_eq!(variable.get(), 5);
    });
}

#[test]
fn peek_sees_neither_torn_nor_uncommitted_values() {
    under(setups(), |_| {
        let variables = AnyVar::of_each_kind();
        let writes = Tally::new();
        let write = |_| {
            let even = 2 * writes.next();
            undone(|| variables.iter().for_each(|variable| variable.set(1)));
            atomically! { variables.iter().for_each(|variable| variable.set(even)) };
        };
        let peek = || variables.iter().for_each(|variable| assert_eq!(variable.peek() % 2, 0));
        under_load(2, write, || {
            while writes.get() < 1000 {
                peek();
                in_software(&peek);
                reading(&peek);
            }
        });
    });
}

#[test]
fn peeking_at_an_array_shows_own_writes_and_whole_values() {
    everywhere(|| {
        let (pairs, writes) = (TArray::from([[0; 2]; 40]), Tally::new());
        let write = |_| {
            let number = writes.next();
            atomically! { pairs[..39].iter().for_each(|pair| *pair = [number; 2]) };
        };
        let peek = || {
            let mut seen = vec![[1, 2]];
            pairs[39].set([7; 2]);
            pairs.peek_into(&mut seen);
            assert!(seen[39..] == [[7; 2]] && seen.iter().all(|[a, b]| a == b), "{seen:?}");
        };
        under_load(1, write, || {
            while writes.get() < 300 {
                undone(peek);
            }
        });
        assert_eq!(pairs[39].get(), [0; 2]);
        peek();
    });
}

#[test]
fn a_caught_write_under_read_only_leaves_later_transactions_whole() {
    everywhere(|| {
        let (text, number) = (TVar::new(String::new()), TVar::new(0));
        // Enough for the site to drop its read log.
        (0..100).for_each(|_| reading(&|| drop(text.get())));
        reading(&|| panic_message(|| text.set("refused".into())));
        let seen = atomically! {
            number.set(5);
            number.get()
        };
        assert_eq!((seen, text.get()), (5, String::new()));
    });
}
