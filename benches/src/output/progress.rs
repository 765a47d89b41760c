//! A progress bar on stderr, if that is a terminal.

use std::fmt::Display;
use std::io::{self, IsTerminal, Write};

const BAR_WIDTH: usize = 20;
/// A line that wrapped could not be erased.
const LINE_WIDTH: usize = 79;

/// Counts the steps of a command. It is drawn only between measurements, so it disturbs none.
pub struct Progress {
    done: usize,
    total: usize,
    is_visible: bool,
}

/// Erases the bar when dropped, so that other output starts on a clean line.
pub struct Step {
    is_visible: bool,
}

impl Progress {
    /// Prepares for so many steps.
    pub fn new(total: usize) -> Self {
        Self { done: 0, total, is_visible: io::stderr().is_terminal() }
    }

    /// Shows that the next step is under way.
    pub fn step(&mut self, what: &impl Display) -> Step {
        if self.is_visible {
            let bar = "#".repeat(BAR_WIDTH * self.done / self.total);
            let line = format!("[{bar:-<BAR_WIDTH$}] {}/{} {what}", self.done + 1, self.total);
            let _ = write!(io::stderr(), "\r{line:.LINE_WIDTH$}");
        }
        self.done += 1;
        Step { is_visible: self.is_visible }
    }
}

impl Drop for Step {
    fn drop(&mut self) {
        if self.is_visible {
            let _ = write!(io::stderr(), "\r{:LINE_WIDTH$}\r", "");
        }
    }
}
