//! A call outside any transaction is a whole one, whatever short way it takes.

use crate::support::software_setups;
use std::cell::Cell;
use std::hash::{Hash, Hasher};
use tm_runtime::collections::THashMap;
use tm_runtime::{Config, Htm, Strategy, atomic, restart, stats, tvar};
use tm_tests::{panic_message, quiet_panic, under, wait_until, with_config};

thread_local! {
    /// What the next comparison of keys does.
    static ON_COMPARE: Cell<Option<fn()>> = const { Cell::new(None) };
    static CLONES: Cell<usize> = const { Cell::new(0) };
}

#[derive(Debug, Eq)]
struct Text(Box<u32>);

fn text(number: u32) -> Text {
    Text(number.into())
}

impl Clone for Text {
    fn clone(&self) -> Self {
        CLONES.set(CLONES.get() + 1);
        text(*self.0)
    }
}

impl Hash for Text {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.0.hash(hasher);
    }
}

impl PartialEq for Text {
    fn eq(&self, other: &Self) -> bool {
        ON_COMPARE.take().inspect(|action| action());
        self.0 == other.0
    }
}

/// Under `phtm` its calls take the short way.
fn used_map(strategy: Strategy) -> THashMap<Text, Text> {
    let map = THashMap::with_capacity(1_000);
    // That way opens only once a background thread has registered for `membarrier`.
    wait_until(|| {
        let clones = CLONES.get();
        for key in 0..900 {
            map.remove(&text(key));
            map.insert(text(key), text(key));
            assert!(map.contains_key(&text(key)));
        }
        // The general way clones each new key.
        strategy != Strategy::Phtm || CLONES.get() - clones < 300
    });
    map
}

#[test]
fn a_keys_code_may_use_variables_restart_or_panic() {
    tvar! { static COUNT: u32 = 0; }
    fn write_and(then: fn()) {
        COUNT.set(1);
        then();
    }
    under(software_setups(), |setup| {
        let map = used_map(setup.strategy);
        let calls: [&dyn Fn(u32) -> Option<Text>; 3] =
            [&|key| map.get(&text(key)), &|key| map.insert(text(key), text(key)), &|key| {
                map.remove(&text(key))
            }];
        for (key, call) in (0..30).zip(calls.iter().cycle()) {
            ON_COMPARE.set(Some(|| write_and(|| quiet_panic("no"))));
            assert_eq!((panic_message(|| call(key)), COUNT.get()), ("no".into(), 0));
            ON_COMPARE.set(Some(|| write_and(|| restart())));
            assert_eq!((call(key), COUNT.get()), (Some(text(key)), 0));
            ON_COMPARE.set(Some(|| write_and(|| ())));
            assert_eq!(call(100 + key), Some(text(100 + key)));
            COUNT.set(0);
        }
        assert_eq!((map.len(), map.iter().len()), (880, 880));
    });
}

#[test]
fn an_irrevocable_call_by_a_keys_code_is_never_undone() {
    tvar! { static COUNT: u32 = 0; }
    #[atomic(irrevocable)]
    fn count() {
        *COUNT += 1;
    }
    under(software_setups(), |setup| {
        let map = used_map(setup.strategy);
        for key in 0..10 {
            ON_COMPARE.set(Some(count));
            assert_eq!(map.insert(text(key), text(0)), Some(text(key)));
            ON_COMPARE.set(Some(count));
            assert_eq!(map.remove(&text(key)), Some(text(0)));
        }
        assert_eq!(COUNT.get(), 20);
    });
}

#[test]
fn a_lone_thread_moves_most_entries_and_counts_each_call_once() {
    with_config(Config::new().htm(Htm::Off), || {
        let map = used_map(Strategy::Phtm);
        let (before, clones) = (stats(), CLONES.get());
        for key in 0..900 {
            assert_eq!(map.insert(text(key), text(0)), Some(text(key)));
            assert_eq!(map.remove(&text(key)), Some(text(0)));
            assert!(!map.contains_key(&text(key)));
            assert_eq!(map.insert(text(key), text(key)), None);
        }
        assert_eq!(stats().since(&before).total_commits(), 4 * 900);
        assert!(CLONES.get() - clones < 300);
    });
}
