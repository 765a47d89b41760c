//! Invariants that hold while threads work at once, under every setup.

use crate::support::{for_both_maps, sorted};
use tm_runtime::atomically;
use tm_runtime::collections::TQueue;
use tm_tests::{everywhere, on_threads};

for_both_maps! {
    fn growth_and_shrinkage_lose_nothing() {
        everywhere(|| {
            let map = Map::new();
            on_threads(3, |thread| {
                let keys = || (thread..2_400).step_by(3);
                keys().for_each(|key| assert_eq!(map.insert(key, key), None));
                for key in keys().filter(|key| key % 50 != 0) {
                    assert_eq!(map.remove(&key), Some(key));
                }
            });
            assert_eq!(sorted(map.keys()), Vec::from_iter((0..2_400).step_by(50)));
            assert_eq!(map.len(), 48);
        });
    }

    fn a_snapshot_sees_each_token_once() {
        everywhere(|| {
            let map: Map<_, _> = (0..60).map(|token| (token, token.to_string())).collect();
            let tokens = sorted(map.values());
            on_threads(3, |thread| {
                let mut random = fastrand::Rng::with_seed(thread as u64);
                for _ in 0..400 {
                    let (from, to) = (random.usize(..150), random.usize(..150));
                    atomically! {
                        if !map.contains_key(&to) && let Some(token) = map.remove(&from) {
                            map.insert(to, token);
                        }
                    };
                    if from % 16 == 0 {
                        assert_eq!((sorted(map.values()), map.len()), (tokens.clone(), 60));
                    }
                }
            });
        });
    }

    fn no_update_is_lost() {
        everywhere(|| {
            let map = Map::<usize, usize>::new();
            on_threads(3, |_| (0..600).for_each(|turn| map.upsert(turn % 40, || 0, |sum| *sum += 1)));
            assert_eq!(Vec::from_iter(map.values()), [45; 40]);
        });
    }
}

#[test]
fn a_queue_delivers_each_item_once_and_in_its_producers_order() {
    everywhere(|| {
        let queue = TQueue::bounded(5);
        let taken = on_threads(4, |thread| {
            if thread < 2 {
                (0..300).for_each(|number| queue.push((thread, number)));
                return Vec::new();
            }
            let take =
                |_| atomically! { (queue.len() <= 5).then(|| queue.pop()).expect("overfull") };
            (0..300).map(take).collect()
        });
        for (items, producer) in taken.iter().flat_map(|items| [(items, 0), (items, 1)]) {
            assert!(items.iter().filter(|item| item.0 == producer).is_sorted());
        }
        let expected = (0..2).flat_map(|producer| (0..300).map(move |number| (producer, number)));
        assert_eq!(sorted(taken.concat()), Vec::from_iter(expected));
    });
}
