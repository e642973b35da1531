//! [`Parcel`]: values in Android's bytes.

mod arrays;
mod editing;
mod file;
mod header;
mod holder;
mod objects;
mod primitives;
mod scatter;
mod shared_memory;
mod storage;
mod stored;
mod strings;
mod traits;
mod translate;

use std::cell::Cell;
use std::fmt;

use softbinder_client::SendBuffer;

pub use file::{FileDescriptor, ParcelFileDescriptor};
pub use holder::{ParcelableHolder, ParcelableMetadata};
pub(crate) use objects::Object;
pub use shared_memory::SharedMemory;
pub(crate) use storage::Storage;
pub(crate) use stored::Stored;
pub(crate) use traits::non_null;
pub use traits::{Deserialize, DeserializeOption, Parcelable, Serialize, SerializeOption};

use crate::{Result, Status, StatusCode};

/// How deep parcelables and containers may nest when read. Deeper input could overflow the stack.
const MAX_DEPTH: u32 = 256;

/// The arguments of a call, or its reply.
///
/// Writes append. Reads advance a position of their own and take `&self`, so that bytes borrowed
/// from a parcel stay usable while the rest is read. A received parcel lies in the process's
/// receive area and takes up room there until it is dropped.
///
/// ```
/// use softbinder::Parcel;
///
/// let mut parcel = Parcel::new();
/// parcel.write("龙族")?;
/// parcel.write(&Some(vec![30, 35]))?;
///
/// assert_eq!(parcel.read::<String>()?, "龙族");
/// assert_eq!(parcel.read::<Vec<i32>>()?, [30, 35]);
/// assert!(!parcel.has_more_data());
/// # Ok::<(), softbinder::Status>(())
/// ```
pub struct Parcel {
    storage: Storage,
    /// Where each of `objects` lies in the bytes, in ascending order.
    offsets: Vec<u64>,
    objects: Vec<Object>,
    /// Where null binders were written. The driver knows nothing of them, but Android 12 has a
    /// stability word of its own for them.
    null_binders: Vec<usize>,
    position: Cell<usize>,
    /// The end of the innermost sized section being read.
    limit: Cell<usize>,
    depth: Cell<u32>,
}

/// AOSP's name for the parcel in a [`Parcelable`]'s methods.
pub type BorrowedParcel<'a> = Parcel;

impl Parcel {
    /// An empty parcel on the heap.
    ///
    /// For a call, [`SpIBinder::prepare_transact`](crate::SpIBinder::prepare_transact) saves a copy.
    pub fn new() -> Self {
        Self::with_storage(Storage::Owned(SendBuffer::new()))
    }

    /// A parcel that holds `bytes` and no objects.
    pub fn from_bytes(bytes: impl Into<Vec<u8>>) -> Self {
        let mut bytes = bytes.into();
        bytes.resize(bytes.len().next_multiple_of(4), 0);
        Self::with_storage(Storage::Owned(bytes.into()))
    }

    #[inline]
    pub(crate) fn with_storage(storage: Storage) -> Self {
        Self {
            storage,
            offsets: Vec::new(),
            objects: Vec::new(),
            null_binders: Vec::new(),
            position: Cell::new(0),
            limit: Cell::new(usize::MAX),
            depth: Cell::new(0),
        }
    }

    /// Copies a received parcel out of the receive area.
    #[inline]
    pub(crate) fn make_owned(&mut self) {
        self.storage.bytes_mut();
    }

    /// All bytes, whatever has been read. Those of binders and descriptors mean nothing elsewhere.
    #[inline]
    pub fn as_bytes(&self) -> &[u8] {
        self.storage.bytes()
    }

    /// The number of bytes, which is also where the next write goes.
    #[inline]
    pub fn data_size(&self) -> usize {
        self.as_bytes().len()
    }

    /// Where the next read starts.
    #[inline]
    pub fn read_position(&self) -> usize {
        self.position.get()
    }

    /// Moves the next read. Writes still append.
    pub fn set_read_position(&self, position: usize) -> Result<()> {
        if position > self.end() {
            return Err(self.too_short(position - self.read_position()));
        }
        self.position.set(position);
        Ok(())
    }

    /// The bytes left to read, within the current [`sized_read`](Self::sized_read) if any.
    #[inline]
    pub fn remaining(&self) -> usize {
        self.end().saturating_sub(self.read_position())
    }

    /// Whether anything is left to read, within the current [`sized_read`](Self::sized_read) if any.
    #[inline]
    pub fn has_more_data(&self) -> bool {
        self.remaining() > 0
    }

    /// Appends a value.
    #[inline]
    pub fn write<T: Serialize + ?Sized>(&mut self, value: &T) -> Result<()> {
        value.serialize(self)
    }

    /// Appends a borrowed value or null, as writing an `Option<T>` would.
    pub fn write_nullable<T: SerializeOption + ?Sized>(&mut self, value: Option<&T>) -> Result<()> {
        match value {
            Some(value) => value.serialize(self),
            None => T::serialize_null(self),
        }
    }

    /// Reads the next value.
    #[inline]
    pub fn read<T: Deserialize>(&self) -> Result<T> {
        T::deserialize(self)
    }

    /// Reads the next value into an existing one, as for an `out` or `inout` argument.
    pub fn read_onto<T: Deserialize>(&self, value: &mut T) -> Result<()> {
        value.deserialize_from(self)
    }

