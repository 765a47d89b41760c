//! Macros in a body, and bodies that come out of macros.

use std::fmt::Write;
use std::panic::{AssertUnwindSafe, catch_unwind};
use tm_runtime::{TVar, atomic, atomically};

#[test]
fn macros_of_the_standard_library() {
    let (n, text, choice) = (TVar::new(2), TVar::new(String::new()), TVar::new(Some(2)));
    let seen = atomically! {
        assert!(*n == 2, "{}", *n);
        assert_eq!(*text, "");
        debug_assert_ne!(*n, 3,);
        write!(*text, "{}", *n).unwrap();
        write!(&mut *text, "{:width$}", *n, width = *n).unwrap();
        let found = matches!(*choice, Some(inner) if inner == *n);
        (vec![*n; *n], vec![format!("{}|{}", *text, vec![*n, 1].len())], found)
    };
    assert_eq!(seen, (vec![2, 2], vec!["2 2|2".to_owned()], true));
}

#[test]
fn a_variable_may_be_formatted_into_itself() {
    let text = TVar::new("ab".to_owned());
    atomically! {
        *text = format!("{}-", *text);
        (*text).push_str(&format!("{}", (*text).len()));
    };
    assert_eq!(text.get(), "ab-3");
}

#[test]
fn the_text_of_an_expression_is_the_users() {
    let n = TVar::new(1);
    let failure = catch_unwind(AssertUnwindSafe(|| atomically! { assert!(*n > 1) })).unwrap_err();
    let formatted = failure.downcast_ref::<String>().map(String::as_str);
    let message = formatted.or(failure.downcast_ref::<&str>().copied());
    assert_eq!(message, Some("assertion failed: *n > 1"));
    assert_eq!(atomically! { stringify!(*n) }, "*n");
}

#[test]
fn macros_of_the_user() {
    macro_rules! raise {
        ($($place:expr => $by:expr);*) => { $($place += $by;)* };
    }
    macro_rules! size {
        ($ty:ty) => {
            size_of::<$ty>()
        };
    }
    macro_rules! declare {
        ($name:ident) => {
            let mut $name = 1;
        };
    }
    let (a, b) = (TVar::new(1), TVar::new(2));
    atomically! {
        declare!(local);
        local += size!(*const u8);
        raise!(*a => *b; *b => local);
    };
    assert_eq!((a.get(), b.get()), (3, 3 + size_of::<usize>()));
}

#[test]
fn blocks_nest_directly_and_through_macros() {
    macro_rules! transact {
        ($body:expr) => {
            atomically! { $body }
        };
    }
    #[atomic]
    fn nest(n: &TVar<i32>, handle: &TVar<TVar<i32>>) -> TVar<i32> {
        atomically! { *n += atomically! { *n } };
        transact!(*n += *n);
        transact!(*n = *n + 1);
        transact!(**handle += 1);
        transact!((*handle).clone())
    }
    let n = TVar::new(1);
    assert_eq!(nest(&n, &TVar::new(n.clone())).get(), 6);
}

#[test]
fn functions_that_come_out_of_macro_rules() {
    macro_rules! accessor {
        ($(#[$meta:meta])* $name:ident($argument:ident: $ty:ty) -> $output:ty $body:block) => {
            #[atomic]
            $(#[$meta])*
            fn $name($argument: $ty) -> $output $body
        };
    }
    macro_rules! setter {
        ($name:ident, $receiver:ident, $field:tt, $value:ident) => {
            #[atomic]
            fn $name($receiver, $value: i32, value: i32) {
                *$receiver.$field = $value - value;
            }
        };
    }
    #[derive(Clone)]
    struct Wrapper(TVar<i32>);
    impl Wrapper {
        setter!(set, self, 0, value);
    }
    accessor!(#[inline] fail(n: &TVar<i32>) -> Result<(), i32> { *n += 1; Err(*n) });

    let n = TVar::new(0);
    Wrapper(n.clone()).set(7, 2);
    assert_eq!((fail(&n), n.get()), (Err(6), 5));
}

#[test]
fn a_fragment_keeps_its_precedence() {
    macro_rules! scale {
        ($place:expr, $sum:expr, $negative:expr) => {{
            #[atomic]
            fn double() -> i32 {
                const DOUBLE: i32 = $sum * 2;
                assert_eq!($sum * 2, DOUBLE);
                DOUBLE + $sum * 2 + $negative.abs()
            }
            atomically! {
                $place.push($sum * 2);
                $place.push(double());
            }
        }};
    }
    let list = TVar::new(Vec::new());
    scale!(*list, 1 + 2, -1_i32);
    assert_eq!(list.get(), [6, 13]);
}

#[test]
fn printing_is_quiet_where_it_cannot_repeat() {
    #[atomic(irrevocable)]
    fn irrevocable(n: &TVar<i32>) -> i32 {
        println!("{}", *n);
        dbg!(*n) + 1
    }
    #[atomic]
    fn in_hooks(n: &TVar<i32>) -> i32 {
        let seen = *n;
        let hook = move || eprintln!("{seen}");
        tm_runtime::on_commit(hook);
        tm_runtime::on_abort(|| println!("undone"));
        seen
    }
    #[atomic]
    #[expect(deprecated)]
    fn accepted(n: &TVar<i32>) -> i32 {
        println! { "{}", *n }
        dbg! { *n }
        (*n > 0).then(|| print!(""));
        dbg!(*n, *n + 1).1
    }
    let n = TVar::new(1);
    assert_eq!((irrevocable(&n), in_hooks(&n), accepted(&n)), (2, 1, 2));
}
