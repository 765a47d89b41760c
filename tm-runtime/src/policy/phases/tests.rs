use super::*;

const STEP: u64 = 100 * MICROSECOND;

/// Drives a governor with a load that depends on the phase, and returns the phase of each step.
fn follow(
    governor: &mut Governor,
    steps: std::ops::Range<u64>,
    load: impl Fn(Phase) -> Window,
) -> Vec<Phase> {
    let step = |step| {
        let window = Window { length: STEP, ..load(governor.phase()) };
        let next = governor.review(step * STEP, &window);
        if next != governor.phase() {
            governor.note_switch(step * STEP, next);
        }
        next
    };
    steps.map(step).collect()
}

fn starting_in(phase: Phase, limits: Limits, has_hardware: bool) -> Governor {
    let mut governor = Governor::new(limits, has_hardware);
    governor.note_switch(0, phase);
    governor
}

fn share(phases: &[Phase], phase: Phase) -> f64 {
    phases.iter().filter(|each| **each == phase).count() as f64 / phases.len() as f64
}

fn crowd(in_software: u64, in_turns: u64) -> impl Fn(Phase) -> Window {
    move |phase| Window {
        has_company: true,
        busy_threads: 2,
        writing_commits: if phase == Phase::Turns { in_turns } else { in_software },
        ..Window::default()
    }
}

#[test]
fn a_lone_thread_gets_the_sequential_phase() {
    let mut governor = starting_in(Phase::Software, Limits::default(), false);
    assert_eq!(follow(&mut governor, 1..3, |_| Window::default()), [Phase::Solo; 2]);
}

#[test]
fn a_frequent_visitor_does_not_make_it_thrash() {
    let mut governor = starting_in(Phase::Software, Limits::default(), false);
    let mut entries = 0;
    for step in 1..10_000 {
        if follow(&mut governor, step..step + 1, |_| Window::default()) == [Phase::Solo] {
            entries += 1;
            governor.note_switch(step * STEP + STEP / 2, Phase::Software);
        }
    }
    assert!((10..50).contains(&entries), "{entries} entries in a second");
}

#[test]
fn turns_are_kept_only_while_they_are_faster() {
    let mut governor = starting_in(Phase::Software, Limits::default(), false);
    assert!(share(&follow(&mut governor, 1..10_000, crowd(1000, 3000)), Phase::Turns) > 0.98);
    assert!(share(&follow(&mut governor, 10_000..20_000, crowd(1000, 900)), Phase::Turns) < 0.02);
    assert!(share(&follow(&mut governor, 20_000..40_000, crowd(1000, 3000)), Phase::Turns) > 0.7);
}

#[test]
fn turns_are_not_tried_where_they_cannot_gain_or_are_forbidden() {
    let mut governor = starting_in(Phase::Software, Limits::default(), false);
    assert_eq!(share(&follow(&mut governor, 1..1000, crowd(90_000, 9000)), Phase::Software), 1.0);
    let mut governor = starting_in(Phase::Software, Limits::default(), false);
    assert_eq!(share(&follow(&mut governor, 1..1000, crowd(10, 3000)), Phase::Software), 1.0);
    let forbidden = Limits { turn_length: 0, ..Limits::default() };
    let mut governor = starting_in(Phase::Software, forbidden, false);
    assert_eq!(share(&follow(&mut governor, 1..1000, crowd(1000, 3000)), Phase::Software), 1.0);
}

#[test]
fn a_trial_that_holds_up_a_crowd_ends_at_once() {
    let trial_steps = |busy_threads| {
        let mut governor = starting_in(Phase::Software, Limits::default(), false);
        let load = |phase| Window { busy_threads, ..crowd(10_000, 1000)(phase) };
        follow(&mut governor, 1..40, load).iter().filter(|phase| **phase == Phase::Turns).count()
    };
    assert_eq!([2, 64].map(trial_steps), [10, 1]);
}

#[test]
fn a_jam_leads_from_hardware_to_turns_however_slow_it_is() {
    let jam = |phase| Window {
        busy_threads: 64,
        stood_back: if phase == Phase::Turns { 0 } else { 60 * STEP },
        ..crowd(10, 3000)(phase)
    };
    let phases = follow(&mut starting_in(Phase::Hybrid, Limits::default(), true), 1..10_000, jam);
    assert_eq!(phases[..2], [Phase::Software, Phase::Turns]);
    assert!(share(&phases, Phase::Turns) > 0.98);
}

fn commits(in_hardware: u64, outside: u64) -> impl Fn(Phase) -> Window {
    move |phase| {
        let hardware_commits = if phase.path().is_hardware() { in_hardware } else { 0 };
        let writing_commits = in_hardware + outside;
        Window {
            has_company: true,
            writing_commits,
            hardware_commits,
            fallback_commits: writing_commits - hardware_commits,
            ..Window::default()
        }
    }
}

#[test]
fn hardware_is_judged_by_its_share_however_many_commit() {
    let after =
        |load| follow(&mut starting_in(Phase::Hybrid, Limits::default(), true), 1..2000, load);
    assert!(share(&after(commits(200, 100_000)), Phase::Software) > 0.8);
    assert_eq!(after(commits(100_000, 10))[0], Phase::Hardware);
    assert_eq!(share(&after(commits(100_000, 1000)), Phase::Hybrid), 1.0);
}

#[test]
fn hardware_is_left_when_it_fails_and_taken_up_again() {
    let mut governor = starting_in(Phase::Hybrid, Limits::default(), true);
    assert_eq!(share(&follow(&mut governor, 1..1000, commits(90, 10)), Phase::Hybrid), 1.0);
    assert!(share(&follow(&mut governor, 1000..9000, commits(0, 100)), Phase::Software) > 0.9);
    assert_eq!(follow(&mut governor, 9000..9400, commits(100, 0)).last(), Some(&Phase::Hardware));
}

#[test]
fn a_lone_thread_leaves_real_hardware_but_not_the_emulator() {
    let after = |tests_hardware| {
        let alone = |_| Window { tests_hardware, ..Window::default() };
        follow(&mut Governor::new(Limits::default(), true), 1..9, alone)
    };
    assert_eq!((after(false), after(true)), (vec![Phase::Solo; 8], vec![Phase::Hardware; 8]));
}

#[test]
fn a_thread_that_was_alone_finds_hardware_again_when_others_come() {
    let mut governor = starting_in(Phase::Hybrid, Limits::default(), true);
    assert_eq!(follow(&mut governor, 1..2, |_| Window::default()), [Phase::Solo]);
    assert_eq!(governor.shared_phase(2 * STEP), Phase::Hybrid);
}

#[test]
fn a_phase_that_made_somebody_wait_long_is_not_tried_again_soon() {
    let mut governor = starting_in(Phase::Software, Limits::default(), false);
    governor.note_wait(0, 20 * MILLISECOND);
    let alone = |_| Window::default();
    assert_eq!(share(&follow(&mut governor, 1..10_000, alone), Phase::Software), 1.0);
    assert_eq!(
        share(&follow(&mut governor, 10_000..19_000, crowd(1000, 3000)), Phase::Software),
        1.0
    );
    assert_eq!(follow(&mut governor, 20_000..20_001, alone), [Phase::Solo]);
}
