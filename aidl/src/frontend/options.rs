//! Which files are read, and what they are taken to mean.

use std::collections::BTreeSet;
use std::path::PathBuf;

use super::syntax::is_qualified_name;
use crate::diagnostic::Report;

/// Which references may be null.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Nullability {
    /// Only those marked `@nullable`, as in Android's Rust and C++ code.
    #[default]
    Strict,
    /// All of them, as in the AIDL of Java apps.
    Java,
}

#[derive(Clone, Debug, Default)]
pub struct Options {
    pub sources: Vec<PathBuf>,
    /// Inputs held in memory, each with the path that diagnostics give it.
    pub texts: Vec<(PathBuf, Vec<u8>)>,
    pub include_dirs: Vec<PathBuf>,
    /// Import folders whose code another build generates.
    pub external_dirs: Vec<PathBuf>,
    /// Lists of declarations, for the imports that have no file.
    pub preprocessed: Vec<PathBuf>,
    /// The types that the user writes by hand. Such a name needs no file, and hides a built-in one.
    pub supplied_types: BTreeSet<String>,
    pub nullability: Nullability,
    pub version: Option<i32>,
    pub hash: Option<String>,
    pub takes_version_from_folder: bool,
    pub encoding: Option<String>,
    /// Nothing is generated, and a constant whose file is missing stands for itself.
    pub is_api_check: bool,
}

impl Options {
    /// Keeps only what decides how files are found and what they mean.
    pub fn for_api_check(&self) -> Self {
        Self {
            version: None,
            hash: None,
            takes_version_from_folder: false,
            is_api_check: true,
            ..self.clone()
        }
    }

    /// In the order of search.
    pub fn import_folders(&self) -> impl Iterator<Item = &PathBuf> {
        self.include_dirs.iter().chain(&self.external_dirs)
    }

    pub(super) fn check(&self, report: &Report) {
        if self.sources.is_empty() && self.texts.is_empty() {
            report.error(None, "there is nothing to compile", "name an .aidl file or a folder");
        }
        for name in self.supplied_types.iter().filter(|name| !is_qualified_name(name)) {
            report.error(None, format!("`{name}` is no AIDL name"), "write `com.example.Book`");
        }
        if self.takes_version_from_folder && (self.version.is_some() || self.hash.is_some()) {
            let message = "the version and hash are both given and taken from the folder";
            report.error(None, message, "drop one of the options");
        }
    }
}
