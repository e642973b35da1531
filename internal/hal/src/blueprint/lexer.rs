//! Blueprint's tokens, which are Go's.

use std::fmt;
use std::str::Chars;

use crate::source::SyntaxError;

#[derive(Clone, Debug, PartialEq)]
pub enum Token<'a> {
    Name(&'a str),
    String(String),
    Integer(i64),
    Sign(char),
    End,
}

impl fmt::Display for Token<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Name(name) => write!(f, "`{name}`"),
            Self::String(text) => write!(f, "{text:?}"),
            Self::Integer(number) => write!(f, "{number}"),
            Self::Sign(sign) => write!(f, "`{sign}`"),
            Self::End => f.write_str("the end of the file"),
        }
    }
}

/// Each token with its line. The last is [`Token::End`].
pub fn tokens(text: &str) -> Result<Vec<(Token<'_>, usize)>, SyntaxError> {
    let (mut rest, mut line, mut tokens) = (text, 1, Vec::new());
    while !rest.is_empty() {
        let (token, after) = split_token(rest).map_err(|reason| SyntaxError { line, reason })?;
        tokens.extend(token.map(|token| (token, line)));
        line += rest[..rest.len() - after.len()].bytes().filter(|&byte| byte == b'\n').count();
        rest = after;
    }
    tokens.push((Token::End, line));
    Ok(tokens)
}

/// The token at the start of `text`, or `None` for space or a comment, and what follows it.
fn split_token(text: &str) -> Result<(Option<Token<'_>>, &str), String> {
    if text.starts_with("//") {
        return Ok((None, text.split_once('\n').map_or("", |(_, rest)| rest)));
    }
    if let Some(comment) = text.strip_prefix("/*") {
        return Ok((None, comment.split_once("*/").ok_or("this comment has no end")?.1));
    }
    let mut chars = text.chars();
    let word = |start: usize| {
        let length = text[start..].find(|it: char| !it.is_ascii_alphanumeric() && it != '_');
        text.split_at(length.map_or(text.len(), |length| start + length))
    };
    let (token, rest) = match chars.next().unwrap_or(' ') {
        ' ' | '\t' | '\n' => return Ok((None, text.trim_start_matches([' ', '\t', '\n']))),
        '"' => (Token::String(quoted(&mut chars)?), chars.as_str()),
        '`' => {
            let (raw, rest) = chars.as_str().split_once('`').ok_or("this string has no end")?;
            (Token::String(raw.to_owned()), rest)
        }
        '-' | '0'..='9' => {
            let (digits, rest) = word(1);
            (Token::Integer(digits.parse().map_err(|_| format!("{digits} is no integer"))?), rest)
        }
        '_' | 'a'..='z' | 'A'..='Z' => {
            let (name, rest) = word(1);
            (Token::Name(name), rest)
        }
        sign if "{}[]():,=+@".contains(sign) => (Token::Sign(sign), chars.as_str()),
        other => return Err(format!("{other:?} cannot be here")),
    };
    match token {
        Token::String(text) if text.contains('\u{fffd}') => Err("this string is not UTF-8".into()),
        token => Ok((Some(token), rest)),
    }
}

/// Takes a string from after its opening quote.
fn quoted(chars: &mut Chars<'_>) -> Result<String, String> {
    let mut text = String::new();
    loop {
        match chars.next() {
            None | Some('\n') => return Err("this string has no end".into()),
            Some('"') => return Ok(text),
            Some('\\') => text.push(escaped(chars).ok_or("this string has a bad `\\` escape")?),
            Some(other) => text.push(other),
        }
    }
}

fn escaped(chars: &mut Chars<'_>) -> Option<char> {
    let kind = chars.next()?;
    let mut digits = |start: u32, count: usize, radix: u32| {
        (0..count).try_fold(start, |sum, _| Some(sum * radix + chars.next()?.to_digit(radix)?))
    };
    char::from_u32(match kind {
        '"' | '\\' => kind.into(),
        'a' => 7,
        'b' => 8,
        't' => 9,
        'n' => 10,
        'v' => 11,
        'f' => 12,
        'r' => 13,
        'x' => digits(0, 2, 16)?,
        'u' => digits(0, 4, 16)?,
        'U' => digits(0, 8, 16)?,
        _ => digits(kind.to_digit(8)?, 2, 8)?,
    })
}
