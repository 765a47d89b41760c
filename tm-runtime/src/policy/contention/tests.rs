use super::Decision::{AbortOwner, AbortSelf};
use super::*;
use ContentionManager as Choice;

const NOBODY: Contender = Contender { karma: 0, born: UNBORN, waiting: false };

/// The waits of a duel with an owner that never moves, and how it ends.
fn play(choice: Choice, me: Contender, owner: Contender, gave_way: bool) -> (Vec<u32>, Decision) {
    let mut waits = Vec::new();
    loop {
        let duel = Duel { me, owner, round: waits.len() as u32, gave_way_last_time: gave_way };
        match manager(choice).decide(&duel) {
            Decision::Wait(pauses) if waits.len() < 1000 => waits.push(pauses),
            end => return (waits, end),
        }
    }
}

fn with_karma(karma: u64) -> Contender {
    Contender { karma, ..NOBODY }
}

fn born(born: u64) -> Contender {
    Contender { born, ..NOBODY }
}

#[test]
fn every_manager_gets_past_a_stopped_owner() {
    let mighty = Contender { karma: 1 << 40, born: 0, waiting: false };
    for choice in Choice::ALL {
        let (waits, end) = play(*choice, NOBODY, mighty, true);
        assert_eq!(end, AbortOwner, "{choice}");
        assert!(waits.iter().sum::<u32>() < 10_000, "{choice}");
    }
}

#[test]
fn polite_backs_off_whoever_it_meets() {
    let (waits, end) = play(Choice::Polite, with_karma(99), NOBODY, false);
    assert_eq!((&waits[..3], waits.len(), end), (&[32, 64, 128][..], 8, AbortOwner));
}

#[test]
fn karma_and_polka_wait_out_the_difference() {
    let duel = |choice, mine, theirs| play(choice, with_karma(mine), with_karma(theirs), false);
    assert_eq!(duel(Choice::Karma, 5, 7), (vec![32, 32, 32], AbortOwner));
    assert_eq!(duel(Choice::Polka, 5, 7), (vec![32, 64, 128], AbortOwner));
    assert_eq!(duel(Choice::Karma, 8, 7), (vec![], AbortOwner));
    assert_eq!(duel(Choice::Polka, 8, 7), (vec![], AbortOwner));
}

#[test]
fn kindergarten_takes_turns() {
    assert_eq!(play(Choice::Kindergarten, NOBODY, NOBODY, false), (vec![32; 4], AbortSelf));
    assert_eq!(play(Choice::Kindergarten, NOBODY, NOBODY, true), (vec![], AbortOwner));
}

#[test]
fn the_older_wins_and_only_timestamp_spares_a_waiting_elder() {
    let waiting_elder = Contender { waiting: true, ..born(1) };
    for choice in [Choice::Timestamp, Choice::Greedy, Choice::Serializer] {
        assert_eq!(play(choice, born(1), born(2), false), (vec![], AbortOwner));
        assert_eq!(play(choice, born(2), born(1), false).0.len(), 64);
        let spared = !play(choice, born(2), waiting_elder, false).0.is_empty();
        assert_eq!(spared, choice == Choice::Timestamp);
    }
}

#[test]
fn only_the_serializer_forgets_its_age() {
    assert_eq!(manager(Choice::Timestamp).birth(), Birth::AfterWrites(0));
    assert_eq!(manager(Choice::Greedy).birth(), Birth::AfterWrites(0));
    assert_eq!(manager(Choice::Serializer).birth(), Birth::EveryAttempt);
}

#[test]
fn two_phase_is_timid_until_it_has_written_enough() {
    assert_eq!(manager(Choice::TwoPhase).birth(), Birth::AfterWrites(10));
    assert_eq!(play(Choice::TwoPhase, NOBODY, NOBODY, false), (vec![], AbortSelf));
    assert_eq!(play(Choice::TwoPhase, born(5), NOBODY, false), (vec![], AbortOwner));
    assert_eq!(play(Choice::TwoPhase, born(5), born(4), false).0.len(), 64);
}
