//! A file that is written at the end of a run.

use anyhow::{Context, Result};
use std::fs::{self, File};
use std::path::{Path, PathBuf};

/// A path that was writable before the run.
#[derive(PartialEq)]
pub struct Destination(PathBuf);

impl Destination {
    /// Tries `path`, and leaves it as it was: a run that fails must not cost an earlier report.
    pub fn check(path: &Path) -> Result<Self> {
        let existed = path.symlink_metadata().is_ok();
        let opened = File::options().append(true).create(true).open(path);
        opened.with_context(|| refusal(path))?;
        if !existed {
            fs::remove_file(path).with_context(|| refusal(path))?;
        }
        Ok(Self(std::path::absolute(path)?))
    }

    /// Replaces the file's contents.
    pub fn write(&self, contents: &str) -> Result<()> {
        fs::write(&self.0, contents).with_context(|| refusal(&self.0))
    }
}

fn refusal(path: &Path) -> String {
    format!("cannot write {}", path.display())
}
