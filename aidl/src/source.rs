//! The text of a file, whichever way it was saved, and places in it.

use std::fs::File;
use std::io::Read;
use std::ops::Range;
use std::path::{Path, PathBuf};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

use crate::limits;

/// The position of a file among those loaded.
pub type FileId = usize;

/// A run of bytes in a file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Span {
    file: u32,
    start: u32,
    end: u32,
}

impl Span {
    /// Offsets fit 32 bits because of `limits::FILE_SIZE`.
    pub(crate) fn new(file: FileId, range: Range<usize>) -> Self {
        Self { file: file as u32, start: range.start as u32, end: range.end as u32 }
    }

    pub(crate) fn file(self) -> FileId {
        self.file as usize
    }

    pub(crate) fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }

    pub(crate) fn to(self, last: Span) -> Span {
        Span { end: last.end, ..self }
    }

    /// The empty span right after this one.
    pub(crate) fn after(self) -> Span {
        Span { start: self.end, ..self }
    }
}

/// A decoded file whose lines all end in `\n`.
pub struct Source {
    pub path: PathBuf,
    pub text: String,
    /// Some bytes could not be decoded and stand in `text` as U+FFFD.
    pub is_lossy: bool,
}

impl Source {
    pub fn empty(path: &Path) -> Self {
        Self { path: path.to_owned(), text: String::new(), is_lossy: false }
    }

    pub fn read(path: &Path, legacy: Option<&'static Encoding>) -> Result<Self, String> {
        let mut bytes = Vec::new();
        File::open(path)
            .and_then(|file| file.take(limits::FILE_SIZE as u64 + 1).read_to_end(&mut bytes))
            .map_err(|error| error.to_string())?;
        Self::decode(path, &bytes, legacy)
    }

    pub fn decode(
        path: &Path,
        bytes: &[u8],
        legacy: Option<&'static Encoding>,
    ) -> Result<Self, String> {
        if bytes.len() > limits::FILE_SIZE {
            return Err(format!("it is larger than {} MiB", limits::FILE_SIZE >> 20));
        }
        let encoding = match bytes {
            [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..] => return Err("it is UTF-32".into()),
            // AIDL starts with an ASCII character, which gives away UTF-16 without a BOM.
            [1..=0x7F, 0, ..] => UTF_16LE,
            [0, 1..=0x7F, ..] => UTF_16BE,
            _ => legacy.filter(|_| str::from_utf8(bytes).is_err()).unwrap_or(UTF_8),
        };
        // A BOM overrides `encoding`.
        let (text, _, is_lossy) = encoding.decode(bytes);
        if text.contains('\0') {
            return Err("it is not text".into());
        }
        let text = if text.contains('\r') {
            text.replace("\r\n", "\n").replace('\r', "\n")
        } else {
            text.into_owned()
        };
        Ok(Self { path: path.to_owned(), text, is_lossy })
    }
}

/// Whether a terminal or an editor would act on the character instead of showing it.
pub fn is_invisible_control(c: char) -> bool {
    c.is_control() || matches!(c, '\u{2028}'..='\u{202E}' | '\u{2066}'..='\u{2069}')
}
