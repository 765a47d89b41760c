//! The pause that lets a collector catch up with a growing chain.

use super::process::under;
use super::{PLAIN, commit, without_hardware};
use crate::memory::reclaim::lull::{self, Lull};
use crate::{Strategy, TVar};
use std::thread;
use std::time::{Duration, Instant};

#[test]
fn a_thread_that_notices_late_still_gives_way_and_then_goes_on() {
    under(without_hardware(&[Strategy::Phtm, Strategy::Stm, Strategy::Nztm]), || {
        let length = Duration::from_nanos(lull::LENGTH);
        let link = TVar::new(String::new());
        commit(PLAIN, || link.set("first".into()));
        let mut of_a_stopped_collector = Lull::default();
        of_a_stopped_collector.keep_up();
        thread::sleep(2 * length);
        let noticed = Instant::now();
        commit(PLAIN, || link.set("next".into()));
        assert!(noticed.elapsed() >= length && !lull::is_asked_for());
    });
}
