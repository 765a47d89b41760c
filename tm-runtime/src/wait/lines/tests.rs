//! The order of turns, with no threads and no clock.

use super::*;

const ADDRESS: usize = 8;

/// Waiters for one variable, numbered by their tickets.
struct Room {
    lines: Lines,
    sleepers: BTreeMap<u64, Sleeper>,
    site: fn(u64) -> usize,
}

impl Room {
    fn of(seen: impl IntoIterator<Item = Option<u64>>) -> Self {
        Self::at_sites(|ticket| ticket as usize, seen)
    }

    fn at_sites(site: fn(u64) -> usize, seen: impl IntoIterator<Item = Option<u64>>) -> Self {
        let mut room = Self { lines: Lines::new(), sleepers: BTreeMap::new(), site };
        (0..).zip(seen).for_each(|(ticket, seen)| room.join(ticket, seen));
        room
    }

    fn seen(&self, ticket: u64, word: Option<u64>) -> Seen {
        word.map_or(Seen::By(Kind::of((self.site)(ticket), [].into_iter())), Seen::Word)
    }

    fn join(&mut self, ticket: u64, seen: Option<u64>) {
        let sleeper = *self.sleepers.entry(ticket).or_insert_with(Sleeper::new);
        self.lines.join((ADDRESS, ticket), self.seen(ticket, seen), sleeper);
    }

    fn leave(&mut self, ticket: u64) -> Option<Turn> {
        self.sleepers.remove(&ticket).unwrap().release();
        self.lines.leave((ADDRESS, ticket))
    }

    /// Makes a change, and lists all who are then awake.
    fn after(&mut self, change: impl FnOnce(&mut Lines, &mut WakeUps) -> bool) -> Vec<u64> {
        let mut wake_ups = WakeUps::default();
        change(&mut self.lines, &mut wake_ups);
        wake_ups.fire();
        let awake = self.sleepers.iter().filter(|(_, sleeper)| sleeper.is_woken());
        awake.map(|(ticket, _)| *ticket).collect()
    }

    fn write(&mut self, word: Option<u64>) -> Vec<u64> {
        self.after(|lines, wake_ups| lines.note_write(ADDRESS, (Writer(1), word), 1, wake_ups))
    }

    fn pass(&mut self, turn: Option<Turn>, outcome: Outcome) -> Vec<u64> {
        self.after(|lines, wake_ups| turn.is_some_and(|turn| lines.pass(turn, outcome, wake_ups)))
    }

    fn decline(&mut self, ticket: u64, seen: Option<u64>) -> Vec<u64> {
        let turn = self.leave(ticket);
        self.join(ticket, seen);
        self.pass(turn, Outcome::Declined(self.seen(ticket, seen)))
    }

    /// The waiter writes the variable, and its call ends.
    fn succeed(&mut self, ticket: u64) -> Vec<u64> {
        let turn = self.leave(ticket);
        self.after(|lines, wake_ups| lines.note_write(ADDRESS, (Writer(2), None), 1, wake_ups));
        self.pass(turn, Outcome::Done(Writer(2)))
    }

    /// Reruns whoever is awake, until nobody is. Only the first who is `wanted` succeeds.
    fn settle(&mut self, mut awake: Vec<u64>, wanted: impl Fn(u64) -> bool) -> (usize, bool) {
        let (mut reruns, mut is_taken) = (0, false);
        while let Some(&ticket) = awake.first() {
            let takes = !is_taken && wanted(ticket);
            awake = if takes { self.succeed(ticket) } else { self.decline(ticket, None) };
            (reruns, is_taken) = (reruns + 1, is_taken | takes);
        }
        (reruns, is_taken)
    }

    fn job(&mut self, wanted: impl Fn(u64) -> bool) -> (usize, bool) {
        let awake = self.write(None);
        self.settle(awake, wanted)
    }
}

#[test]
fn a_job_that_is_taken_wakes_only_the_oldest() {
    let mut room = Room::of([Some(0); 100]);
    for ticket in 0..100 {
        assert_eq!(room.write(Some(1)), [ticket]);
        let turn = room.leave(ticket);
        assert_eq!(room.write(Some(0)), [0; 0]);
        assert_eq!(room.pass(turn, Outcome::Left), [0; 0]);
    }
    assert_eq!((room.lines.len(), room.lines.lines.len()), (0, 0));
}

#[test]
fn one_rerun_speaks_for_all_who_saw_the_same_word() {
    let mut room = Room::of([Some(0), Some(0), Some(7), Some(0)]);
    assert_eq!(room.write(None), [0]);
    assert_eq!(room.decline(0, Some(0)), [2]);
    assert_eq!(room.decline(2, Some(0)), [0; 0]);
}

#[test]
fn a_word_that_may_be_out_of_date_speaks_for_nobody() {
    let mut room = Room::of([Some(0); 4]);
    room.write(None);
    let turn = room.leave(0);
    room.join(0, Some(0));
    assert_eq!(room.write(None), [0]);
    assert_eq!(room.pass(turn, Outcome::Declined(Seen::Word(0))), [0, 1, 2]);
}

