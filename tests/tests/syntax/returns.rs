//! What a body returns decides, by its type, whether it commits.

use std::fmt::Debug;
use std::io;
use std::num::ParseIntError;
use std::panic::{AssertUnwindSafe, catch_unwind};
use tm_runtime::{TVar, atomic, atomically};

#[test]
fn an_err_rolls_back_however_its_type_is_spelled() {
    type Outcome = io::Result<()>;
    #[atomic]
    fn aliased(n: &TVar<i32>) -> Outcome {
        *n += 1;
        Err(io::ErrorKind::Other.into())
    }
    #[atomic]
    fn associated(n: &TVar<i32>) -> <Vec<Result<u8, u8>> as IntoIterator>::Item {
        *n += 1;
        Err(1)
    }
    #[atomic]
    fn opaque(n: &TVar<i32>) -> Result<impl Debug + use<>, impl Debug + use<>> {
        *n += 1;
        if *n > 0 { Err("no") } else { Ok(1) }
    }
    #[atomic]
    fn generic<T, E: Clone>(n: &TVar<i32>, error: E) -> Result<T, E> {
        *n += 1;
        Err(error)
    }
    let n = TVar::new(0);
    assert!(aliased(&n).is_err() && associated(&n).is_err() && opaque(&n).is_err());
    assert_eq!((generic::<(), _>(&n, 1), n.get()), (Err(1), 0));
}

#[test]
fn other_types_commit_whatever_they_are_called() {
    struct Result(bool);
    #[atomic]
    fn lookalike(n: &TVar<i32>) -> Result {
        *n += 1;
        Result(false)
    }
    #[atomic]
    fn wrapped(n: &TVar<i32>) -> Option<io::Result<()>> {
        *n += 1;
        Some(Err(io::ErrorKind::Other.into()))
    }
    #[atomic]
    fn borrowed(n: &TVar<i32>) -> &'static core::result::Result<(), ()> {
        *n += 1;
        &Err(())
    }
    let n = TVar::new(0);
    assert!(!lookalike(&n).0 && wrapped(&n).is_some() && borrowed(&n).is_err());
    assert_eq!(n.get(), 3);
}

#[test]
fn early_returns_and_question_marks() {
    #[atomic]
    fn add(n: &TVar<i32>, text: &str) -> Result<i32, Box<dyn std::error::Error>> {
        *n += 1;
        if text.is_empty() {
            return Ok(*n);
        }
        *n += text.parse::<i32>()?;
        Ok(*n)
    }
    let n = TVar::new(0);
    assert_eq!(["", "x", "5"].map(|text| add(&n, text).ok()), [Some(1), None, Some(7)]);

    let left: Result<i32, ParseIntError> = atomically! {
        *n = 0;
        Ok("x".parse::<i32>()? + *n)
    };
    assert_eq!((left.is_err(), n.get()), (true, 7));
}

#[test]
fn labels_and_loops_with_values() {
    let n = TVar::new(0);
    let seen = atomically! {
        let found = 'search: loop {
            *n += 1;
            if *n == 3 {
                break 'search *n;
            }
        };
        while *n < 5 {
            *n += 1;
        }
        found
    };
    assert_eq!((seen, n.get()), (3, 5));
}

#[test]
fn bodies_that_never_return() {
    #[atomic]
    fn never(n: &TVar<i32>) -> ! {
        *n = 1;
        panic!("{}", *n)
    }
    #[atomic]
    fn unwritten(_n: &TVar<i32>) -> Result<u8, u8> {
        unimplemented!()
    }
    let n = TVar::new(0);
    assert!(catch_unwind(AssertUnwindSafe(|| never(&n))).is_err());
    assert!(catch_unwind(AssertUnwindSafe(|| unwritten(&n))).is_err());
    assert!(catch_unwind(|| atomically! { panic!() }).is_err());
    assert!(
        catch_unwind(|| -> u8 {
            atomically! { panic!() }
        })
        .is_err()
    );
    assert_eq!(n.get(), 0);
}

#[test]
fn borrows_of_the_arguments_and_opaque_values() {
    struct Shelf(Vec<String>, TVar<usize>);
    impl Shelf {
        #[atomic]
        fn current(&self) -> &str {
            &self.0[*self.1]
        }

        #[atomic]
        fn rest(&self) -> impl Iterator<Item = &String> + '_ {
            self.0.iter().skip(*self.1)
        }

        #[atomic]
        fn shown(&self) -> Box<dyn Debug + '_> {
            if *self.1 == 0 {
                return Box::new(0);
            }
            Box::new(&self.0)
        }
    }
    #[atomic]
    fn label(text: &TVar<&'static str>) -> &'static str {
        &(*text)[1..]
    }
    let shelf = Shelf(vec!["a".into(), "b".into()], TVar::new(1));
    assert_eq!((shelf.current(), shelf.rest().count()), ("b", 1));
    assert_eq!(format!("{:?}", shelf.shown()), r#"["a", "b"]"#);
    assert_eq!(label(&TVar::new("xy")), "y");
}

#[test]
fn a_returned_closure_reads_when_it_is_called() {
    #[atomic]
    fn adder(n: TVar<i32>) -> impl Fn(i32) -> i32 {
        move |amount| *n + amount
    }
    let n = TVar::new(1);
    let add = adder(n.clone());
    n.set(5);
    assert_eq!(add(2), 7);
}

#[test]
fn a_block_takes_the_type_that_is_expected() {
    let n = TVar::new(2_u8);
    let list: Vec<u8> = atomically! { (0..*n).collect() };
    let wide: u64 = atomically!((*n).into());
    assert_eq!((list, wide), (vec![0, 1], 2));
    atomically! {}
    atomically! { *n += 1 }
    assert_eq!(atomically! { *n }.pow(2), 9);
}

#[test]
fn the_type_of_a_block_may_be_inferred_later() {
    let (number, text) = (TVar::new(None), TVar::new(None));
    let read = || atomically! { (*number).unwrap() };
    let take = || atomically! { (*text).take().unwrap() };
    number.set(Some(1));
    text.set(Some("a".to_owned()));
    assert_eq!((read(), take().as_str()), (1, "a"));
}
