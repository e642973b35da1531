//! Generated files, and the dependency file that tells a build when to generate them again.

use std::path::{Path, PathBuf};
use std::{fs, io};

/// A file that has yet to be written.
#[derive(Clone, Debug)]
pub struct GeneratedFile {
    /// Where it goes.
    pub path: PathBuf,
    /// What it holds.
    pub text: String,
    /// Whether it is what a build compiles, and not a header or the like.
    pub is_source: bool,
}

/// Which tool reads a dependency file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RuleStyle {
    /// Each input has an empty rule, so that deleting it makes Make run the compiler again.
    Make,
    /// One rule, and nothing else.
    Ninja,
}

impl GeneratedFile {
    pub(crate) fn source(path: PathBuf, text: String) -> Self {
        Self { path, text, is_source: true }
    }

    pub(crate) fn other(path: PathBuf, text: String) -> Self {
        Self { path, text, is_source: false }
    }

    /// A dependency file at `path`, which says that `targets` are made from `inputs`.
    pub fn rule(
        path: PathBuf,
        targets: &[&Path],
        inputs: &[PathBuf],
        style: RuleStyle,
    ) -> io::Result<Self> {
        let targets = targets.iter().map(|path| escape(path)).collect::<io::Result<Vec<_>>>()?;
        let inputs = inputs.iter().map(|path| escape(path)).collect::<io::Result<Vec<_>>>()?;
        let mut rule = format!("{}: \\\n  {}\n", targets.join(" "), inputs.join(" \\\n  "));
        if style == RuleStyle::Make {
            rule.extend(inputs.iter().map(|input| format!("\n{input}:\n")));
        }
        Ok(Self::other(path, rule))
    }

    /// A file that holds the same already is left alone, so that nothing is rebuilt.
    pub fn write(&self) -> io::Result<()> {
        write_if_changed(&self.path, &self.text).map_err(|error| {
            io::Error::new(error.kind(), format!("cannot write {}: {error}", self.path.display()))
        })
    }
}

/// A path as Make and Ninja read it.
fn escape(path: &Path) -> io::Result<String> {
    let Some(text) = path.to_str().filter(|text| !text.contains(char::is_control)) else {
        return Err(io::Error::other(format!("a dependency file cannot name {path:?}")));
    };
    Ok(text.replace('$', "$$").replace(' ', "\\ ").replace('#', "\\#").replace(':', "\\:"))
}

pub(crate) fn write_if_changed(path: &Path, text: &str) -> io::Result<()> {
    if path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("aidl")) {
        return Err(io::Error::other("that is the name of an AIDL file"));
    }
    if path.is_file() && fs::read(path).is_ok_and(|old| old == text.as_bytes()) {
        return Ok(());
    }
    path.parent().map_or(Ok(()), fs::create_dir_all)?;
    fs::write(path, text)
}
