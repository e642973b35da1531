//! `android.net.Uri`.

use std::fmt::{self, Write};

use crate::parcel::{bad_value, non_null};
use crate::{Parcel, Parcelable, Result};

const NULL: i32 = 0;
const STRING: i32 = 1;
const OPAQUE: i32 = 2;
const HIERARCHICAL: i32 = 3;

const ENCODED_PART: i32 = 1;
const DECODED_PART: i32 = 2;

/// `android.net.Uri`, as its encoded text. Like Java's, it takes any text.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Uri(String);

impl Uri {
    /// The class as which Java reads what this writes, for [`AnyParcelable`](super::AnyParcelable).
    pub const CLASS_NAME: &str = "android.net.Uri$StringUri";

    /// The URI with this encoded text.
    pub fn parse(text: impl Into<String>) -> Self {
        Self(text.into())
    }

    /// The encoded text.
    pub fn as_str(&self) -> &str {
        &self.0
    }

    /// The form that has its own null, and no marker before it.
    pub(super) fn write_inline(uri: Option<&Self>, parcel: &mut Parcel) -> Result<()> {
        let Some(uri) = uri else { return parcel.write(&NULL) };
        parcel.write(&STRING)?;
        parcel.write_string8(Some(&uri.0))
    }

    pub(super) fn read_inline(parcel: &Parcel) -> Result<Option<Self>> {
        let text = match parcel.read()? {
            NULL => return Ok(None),
            STRING => non_null(parcel.read_string8()?)?,
            kind @ (OPAQUE | HIERARCHICAL) => match parcel.read_string8()? {
                // Later builds send the whole text here, earlier ones the scheme and then parts.
                Some(text) if !is_scheme(&text) || !is_at_part(parcel) => text,
                scheme => read_parts(kind, scheme.as_deref(), parcel)?,
            },
            kind => return Err(bad_value(format!("{kind} is not a kind of Uri"))),
        };
        Ok(Some(Self(text)))
    }
}

fn is_scheme(text: &str) -> bool {
    !text.is_empty() && !text.contains([':', '/', '?', '#'])
}

fn is_at_part(parcel: &Parcel) -> bool {
    let position = parcel.read_position();
    let found = read_part(parcel, "").is_ok();
    parcel.set_read_position(position).is_ok() && found
}

fn read_parts(kind: i32, scheme: Option<&str>, parcel: &Parcel) -> Result<String> {
    let mut text = scheme.map(|scheme| format!("{scheme}:")).unwrap_or_default();
    let mut append = |prefix: &str, part: Option<String>| {
        text.extend(part.iter().flat_map(|part| [prefix, part]));
    };
    let non_empty = |part: Option<String>| part.filter(|part| !part.is_empty());
    if kind == OPAQUE {
        append("", read_part(parcel, "")?);
    } else {
        let authority = read_part(parcel, "")?;
        let is_absolute = scheme.is_some() || authority.as_ref().is_some_and(|it| !it.is_empty());
        append("//", authority);
        let path = non_empty(read_part(parcel, "/")?);
        let needs_slash = is_absolute && path.as_ref().is_some_and(|path| !path.starts_with('/'));
        append(if needs_slash { "/" } else { "" }, path);
        append("?", non_empty(read_part(parcel, "")?));
    }
    append("#", non_empty(read_part(parcel, "")?));
    Ok(text)
}

/// Reads a part, and gives it encoded. The characters of `allowed` need no encoding in it.
fn read_part(parcel: &Parcel, allowed: &str) -> Result<Option<String>> {
    match parcel.read()? {
        ENCODED_PART => parcel.read_string8(),
        DECODED_PART => Ok(parcel.read_string8()?.map(|part| encode(&part, allowed))),
        form => Err(bad_value(format!("{form} is not a form of a Uri's part"))),
    }
}

fn encode(part: &str, allowed: &str) -> String {
    let mut encoded = String::new();
    for byte in part.bytes() {
        let c = char::from(byte);
        if c.is_ascii_alphanumeric() || "_-!.~'()*".contains(c) || allowed.contains(c) {
            encoded.push(c);
        } else {
            let _ = write!(encoded, "%{byte:02X}");
        }
    }
    encoded
}

impl Parcelable for Uri {
    fn write_to_parcel(&self, parcel: &mut Parcel) -> Result<()> {
        Self::write_inline(Some(self), parcel)
    }

    fn read_from_parcel(&mut self, parcel: &Parcel) -> Result<()> {
        *self = non_null(Self::read_inline(parcel)?)?;
        Ok(())
    }
}

impl fmt::Display for Uri {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
