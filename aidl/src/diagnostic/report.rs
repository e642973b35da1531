//! Errors and warnings, as they are collected: with spans, which become excerpts at the end.

use std::cell::RefCell;
use std::collections::{BTreeSet, HashMap, HashSet};

use super::{Counterpart, Diagnostic, Excerpt, Place, printable};
use crate::limits;
use crate::source::{FileId, Source, Span};

/// How many bytes of a long line an excerpt keeps on each side of where the fault starts.
const EXCERPT_REACH: usize = 120;

/// A diagnostic whose places are still spans.
pub(crate) struct Finding {
    pub is_error: bool,
    pub span: Option<Span>,
    pub counterpart: Option<(Counterpart, Span)>,
    pub message: String,
    pub hint: String,
}

/// The diagnostics of one compilation, while it runs. Every stage may add to them.
#[derive(Default)]
pub(crate) struct Report {
    findings: RefCell<Vec<Finding>>,
    /// How many were reported, by file and by `is_error`.
    counts: RefCell<HashMap<(FileId, bool), usize>>,
}

impl Report {
    pub fn error(
        &self,
        span: impl Into<Option<Span>>,
        message: impl AsRef<str>,
        hint: impl AsRef<str>,
    ) {
        let (message, hint) = (message.as_ref().into(), hint.as_ref().into());
        self.add(Finding { is_error: true, span: span.into(), counterpart: None, message, hint });
    }

    pub fn warning(
        &self,
        span: impl Into<Option<Span>>,
        message: impl AsRef<str>,
        hint: impl AsRef<str>,
    ) {
        let (message, hint) = (message.as_ref().into(), hint.as_ref().into());
        self.add(Finding { is_error: false, span: span.into(), counterpart: None, message, hint });
    }

    pub fn add(&self, mut finding: Finding) {
        if let Some(span) = finding.span {
            let mut counts = self.counts.borrow_mut();
            let count = counts.entry((span.file(), finding.is_error)).or_default();
            *count += 1;
            match count.saturating_sub(limits::DIAGNOSTICS_PER_FILE) {
                0 => {}
                1 => {
                    finding.message = "too many to show for this file".into();
                    finding.hint = "fix those shown first".into();
                }
                _ => return,
            }
        }
        self.findings.borrow_mut().push(finding);
    }

    /// Whether further errors in the file would go unseen.
    pub fn is_full(&self, file: FileId) -> bool {
        self.counts
            .borrow()
            .get(&(file, true))
            .is_some_and(|&count| count > limits::DIAGNOSTICS_PER_FILE)
    }

    pub fn has_errors(&self) -> bool {
        self.findings.borrow().iter().any(|finding| finding.is_error)
    }

    pub fn files_with_errors(&self) -> HashSet<FileId> {
        let findings = self.findings.borrow();
        findings.iter().filter(|it| it.is_error).filter_map(|it| Some(it.span?.file())).collect()
    }

    /// Makes the warnings so far errors.
    pub fn deny_warnings(&mut self) {
        self.findings.get_mut().iter_mut().for_each(|finding| finding.is_error = true);
    }

    pub fn retain(&mut self, is_kept: impl FnMut(&Finding) -> bool) {
        self.findings.get_mut().retain(is_kept);
    }

    /// Sorts by place and adds the excerpts.
    pub fn finish(self, sources: &[Source]) -> Vec<Diagnostic> {
        let mut findings = self.findings.into_inner();
        findings.sort_by_key(|finding| finding.span);
        findings.dedup_by(|a, b| a.span == b.span && a.message == b.message);
        let spans_of = |it: &Finding| it.span.into_iter().chain(it.counterpart.map(|it| it.1));
        let spans: BTreeSet<Span> = findings.iter().flat_map(spans_of).collect();
        let mut cursor = Cursor::at_start_of(0);
        let place = |span: Span| {
            let Source { path, text, .. } = &sources[span.file()];
            let excerpt = (!text.is_empty()).then(|| cursor.excerpt(text, span));
            (span, Place { path: path.clone(), excerpt })
        };
        let places: HashMap<Span, Place> = spans.into_iter().map(place).collect();
        let diagnostic = |finding: Finding| Diagnostic {
            is_error: finding.is_error,
            message: printable(&finding.message),
            hint: printable(&finding.hint),
            place: finding.span.map(|span| places[&span].clone()),
            counterpart: finding.counterpart.map(|(it, span)| (it, places[&span].clone())),
        };
        findings.into_iter().map(diagnostic).collect()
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
