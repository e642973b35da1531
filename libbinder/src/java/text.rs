//! Java's `CharSequence`.

use std::fmt;

use super::unsupported;
use crate::parcel::non_null;
use crate::{Parcel, Parcelable, Result};

const SPANNED: i32 = 0;
const PLAIN: i32 = 1;

/// Text without styles. Reading text that has spans gives an error.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct CharSequence(pub String);

impl CharSequence {
    /// The form that has its own null, and no marker before it.
    pub(super) fn write_inline(text: Option<&Self>, parcel: &mut Parcel) -> Result<()> {
        parcel.write(&PLAIN)?;
        parcel.write_string8(text.map(|text| text.0.as_str()))
    }

    pub(super) fn read_inline(parcel: &Parcel) -> Result<Option<Self>> {
        let kind: i32 = parcel.read()?;
        let Some(text) = parcel.read_string8()? else { return Ok(None) };
        match if kind == SPANNED { parcel.read()? } else { 0i32 } {
            0 => Ok(Some(text.into())),
            span => Err(unsupported(format_args!("styled text (a span of kind {span})"))),
        }
    }
}

impl Parcelable for CharSequence {
    fn write_to_parcel(&self, parcel: &mut Parcel) -> Result<()> {
        Self::write_inline(Some(self), parcel)
    }

    fn read_from_parcel(&mut self, parcel: &Parcel) -> Result<()> {
        *self = non_null(Self::read_inline(parcel)?)?;
        Ok(())
    }
}

impl From<&str> for CharSequence {
    fn from(text: &str) -> Self {
        Self(text.into())
    }
}

impl From<String> for CharSequence {
    fn from(text: String) -> Self {
        Self(text)
    }
}

impl fmt::Display for CharSequence {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
