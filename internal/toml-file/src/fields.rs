//! Reading TOML values as the types that the schema wants, with errors that name line and key.

use std::fmt;
use std::ops::RangeInclusive;

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::source::{Error, Source};

type Result<T> = std::result::Result<T, Error>;

/// The whole document, or one `[[section]]` of it.
pub struct Table<'a> {
    source: &'a Source,
    entries: &'a DeTable<'a>,
    offset: usize,
}

/// The value of a key, or one element of it.
#[derive(Clone, Copy)]
pub struct Field<'a> {
    source: &'a Source,
    key: &'a str,
    value: &'a Spanned<DeValue<'a>>,
}

impl<'a> Table<'a> {
    /// The whole document.
    pub fn root(source: &'a Source, entries: &'a DeTable<'a>) -> Self {
        Self { source, entries, offset: 0 }
    }

    /// Where it begins, as `file:line`.
    pub fn place(&self) -> String {
        self.source.place_of(self.offset)
    }

    /// Checks the key `version`. That comes first, since a later version may have other keys.
    pub fn require_version(&self, known: u32) -> Result<()> {
        let version = self.required("version", &known.to_string())?;
        if version.number(0..=u32::MAX)? != known {
            return Err(version.error(format_args!("this softbinder reads only version {known}")));
        }
        Ok(())
    }

    /// Fails if it has any other key.
    pub fn allow_only(&self, keys: &[&str]) -> Result<()> {
        let unknown = self.entries.keys().filter(|key| !keys.contains(&&**key.get_ref()));
        match unknown.min_by_key(|key| key.span().start) {
            Some(key) => {
                let reason = format_args!("unknown key; the keys here are {}", keys.join(", "));
                Err(self.source.error(key.span().start, key.get_ref(), reason))
            }
            None => Ok(()),
        }
    }

    /// The value of `key`, if it is there.
    pub fn get(&self, key: &'static str) -> Option<Field<'a>> {
        Some(Field { source: self.source, key, value: self.entries.get(key)? })
    }

    /// The value of `key`, read by `read`, if it is there.
    pub fn optional<T>(
        &self,
        key: &'static str,
        read: impl FnOnce(Field<'a>) -> Result<T>,
    ) -> Result<Option<T>> {
        self.get(key).map(read).transpose()
    }

    /// The value of `key`. `example` is shown if it is missing.
    pub fn required(&self, key: &'static str, example: &str) -> Result<Field<'a>> {
        let reason = format_args!("missing; add a line such as `{key} = {example}`");
        self.get(key).ok_or_else(|| self.source.error(self.offset, key, reason))
    }
}

impl<'a> Field<'a> {
    /// An error about this value.
    pub fn error(self, reason: impl fmt::Display) -> Error {
        self.source.error(self.value.span().start, self.key, reason)
    }

    /// The number of its line.
    pub fn line(self) -> usize {
        self.source.line_of(self.value.span().start)
    }

    /// The value as a string.
    pub fn text(self) -> Result<&'a str> {
        self.value.get_ref().as_str().ok_or_else(|| self.expected("a string in quotes"))
    }

    /// The value as `true` or `false`.
    pub fn boolean(self) -> Result<bool> {
        self.value.get_ref().as_bool().ok_or_else(|| self.expected("true or false"))
    }

    /// The value as an integer in `range`.
    pub fn number(self, range: RangeInclusive<u32>) -> Result<u32> {
        let digits =
            self.value.get_ref().as_integer().ok_or_else(|| self.expected("an integer"))?;
        let number = u32::from_str_radix(digits.as_str(), digits.radix()).ok();
        number.filter(|number| range.contains(number)).ok_or_else(|| {
            self.error(format_args!("must be from {} to {}", range.start(), range.end()))
        })
    }

    /// The elements of a list, each read by `read`. `wanted` describes the list.
    pub fn list<T>(self, wanted: &str, read: impl FnMut(Self) -> Result<T>) -> Result<Vec<T>> {
        let elements = self.value.get_ref().as_array().ok_or_else(|| self.expected(wanted))?;
        elements.iter().map(|value| Self { value, ..self }).map(read).collect()
    }

    /// The keys and values of a table whose keys the user chooses.
    pub fn entries(self) -> Result<Vec<(&'a str, Self)>> {
        let wanted = format!("a section that begins with [{}]", self.key);
        let table = self.value.get_ref().as_table().ok_or_else(|| self.expected(&wanted))?;
        let entries = table.iter().map(|(key, value)| (&**key.get_ref(), value));
        Ok(entries.map(|(key, value)| (key, Self { key, value, ..self })).collect())
    }

    /// The `[[sections]]` of this name.
    pub fn sections(self) -> Result<Vec<Table<'a>>> {
        let wanted = format!("sections that begin with [[{}]]", self.key);
        self.list(&wanted, |element| {
            let entries =
                element.value.get_ref().as_table().ok_or_else(|| element.expected(&wanted))?;
            Ok(Table { source: self.source, entries, offset: element.value.span().start })
        })
    }

    fn expected(self, wanted: &str) -> Error {
        self.error(format_args!("expected {wanted}, found {}", self.value.get_ref().type_str()))
    }
}