#[test]
fn one_that_declines_keeps_its_place_and_one_that_leaves_passes_the_turn() {
    let mut room = Room::of([None; 6]);
    assert_eq!(room.write(None), [0]);
    assert_eq!(room.decline(0, None), [1, 2]);
    let turn = room.leave(1);
    assert_eq!(room.pass(turn, Outcome::Left), [2, 3, 4]);
    assert_eq!(room.write(None), [0, 2, 3, 4]);
}

#[test]
fn patrols_call_ever_more_while_nobody_stirs() {
    let mut room = Room::of([None; 30]);
    room.write(None);
    assert_eq!([(); 5].map(|()| room.after(Lines::patrol).len()), [1, 2, 6, 22, 30]);
    assert!(!room.lines.patrol(&mut WakeUps::default()));
}

#[test]
fn consumers_of_a_heap_value_are_passed_over_but_other_kinds_are_not() {
    let mut room = Room::at_sites(|ticket| usize::from(ticket == 50), [None; 100]);
    let reruns = [(); 5].map(|()| room.job(|_| true).0);
    assert_eq!(reruns, [100, 99, 3, 3, 3]);
    assert_eq!(room.job(|ticket| ticket == 50), (3, true));
}

#[test]
fn one_that_was_wrongly_passed_over_is_called_by_a_patrol_and_ends_the_guessing() {
    let mut room = Room::at_sites(|_| 0, [None; 100]);
    (0..3).for_each(|_| _ = room.job(|_| true));
    assert_eq!(room.job(|ticket| ticket == 50), (1, false));
    assert_eq!([(); 4].map(|()| room.after(Lines::patrol).len()), [0; 4]);
    let awake = room.after(Lines::patrol);
    assert!(room.settle(awake, |ticket| ticket == 50).1);
    (0..40).for_each(|_| _ = room.job(|_| true));
    assert!(room.job(|ticket| ticket == 99).1);
    assert!(!room.lines.patrol(&mut WakeUps::default()));
}

#[test]
fn waiters_that_want_different_things_are_never_passed_over() {
    let mut room = Room::at_sites(|_| 0, [None; 100]);
    let order = [0, 1, 60].into_iter().chain(2..30).chain([99, 70]);
    assert!(order.into_iter().all(|wanted| room.job(|ticket| ticket == wanted).1));
}

#[test]
fn a_job_that_arrives_during_a_rerun_is_no_surprise() {
    let mut room = Room::at_sites(|_| 0, [None; 100]);
    room.write(None);
    room.decline(0, None);
    let turn = room.leave(1);
    room.write(None);
    room.after(|lines, wake_ups| lines.note_write(ADDRESS, (Writer(2), None), 1, wake_ups));
    let awake = room.pass(turn, Outcome::Done(Writer(2)));
    room.settle(awake, |_| false);
    assert_eq!([(); 2].map(|()| room.job(|_| true).0), [99, 2]);
}

/// Writes, reruns and cancellations in any order. Once the reruns end, all have seen the last word.
#[test]
fn nobody_sleeps_through_a_change() {
    for seed in 1..=150_u64 {
        let mut state = seed;
        let mut below = |bound: u64| {
            state = state.wrapping_mul(0x5851_F42D_4C95_7F2D).wrapping_add(1);
            (state >> 33) % bound
        };
        let (mut room, mut word, mut awake) = (Room::at_sites(|_| 0, []), 0, Vec::new());
        let (mut seen, mut running) = (BTreeMap::new(), Vec::new());
        for step in 0.. {
            let is_ending = step >= 300;
            match if is_ending { 3 + below(2) } else { below(5) } {
                0 => running.push((step, None)),
                1 => {
                    word = below(3);
                    awake = room.write((below(2) == 0).then_some(word));
                }
                2 => {
                    let Some(&ticket) = room.sleepers.keys().nth(below(4) as usize) else {
                        continue;
                    };
                    if seed % 2 == 0 || room.sleepers.len() > 14 {
                        let turn = room.leave(ticket);
                        awake = room.pass(turn, Outcome::Left);
                    }
                }
                3 if !awake.is_empty() => {
                    let ticket = awake.remove(below(awake.len() as u64) as usize);
                    running.push((ticket, room.leave(ticket)));
                }
                _ if !running.is_empty() => {
                    let (ticket, turn) = running.remove(below(running.len() as u64) as usize);
                    let (known, stays) =
                        ((seed % 2 == 0 && below(8) != 0).then_some(word), below(4) != 0);
                    if stays {
                        seen.insert(ticket, word);
                        room.join(ticket, known);
                    }
                    let declined = Outcome::Declined(room.seen(ticket, known));
                    awake =
                        room.pass(turn, if stays { declined } else { Outcome::Done(Writer(1)) });
                }
                _ if is_ending && awake.is_empty() => {
                    if room.lines.lines.values().all(|line| !line.likeness.needs_patrol()) {
                        break;
                    }
                    awake = room.after(Lines::patrol);
                }
                _ => {}
            }
        }
        assert!(room.sleepers.keys().all(|ticket| seen[ticket] == word), "seed {seed}");
    }
}