    /// Appends `bytes` without a length, padded to a multiple of four.
    #[inline]
    pub fn write_raw(&mut self, bytes: &[u8]) {
        self.storage.extend(bytes);
        let padding = bytes.len().wrapping_neg() % 4;
        if padding != 0 {
            self.storage.extend(&[0; 3][..padding]);
        }
    }

    /// Borrows the next `length` bytes, and skips their padding.
    #[inline]
    pub fn read_raw(&self, length: usize) -> Result<&[u8]> {
        let (bytes, start) = (self.as_bytes(), self.read_position());
        let end = length.checked_next_multiple_of(4).and_then(|padded| padded.checked_add(start));
        match end {
            Some(end) if end <= bytes.len().min(self.limit.get()) => {
                self.position.set(end);
                Ok(&bytes[start..start + length])
            }
            _ => Err(self.too_short(length)),
        }
    }

    /// Replaces the `i32` at `position`: for a length that is known only after what it measures.
    pub fn overwrite_i32(&mut self, position: usize, value: i32) -> Result<()> {
        let is_data = position.checked_add(4).is_some_and(|end| {
            end <= self.data_size() && self.objects_overlapping(position..end).is_empty()
        });
        if !is_data {
            return Err(bad_value(format!("position {position} does not hold an int")));
        }
        self.storage.bytes_mut()[position..position + 4].copy_from_slice(&value.to_ne_bytes());
        Ok(())
    }

    /// Appends what `write` writes, after its size in bytes, as a structured parcelable does. The
    /// size counts itself.
    pub fn sized_write(&mut self, write: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        let start = self.data_size();
        self.write(&0i32)?;
        write(self)?;
        self.overwrite_i32(start, wire_length(self.data_size().saturating_sub(start))?)
    }

    /// Reads a section that [`sized_write`](Self::sized_write) wrote. `read` cannot pass the
    /// section's end, and what it leaves is skipped, so versions of a type can read each other.
    ///
    /// ```
    /// # let mut parcel = softbinder::Parcel::new();
    /// parcel.sized_write(|newer| newer.write(&1).and(newer.write("a later field")))?;
    /// parcel.write(&2)?;
    ///
    /// assert_eq!(parcel.sized_read(|older| older.read::<i32>())?, 1);
    /// assert_eq!(parcel.read::<i32>()?, 2);
    /// # Ok::<(), softbinder::Status>(())
    /// ```
    pub fn sized_read<T>(&self, read: impl FnOnce(&Self) -> Result<T>) -> Result<T> {
        match self.read::<i32>()? {
            size @ 4.. => self.read_section(size as usize - 4, read),
            size => Err(bad_value(format!("a parcelable cannot be {size} bytes long"))),
        }
    }

    /// Confines `read` to the next `length` bytes, then moves past them.
    pub(crate) fn read_section<T>(
        &self,
        length: usize,
        read: impl FnOnce(&Self) -> Result<T>,
    ) -> Result<T> {
        if length > self.remaining() {
            return Err(self.too_short(length));
        }
        let end = self.read_position() + length;
        let outer = self.limit.replace(end);
        let value = read(self);
        self.limit.set(outer);
        self.position.set(end);
        value
    }

    /// Appends what `write` writes, after its size in bytes. This size does not count itself.
    pub(crate) fn write_section(
        &mut self,
        write: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<()> {
        let start = self.data_size();
        self.write(&0i32)?;
        write(self)?;
        self.overwrite_i32(start, wire_length(self.data_size().saturating_sub(start + 4))?)
    }

    /// Runs `read` one level of nesting further in.
    #[inline]
    pub(crate) fn nested<T>(&self, read: impl FnOnce() -> Result<T>) -> Result<T> {
        let depth = self.depth.get();
        if depth == MAX_DEPTH {
            return Err(too_deep());
        }
        self.depth.set(depth + 1);
        let value = read();
        self.depth.set(depth);
        value
    }

    #[inline]
    fn end(&self) -> usize {
        self.data_size().min(self.limit.get())
    }

    #[cold]
    fn too_short(&self, wanted: usize) -> Status {
        let (position, left) = (self.read_position(), self.remaining());
        let message = format!("{wanted} bytes wanted at position {position}, but {left} are left");
        Status::transaction_failed(StatusCode::NotEnoughData, message)
    }
}

impl Default for Parcel {
    fn default() -> Self {
        Self::new()
    }
}

/// Copies to the heap, which gives the copy no hold on the receive area. It is read from the start.
impl Clone for Parcel {
    fn clone(&self) -> Self {
        let (offsets, objects) = (self.offsets.clone(), self.objects.clone());
        let null_binders = self.null_binders.clone();
        Self { offsets, objects, null_binders, ..Self::from_bytes(self.as_bytes()) }
    }
}

impl fmt::Debug for Parcel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Parcel")
            .field("data_size", &self.data_size())
            .field("objects", &self.objects)
            .field("read_position", &self.read_position())
            .finish()
    }
}

#[inline]
pub(crate) fn wire_length(length: usize) -> Result<i32> {
    i32::try_from(length).map_err(|_| bad_value(format!("a parcel cannot hold {length} items")))
}

#[cold]
pub(crate) fn bad_value(message: impl Into<String>) -> Status {
    Status::transaction_failed(StatusCode::BadValue, message)
}

#[cold]
fn too_deep() -> Status {
    bad_value(format!("values are nested more than {MAX_DEPTH} deep"))
}
