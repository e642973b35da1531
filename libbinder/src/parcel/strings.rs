//! Strings: a length, the UTF-16 units or UTF-8 bytes, and a terminating zero.

use super::{
    Deserialize, DeserializeOption, Parcel, Serialize, SerializeOption, bad_value, non_null,
    wire_length,
};
use crate::Result;

/// How JNI spells U+0000, so that it does not end the string.
const JAVA_NUL: &[u8] = &[0xc0, 0x80];

/// A UTF-16 string that still lies in its parcel.
#[derive(Clone, Copy)]
pub(super) struct String16<'a>(&'a [[u8; 2]]);

impl String16<'_> {
    fn units(self) -> impl Iterator<Item = u16> + Clone {
        self.0.iter().map(|unit| u16::from_ne_bytes(*unit))
    }

    pub fn equals(self, text: &str) -> bool {
        if text.is_ascii() {
            // No early exit, so that the loop is vectorized: every call compares its token.
            let pairs = self.units().zip(text.bytes());
            let differences = pairs.fold(0, |found, (unit, byte)| found | unit ^ u16::from(byte));
            return self.0.len() == text.len() && differences == 0;
        }
        self.units().eq(text.encode_utf16())
    }

    pub fn decode(self) -> Result<String> {
        let text = if self.units().fold(0, |bits, unit| bits | unit) < 0x80 {
            String::from_utf8(self.units().map(|unit| unit as u8).collect()).ok()
        } else {
            char::decode_utf16(self.units()).collect::<Result<_, _>>().ok()
        };
        text.ok_or_else(|| bad_value("a string holds half of a UTF-16 surrogate pair"))
    }
}

impl Parcel {
    /// Appends a string or null in UTF-8, as Java's `writeString8` does. AIDL's strings are UTF-16.
    pub fn write_string8(&mut self, text: Option<&str>) -> Result<()> {
        let Some(text) = text else { return str::serialize_null(self) };
        let bytes = text.split('\0').map(str::as_bytes).collect::<Vec<_>>().join(JAVA_NUL);
        self.write(&wire_length(bytes.len())?)?;
        self.storage.extend(&bytes);
        self.terminate_string(bytes.len());
        Ok(())
    }

    /// Reads a string or null that [`write_string8`](Self::write_string8) wrote.
    pub fn read_string8(&self) -> Result<Option<String>> {
        let Some(bytes) = self.read_terminated(1)? else { return Ok(None) };
        let (mut text, mut rest) = (Vec::with_capacity(bytes.len()), bytes);
        while let Some((&byte, after)) = rest.split_first() {
            let after_nul = rest.strip_prefix(JAVA_NUL);
            text.push(if after_nul.is_some() { 0 } else { byte });
            rest = after_nul.unwrap_or(after);
        }
        String::from_utf8(text).map(Some).map_err(|_| bad_value("a string is not valid UTF-8"))
    }

    pub(super) fn read_string16(&self) -> Result<Option<String16<'_>>> {
        Ok(self.read_terminated(2)?.map(|bytes| String16(bytes.as_chunks().0)))
    }

    fn read_terminated(&self, unit_size: usize) -> Result<Option<&[u8]>> {
        let Some(length) = self.read_length()? else { return Ok(None) };
        let bytes = self.read_raw((length + 1).saturating_mul(unit_size))?;
        match bytes.split_at(length * unit_size) {
            (text, [0] | [0, 0]) => Ok(Some(text)),
            _ => Err(bad_value("a string lacks its terminating zero")),
        }
    }

    /// Appends the terminator and the padding after `size` bytes of text.
    fn terminate_string(&mut self, size: usize) {
        self.storage.extend(&[0; 4][size % 4..]);
    }
}

impl Serialize for str {
    fn serialize(&self, parcel: &mut Parcel) -> Result<()> {
        let is_ascii = self.is_ascii();
        let length = if is_ascii { self.len() } else { self.chars().map(char::len_utf16).sum() };
        parcel.write(&wire_length(length)?)?;

        let mut batch = [[0; 2]; 64];
        if is_ascii {
            for bytes in self.as_bytes().chunks(batch.len()) {
                for (unit, &byte) in batch.iter_mut().zip(bytes) {
                    *unit = u16::from(byte).to_ne_bytes();
                }
                parcel.storage.extend(batch[..bytes.len()].as_flattened());
            }
        } else {
            let mut units = self.encode_utf16().map(u16::to_ne_bytes);
            for _ in 0..length.div_ceil(batch.len()) {
                let filled = batch.iter_mut().zip(&mut units).map(|(to, unit)| *to = unit).count();
                parcel.storage.extend(batch[..filled].as_flattened());
            }
        }
        parcel.terminate_string(2 * length);
        Ok(())
    }
}

impl SerializeOption for str {
    fn serialize_null(parcel: &mut Parcel) -> Result<()> {
        parcel.write(&-1i32)
    }
}

macro_rules! written_as_str {
    ($($type:ty),*) => {$(
        impl Serialize for $type {
            fn serialize(&self, parcel: &mut Parcel) -> Result<()> {
                parcel.write::<str>(self)
            }
        }

        impl SerializeOption for $type {
            fn serialize_null(parcel: &mut Parcel) -> Result<()> {
                str::serialize_null(parcel)
            }
        }
    )*};
}

written_as_str!(&str, String, &String);

impl Deserialize for String {
    fn deserialize(parcel: &Parcel) -> Result<Self> {
        non_null(parcel.read()?)
    }
}

impl DeserializeOption for String {
    fn deserialize_option(parcel: &Parcel) -> Result<Option<Self>> {
        parcel.read_string16()?.map(String16::decode).transpose()
    }
}
