//! Whether programs built for an old version of an API still work with a new one.
//!
//! The rules are those of Android's stable AIDL. A change that breaks programs is an error. One
//! that leaves the bytes as they were, but may still surprise a program, is a warning.

mod constants;
mod declaration;
mod fields;
mod freeze;
mod methods;
mod stability;
mod types;
mod version;

use std::collections::HashSet;
use std::path::{Path, PathBuf};

pub use self::freeze::{Freeze, Snapshot};
pub use self::stability::Demands;
use self::version::Version;
use crate::diagnostic::{Counterpart, Diagnostic, Finding, Report};
use crate::frontend::{self, Analysis, Options};
use crate::model::Kind;
use crate::source::Span;

/// What [`Builder::check_api`](crate::Builder::check_api) found.
#[derive(Debug)]
pub struct ApiCheck {
    diagnostics: Vec<Diagnostic>,
    types_compared: Option<usize>,
    hand_written: Vec<String>,
    /// The comparison itself gave an error or a warning.
    found_changes: bool,
    files_read: Vec<PathBuf>,
}

impl ApiCheck {
    /// Compares the sources of `options` with the file or folder `old`.
    pub(crate) fn run(options: &Options, denies_warnings: bool, old: &Path) -> Self {
        Self::between(&Self::options_of(old, options), &options.for_api_check(), denies_warnings)
    }

    /// As if the sources were the old version.
    fn run_backwards(options: &Options, new: &Path) -> Self {
        Self::between(&options.for_api_check(), &Self::options_of(new, options), false)
    }

    fn options_of(version: &Path, others: &Options) -> Options {
        Options { sources: vec![version.to_owned()], texts: Vec::new(), ..others.for_api_check() }
    }

    fn between(old_options: &Options, new_options: &Options, denies_warnings: bool) -> Self {
        let (old, new) =
            (Input::read(old_options, denies_warnings), Input::read(new_options, denies_warnings));
        let mut diagnostics = [&old.diagnostics[..], &new.diagnostics].concat();
        // A fault in the options or in a shared import is found twice.
        let mut seen = HashSet::new();
        diagnostics.retain(|diagnostic| seen.insert(diagnostic.to_string()));

        let mut report = Report::default();
        let types_compared = (!old.is_broken && !new.is_broken).then(|| {
            let comparison = Comparison {
                old: &Version::new(&old.analysis.program.definitions, old_options),
                new: &Version::new(&new.analysis.program.definitions, new_options),
                first_old_file: new.analysis.sources.len(),
                report: &report,
            };
            comparison.declarations()
        });
        if denies_warnings {
            report.deny_warnings();
        }
        let declared = old.analysis.program.definitions.values();
        let hand_written = declared
            .filter(|it| matches!(it.kind, Kind::Opaque) && !it.is_missing())
            .filter(|_| types_compared.is_some())
            .map(|it| it.name.clone())
            .collect();
        let mut sources = new.analysis.sources;
        sources.extend(old.analysis.sources);
        let changes = report.finish(&sources);
        let found_changes = !changes.is_empty();
        diagnostics.extend(changes);
        let files_read = sources.into_iter().map(|source| source.path).collect();
        Self { diagnostics, types_compared, hand_written, found_changes, files_read }
    }

    /// The changes that break programs, as errors, and the doubtful ones, as warnings. If either
    /// version does not compile, its errors instead.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.diagnostics
    }

    /// Whether no diagnostic is an error.
    pub fn is_compatible(&self) -> bool {
        !self.diagnostics.iter().any(Diagnostic::is_error)
    }

    /// How many types of the old version were compared. `None` if either version does not compile.
    pub fn types_compared(&self) -> Option<usize> {
        self.types_compared
    }

    /// The parcelables that the old version only declares. Their bytes could not be compared.
    pub fn hand_written(&self) -> &[String] {
        &self.hand_written
    }

    pub(crate) fn files_read(&self) -> &[PathBuf] {
        &self.files_read
    }
}

/// One version's files, compiled.
struct Input {
    analysis: Analysis,
    diagnostics: Vec<Diagnostic>,
    is_broken: bool,
}

impl Input {
    fn read(options: &Options, denies_warnings: bool) -> Self {
        let mut report = Report::default();
        let analysis = frontend::analyze(options, &report);
        // The warnings about one place in one version change nothing in the comparison.
        report.retain(|finding| {
            finding.is_error || finding.counterpart.is_some() || finding.span.is_none()
        });
        if denies_warnings {
            report.deny_warnings();
        }
        let diagnostics = report.finish(&analysis.sources);
        let is_broken = diagnostics.iter().any(Diagnostic::is_error);
        Self { analysis, diagnostics, is_broken }
    }
}

/// The same item in both versions.
#[derive(Clone, Copy)]
struct Pair<T> {
    old: T,
    new: T,
}

impl<T> Pair<T> {
    fn map<U>(self, mut part: impl FnMut(T) -> U) -> Pair<U> {
        Pair { old: part(self.old), new: part(self.new) }
    }

    fn differs(&self) -> bool
    where
        T: PartialEq,
    {
        self.old != self.new
    }
}

/// The rules, which are in this folder's other files, only read the versions and add to the report.
struct Comparison<'a> {
    old: &'a Version<'a>,
    new: &'a Version<'a>,
    /// In the report, the old version's files follow those of the new one.
    first_old_file: usize,
    report: &'a Report,
}

impl Comparison<'_> {
    /// `outcome` says what happens to a program, and `remedy` how to avoid that.
    fn breaks(&self, places: Pair<Span>, change: String, outcome: &str, remedy: &str) {
        self.add(true, places, change, format!("at run time, {outcome}; {remedy}"));
    }

    fn warn(&self, places: Pair<Span>, change: String, hint: &str) {
        self.add(false, places, change, hint.to_owned());
    }

    fn add(&self, is_error: bool, places: Pair<Span>, message: String, hint: String) {
        let counterpart = Some((Counterpart::OldVersion, self.in_old_file(places.old)));
        self.report.add(Finding { is_error, span: Some(places.new), counterpart, message, hint });
    }

    fn in_old_file(&self, span: Span) -> Span {
        Span::new(self.first_old_file + span.file(), span.range())
    }
}
