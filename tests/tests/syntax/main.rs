//! What may be written in `#[atomic]` and `atomically!`, and what it means.
//!
//! `tests/downstream` compiles the same modules in edition 2021, under pedantic lints.

#![deny(warnings)]

mod arguments;
mod borrows;
mod clashes;
mod futures;
mod items;
mod layouts;
mod lines;
mod macros;
mod operands;
mod options;
mod order;
mod places;
mod pointers;
mod raw_pointers;
mod returns;
mod support;
mod undo;
mod views;
