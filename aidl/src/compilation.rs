//! One run of the compiler, and its outcome.

use std::io;
use std::path::{Path, PathBuf};

use crate::backend::output::{self, GeneratedFile};
use crate::diagnostic::{Diagnostic, Report};
use crate::frontend::{self, Options};
use crate::model::{Definitions, Program};

/// What [`Builder::compile`](crate::Builder::compile) found.
#[derive(Debug)]
pub struct Compilation {
    diagnostics: Vec<Diagnostic>,
    definitions: Definitions,
    /// `None` if there are errors.
    generated: Option<Generated>,
    files_checked: usize,
    files_with_errors: usize,
    files_read: Vec<PathBuf>,
}

#[derive(Debug)]
pub(crate) enum Generated {
    /// One text, which the user gives a place.
    Rust(String),
    Files(Vec<GeneratedFile>),
}

impl Compilation {
    /// `backend` is called only for a program without errors.
    pub(crate) fn run(
        options: &Options,
        denies_warnings: bool,
        backend: impl FnOnce(&Program, &Report) -> Generated,
    ) -> Self {
        let mut report = Report::default();
        let analysis = frontend::analyze(options, &report);
        let generated = (!report.has_errors()).then(|| backend(&analysis.program, &report));
        if denies_warnings {
            report.deny_warnings();
        }
        let (files_checked, files_with_errors) = analysis.count_files(&report);
        Self {
            generated: generated.filter(|_| !report.has_errors()),
            diagnostics: report.finish(&analysis.sources),
            files_checked,
            files_with_errors,
            files_read: analysis.files_read(),
            definitions: analysis.program.definitions,
        }
    }

    /// Every error and warning, by file and by line.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.diagnostics
    }

    /// Whether any diagnostic is an error.
    pub fn has_errors(&self) -> bool {
        self.diagnostics.iter().any(Diagnostic::is_error)
    }

    /// How many files were inputs, or were imported and have errors.
    pub fn files_checked(&self) -> usize {
        self.files_checked
    }

    /// How many of the checked files have errors.
    pub fn files_with_errors(&self) -> usize {
        self.files_with_errors
    }

    /// The Rust source for the inputs and all the types they use. `None` if there are errors.
    pub fn to_rust(&self) -> Option<String> {
        match &self.generated {
            Some(Generated::Rust(rust)) => Some(rust.clone()),
            _ => None,
        }
    }

    /// Writes [`to_rust`](Self::to_rust) to a file, and creates its folder if need be.
    ///
    /// A file that holds the same already is left alone, so that nothing is rebuilt.
    pub fn write_to(&self, path: &Path) -> io::Result<()> {
        match &self.generated {
            Some(Generated::Rust(rust)) => output::write_if_changed(path, rust),
            _ => Err(io::Error::other("the AIDL files have errors")),
        }
    }

    /// Internal. What [`Builder::compile_for`](crate::Builder::compile_for) generated, which is
    /// nothing if there are errors.
    #[doc(hidden)]
    pub fn files(&self) -> &[GeneratedFile] {
        match &self.generated {
            Some(Generated::Files(files)) => files,
            _ => &[],
        }
    }

    /// Internal. The types of a file with errors are opaque, and all others can be relied on.
    #[doc(hidden)]
    pub fn definitions(&self) -> &Definitions {
        &self.definitions
    }

    /// Internal. What the output depends on.
    #[doc(hidden)]
    pub fn files_read(&self) -> &[PathBuf] {
        &self.files_read
    }
}
