//! Errors and warnings, as they are shown.

mod report;

use std::fmt;
use std::path::{Path, PathBuf};

use unicode_width::UnicodeWidthStr;

pub(crate) use self::report::{Finding, Report};
use crate::source::is_invisible_control;

/// An error or a warning. `Display` shows it with its place, an excerpt and a hint.
#[derive(Clone, Debug)]
pub struct Diagnostic {
    is_error: bool,
    message: String,
    hint: String,
    place: Option<Place>,
    counterpart: Option<(Counterpart, Place)>,
}

/// What the second place of a diagnostic is to the first.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Counterpart {
    ChosenDefinition,
    OldVersion,
}

#[derive(Clone, Debug)]
struct Place {
    path: PathBuf,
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
        self.place.as_ref().map(|place| &*place.path)
    }

    /// The line at fault, counted from 1, unless the fault is with a whole file.
    pub fn line(&self) -> Option<usize> {
        self.place.as_ref()?.line()
    }

    /// Internal. Whether it tells of a choice between two definitions of one name, which matters
    /// even to a tool that generates nothing.
    #[doc(hidden)]
    pub fn is_ambiguity(&self) -> bool {
        matches!(self.counterpart, Some((Counterpart::ChosenDefinition, _)))
    }

    /// Everything but the excerpts, for Cargo, which shows a build script's warnings by the line.
    pub(crate) fn one_line(&self) -> String {
        let place = self.place.as_ref().map(|place| format!("{place}: "));
        let other = self.counterpart.as_ref().map(|(it, place)| format!(" ({it}: {place})"));
        let (place, other) = (place.unwrap_or_default(), other.unwrap_or_default());
        format!("{place}{}{other}; {}", self.message, self.hint)
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let severity = if self.is_error { "error" } else { "warning" };
        let other_line = self.counterpart.as_ref().and_then(|(_, place)| place.line());
        let margin = " ".repeat(self.line().max(other_line).unwrap_or(0).to_string().len());
        writeln!(f, "{severity}: {}", self.message)?;
        if let Some(place) = &self.place {
            writeln!(f, "{margin}--> {place}")?;
            place.write_excerpt(f, &margin, "")?;
        }
        if let Some((counterpart, place)) = &self.counterpart {
            writeln!(f, "{margin}::: {place}")?;
            place.write_excerpt(f, &margin, &format!(" {counterpart}"))?;
        }
        write!(f, "{margin} = hint: {}", self.hint)
    }
}

impl fmt::Display for Counterpart {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::ChosenDefinition => "this one is used",
            Self::OldVersion => "in the old version",
        })
    }
}

impl Place {
    fn line(&self) -> Option<usize> {
        self.excerpt.as_ref().map(|excerpt| excerpt.line)
    }

    fn write_excerpt(&self, f: &mut fmt::Formatter<'_>, margin: &str, label: &str) -> fmt::Result {
        let Some(Excerpt { line, before, fault, after, .. }) = &self.excerpt else { return Ok(()) };
        let carets = " ".repeat(before.width()) + &"^".repeat(fault.width().max(1));
        writeln!(f, "{margin} |\n{line:0$} | {before}{fault}{after}", margin.len())?;
        writeln!(f, "{margin} | {carets}{label}")
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&printable(&self.path.to_string_lossy()))?;
        self.excerpt.iter().try_for_each(|it| write!(f, ":{}:{}", it.line, it.column))
    }
}

fn printable(text: &str) -> String {
    text.replace('\t', "    ").replace(is_invisible_control, "\u{FFFD}")
}
