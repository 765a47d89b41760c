//! Changes of phase while transactions run, and taking the token in mid-flight.

use super::model::Model;
use super::pair::{Pair, for_pairs};
use super::{PLAIN, Two, commit, config, settle_in, step, switch_to, two};
use crate::policy::Phase;
use crate::stats::Options;
use crate::transaction::Tx;
use crate::{AbortCause, Config, Htm, Path, Strategy};
use std::cell::Cell;

/// Two increments: one in software from the phase `from`, and one after asking for `to`.
fn switch_beside_software(config: Config, from: Phase, to: Phase) {
    Model::new(config, two)
        .thread(|[x, _]| step(Options::SOFTWARE, x, x))
        .prepared_thread(
            move |_| settle_in(from),
            move |[x, _]| {
                switch_to(to);
                step(PLAIN, x, x)
            },
        )
        .finally(|[x, _]| x.get())
        .reaches("the new path", move |counts| counts.commits(to.path()) > 0)
        .reaches("a refusal", move |counts| counts.phase_switches_to(to.path()) == 0)
        .has_outcomes(&[[0, 1, 2], [1, 0, 2]]);
}

#[test]
fn the_sequential_phase_waits_for_software() {
    switch_beside_software(config(Strategy::Phtm, Htm::Off), Phase::Software, Phase::Solo);
}

#[test]
fn the_fenced_sequential_phase_waits_for_software() {
    let config = config(Strategy::Phtm, Htm::Off).membarrier(false);
    switch_beside_software(config, Phase::Software, Phase::Solo);
}

#[test]
fn the_hardware_phase_waits_for_software() {
    switch_beside_software(config(Strategy::Phtm, Htm::Sim), Phase::Hybrid, Phase::Hardware);
}

#[test]
fn the_sequential_phase_waits_for_hardware() {
    Model::new(config(Strategy::Phtm, Htm::Sim), two)
        .thread(|[x, _]| step(PLAIN, x, x))
        .thread(|[x, _]| {
            switch_to(Phase::Solo);
            step(PLAIN, x, x)
        })
        .reaches("both paths", |counts| {
            counts.commits(Path::Hardware) > 0 && counts.commits(Path::Sequential) > 0
        })
        .has_outcomes(&[[0, 1], [1, 0]]);
}

#[test]
fn two_newcomers_start_the_first_phase_once() {
    let increment = |[x, _]: &Two| step(PLAIN, x, x);
    Model::new(config(Strategy::Phtm, Htm::Off), two)
        .newcomer(increment)
        .newcomer(increment)
        .has_outcomes(&[[0, 1], [1, 0]]);
}

#[test]
fn a_newcomer_inherits_or_takes_the_phase_of_a_thread_that_ends() {
    Model::new(config(Strategy::Phtm, Htm::Off), two)
        .prepared_thread(
            |_| settle_in(Phase::Solo),
            |[x, _]| {
                let seen = step(PLAIN, x, x);
                Tx::current().exit();
                seen
            },
        )
        .newcomer(|[x, _]| step(PLAIN, x, x))
        .reaches("an inheritance", |counts| counts.commits(Path::Sequential) == 2)
        .reaches("an eviction", |counts| counts.commits(Path::Software) > 0)
        .has_outcomes(&[[0, 1], [1, 0]]);
}

#[test]
fn a_turn_that_is_passed_hands_over_its_writes() {
    Model::new(config(Strategy::Phtm, Htm::Off), two)
        .prepared_thread(
            |_| settle_in(Phase::Turns),
            |[x, _]| {
                step(PLAIN, x, x);
                crate::transaction::pass_turn();
                step(PLAIN, x, x)
            },
        )
        .thread(|[x, _]| step(PLAIN, x, x))
        .finally(|[x, _]| x.get())
        .has_outcomes(&[[2, 0, 3], [2, 1, 3], [1, 2, 3]]);
}

/// As [`step`], but it becomes irrevocable between the read and the write.
fn upgrade(options: Options, [x, y]: &Two) -> u64 {
    let runs = Cell::new(0);
    let seen = commit(options, || {
        let seen = x.get();
        commit(Options::IRREVOCABLE, || {
            runs.set(runs.get() + 1);
            y.set(seen + 1);
        });
        seen
    });
    assert_eq!(runs.get(), 1, "an irrevocable body ran again");
    seen
}

for_pairs!(an_upgrade_keeps_its_reads_or_starts_again: stm, nztm, stm_and_hybrid);
fn an_upgrade_keeps_its_reads_or_starts_again(pair: Pair) {
    pair.race(two, [upgrade, |options, [x, y]| step(options, y, x)])
        .reaches("an upgrade at once", |counts| counts.total_aborts() == 0)
        .reaches("a second start", |counts| counts.aborts(AbortCause::Upgrade) > 0)
        .has_outcomes(&[[0, 1], [1, 0]]);
}

for_pairs!(two_writers_may_upgrade_at_once: stm, nztm);
fn two_writers_may_upgrade_at_once(pair: Pair) {
    let write_then_upgrade = |options, [x, _]: &Two| {
        commit(options, || {
            let seen = step(PLAIN, x, x);
            commit(Options::IRREVOCABLE, || assert_eq!(x.get(), seen + 1));
            seen
        })
    };
    pair.race(two, [write_then_upgrade; 2])
        .reaches("a second start", |counts| counts.aborts(AbortCause::Upgrade) > 0)
        .has_outcomes(&[[0, 1], [1, 0]]);
}
