//! Changing a parcel elsewhere than at its end, which other languages' parcels allow.

use std::ops::Range;

use super::objects::OBJECT_SIZE;
use super::{Object, Parcel, Storage};

impl Parcel {
    /// Puts all of `piece` at `position`, as [`blank`](Self::blank) makes room.
    pub(crate) fn write_over(&mut self, position: usize, piece: &Self) {
        self.blank(position..position + piece.data_size()).copy_from_slice(piece.as_bytes());
        let index = self.offsets.partition_point(|&at| (at as usize) < position);
        self.offsets.splice(index..index, piece.offsets.iter().map(|at| at + position as u64));
        self.objects.splice(index..index, piece.objects.iter().cloned());
        self.null_binders.extend(piece.null_binders.iter().map(|at| at + position));
    }

    /// Zeroes `range`, and any gap before it. An object that it touches is let go of, and what is
    /// left of its bytes is plain data.
    #[inline]
    pub(crate) fn blank(&mut self, range: Range<usize>) -> &mut [u8] {
        if range.is_empty() {
            return &mut [];
        }
        self.forget_objects_in(range.clone());
        let buffer = self.storage.writable();
        let old_end = range.end.min(buffer.len());
        buffer[range.start.min(old_end)..old_end].fill(0);
        buffer.resize(range.end.max(buffer.len()), 0);
        &mut buffer[range]
    }

    pub(crate) fn resize(&mut self, size: usize) {
        self.forget_objects_in(size..usize::MAX);
        self.storage.writable().resize(size, 0);
    }

    pub(crate) fn clear(&mut self) {
        match self.storage {
            Storage::Owned(_) => self.resize(0),
            Storage::Received(_) => *self = Self::new(),
        }
    }

    pub(crate) fn capacity(&self) -> usize {
        match &self.storage {
            Storage::Owned(buffer) => buffer.capacity(),
            Storage::Received(buffer) => buffer.bytes().len(),
        }
    }

    pub(crate) fn reserve_total(&mut self, capacity: usize) {
        if capacity > self.capacity() {
            self.storage.writable().move_to_heap(capacity);
        }
    }

    pub(crate) fn mark_sensitive(&self) {
        if let Storage::Owned(buffer) = &self.storage {
            buffer.mark_sensitive();
        }
    }

    /// The objects that have a byte in `range`.
    pub(crate) fn objects_in(&self, range: Range<usize>) -> &[Object] {
        if range.is_empty() { &[] } else { &self.objects[self.objects_overlapping(range)] }
    }

    #[inline]
    fn forget_objects_in(&mut self, range: Range<usize>) {
        if self.has_object_records() {
            let touched = self.objects_overlapping(range.clone());
            self.offsets.drain(touched.clone());
            self.objects.drain(touched);
            self.null_binders.retain(|&at| at + OBJECT_SIZE <= range.start || range.end <= at);
        }
    }
}
