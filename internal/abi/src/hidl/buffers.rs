//! The scatter-gather buffers in which HIDL's strings, vectors and structs travel.
//!
//! A string or a vector is a header with a pointer and a length. What it points to is a buffer of
//! its own, whose parent is the buffer that holds the header.

use zerocopy::FromBytes;

use crate::kernel::object::BINDER_TYPE_PTR;
use crate::kernel::{BufferFlags, BufferObject};

/// The size of a `hidl_string`, a `hidl_vec` and a `hidl_handle`.
pub const HEADER_SIZE: usize = 16;
const LENGTH_OFFSET: usize = 8;
const ALIGNMENT: usize = 8;

/// The header of `length` bytes or items. The driver fills in its pointer.
pub fn header(length: u32) -> [u8; HEADER_SIZE] {
    let mut header = [0; HEADER_SIZE];
    header[LENGTH_OFFSET..][..4].copy_from_slice(&length.to_ne_bytes());
    header
}

/// The length in the header at `offset` of `bytes`.
pub fn length_in(bytes: &[u8], offset: usize) -> Option<usize> {
    let header = bytes.get(offset..)?.get(..HEADER_SIZE)?;
    Some(u32::from_ne_bytes(*header[LENGTH_OFFSET..].first_chunk()?) as usize)
}

/// A transaction as it lies in its receiver's area, or the start of each of its parts.
#[derive(Clone, Copy, Debug)]
pub struct Scattered<'a> {
    /// The data, with the objects in it.
    pub data: &'a [u8],
    /// The positions of the objects, as native `u64`s.
    pub offsets: &'a [u8],
    /// The bytes of the buffers, in the order of their objects.
    pub bytes: &'a [u8],
}

/// One buffer of a [`Scattered`].
#[derive(Clone, Copy, Debug)]
pub struct Buffer<'a> {
    /// Its number among all objects.
    pub index: usize,
    /// The number of the object that points to it, and where in that one's bytes.
    pub parent: Option<(usize, usize)>,
    /// Its size.
    pub length: usize,
    /// Where its bytes end among those of all buffers.
    pub end: usize,
    /// `None` if they are cut off.
    pub bytes: Option<&'a [u8]>,
}

impl<'a> Scattered<'a> {
    /// The positions of the objects in the data.
    pub fn positions(self) -> impl Iterator<Item = usize> + 'a {
        self.offsets.as_chunks().0.iter().map(|offset| u64::from_ne_bytes(*offset) as usize)
    }

    /// The buffers, in their order.
    pub fn buffers(self) -> impl Iterator<Item = Buffer<'a>> {
        let mut start = 0usize;
        self.positions().enumerate().filter_map(move |(index, position)| {
            let (object, _) = BufferObject::read_from_prefix(self.data.get(position..)?).ok()?;
            let length = (object.kind == BINDER_TYPE_PTR).then_some(object.length as usize)?;
            let end = start.saturating_add(length);
            let bytes = self.bytes.get(start..end);
            start = end.checked_next_multiple_of(ALIGNMENT).unwrap_or(end);
            let parent = (object.parent as usize, object.parent_offset as usize);
            let parent = object.flags.contains(BufferFlags::HAS_PARENT).then_some(parent);
            Some(Buffer { index, parent, length, end, bytes })
        })
    }

    /// The texts of a call whose only buffers are those of strings, and of vectors of them.
    pub fn strings(self) -> impl Iterator<Item = &'a str> {
        self.buffers().filter(|buffer| buffer.parent.is_some()).filter_map(|buffer| buffer.text())
    }
}

impl<'a> Buffer<'a> {
    /// Its text, if it could be what a string points to.
    pub fn text(&self) -> Option<&'a str> {
        std::ffi::CStr::from_bytes_with_nul(self.bytes?).ok()?.to_str().ok()
    }
}
