//! Under `nztm`, a thread that stands still in a transaction holds nobody up.

use crate::support::*;
use tm_runtime::{ContentionManager, Htm, Path, Strategy, atomically};

fn each_manager() -> impl Iterator<Item = Setup> {
    let managed = |&manager: &ContentionManager| {
        let setup = Setup::new(Strategy::Nztm, Htm::Off);
        setup.with(manager.name(), |config| config.contention_manager(manager))
    };
    ContentionManager::ALL.iter().map(managed).chain([Setup::new(Strategy::Nztm, Htm::Sim)])
}

/// Adds 1000 to `variable` twice, and the first time round stands still in between.
fn stopped_owner(variable: &AnyVar, meanwhile: impl Fn() + Sync) {
    let once = Latch::new();
    in_software(&|| {
        variable.add(1000);
        if once.open() {
            elsewhere(&meanwhile);
        }
        variable.add(1000);
    });
}

#[test]
fn others_commit_past_a_stopped_owner_without_escalating() {
    under(each_manager(), |_| {
        for variable in &AnyVar::of_each_kind() {
            let counts =
                counted(|| stopped_owner(variable, || (0..100).for_each(|_| variable.add(1))));
            assert_eq!(
                (counts.abort_requests(), counts.inflations(), counts.deflations()),
                (1, 1, 1)
            );
            assert_eq!((counts.commits(Path::Sequential), counts.phase_switches()), (0, 0));
            assert_eq!(variable.get(), 2100);
        }
    });
}

#[test]
fn an_inflated_variable_supports_everything() {
    under(each_manager(), |_| {
        for variable in &AnyVar::of_each_kind() {
            stopped_owner(variable, || {
                while_asleep(|| await_nonzero(variable), || variable.add(1));
                undone(|| variable.add(50));
                irrevocably(|| variable.add(1));
                atomically! { variable.add(1); undone(|| variable.set(50)) };
                stopped_owner(variable, || variable.add(1));
                assert_eq!((variable.peek(), reading(&|| variable.get())), (2004, 2004));
            });
            assert_eq!(variable.get(), 4004);
        }
    });
}

#[test]
fn a_variable_that_is_dropped_while_inflated_drops_its_value_once() {
    under(each_manager(), |_| {
        let (ledger, once) = (Ledger::default(), Latch::new());
        let variable = tm_runtime::TVar::new(ledger.value(0));
        in_software(&|| {
            if once.open() {
                variable.set(ledger.value(1));
                elsewhere(|| variable.set(ledger.value(2)));
            }
        });
        assert_eq!(variable.get().number, 2);
        drop(variable);
        ledger.assert_alive(0);
    });
}

#[test]
fn owners_that_cross_each_other_both_finish() {
    under(each_manager(), |_| {
        let variables = AnyVar::of_each_kind();
        on_threads(4, |thread| {
            let (first, second) = (&variables[2 + thread % 2], &variables[3 - thread % 2]);
            (0..200).for_each(
                |_| atomically! { first.add(1); std::thread::yield_now(); second.add(1) },
            );
        });
        assert_eq!((variables[2].get(), variables[3].get()), (800, 800));
    });
}
