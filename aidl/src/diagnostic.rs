//! Errors and warnings: collected with spans, then shown with an excerpt.

use std::collections::HashMap;
use std::fmt;
use std::path::{Path, PathBuf};

use unicode_width::UnicodeWidthStr;

use crate::limits;
use crate::source::{FileId, Source, Span, is_invisible_control};

/// How many bytes of a long line an excerpt keeps on each side of where the fault starts.
const EXCERPT_REACH: usize = 120;

/// An error or a warning. `Display` shows it with its place, an excerpt and a hint.
#[derive(Clone, Debug)]
pub struct Diagnostic {
    is_error: bool,
    message: String,
    hint: String,
    path: Option<PathBuf>,
    excerpt: Option<Excerpt>,
}

#[derive(Clone, Debug)]
struct Excerpt {
    line: usize,
    column: usize,
    before: String,
    fault: String,
    after: String,
}

impl Diagnostic {
    /// Whether this stops code generation. If not, it is a warning.
    pub fn is_error(&self) -> bool {
        self.is_error
    }

    /// What is wrong, in one line.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// The file at fault, unless the fault is in the options.
    pub fn path(&self) -> Option<&Path> {
        self.path.as_deref()
    }

    /// The line at fault, counted from 1, unless the fault is with a whole file.
    pub fn line(&self) -> Option<usize> {
        self.excerpt.as_ref().map(|excerpt| excerpt.line)
    }

    /// Everything but the excerpt, for Cargo, which shows a build script's warnings by the line.
    pub(crate) fn one_line(&self) -> String {
        let place = self.place().map(|place| place + ": ").unwrap_or_default();
        format!("{place}{}; {}", self.message, self.hint)
    }

    fn place(&self) -> Option<String> {
        let path = printable(&self.path.as_ref()?.to_string_lossy());
        Some(match &self.excerpt {
            Some(Excerpt { line, column, .. }) => format!("{path}:{line}:{column}"),
            None => path,
        })
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let severity = if self.is_error { "error" } else { "warning" };
        let margin = " ".repeat(self.line().unwrap_or(0).to_string().len());
        writeln!(f, "{severity}: {}", self.message)?;
        if let Some(place) = self.place() {
            writeln!(f, "{margin}--> {place}")?;
        }
        if let Some(Excerpt { line, before, fault, after, .. }) = &self.excerpt {
            let carets = " ".repeat(before.width()) + &"^".repeat(fault.width().max(1));
            writeln!(f, "{margin} |\n{line} | {before}{fault}{after}\n{margin} | {carets}")?;
        }
        write!(f, "{margin} = hint: {}", self.hint)
    }
}

fn printable(text: &str) -> String {
    text.replace('\t', "    ").replace(is_invisible_control, "\u{FFFD}")
}

/// The diagnostics of one compilation, while it runs.
#[derive(Default)]
pub(crate) struct Report {
    entries: Vec<(Option<Span>, Diagnostic)>,
    /// How many were reported, by file and by `is_error`.
    counts: HashMap<(FileId, bool), usize>,
}

impl Report {
    pub fn error(
        &mut self,
        span: impl Into<Option<Span>>,
        message: impl AsRef<str>,
        hint: impl AsRef<str>,
    ) {
        self.add(true, span.into(), message.as_ref(), hint.as_ref());
    }

    pub fn warning(
        &mut self,
        span: impl Into<Option<Span>>,
        message: impl AsRef<str>,
        hint: impl AsRef<str>,
    ) {
        self.add(false, span.into(), message.as_ref(), hint.as_ref());
    }

    /// Whether further errors in the file would go unseen.
    pub fn is_full(&self, file: FileId) -> bool {
        self.counts.get(&(file, true)).is_some_and(|&count| count > limits::DIAGNOSTICS_PER_FILE)
    }

    pub fn files_with_errors(&self) -> impl Iterator<Item = FileId> {
        self.counts.keys().filter(|(_, is_error)| *is_error).map(|&(file, _)| file)
    }

    fn add<'t>(&mut self, is_error: bool, span: Option<Span>, message: &'t str, hint: &'t str) {
        let (mut message, mut hint) = (message, hint);
        if let Some(span) = span {
            let count = self.counts.entry((span.file(), is_error)).or_default();
            *count += 1;
            match count.saturating_sub(limits::DIAGNOSTICS_PER_FILE) {
                0 => {}
                1 => (message, hint) = ("too many to show for this file", "fix those shown first"),
                _ => return,
            }
        }
        let (message, hint) = (printable(message), printable(hint));
        self.entries
            .push((span, Diagnostic { is_error, message, hint, path: None, excerpt: None }));
    }

    /// Sorts by place and adds the excerpts.
    pub fn finish(mut self, sources: &[Source]) -> Vec<Diagnostic> {
        self.entries.sort_by_key(|(span, _)| *span);
        self.entries.dedup_by(|a, b| a.0 == b.0 && a.1.message == b.1.message);
        let mut cursor = Cursor::at_start_of(0);
        let place = |(span, mut diagnostic): (Option<Span>, Diagnostic)| {
            if let Some(span) = span {
                let Source { path, text, .. } = &sources[span.file()];
                diagnostic.path = Some(path.clone());
                diagnostic.excerpt = (!text.is_empty()).then(|| cursor.excerpt(text, span));
            }
            diagnostic
        };
        self.entries.into_iter().map(place).collect()
    }
}

/// Counts lines and columns over sorted spans, so that each file is read once.
struct Cursor {
    file: FileId,
    offset: usize,
    line: usize,
    column: usize,
}

impl Cursor {
    fn at_start_of(file: FileId) -> Self {
        Self { file, offset: 0, line: 1, column: 1 }
    }

    fn excerpt(&mut self, text: &str, span: Span) -> Excerpt {
        if span.file() != self.file {
            *self = Self::at_start_of(span.file());
        }
        let (start, end) = (span.range().start, span.range().end);
        let passed = &text[self.offset..start];
        if passed.contains('\n') {
            self.line += passed.matches('\n').count();
            self.column = 1;
        }
        self.column += last_line(passed).chars().count();
        self.offset = start;

        let before = &text[text.floor_char_boundary(start.saturating_sub(EXCERPT_REACH))..start];
        let rest = &text[start..text.floor_char_boundary(start + EXCERPT_REACH)];
        let rest = rest.lines().next().unwrap_or_default();
        let (fault, after) = rest.split_at(rest.len().min(end - start));
        Excerpt {
            line: self.line,
            column: self.column,
            before: printable(last_line(before)),
            fault: printable(fault),
            after: printable(after),
        }
    }
}

fn last_line(text: &str) -> &str {
    text.rsplit_once('\n').map_or(text, |(_, last)| last)
}
