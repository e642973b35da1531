//! What is going on, on standard error.

use std::io::{self, IsTerminal};

/// On a terminal, one line that is rewritten and then cleared.
pub struct Progress {
    is_terminal: bool,
}

impl Progress {
    /// Less than any terminal is wide, since a line that wraps cannot be rewritten.
    const WIDTH: usize = 78;

    pub fn new() -> Self {
        Self { is_terminal: io::stderr().is_terminal() }
    }

    /// Shows a step, which is worth a line in a log too.
    pub fn step(&self, text: &str) {
        if self.is_terminal { self.status(text) } else { eprintln!("{text}") }
    }

    /// Shows what is worth seeing only while it lasts.
    pub fn status(&self, text: &str) {
        if self.is_terminal {
            let text: String =
                text.chars().filter(|it| !it.is_control()).take(Self::WIDTH).collect();
            eprint!("\r{text}\x1b[K");
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.status("");
    }
}
