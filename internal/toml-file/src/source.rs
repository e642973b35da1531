//! A file's text, and errors that point into it.

use std::fmt;
use std::fs::File;
use std::io::Read;
use std::path::Path;

use encoding_rs::{DecoderResult, Encoding, UTF_8};
use toml::Spanned;
use toml::de::DeTable;

const MAX_FILE_LEN: u64 = 1 << 20;

/// What is wrong with a file, as `file:line: key: reason`.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Error(String);

/// A text, and the name by which errors call it.
pub struct Source {
    name: String,
    text: String,
}

impl Source {
    /// A text that is in no file.
    pub fn new(name: &str, text: &str) -> Self {
        Self { name: name.to_owned(), text: text.to_owned() }
    }

    /// Reads a file of at most 1 MiB. `kind` is what errors call such a file.
    pub fn read(path: &Path, kind: &str) -> Result<Self, Error> {
        let name = path.display().to_string();
        let mut bytes = Vec::new();
        File::open(path)
            .and_then(|file| file.take(MAX_FILE_LEN + 1).read_to_end(&mut bytes))
            .map_err(|cause| Error(format!("cannot read the {kind} {name}: {cause}")))?;
        if bytes.len() as u64 > MAX_FILE_LEN {
            return Err(Error(format!("{name}: a {kind} has at most 1 MiB")));
        }
        Self::decode(name, &bytes)
    }

    /// Takes UTF-8, and whatever a byte-order mark announces. It guesses no other encoding.
    pub fn decode(name: String, bytes: &[u8]) -> Result<Self, Error> {
        let (encoding, mark_len) = Encoding::for_bom(bytes).unwrap_or((UTF_8, 0));
        let mut text = String::with_capacity(3 * bytes.len() + 4);
        let (outcome, _) = encoding
            .new_decoder_without_bom_handling()
            .decode_to_string_without_replacement(&bytes[mark_len..], &mut text, true);
        // A NUL is the sign of UTF-16 without a mark, or of UTF-32.
        let bad_at =
            text.find('\0').or((outcome != DecoderResult::InputEmpty).then_some(text.len()));
        let source = Self { name, text };
        match bad_at {
            Some(offset) => {
                Err(source.error_at(offset, "this is not UTF-8; save the file as UTF-8"))
            }
            None => Ok(source),
        }
    }

    /// The document, for [`Table::root`](crate::Table::root).
    pub fn parse(&self) -> Result<Spanned<DeTable<'_>>, Error> {
        DeTable::parse(&self.text).map_err(|error| {
            self.syntax_error(error.span().map_or(0, |span| span.start), error.message())
        })
    }

    pub(crate) fn place_of(&self, offset: usize) -> String {
        format!("{}:{}", self.name, self.line_of(offset))
    }

    pub(crate) fn line_of(&self, offset: usize) -> usize {
        self.text.bytes().take(offset).filter(|&byte| byte == b'\n').count() + 1
    }

    /// An error at a byte of the text, about `key` unless that is empty.
    pub fn error(&self, offset: usize, key: &str, reason: impl fmt::Display) -> Error {
        let place = self.place_of(offset);
        Error(match key {
            "" => format!("{place}: {reason}"),
            _ => format!("{place}: `{}`: {reason}", key.escape_debug()),
        })
    }

    /// The parser's error, and a likely cause that is hard to see: what pasting from a page brings.
    fn syntax_error(&self, offset: usize, reason: &str) -> Error {
        let is_lookalike =
            |c: &char| !c.is_ascii() && (c.is_whitespace() || "“”‘’\u{200b}".contains(*c));
        match self.text_of_line(offset).chars().find(is_lookalike).map(u32::from) {
            Some(code) => self.error_at(
                offset,
                format_args!(
                    "{reason}; the line has U+{code:04X}, which is no plain space or quote"
                ),
            ),
            None => self.error_at(offset, reason),
        }
    }

    fn text_of_line(&self, offset: usize) -> &str {
        self.text.split('\n').nth(self.line_of(offset) - 1).unwrap_or_default()
    }

    /// An error in text that cannot be parsed. Its key is what the line seems to assign to.
    fn error_at(&self, offset: usize, reason: impl fmt::Display) -> Error {
        let key = self.text_of_line(offset).split_once('=').map_or("", |(key, _)| key.trim());
        let is_bare = key.chars().all(|c| c.is_ascii_alphanumeric() || "_-.".contains(c));
        self.error(offset, if is_bare { key } else { "" }, reason)
    }
}
