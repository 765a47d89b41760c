//! Undo by place: a change through `*` logs the inverse of what it touches, and no more.
//!
//! The user's expression stays as it is. Beside it, the macro spells out the way to the part that
//! may change (`path`), and names the method if a collection of `std` has one so called. The types
//! then choose the finest inverse that is right: that of the method (`sequences`, `maps`), a copy
//! of the part, or a copy of the nearest thing around it that can be reached and cloned. The
//! result is a guard (`edit`) that logs before it lends the value.

mod edit;
mod insertion;
mod inverse;
mod lens;
mod maps;
mod opaque;
mod path;
mod sequences;
mod slices;
mod split;
mod waypoint;

pub use edit::{Again, Edit};
pub use inverse::method;
pub use lens::{Lens, ReachNumber as Number};
pub use opaque::Anything;
pub use slices::SliceMethods;
pub use split::Part;

/// The traits whose methods generated code calls.
pub mod methods {
    pub use super::insertion::{OwnInsert as _, WithValue as _};
    pub use super::lens::{ReachByReference as _, ReachNumber as _};
    pub use super::opaque::{OpaquePointer as _, Transparent as _};
    pub use super::path::{
        Descend as _, EnterClone as _, StartAtPointer as _, StartAtValue as _, Stay as _,
        WithoutInner as _,
    };
    pub use super::slices::Unshadowed as _;
    pub use super::split::{ShareFields as _, ShareFixed as _, SharePointer as _};
    pub use super::waypoint::PassThrough as _;
}
