//! The ways to reach a variable.

use std::cell::RefCell;
use std::collections::HashMap;
use std::rc::Rc;
use std::sync::{Arc, LazyLock, RwLock};
use tm_runtime::{TArray, TVar, atomic, atomically, tvar};

#[derive(Clone)]
struct Account {
    balance: TVar<i32>,
}

fn account(balance: i32) -> Account {
    Account { balance: TVar::new(balance) }
}

#[test]
fn behind_references_and_smart_pointers() {
    #[atomic]
    fn bump(once: &TVar<i32>, twice: &&TVar<i32>, shared: Arc<TVar<i32>>, owned: TVar<i32>) {
        *once += 1;
        **twice += 1;
        **shared += 1;
        *owned += 1;
        let (boxed, counted) = (Box::new(owned.clone()), Rc::new(owned.clone()));
        **boxed += 1;
        **counted = **counted + **boxed;
        let unique = &mut owned.clone();
        **unique += 1;
    }
    let n = TVar::new(0);
    bump(&n, &&n, Arc::new(n.clone()), n.clone());
    assert_eq!(n.get(), 11);
}

#[test]
fn behind_pointers_of_unseen_type() {
    let n = TVar::new(0);
    let (twice, shared, boxed) = (&&n, Arc::new(n.clone()), Box::new(n.clone()));
    let (cell, lock) = (RefCell::new(n.clone()), RwLock::new(account(0)));
    let seen = atomically! {
        **twice += 1;
        **shared += 1;
        **boxed = **boxed + 1;
        **cell.borrow() += 1;
        let guard = lock.read().unwrap();
        *(*guard).balance = **shared;
        *guard.balance
    };
    assert_eq!((seen, n.get()), (4, 4));
}

#[test]
fn in_fields_and_collections() {
    let (plain, shared) = (account(1), Arc::new(account(2)));
    let (list, map) = (vec![account(3)], HashMap::from([("k", TVar::new(4))]));
    let pair = (TVar::new(5), Some(TVar::new(6)));
    let sum = atomically! {
        *plain.balance += 10;
        *shared.balance += 10;
        *list[0].balance += 10;
        *map["k"] += 10;
        *pair.0 += 10;
        *pair.1.as_ref().unwrap() += 10;
        *plain.balance + *shared.balance + *list[0].balance + *map["k"] + *pair.0
    };
    assert_eq!((sum, pair.1.unwrap().get()), (65, 16));
}

#[test]
fn in_another_variable() {
    let inner = TVar::new(1);
    let (handle, accounts) = (TVar::new(inner.clone()), TVar::new(vec![account(5)]));
    atomically! {
        **handle += 1;
        **handle = **handle * 2;
        *(*accounts)[0].balance += **handle;
        *handle = (*accounts)[0].balance.clone();
        **handle += 1;
    };
    assert_eq!((inner.get(), accounts.get()[0].balance.get()), (4, 10));
}

#[test]
fn writing_through_a_handle_only_reads_its_holder() {
    struct Counted(TVar<Vec<i32>>);
    impl Clone for Counted {
        fn clone(&self) -> Self {
            panic!("the holder was opened for writing")
        }
    }
    let list = TVar::new(vec![]);
    let holder = TVar::new(Counted(list.clone()));
    atomically! {
        *(*holder).0 = vec![1];
        (*(*holder).0).push(2);
        (*(*holder).0)[0] += 5;
    };
    assert_eq!(list.get(), [6, 2]);
}

#[test]
fn along_a_linked_list() {
    #[derive(Clone)]
    struct Node(i32, Link);
    type Link = TVar<Option<Arc<Node>>>;
    #[atomic]
    fn append(head: &Link, value: i32) -> i32 {
        let (mut link, mut sum) = (head.clone(), 0);
        while let Some(node) = (*link).clone() {
            sum += node.0;
            link = node.1.clone();
        }
        *link = Some(Arc::new(Node(value, TVar::new(None))));
        sum
    }
    let head = TVar::new(None);
    assert_eq!([1, 2, 3].map(|value| append(&head, value)), [0, 1, 3]);
}

