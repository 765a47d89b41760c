//! What the modules share.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use tm_runtime::restart;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Point {
    pub x: i32,
    pub y: i32,
}

impl Point {
    pub fn shift(&mut self, by: i32) {
        self.x += by;
    }
}

/// Makes a body run again, once. It needs `software`, since hardware would undo the flag.
#[derive(Default)]
pub struct Rerun(AtomicBool);

impl Rerun {
    pub fn once(&self) {
        if !self.0.swap(true, Relaxed) {
            restart();
        }
    }

    pub fn happened(&self) -> bool {
        self.0.load(Relaxed)
    }
}
