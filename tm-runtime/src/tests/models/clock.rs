//! The deferred clock: extension, repeated versions, own tags, and reads that keep no log.

use super::model::Model;
use super::{PLAIN, commit, config, half, read_both, set_both, step, two, undo, wide};
use crate::stats::Options;
use crate::{AbortCause, Htm, Strategy, TVar};

/// Makes a module with a test of the function `$check` for each software path.
macro_rules! for_software {
    ($($check:ident),*) => {$(
        mod $check {
            #[test]
            fn stm() {
                super::$check(super::config(super::Strategy::Stm, super::Htm::Off));
            }

            #[test]
            fn nztm() {
                super::$check(super::config(super::Strategy::Nztm, super::Htm::Off));
            }
        }
    )*};
}

for_software!(
    a_snapshot_extends_past_an_unrelated_commit,
    two_commits_with_one_version_are_told_apart,
    an_own_version_hides_no_rival_of_the_same_time,
    a_third_thread_may_advance_the_clock,
    unlogged_reads_see_one_snapshot,
    a_wide_peek_is_whole_across_two_commits,
    a_peek_sees_only_committed_values
);

fn a_snapshot_extends_past_an_unrelated_commit(config: crate::Config) {
    Model::new(config, two)
        .thread(|[_, y]| step(PLAIN, y, y))
        .thread(|[x, y]| {
            let attempts = std::cell::Cell::new(0);
            let sum = commit(PLAIN, || {
                attempts.set(attempts.get() + 1);
                x.get() + y.get()
            });
            assert_eq!(attempts.get(), 1, "nothing that it had read was changed");
            sum
        })
        .has_outcomes(&[[0, 0], [0, 1]]);
}

fn two_commits_with_one_version_are_told_apart(config: crate::Config) {
    Model::new(config, two)
        .thread(|both| set_both(PLAIN, both, 1) + set_both(PLAIN, both, 2))
        .thread(|both| read_both(PLAIN, both))
        .reaches("a conflict", |counts| counts.aborts(AbortCause::Conflict) > 0)
        .has_outcomes(&[[3, 0], [3, 1], [3, 2]]);
}

/// The reader wrote both variables last, and the clock has not passed that commit.
fn an_own_version_hides_no_rival_of_the_same_time(config: crate::Config) {
    Model::new(config, two)
        .thread(|both| set_both(PLAIN, both, 2))
        .prepared_thread(
            |both| _ = set_both(PLAIN, both, 1),
            |both @ [x, _]| commit(PLAIN, || x.replace(read_both(PLAIN, both) + 10)),
        )
        .finally(|[x, _]| x.get())
        .reaches("a conflict", |counts| counts.aborts(AbortCause::Conflict) > 0)
        .has_outcomes(&[[2, 1, 2], [2, 2, 12]]);
}

/// The reader's snapshot may cover the writer's version without its ever having met that version.
fn a_third_thread_may_advance_the_clock(config: crate::Config) {
    Model::new(config, || (two(), TVar::new(0_u64)))
        .prepared_thread(|(_, other)| other.set(5), |(both, _)| set_both(PLAIN, both, 1))
        .thread(|(_, other)| commit(PLAIN, || other.get()))
        .thread(|(both, _)| read_both(PLAIN, both))
        .has_outcomes(&[[1, 5, 0], [1, 5, 1]]);
}

fn unlogged_reads_see_one_snapshot(config: crate::Config) {
    Model::new(config, two)
        .thread(|both| undo(PLAIN, || set_both(PLAIN, both, 7)) + set_both(PLAIN, both, 1))
        .thread(|both| read_both(Options::READ_ONLY, both))
        .reaches("a missing log", |counts| counts.aborts(AbortCause::Unlogged) > 0)
        .has_outcomes(&[[8, 0], [8, 1]]);
}

fn a_wide_peek_is_whole_across_two_commits(config: crate::Config) {
    Model::new(config, || TVar::new(wide(0)))
        .thread(|x| (1..=2).map(|value| commit(PLAIN, || half(x.replace(wide(value))))).sum())
        .thread(|x| commit(PLAIN, || half(x.peek())))
        .has_outcomes(&[[1, 0], [1, 1], [1, 2]]);
}

fn a_peek_sees_only_committed_values(config: crate::Config) {
    Model::new(config, two)
        .thread(|[x, _]| undo(PLAIN, || x.replace(7)) + step(PLAIN, x, x))
        .thread(|[x, _]| commit(PLAIN, || x.peek()))
        .has_outcomes(&[[0, 0], [0, 1]]);
}
