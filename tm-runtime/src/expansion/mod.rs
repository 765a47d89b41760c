//! What the code that `#[atomic]` and `atomically!` generate calls, apart from the runtime proper.
//!
//! A macro has no types, so the choice between a variable and an ordinary pointer is left to
//! method lookup: an inherent method wins over a trait's, and one that takes its receiver as it is
//! wins over one that needs a `&` added. Everything here inlines to nothing but the barriers.

#![forbid(unsafe_code)]

mod access;
mod answer;
mod borrow;
mod checks;
mod earlier;
mod held;
mod kind;
mod lending;
mod moving;
mod operator;
mod outcome;
mod temporary;
mod undo;
mod verdict;

pub use access::Assigning;
pub use answer::{confirm, never};
pub use checks::{Opened, unwinding};
pub use held::{Content, Slot};
pub use kind::Kind;
pub use outcome::run_block;
pub use shown::*;
pub use temporary::Temporary;
pub use undo::{Again, Anything, SliceMethods, method};
pub use verdict::Verdict;

/// What the compiler may name when it reports a mistake in a body.
#[allow(deprecated)]
pub(crate) mod shown {
    pub use super::checks::{
        CalledByBody, ClonedForEachAttempt, OutlivesTransaction, ReadOnlyValueOf,
        WorksWithoutUnwinding, WritableWhenReadOnly, clash_with_a_borrow, output_in_a_transaction,
        rayon_in_a_transaction,
    };
    pub use super::kind::NoPointer;
    pub use super::operator::ValueIn;
    pub use super::outcome::{KnownNotToBeResult, ReturnedByBody};
    pub use crate::variable::ValueOf;
    pub use tm_macros::atomic_block;
}

/// The traits whose methods generated code calls. It imports them all, under no name.
pub mod methods {
    pub use super::access::{Access as _, Adjust as _, AssignThrough as _};
    pub use super::borrow::{
        BorrowMutably as _, BorrowShared as _, BorrowVariable as _, ReborrowShared as _,
        ReborrowUnique as _,
    };
    pub use super::checks::{Namesake as _, Unchecked as _};
    pub use super::earlier::NotEarlier as _;
    pub use super::held::Sequence as _;
    pub use super::kind::{
        ClassifyCustom as _, ClassifyKnown as _, ClassifyOther as _, ClassifyShared as _,
        ClassifyVariable as _,
    };
    pub use super::moving::{MoveOut as _, StayPut as _};
    pub use super::outcome::Commits as _;
    pub use super::temporary::{
        OpenNothing as _, OpenPointer as _, OpenRaw as _, OpenVariable as _, Unsettled as _,
    };
    pub use super::undo::methods::*;
    pub use super::verdict::ClassOfClosure as _;
}

#[doc = include_str!("atomically.md")]
#[macro_export]
macro_rules! atomically {
    ($($body:tt)*) => {
        $crate::atomic_block! { $crate $($body)* }
    };
}
