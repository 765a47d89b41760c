//! `Config` and the environment.

use crate::support::*;
use std::time::Duration;
use tm_runtime::{Config, Htm, Path, Strategy, TVar, atomically, current_path, htm, on_commit};
use tm_runtime::{rtm_support, stats, strategy};

fn with_variables(variables: &[(&str, &str)], body: impl FnOnce() + Send) {
    under([Setup::environment(variables)], |_| body());
}

#[test]
fn each_setup_is_in_force() {
    under(setups(), |setup| assert_eq!((strategy(), htm()), (setup.strategy, setup.htm)));
}

#[test]
fn empty_means_unset() {
    with_variables(&[("TM_STRATEGY", ""), ("TM_HTM", "  "), ("TM_SIM_FAULTS", "")], || {
        let best = if rtm_support().is_ok() { Htm::Rtm } else { Htm::Sim };
        assert_eq!((strategy(), htm()), (Strategy::Phtm, best));
    });
}

#[test]
fn case_and_spaces_do_not_matter() {
    let variables =
        [("TM_STRATEGY", " HyTM\t"), ("TM_HTM", "SIM "), ("TM_SIM_FAULTS", "Always=Capacity")];
    with_variables(&variables, || {
        assert_eq!(atomically! { current_path() }, Some(Path::Software));
        assert_eq!((strategy(), htm(), stats().total_aborts()), (Strategy::Hytm, Htm::Sim, 1));
    });
}

#[test]
fn config_wins_over_the_environment_which_fills_its_gaps() {
    with_variables(&[("TM_STRATEGY", "nonsense"), ("TM_HTM", "off")], || {
        Config::new().strategy(Strategy::Nztm).install().unwrap();
        assert_eq!((strategy(), htm()), (Strategy::Nztm, Htm::Off));
    });
}

#[test]
fn a_bad_value_is_named_with_the_choices_every_time() {
    let cases = [
        ("TM_STRATEGY", "phtm, hytm, nztm, stm, serial"),
        ("TM_HTM", "auto, rtm, sim, off"),
        ("TM_CONTENTION", "polka"),
        ("TM_MEMBARRIER", "on, off"),
        ("TM_RERUN", "on, off"),
        ("TM_SIM_PROFILE", "haswell"),
        ("TM_SIM_FAULTS", "spurious"),
    ];
    under(cases.map(|(name, _)| Setup::environment(&[(name, "bogus")])), |_| {
        let (name, choices) =
            cases.into_iter().find(|(name, _)| std::env::var(name).is_ok()).unwrap();
        let variable = TVar::new(String::new());
        let messages = [
            Config::new().install().unwrap_err().to_string(),
            panic_message(|| variable.set("lost".into())),
            panic_message(|| irrevocably(|| ())),
            elsewhere(|| panic_message(|| variable.get())),
        ];
        messages.iter().for_each(|message| assert_mentions(message, &[name, "bogus", choices]));
    });
}

#[test]
fn a_missing_back_end_is_refused_and_another_can_still_be_chosen() {
    with_variables(&[("TM_HTM", "rtm")], || {
        let Err(cause) = rtm_support() else { return assert_eq!(htm(), Htm::Rtm) };
        let variable = TVar::new(1);
        assert_mentions(
            &panic_message(|| variable.set(2)),
            &["`rtm`", &cause.to_string(), "sim, off"],
        );
        Config::new().htm(Htm::Off).install().unwrap();
        assert_eq!(variable.get(), 1);
    });
}

#[test]
fn limits_out_of_range_are_refused_and_change_nothing() {
    with_variables(&[], || {
        let stm = || Config::new().strategy(Strategy::Stm);
        for (config, name) in [
            (stm().hardware_attempts(17), "hardware_attempts"),
            (stm().software_attempts(0), "software_attempts"),
            (stm().software_attempts(u32::MAX), "software_attempts"),
            (stm().review_interval(Duration::MAX), "review_interval"),
            (stm().turn_length(Duration::from_secs(2)), "turn_length"),
        ] {
            assert_mentions(&config.install().unwrap_err().to_string(), &[name, "must be from"]);
        }
        assert_eq!(strategy(), Strategy::Phtm);
    });
}

#[test]
fn only_a_transaction_or_an_install_fixes_the_settings() {
    with_variables(&[], || {
        let variable = TVar::new(vec![1]);
        drop(TVar::new(vec![2]));
        assert_eq!((stats().total_commits(), current_path()), (0, None));
        Config::new().strategy(Strategy::Nztm).install().unwrap();
        assert_mentions(&Config::new().install().unwrap_err().to_string(), &["already"]);
        assert_eq!((variable.get(), strategy()), (vec![1], Strategy::Nztm));
    });
}

#[test]
fn one_of_several_racing_installs_wins() {
    with_variables(&[], || {
        let install =
            |thread: usize| Config::new().strategy(Strategy::ALL[thread]).install().is_ok();
        let won = on_threads(Strategy::ALL.len(), install);
        assert!(won.iter().zip(Strategy::ALL).all(|(won, each)| *won == (*each == strategy())));
    });
}

#[test]
fn the_extreme_limits_work() {
    let least = |config: Config| {
        let config = config.hardware_attempts(0).software_attempts(1).hardware_pause(0);
        config.review_interval(Duration::ZERO).turn_length(Duration::from_nanos(1))
    };
    let most = |config: Config| {
        let config = config.hardware_attempts(16).software_attempts(40).hardware_pause(u32::MAX);
        config.switch_phase_every(u32::MAX).turn_length(Duration::from_secs(1))
    };
    let both = |setup: Setup| [setup.clone().with("least", least), setup.with("most", most)];
    under(distinct_setups().flat_map(both), |_| {
        let count = TVar::new(0);
        on_threads(3, |_| (0..3000).for_each(|_| count.update(|count| count + 1)));
        assert_eq!(count.get(), 9000);
    });
}

#[test]
fn rerun_bodies_repeats_stray_effects_and_nothing_else() {
    under(
        plain_setups().map(|setup| setup.with("rerun", |config| config.rerun_bodies(true))),
        |_| {
            let (diary, list) = (Diary::default(), TVar::new(Vec::new()));
            for round in 1..=3 {
                let (stray, irrevocable) = (Tally::new(), Tally::new());
                atomically! { stray.next(); (*list).push(round); on_commit(diary.entry("hook")) };
                undone(|| _ = stray.next());
                atomically! { irrevocably(|| irrevocable.next()) };
                assert!(stray.get() >= 4);
                assert_eq!(
                    (irrevocable.get(), diary.take(), list.replace(vec![])),
                    (1, vec!["hook"], vec![round])
                );
            }
        },
    );
}
