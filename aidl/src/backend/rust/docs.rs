//! Javadoc to rustdoc. The text stays text: none of it becomes a doctest or a live HTML element.

use crate::backend::writer::{Writer, emit};
use crate::source::is_invisible_control;

/// Tags that only shape text, and what stands for each.
const TAGS: &[(&str, &str)] = &[
    ("<p>", ""),
    ("</p>", ""),
    ("<p/>", ""),
    ("<br>", ""),
    ("<br/>", ""),
    ("<ul>", ""),
    ("</ul>", ""),
    ("<ol>", ""),
    ("</ol>", ""),
    ("<li>", "- "),
    ("</li>", ""),
    ("<b>", "**"),
    ("</b>", "**"),
    ("<i>", "*"),
    ("</i>", "*"),
    ("<em>", "*"),
    ("</em>", "*"),
];

/// What opens a piece of code within a line, and what closes it.
const CODE_SPANS: &[(&str, &str)] =
    &[("`", "`"), ("{@code ", "}"), ("{@link ", "}"), ("<code>", "</code>")];

/// How far the end of a code span is looked for, which keeps the work linear.
const CODE_SPAN_LENGTH: usize = 200;

/// The doc comment, and `#[deprecated]` if it has that tag.
pub fn write(out: &mut Writer, javadoc: Option<&str>) {
    let Some(javadoc) = javadoc else { return };
    let lines = markdown(javadoc);
    let start = lines.iter().position(|line| !line.is_empty()).unwrap_or(0);
    let end = lines.iter().rposition(|line| !line.is_empty()).map_or(0, |last| last + 1);
    for line in &lines[start..end] {
        out.verbatim(["/// ", line].concat().trim_ascii_end());
    }
    if lines.iter().any(|line| line.starts_with("@deprecated")) {
        emit!(out, "#[deprecated]");
    }
}

fn markdown(javadoc: &str) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    let mut is_preformatted = false;
    for line in javadoc.trim_end_matches('*').lines() {
        let line = line.trim_ascii().trim_start_matches('*');
        let line = line.strip_prefix(' ').unwrap_or(line);
        let line = if line.bytes().all(|byte| matches!(byte, b' '..=b'~')) {
            line.to_owned()
        } else {
            line.replace(is_invisible_control, " ")
        };
        match line.trim_ascii() {
            "<pre>" if !is_preformatted => {
                is_preformatted = true;
                lines.extend([String::new(), "```text".into()]);
            }
            "</pre>" if is_preformatted => {
                is_preformatted = false;
                lines.push("```".into());
            }
            _ if is_preformatted => lines.push(line.replace("```", "'''")),
            text => {
                // Markdown would run a block tag on from the line before.
                if text.starts_with('@') && lines.last().is_some_and(|last| !last.is_empty()) {
                    lines.push(String::new());
                }
                lines.push(prose(text));
            }
        }
    }
    if is_preformatted {
        lines.push("```".into());
    }
    lines
}

fn prose(mut rest: &str) -> String {
    let mut line = String::with_capacity(rest.len());
    while let Some(at) =
        rest.bytes().position(|b| matches!(b, b'<' | b'`' | b'{' | b'~' | b'[' | b'\\'))
    {
        line.push_str(&rest[..at]);
        rest = &rest[at..];
        if let Some((tag, replacement)) = TAGS.iter().find(|(tag, _)| rest.starts_with(tag)) {
            line.push_str(replacement);
            rest = &rest[tag.len()..];
        } else if let Some((code, after)) = code_span(rest).filter(|_| !line.ends_with('`')) {
            push_code(&mut line, code);
            rest = after;
        } else {
            line.extend([if rest.starts_with('{') { "" } else { "\\" }, &rest[..1]]);
            rest = &rest[1..];
        }
    }
    line.push_str(rest);
    // Four spaces would start a block of code, which rustdoc runs as a test.
    if line.starts_with(' ') || line.contains("  ") {
        line = line.split_ascii_whitespace().collect::<Vec<_>>().join(" ");
    }
    line
}

/// A table's row is cut at each `|` before its code spans are read, which would leave the rest of
/// such a span as live Markdown. So that code is written as escaped text.
fn push_code(line: &mut String, code: &str) {
    if !code.contains('|') {
        return line.extend(["`", code, "`"]);
    }
    for character in code.chars() {
        line.extend(
            character.is_ascii_punctuation().then_some('\\').into_iter().chain([character]),
        );
    }
}

/// The code that `text` starts with, and what follows it.
fn code_span(text: &str) -> Option<(&str, &str)> {
    let (open, close) = CODE_SPANS.iter().find(|(open, _)| text.starts_with(open))?;
    let inside = &text[open.len()..];
    let (code, _) = inside[..inside.floor_char_boundary(CODE_SPAN_LENGTH)].split_once(close)?;
    (!code.is_empty() && !code.contains('`')).then(|| (code, &inside[code.len() + close.len()..]))
}
