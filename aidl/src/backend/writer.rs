//! Indented lines of a language with braces.

use std::fmt::{Arguments, Write};

/// Indentation does not count, since packages alone can take half a screen.
const LINE_WIDTH: usize = 100;

/// Beyond this, indentation would help no reader and only multiply the size of the output.
const DEEPEST_INDENT: usize = 24;

/// `emit!(out, "fn {name}() {{")` writes lines. One that ends in a bracket indents what follows it,
/// up to one that starts with a bracket, so a template's own indentation is ignored.
macro_rules! emit {
    ($writer:expr, $($format:tt)+) => { $writer.lines(format_args!($($format)+)) };
}
pub(crate) use emit;

#[derive(Default)]
pub struct Writer {
    text: String,
    depth: usize,
    scratch: String,
}

impl Writer {
    pub fn lines(&mut self, lines: Arguments<'_>) {
        let mut scratch = std::mem::take(&mut self.scratch);
        scratch.clear();
        scratch.write_fmt(lines).expect("a `String` takes any text");
        for line in scratch.split('\n').map(str::trim_ascii_start) {
            if matches!(line.as_bytes(), [b'}' | b')' | b']', ..]) {
                self.depth -= 1;
            }
            self.verbatim(line);
            if matches!(line.as_bytes(), [.., b'{' | b'(' | b'[']) {
                self.depth += 1;
            }
        }
        self.scratch = scratch;
    }

    /// One line, whose brackets mean nothing.
    pub fn verbatim(&mut self, line: &str) {
        if !line.is_empty() {
            (0..self.depth.min(DEEPEST_INDENT)).for_each(|_| self.text.push_str("    "));
        }
        self.text.push_str(line);
        self.text.push('\n');
    }

    /// `before` ends in a bracket, and `after` starts with its twin. The items go between them: on
    /// one line if they fit, and else one a line.
    pub fn list(&mut self, before: &str, items: &[String], after: &str) {
        let width: usize = items.iter().map(|item| item.len() + ", ".len()).sum();
        if items.is_empty() || before.len() + width + after.len() <= LINE_WIDTH {
            emit!(self, "{before}{}{after}", items.join(", "));
        } else {
            emit!(self, "{before}\n{},\n{after}", items.join(",\n"));
        }
    }

    /// An empty line, unless a block has just begun.
    pub fn gap(&mut self) {
        if !self.text.ends_with("{\n") {
            self.text.push('\n');
        }
    }

    pub fn finish(self) -> String {
        self.text
    }
}
