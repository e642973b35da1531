//! HIDL's tokens, strings and vectors.

use std::ffi::CStr;

use softbinder::{Parcel, Result, SpIBinder, Status, StatusCode};
use softbinder_abi::hidl::{HEADER_SIZE, header, length_in};
use softbinder_abi::kernel::FlatObject;
use softbinder_abi::kernel::object::BINDER_TYPE_BINDER;

/// A buffer's number among a parcel's objects, and the offset of a header in it.
type Place = (usize, usize);

/// Reads and writes a parcel as HIDL does. Its booleans and integers are AIDL's.
pub trait HidlParcel {
    /// Appends the C string that begins a call.
    fn write_hidl_token(&mut self, interface: &str);
    /// Reads the C string that begins a call.
    fn read_hidl_token(&self) -> Result<&str>;
    /// Appends an `interface`.
    fn write_hidl_binder(&mut self, binder: Option<&SpIBinder>);
    /// Appends a `string`.
    fn write_hidl_string(&mut self, text: &str);
    /// Appends the text of a `string` whose header is in an earlier buffer.
    fn write_hidl_text(&mut self, text: &str, header: Place);
    /// Appends a `vec` of `count` items, and returns the number of their buffer.
    fn write_hidl_vec(&mut self, count: usize, items: &[u8]) -> usize;
    /// Appends a `vec<string>`.
    fn write_hidl_strings(&mut self, texts: &[impl AsRef<str>]);
    /// Reads a `string`.
    fn read_hidl_string(&self) -> Result<&str>;
    /// Reads a `vec<string>`.
    fn read_hidl_strings(&self) -> Result<Vec<&str>>;
}

impl HidlParcel for Parcel {
    fn write_hidl_token(&mut self, interface: &str) {
        self.write_raw(&[interface.as_bytes(), &[0]].concat());
    }

    fn read_hidl_token(&self) -> Result<&str> {
        let token =
            CStr::from_bytes_until_nul(self.as_bytes()).ok().and_then(|it| it.to_str().ok());
        let token = token.ok_or_else(|| malformed("interface token"))?;
        self.read_raw(token.len() + 1).map(|_| token)
    }

    fn write_hidl_binder(&mut self, binder: Option<&SpIBinder>) {
        let mut null = [0; size_of::<FlatObject>()];
        null[..4].copy_from_slice(&BINDER_TYPE_BINDER.to_ne_bytes());
        match binder {
            Some(binder) => self.write_bare_binder(binder),
            None => self.write_raw(&null),
        }
    }

    fn write_hidl_string(&mut self, text: &str) {
        let string = self.write_buffer(&header(text.len() as u32), None);
        self.write_hidl_text(text, (string, 0));
    }

    fn write_hidl_text(&mut self, text: &str, header: Place) {
        self.write_buffer(&[text.as_bytes(), &[0]].concat(), Some(header));
    }

    fn write_hidl_vec(&mut self, count: usize, items: &[u8]) -> usize {
        let vec = self.write_buffer(&header(count as u32), None);
        self.write_buffer(items, Some((vec, 0)))
    }

    fn write_hidl_strings(&mut self, texts: &[impl AsRef<str>]) {
        let headers: Vec<_> = texts.iter().map(|text| header(text.as_ref().len() as u32)).collect();
        let items = self.write_hidl_vec(texts.len(), headers.as_flattened());
        for (index, text) in texts.iter().enumerate() {
            self.write_hidl_text(text.as_ref(), (items, index * HEADER_SIZE));
        }
    }

    fn read_hidl_string(&self) -> Result<&str> {
        read_text(self, self.read_buffer()?)
    }

    fn read_hidl_strings(&self) -> Result<Vec<&str>> {
        let count = length_in(self.read_buffer()?, 0);
        match self.read_buffer()?.as_chunks::<HEADER_SIZE>() {
            (headers, []) if Some(headers.len()) == count => {
                headers.iter().map(|header| read_text(self, header)).collect()
            }
            _ => Err(malformed("vector")),
        }
    }
}

fn read_text<'a>(parcel: &'a Parcel, header: &[u8]) -> Result<&'a str> {
    let bytes = parcel.read_buffer()?.strip_suffix(&[0]);
    let bytes = bytes.filter(|bytes| Some(bytes.len()) == length_in(header, 0));
    bytes.and_then(|bytes| str::from_utf8(bytes).ok()).ok_or_else(|| malformed("string"))
}

fn malformed(what: &str) -> Status {
    Status::transaction_failed(StatusCode::BadValue, format!("a malformed {what} of HIDL"))
}
