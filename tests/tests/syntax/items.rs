//! The attribute on each kind of function, and what it leaves as it is.

use std::fmt::{self, Display};
use tm_runtime::{TVar, atomic};

#[test]
fn generic_functions() {
    #[atomic]
    fn fill<'a, T, const N: usize>(all: &'a [TVar<T>; N], value: T) -> &'a TVar<T>
    where
        T: Clone + Send + Sync + 'static,
    {
        for each in all {
            *each = value.clone();
        }
        &all[N - 1]
    }
    assert_eq!(fill(&[1, 2].map(TVar::new), 5).get(), 5);
    assert_eq!(fill(&[TVar::new(String::new())], "a".into()).get(), "a");
}

#[test]
fn trait_methods() {
    trait Counter {
        type Step: Into<i32> + Clone;
        fn cell(&self) -> &TVar<i32>;
        fn reset(&self);

        #[atomic]
        fn add(&self, step: Self::Step) -> i32 {
            *self.cell() += step.into();
            *self.cell()
        }
    }
    impl Counter for TVar<i32> {
        type Step = u8;
        fn cell(&self) -> &TVar<i32> {
            self
        }

        #[atomic]
        fn reset(&self) {
            *self = 10;
        }
    }
    let counter: &dyn Counter<Step = u8> = &TVar::new(0);
    counter.reset();
    assert_eq!(counter.add(2), 12);
}

#[test]
fn an_irrevocable_method_may_implement_any_signature() {
    struct Shown(TVar<i32>);
    impl Display for Shown {
        #[atomic(irrevocable, read_only)]
        fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
            write!(out, "<{}>", *self.0)
        }
    }
    assert_eq!(Shown(TVar::new(1)).to_string(), "<1>");
}

#[test]
#[expect(clippy::deref_addrof)]
fn nested_items_are_left_alone() {
    #[atomic]
    fn outer(n: &TVar<i32>) -> TVar<i32> {
        const LENGTH: usize = *&2;
        fn handle(n: &TVar<i32>) -> TVar<i32> {
            (*n).clone()
        }
        #[atomic]
        fn inner(n: &TVar<i32>) {
            *n += 1;
        }
        for _ in [0; *&LENGTH] {
            inner(n);
        }
        *n += const { *&10 };
        handle(n)
    }
    assert_eq!(outer(&TVar::new(0)).get(), 12);
}

#[test]
#[expect(clippy::mixed_attributes_style)]
fn attributes_and_qualifiers_stay() {
    /// A lint would fire if either `expect` were lost.
    #[atomic]
    #[expect(non_snake_case)]
    extern "C" fn Shouted(n: &TVar<i32>, #[cfg(any())] absent: Missing) -> i32 {
        #![expect(unused_variables)]
        let spare = 0;
        #[cfg(any())]
        {
            *n = absent;
        }
        #[cfg(any())]
        (*n).missing(*n);
        *n
    }
    let pointer: extern "C" fn(&TVar<i32>) -> i32 = Shouted;
    assert_eq!(pointer(&TVar::new(3)), 3);
}

#[test]
fn the_users_names_do_not_meet_generated_ones() {
    const SITE: i32 = 1;
    #[atomic]
    fn add((n, argument_0): (&TVar<i32>, i32), r#type: i32, __tm_operand: &i32) -> i32 {
        *n += SITE + argument_0 + r#type + *__tm_operand;
        *n
    }
    assert_eq!(add((&TVar::new(0), 2), 4, &8), 15);
}

#[no_implicit_prelude]
mod without_prelude {
    #[::tm_runtime::atomic]
    fn bump(n: &::tm_runtime::TVar<i32>, by: i32) -> i32 {
        *n = *n + by;
        ::tm_runtime::atomically! { *n += by };
        *n
    }

    #[::core::prelude::v1::test]
    fn expansions_name_everything_in_full() {
        ::core::assert_eq!(bump(&::tm_runtime::TVar::new(1), 2), 5);
    }
}
