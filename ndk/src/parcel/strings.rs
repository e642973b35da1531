//! Strings: UTF-8 in C, and UTF-16 in the parcel.

use std::ffi::c_char;
use std::mem::MaybeUninit;
use std::ptr::NonNull;

use softbinder::StatusCode;

use super::AParcel;
use crate::boundary::{Cookie, RawStatus, Result, refuse, required, status_of};

/// Where an allocator puts the address of its buffer. It is null for a null string.
pub type BufferSlot<'a> = Option<&'a mut Option<NonNull<MaybeUninit<u8>>>>;

impl AParcel<'_> {
    /// # Safety
    ///
    /// Unless `start` is null or `length` is negative, `start` leads to `length` bytes.
    pub(super) unsafe fn write_string(&mut self, start: *const c_char, length: i32) -> Result {
        let length = match (start.is_null(), length) {
            (true, -1) => return Ok(self.write_i32(-1)?),
            (false, 0..) => length as usize,
            _ => {
                let why = format_args!("a string has the length {length}; null is (NULL, -1)");
                return Err(refuse(StatusCode::BadValue, why));
            }
        };
        // SAFETY: the caller's promise.
        let bytes = unsafe { std::slice::from_raw_parts(start.cast(), length) };
        let text = str::from_utf8(bytes).map_err(|error| {
            refuse(StatusCode::BadValue, format_args!("a string cannot be sent: {error}"))
        })?;
        self.check_room(length.saturating_mul(2).saturating_add(8))?;
        Ok(self.write(|parcel| parcel.write(text))?)
    }

    /// Converts the next string straight into the buffer that `allocate` gives.
    pub(super) fn read_string(&self, allocate: impl FnOnce(i32, BufferSlot) -> bool) -> Result {
        let Some(units) = self.read_utf16() else {
            return if allocate(-1, None) {
                Ok(())
            } else {
                Err(StatusCode::UnexpectedNull.into())
            };
        };
        let units = units.iter().map(|unit| u16::from_ne_bytes(*unit));
        // Android leaves out half of a surrogate pair.
        let letters = || char::decode_utf16(units.clone()).flatten();
        let is_ascii = units.clone().fold(0, |bits, unit| bits | unit) < 0x80;
        let size = if is_ascii { units.len() } else { letters().map(char::len_utf8).sum() };

        let mut start = None;
        let with_zero = i32::try_from(size + 1).or(Err(StatusCode::BadValue))?;
        let is_allocated = allocate(with_zero, Some(&mut start));
        let start = start.filter(|_| is_allocated).ok_or(StatusCode::NoMemory)?;
        // SAFETY: the allocator has made room for that many bytes.
        let buffer = unsafe { std::slice::from_raw_parts_mut(start.as_ptr(), size + 1) };
        if is_ascii {
            buffer.iter_mut().zip(units).for_each(|(byte, unit)| _ = byte.write(unit as u8));
        } else {
            letters().fold(0, |at, letter| {
                let end = at + letter.len_utf8();
                buffer[at..end].write_copy_of_slice(letter.encode_utf8(&mut [0; 4]).as_bytes());
                end
            });
        }
        buffer[size].write(0);
        Ok(())
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn AParcel_writeString(
    parcel: Option<&mut AParcel>,
    start: *const c_char,
    length: i32,
) -> RawStatus {
    // SAFETY: C passes a string of that length.
    status_of(|| unsafe { required(parcel)?.write_string(start, length) })
}

#[unsafe(no_mangle)]
extern "C" fn AParcel_readString(
    parcel: Option<&AParcel>,
    data: Cookie,
    allocator: Option<extern "C" fn(Cookie, i32, BufferSlot) -> bool>,
) -> RawStatus {
    status_of(|| {
        let allocator = required(allocator)?;
        required(parcel)?.read_string(|length, buffer| allocator(data, length, buffer))
    })
}
