//! The user's files: their text, and places in them.

use std::path::{Path, PathBuf};
use std::{env, fmt, fs, io};

/// A line of a file.
#[derive(Clone, Debug)]
pub struct Place {
    pub file: PathBuf,
    pub line: usize,
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", shown(&self.file), self.line)
    }
}

/// What is wrong with a text, and on which line.
#[derive(Debug, PartialEq)]
pub struct SyntaxError {
    pub line: usize,
    pub reason: String,
}

impl SyntaxError {
    pub fn in_file(&self, file: &Path) -> String {
        format!("{}:{}: {}", shown(file), self.line, self.reason)
    }
}

/// Reads UTF-8, or UTF-16 with a byte order mark, and ends every line with `\n`. Other bytes become
/// U+FFFD, which the parsers allow in comments only.
pub fn read(path: &Path) -> io::Result<String> {
    let bytes = fs::read(path)?;
    let (text, ..) = encoding_rs::UTF_8.decode(&bytes);
    Ok(text.replace("\r\n", "\n").replace('\r', "\n"))
}

/// A path for a message: relative to the current folder, if it is below that.
pub fn shown(path: &Path) -> String {
    let here = env::current_dir().unwrap_or_default();
    match path.strip_prefix(here) {
        Ok(rest) if rest.as_os_str().is_empty() => ".".to_owned(),
        Ok(rest) => rest.display().to_string(),
        Err(_) => path.display().to_string(),
    }
}