#[test]
fn a_handle_may_be_replaced_or_moved_right_after_a_read() {
    #[derive(Clone)]
    struct Node(i32, Option<TVar<Node>>);
    let list = TVar::new(Node(1, Some(TVar::new(Node(2, None)))));
    let (value, last) = atomically! {
        let mut at = list.clone();
        at = (*at).1.clone().unwrap();
        let mut all = vec![at];
        all.push(TVar::new(Node((*all[0]).0 + 1, None)));
        let last = all.remove(1);
        ((*last).0, last)
    };
    assert_eq!((value, last.get().0), (3, 3));
}

#[test]
fn array_elements() {
    let (cells, index): (TArray<usize>, _) = ((0..4).collect(), TVar::new(2));
    atomically! {
        *cells[0] = 3;
        *cells[*index] += *cells[*cells[0]];
        *cells[*cells[1]] = 9;
        for cell in cells.iter().skip(3) {
            *cell *= 2;
        }
    };
    assert_eq!([0, 1, 2, 3].map(|at| cells[at].get()), [3, 9, 5, 6]);
}

#[test]
fn statics() {
    tvar! {
        static HITS: u64 = 1;
        static NAMES: Vec<&'static str> = Vec::new();
    }
    static LAZY: LazyLock<TVar<u64>> = LazyLock::new(|| TVar::new(5));
    #[atomic]
    fn hit(name: &'static str) -> u64 {
        *HITS += **LAZY;
        **LAZY = 0;
        (*NAMES).push(name);
        *HITS
    }
    assert_eq!((hit("a"), hit("b"), NAMES.get()), (6, 6, vec!["a", "b"]));
}

#[test]
fn temporaries() {
    let (n, list) = (TVar::new(1), TVar::new(vec![1]));
    let seen = atomically! {
        *n.clone() += 1;
        *n.clone() = *n.clone() * 2;
        *if *n > 0 { &n } else { unreachable!() } += 1;
        (*list.clone()).push(*account(7).balance);
        let kept = &*list.clone();
        kept.len() + *TVar::new(10)
    };
    assert_eq!((seen, n.get(), list.get()), (12, 5, vec![1, 7]));
}

#[test]
fn a_let_keeps_everything_on_the_way_to_its_borrow() {
    let (n, boxed) = (TVar::new(1), TVar::new(Box::new(1)));
    let accounts = TVar::new(vec![Account { balance: n.clone() }]);
    atomically! {
        {
            let (sum, inner) = (*n, &*boxed);
            let balance = &mut *(*accounts)[0].balance;
            *balance += sum + **inner;
        }
        let number = &mut *n.clone();
        let inner = &mut **boxed;
        *inner += *number;
        *number = 0;
    };
    assert_eq!((n.get(), *boxed.get()), (0, 4));
}

#[test]
fn closures_and_iterator_chains() {
    let all = [3, 0, 4].map(TVar::new);
    let seen = atomically! {
        let bump = |by: i32| *all[1] += by;
        bump(1);
        all.iter().filter(|each| **each > 1).for_each(|each| *each *= 2);
        let mut sorted: Vec<_> = all.iter().collect();
        sorted.sort_by_key(|each| **each);
        let owned: i32 = all.clone().into_iter().map(|each| *each).sum();
        let local = TVar::new(1);
        let moved = move || *local + 1;
        (sorted.into_iter().map(|each| *each).collect::<Vec<_>>(), owned, moved())
    };
    assert_eq!(seen, (vec![1, 6, 8], 15, 2));
}

#[test]
fn a_block_may_end_in_its_own_variable() {
    #[atomic]
    fn fresh() -> usize {
        let inner = {
            let n = TVar::new(1);
            *n + 1
        };
        let text = TVar::new("abc".to_owned());
        (*text).to_uppercase().len() + inner
    }
    assert_eq!(fresh(), 5);
}

#[test]
fn deep_nesting_compiles_in_reasonable_time() {
    let a: TArray<usize> = [1, 0].into_iter().collect();
    let n = TVar::new(0);
    let r = &&&&&&&&&&&&&&&&&&&&&&&&n;
    atomically! {
        *a[*a[*a[*a[*a[*a[*a[*a[*a[*a[*a[*a[*a[*a[*a[*a[*a[*a[*a[*a[*a[0]]]]]]]]]]]]]]]]]]]]] = 7;
        ************************r = ************************r + 1;
    };
    assert_eq!((a[0].get(), n.get()), (7, 1));
}
