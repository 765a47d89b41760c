//! A clash in a branch compiles, with a warning, and panics only if it runs.

#![allow(deprecated, clippy::all, clippy::pedantic, clippy::nursery)]

use std::panic::{AssertUnwindSafe, catch_unwind};
use tm_runtime::{TVar, atomic};

trait Head {
    fn head(&mut self) -> Option<&mut u32>;
}

impl Head for Vec<u32> {
    fn head(&mut self) -> Option<&mut u32> {
        self.first_mut()
    }
}

/// Tests that each body makes `[2]` of `[1]`, unless it takes the branch that clashes.
macro_rules! clashes {
    ($($name:ident($list:ident, $clashes:ident) $body:block)*) => {$(
        #[test]
        fn $name() {
            #[atomic]
            fn body($list: &TVar<Vec<u32>>, $clashes: bool) $body
            let list = TVar::new(vec![1]);
            let panic = catch_unwind(AssertUnwindSafe(|| body(&list, true))).unwrap_err();
            assert!(panic.downcast_ref::<String>().unwrap().contains("already mutably borrowed"));
            body(&list, false);
            assert_eq!(list.get(), [2]);
        }
    )*};
}

clashes! {
    in_an_if(list, clashes) {
        let all = &mut *list;
        if clashes {
            (*list).clear();
        }
        all[0] += 1;
    }
    through_a_second_name(list, clashes) {
        let all = &mut *list;
        let first = &mut all[0];
        if clashes {
            (*list).clear();
        }
        *first += 1;
    }
    before_a_break(list, clashes) {
        let first = (*list).first_mut().unwrap();
        while clashes {
            *list = Vec::new();
            break;
        }
        *first += 1;
    }
    after_an_early_return(list, clashes) {
        let all = &mut *list;
        if !clashes {
            return all[0] += 1;
        }
        (*list).clear();
        all.push(1);
    }
    in_a_loop_over_the_value(list, clashes) {
        for item in &mut *list {
            *item += 1;
            if clashes {
                (*list).push(0);
            }
        }
    }
    in_a_macro_that_may_be_off(list, clashes) {
        macro_rules! debug {
            ($value:expr) => { if clashes { $value.to_string(); } };
        }
        if let Some(first) = (*list).get_mut(0) {
            debug!((*list).len());
            *first += 1;
        }
    }
    beside_a_borrow_from_a_users_method(list, clashes) {
        if let Some(first) = (*list).head() {
            if clashes {
                (*list).clear();
            }
            *first += 1;
        }
    }
    in_a_closure_for_the_values_method(list, clashes) {
        (*list).retain_mut(|item| {
            *item += 1;
            !clashes || (*list).is_empty()
        });
    }
}

#[test]
fn a_branch_that_leaves_the_borrow_behind_may_use_the_variable() {
    #[atomic]
    fn body(list: &TVar<Vec<u32>>, way: u32) {
        for _ in 0..1 {
            let list_again = &mut *list;
            match way {
                0 => return (*list).push(0),
                1 => {
                    (*list).push(1);
                    continue;
                }
                _ => {}
            }
            list_again.push(2);
            if way == 2 {
                (*list).push(3);
            }
        }
    }
    let list = TVar::new(Vec::new());
    (0..3).for_each(|way| body(&list, way));
    assert_eq!(list.get(), [0, 1, 2, 3]);
}
