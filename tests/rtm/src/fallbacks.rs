//! What hardware cannot finish: it must leave no trace, and software must take over.

use crate::hardware::{Hardware, in_hardware};
use std::cell::Cell;
use std::hint::black_box;
use std::panic::{catch_unwind, resume_unwind};
use std::rc::Rc;
use tm_runtime::{
    AbortCause, Path, TVar, atomic, atomically, current_path, on_abort, or_else, retry,
};

#[atomic]
fn write_then_fail(number: &TVar<u32>, text: &TVar<String>) -> Result<(), u32> {
    *number += 10;
    (*text).push('!');
    Err(*number)
}

pub fn an_error_undoes_the_writes(hardware: Hardware) {
    hardware.aborts_for(&[AbortCause::Explicit], || {
        let (number, text) = (TVar::new(1), TVar::new(String::new()));
        let (runs, hooks) = (Cell::new(0), Rc::new(Cell::new(0)));
        let outcome: Result<(), u32> = atomically! {
            runs.set(runs.get() + 1);
            let hooks = Rc::clone(&hooks);
            on_abort(move || hooks.set(hooks.get() + 1));
            write_then_fail(&number, &text)
        };
        assert_eq!((outcome, number.get(), text.get()), (Err(11), 1, String::new()));
        // RTM takes back even what is in no variable.
        assert_eq!((runs.get(), hooks.get(), Rc::strong_count(&hooks)), (1, 1, 1));
    });
}

pub fn a_panic_undoes_the_writes(hardware: Hardware) {
    #[atomic]
    fn write_then_panic(number: &TVar<u32>) {
        *number += 10;
        // This skips the panic hook, whose output would abort the transaction before it unwinds.
        resume_unwind(Box::new(*number));
    }
    // A real CPU may give up in the unwinder, before the runtime's own abort.
    hardware.aborts_for(
        &[AbortCause::Explicit, AbortCause::Capacity, AbortCause::Spurious],
        || {
            let number = TVar::new(1);
            let payload = catch_unwind(|| write_then_panic(&number)).unwrap_err();
            assert_eq!((payload.downcast_ref(), number.get()), (Some(&11_u32), 1));
            assert!(!std::thread::panicking() && current_path().is_none());
        },
    );
}

pub fn inner_rollbacks_keep_the_outer_writes(hardware: Hardware) {
    hardware.aborts_for(&[AbortCause::Explicit], || {
        let (number, text) = (TVar::new(1), TVar::new(String::new()));
        atomically! {
            *number += 1;
            (*text).push('a');
            assert_eq!(write_then_fail(&number, &text), Err(12));
        };
        assert_eq!((number.get(), text.get()), (2, "a".into()));
    });
    hardware.aborts_for(&[AbortCause::Explicit], || {
        let number = TVar::new(1);
        atomically! {
            *number += 1;
            let first = || {
                *number += 10;
                retry()
            };
            or_else(first, || *number += 100);
        };
        assert_eq!(number.get(), 102);
    });
}

pub fn an_irrevocable_call_runs_once(hardware: Hardware) {
    #[atomic(irrevocable)]
    fn note(paths: &Cell<Vec<Option<Path>>>) {
        paths.set([paths.take(), vec![current_path()]].concat());
    }
    hardware.aborts_for(&[AbortCause::Upgrade], || {
        let (number, paths) = (TVar::new(1), Cell::new(Vec::new()));
        atomically! {
            *number += 1;
            note(&paths);
        };
        assert_eq!((number.get(), paths.take()), (2, vec![Some(Path::Irrevocable)]));
    });
}

pub fn a_system_call_is_made_in_software(hardware: Hardware) {
    hardware.aborts_for(&[AbortCause::Spurious], || {
        let number = TVar::new(1);
        let was_hardware = atomically! {
            *number += 1;
            black_box(std::process::id());
            in_hardware()
        };
        assert_eq!((number.get(), was_hardware), (2, false));
    });
}
