//! Telling a test runner of what must fail its run.

use std::fs::OpenOptions;
use std::io::Write;
use std::path::PathBuf;

/// Logs each failure, and appends it to a file if there is one.
#[derive(Clone)]
pub struct Failures(pub Option<PathBuf>);

impl Failures {
    /// Whether somebody ends the run at the first failure, so that nothing need be tried again.
    pub fn are_final(&self) -> bool {
        self.0.is_some()
    }

    pub fn report(&self, failure: &str) {
        tracing::warn!("{failure}");
        let Some(path) = &self.0 else { return };
        let file = OpenOptions::new().append(true).create(true).open(path);
        // In one piece, since the reader polls.
        let written = file.and_then(|mut file| file.write_all(format!("{failure}\n").as_bytes()));
        if let Err(cause) = written {
            tracing::error!("cannot report a failure to {}: {cause}", path.display());
        }
    }
}
