//! The collections, and the guards that they are built on.

mod bare;
mod concurrency;
mod conflicts;
mod destructors;
mod drops;
mod guards;
#[path = "../behaviour/support/heap.rs"]
#[allow(dead_code)]
mod heap;
mod memory;
mod models;
mod panics;
mod queue;
mod serial_form;
mod support;
mod surface;
mod twins;
