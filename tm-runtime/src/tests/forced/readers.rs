//! Transactions that begin in the phase for readers, and then need more than it allows.

use super::process::under;
use super::values::{Heap, Number, Twins};
use super::{PLAIN, commit, emulated, switch_to, without_hardware};
use crate::phase::Mode;
use crate::policy::Phase;
use crate::stats::Options;
use crate::{AbortCause, Strategy, TArray, TVar, atomically, stats};
use std::cell::{Cell, RefCell};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

fn with_and_without_emulator(body: fn()) {
    under([without_hardware(&[Strategy::Phtm]), emulated(&[Strategy::Phtm])].concat(), body);
}

fn begin_the_phase() {
    commit(PLAIN, || ());
    switch_to(Phase::Reading);
    assert!(is_the_phase());
}

fn is_the_phase() -> bool {
    Mode::current() == Mode::READING
}

#[test]
fn any_transaction_reads_without_ending_the_phase() {
    with_and_without_emulator(|| {
        let (narrow, heap) = (Twins::<u64>::new(), Twins::<Heap>::new());
        begin_the_phase();
        assert_eq!(commit(PLAIN, || narrow.get() + heap.get()), 0);
        assert!(is_the_phase() && stats().total_aborts() == 0);
    });
}

#[test]
fn each_kind_of_write_waits_for_a_rerun_outside_the_phase() {
    with_and_without_emulator(|| {
        let (number, text) = (TVar::new(0), TVar::new(String::new()));
        let wide = TArray::from([[0_u64; 4]]);
        let writes: [&dyn Fn(); 8] = [
            &|| number.set(1),
            &|| number.with_mut(|number| *number += 1),
            &|| atomically! { *number += 1 },
            &|| text.set("a".into()),
            &|| text.with_mut(|text| text.push('b')),
            &|| wide[0].set([1; 4]),
            &|| wide[0].with_mut(|words| words[3] += 1),
            &|| commit(Options::IRREVOCABLE, || number.update(|number| number + 1)),
        ];
        for write in writes {
            begin_the_phase();
            let attempts = Cell::new(0);
            commit(Options::SOFTWARE, || {
                attempts.set(attempts.get() + 1);
                write();
                assert!(!is_the_phase(), "a write got through among readers");
            });
            assert_eq!(attempts.get(), 2);
        }
        assert_eq!((number.get(), text.get(), wide[0].get()), (4, "ab".into(), [1, 1, 1, 2]));
        assert_eq!(stats().aborts(AbortCause::Unlogged), 7);
    });
}

#[test]
fn a_bare_write_ends_the_phase() {
    with_and_without_emulator(|| {
        let heap = TVar::new(Heap::of(0));
        begin_the_phase();
        heap.set(Heap::of(1));
        assert!(!is_the_phase());
        assert_eq!((heap.with(Heap::number), Heap::alive()), (1, 1));
    });
}

#[test]
fn a_write_in_a_nested_read_only_call_is_still_an_error() {
    with_and_without_emulator(|| {
        let number = TVar::new(0);
        begin_the_phase();
        let write = || commit(PLAIN, || commit(Options::READ_ONLY, || number.set(1)));
        let message = catch_unwind(write).unwrap_err().downcast::<&str>().unwrap();
        assert!(message.contains("remove `read_only`") && number.get() == 0);
    });
}

#[test]
fn a_destructor_that_cannot_be_left_writes_only_to_its_log() {
    /// Notes what it reads back, and what other readers would find.
    struct Writer<'a>(&'a TVar<u64>, &'a RefCell<Vec<[u64; 2]>>);

    impl Drop for Writer<'_> {
        fn drop(&mut self) {
            self.0.set(1);
            let cell = crate::variable::Variable::cell(self.0);
            self.1.borrow_mut().push([self.0.get(), crate::path::software::peek_word(cell)]);
        }
    }

    with_and_without_emulator(|| {
        let (number, seen) = (TVar::new(0), RefCell::new(Vec::new()));
        begin_the_phase();
        commit(Options::SOFTWARE, || {
            let unwind = || {
                let _writer = Writer(&number, &seen);
                resume_unwind(Box::new(()))
            };
            _ = catch_unwind(AssertUnwindSafe(unwind));
        });
        assert_eq!((seen.take(), number.get()), (vec![[1, 0]; 2], 1));
    });
}
