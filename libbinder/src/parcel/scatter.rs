//! Scatter-gather buffers, which only HIDL uses.

use std::mem::offset_of;

use softbinder_abi::kernel::object::BINDER_TYPE_PTR;
use softbinder_abi::kernel::{BufferFlags, BufferObject};
use zerocopy::IntoBytes;

use super::{Object, Parcel, bad_value};
use crate::Result;

const ALIGNMENT: usize = 8;

impl Parcel {
    /// Appends a buffer, and returns its number among the objects. `parent` is such a number, and
    /// where in that buffer the driver is to put this one's address.
    #[doc(hidden)]
    pub fn write_buffer(&mut self, bytes: &[u8], parent: Option<(usize, usize)>) -> usize {
        let length = bytes.len() as u64;
        let mut object = BufferObject { kind: BINDER_TYPE_PTR, length, ..BufferObject::default() };
        if let Some((parent, offset)) = parent {
            object.flags = BufferFlags::HAS_PARENT;
            (object.parent, object.parent_offset) = (parent as u64, offset as u64);
        }
        self.adopt(self.data_size(), Object::Buffer(bytes.into()));
        self.write_raw(object.as_bytes());
        self.objects.len() - 1
    }

    /// Reads the next buffer.
    #[doc(hidden)]
    pub fn read_buffer(&self) -> Result<&[u8]> {
        let position = self.read_position();
        self.read_raw(size_of::<BufferObject>())?;
        match self.offsets.binary_search(&(position as u64)).map(|index| &self.objects[index]) {
            Ok(Object::Buffer(bytes)) => Ok(bytes),
            _ => Err(bad_value(format!("there is no buffer at position {position}"))),
        }
    }

    /// The data with the addresses that `stage` gives the buffers, and the room that these need.
    #[cold]
    pub(crate) fn link_buffers(&self, mut stage: impl FnMut(&[u8]) -> u64) -> (Vec<u8>, u64) {
        let (mut data, mut room) = (self.as_bytes().to_vec(), 0);
        for (&offset, object) in self.offsets.iter().zip(&self.objects) {
            let Object::Buffer(bytes) = object else { continue };
            let field = offset as usize + offset_of!(BufferObject, buffer);
            data[field..][..size_of::<u64>()].copy_from_slice(&stage(bytes).to_ne_bytes());
            room += bytes.len().next_multiple_of(ALIGNMENT) as u64;
        }
        (data, room)
    }
}
