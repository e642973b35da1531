//! Tokens, made one at a time as the parser asks.

use crate::source::{FileId, Span};

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Word,
    Number,
    String,
    Char,
    Symbol,
    /// Text that is no token: what is wrong, and a hint.
    Invalid(&'static str, &'static str),
    End,
}

#[derive(Clone, Copy)]
pub struct Token<'a> {
    pub kind: Kind,
    pub text: &'a str,
    pub span: Span,
    /// The inside of the last doc comment since the token before.
    pub doc: Option<(&'a str, Span)>,
}

#[derive(Clone)]
pub struct Lexer<'a> {
    file: FileId,
    text: &'a str,
    offset: usize,
}

impl<'a> Lexer<'a> {
    pub fn new(file: FileId, text: &'a str) -> Self {
        Self { file, text, offset: 0 }
    }

    pub fn next(&mut self) -> Token<'a> {
        let doc = self.skip_blanks_and_comments();
        let rest = &self.text[self.offset..];
        let (kind, length) = match rest.as_bytes() {
            [] => (Kind::End, 0),
            [b'/', b'*', ..] => {
                (Kind::Invalid("this comment never ends", "close it with `*/`"), rest.len())
            }
            [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..] => (Kind::Number, number_length(rest)),
            [first, ..] if is_word_byte(*first) => {
                (Kind::Word, rest.bytes().position(|b| !is_word_byte(b)).unwrap_or(rest.len()))
            }
            [b'"', ..] => quoted(rest, Kind::String),
            [b'\'', ..] => quoted(rest, Kind::Char),
            // `>>` stays two tokens, since it also closes two lists of type arguments.
            [b'<', b'<', ..]
            | [b'&', b'&', ..]
            | [b'|', b'|', ..]
            | [b'<' | b'>' | b'=' | b'!', b'=', ..] => (Kind::Symbol, 2),
            [first, ..] if first.is_ascii_punctuation() => (Kind::Symbol, 1),
            _ => (
                Kind::Invalid("unexpected character", "outside comments and strings, use ASCII"),
                rest.ceil_char_boundary(1),
            ),
        };
        Token { kind, text: &rest[..length], span: self.take(length), doc }
    }

    fn take(&mut self, length: usize) -> Span {
        self.offset += length;
        Span::new(self.file, self.offset - length..self.offset)
    }

    fn skip_blanks_and_comments(&mut self) -> Option<(&'a str, Span)> {
        let mut doc = None;
        loop {
            // Joined files keep their BOMs, and old DOS editors end a file with Ctrl-Z.
            let is_blank = |c: char| c.is_whitespace() || matches!(c, '\u{FEFF}' | '\u{1A}');
            let rest = self.text[self.offset..].trim_start_matches(is_blank);
            self.offset = self.text.len() - rest.len();
            match rest.as_bytes() {
                [b'/', b'/', ..] => self.offset += rest.find('\n').unwrap_or(rest.len()),
                [b'/', b'*', ..] => {
                    let Some((inside, _)) = rest[2..].split_once("*/") else { return doc };
                    let span = self.take(inside.len() + "/**/".len());
                    doc = inside.strip_prefix('*').map(|text| (text, span)).or(doc);
                }
                _ => return doc,
            }
        }
    }
}

pub fn is_word_byte(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_'
}

/// Takes all that looks like a number, so that `12x` is one bad number and not two tokens.
fn number_length(text: &str) -> usize {
    let bytes = text.as_bytes();
    let is_hex = matches!(bytes, [b'0', b'x' | b'X', ..]);
    let continues = |pair: &[u8]| match *pair {
        [b'e' | b'E', b'+' | b'-'] => !is_hex,
        _ => is_word_byte(pair[1]) || pair[1] == b'.',
    };
    1 + bytes.windows(2).take_while(|pair| continues(pair)).count()
}

fn quoted(text: &str, kind: Kind) -> (Kind, usize) {
    let unclosed = Kind::Invalid("this quote is never closed", "close it on the same line");
    let quote = text.as_bytes()[0];
    let mut is_escaped = false;
    for (index, byte) in text.bytes().enumerate().skip(1) {
        if byte == b'\n' {
            return (unclosed, index);
        }
        if byte == quote && !is_escaped {
            return (kind, index + 1);
        }
        is_escaped = byte == b'\\' && !is_escaped;
    }
    (unclosed, text.len())
}
