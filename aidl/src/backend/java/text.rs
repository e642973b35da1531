//! Literals and comments. They stay text, and are ASCII, so `javac`'s encoding does not matter.

use std::fmt::Write;

use crate::backend::writer::{Writer, emit};
use crate::model::{Annotations, Value};

pub fn string(text: &str) -> String {
    format!("\"{}\"", text.encode_utf16().map(escaped).collect::<String>())
}

pub fn character(unit: u16) -> String {
    format!("'{}'", escaped(unit))
}

/// Java replaces `\uXXXX` before it reads a literal, so a newline or a quote cannot be one.
fn escaped(unit: u16) -> String {
    match u8::try_from(unit) {
        Ok(byte @ (b'"' | b'\'' | b'\\')) => format!("\\{}", char::from(byte)),
        Ok(byte @ b' '..=b'~') => char::from(byte).into(),
        Ok(byte @ ..=0x7f) => format!("\\{byte:03o}"),
        _ => format!("\\u{unit:04x}"),
    }
}

/// The comment and the annotations before a declaration.
pub fn preamble(out: &mut Writer, javadoc: Option<&str>, annotations: &Annotations) {
    let lines = javadoc.unwrap_or_default().trim_matches([' ', '\r', '\n', '*']).lines();
    let lines: Vec<_> =
        lines.map(|line| comment(line.trim_ascii().trim_start_matches('*'))).collect();
    if !lines.is_empty() {
        out.verbatim("/**");
        for line in &lines {
            out.verbatim(format!(" * {}", line.strip_prefix(' ').unwrap_or(line)).trim_end());
        }
        out.verbatim(" */");
    }
    if lines.iter().any(|line| line.trim_start().starts_with("@deprecated")) {
        emit!(out, "@Deprecated");
    }
    passed_through(annotations).for_each(|annotation| out.verbatim(annotation));
}

/// `@JavaPassthrough` exists to put the user's own Java there.
pub fn passed_through(annotations: &Annotations) -> impl Iterator<Item = &str> {
    let wanted = annotations.0.iter().filter(|it| it.name == "JavaPassthrough");
    wanted.flat_map(|it| &it.parameters).filter_map(|(_, value)| match value {
        Value::String(java) => Some(java.as_str()),
        _ => None,
    })
}

/// What could end the comment, or start an escape that does, becomes an HTML entity.
fn comment(line: &str) -> String {
    let mut text = String::new();
    for character in line.chars() {
        let is_plain = matches!(character, ' '..='~') && character != '\\';
        match character {
            _ if character.is_control() => text.push(' '),
            _ if is_plain && !(character == '/' && text.ends_with('*')) => text.push(character),
            _ => write!(text, "&#{};", u32::from(character)).expect("a `String` takes any text"),
        }
    }
    text
}
