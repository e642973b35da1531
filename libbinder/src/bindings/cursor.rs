//! Android's kind of parcel, which has one position for reads and writes.

use std::borrow::Cow;
use std::cell::Cell;
use std::ops::Range;
use std::os::fd::OwnedFd;
use std::sync::Arc;

use crate::{Parcel, Result, Status, StatusCode};

/// C and Java count a parcel's bytes in an `i32`.
const MAX_SIZE: usize = i32::MAX as usize;

/// A [`Parcel`] with one position, which may lie anywhere. A write there replaces what it covers,
/// and lets go of the objects that it touches. A gap before it is zeroed.
///
/// A position leads to no memory that is not the parcel's, however foreign code sets it.
#[derive(Debug, Default)]
pub struct CursorParcel<'a> {
    /// Borrowed for the arguments of an incoming call, until the first write.
    parcel: Cow<'a, Parcel>,
    position: Cell<usize>,
}

impl<'a> CursorParcel<'a> {
    /// Positioned at the start.
    #[inline]
    pub fn new(parcel: Parcel) -> Self {
        Self { parcel: Cow::Owned(parcel), position: 0.into() }
    }

    /// Positioned after what has been read.
    #[inline]
    pub fn borrow(parcel: &'a Parcel) -> Self {
        Self { position: parcel.read_position().into(), parcel: Cow::Borrowed(parcel) }
    }

    /// The contents. Its own read position means nothing.
    #[inline]
    pub fn as_parcel(&self) -> &Parcel {
        &self.parcel
    }

    /// The contents, which are copied if they were borrowed.
    #[inline]
    pub fn into_parcel(self) -> Parcel {
        self.parcel.into_owned()
    }

    /// Where the next read or write starts.
    #[inline]
    pub fn position(&self) -> usize {
        self.position.get()
    }

    /// Moves the position, past the end too.
    #[inline]
    pub fn set_position(&self, position: usize) {
        self.position.set(position.min(MAX_SIZE));
    }

    /// The number of bytes. As on Android, it is the position if that lies past the end.
    #[inline]
    pub fn size(&self) -> usize {
        self.parcel.data_size().max(self.position())
    }

    /// Adds zeros, or cuts off bytes with the objects that reach into them.
    pub fn set_size(&mut self, size: usize) -> Result<()> {
        check_size(size)?;
        match size {
            0 => self.clear(),
            _ => self.parcel.to_mut().resize(size),
        }
        self.position.set(self.position().min(size));
        Ok(())
    }

    /// How many bytes fit before the contents have to move.
    pub fn capacity(&self) -> usize {
        self.parcel.capacity().min(MAX_SIZE)
    }

    /// Makes room for `capacity` bytes in all. It never shrinks the parcel.
    pub fn set_capacity(&mut self, capacity: usize) -> Result<()> {
        check_size(capacity)?;
        self.parcel.to_mut().reserve_total(capacity);
        Ok(())
    }

    /// Lets go of all objects and of a received buffer, but keeps memory for the next use.
    pub fn clear(&mut self) {
        match &mut self.parcel {
            Cow::Owned(parcel) => parcel.clear(),
            borrowed => *borrowed = Cow::default(),
        }
        self.position.set(0);
    }

    /// Copies a received parcel out of the receive area, which frees its room there.
    pub fn leave_receive_area(&mut self) {
        self.parcel.to_mut().make_owned();
    }

    /// Has the bytes zeroed before their memory is given up. Received ones are the driver's.
    pub fn mark_sensitive(&self) {
        self.parcel.mark_sensitive();
    }

    /// Whether a binder or a descriptor reaches into `range`.
    pub fn has_objects(&self, range: Range<usize>) -> bool {
        !self.parcel.objects_in(range).is_empty()
    }

    /// Whether a descriptor reaches into `range`.
    pub fn has_fds(&self, range: Range<usize>) -> bool {
        self.parcel.objects_in(range).iter().any(|object| object.is_fd())
    }

    /// The bytes from the position on.
    #[inline]
    pub fn unread(&self) -> &[u8] {
        self.parcel.as_bytes().get(self.position()..).unwrap_or_default()
    }

    /// Has `read` read at the position, and moves on.
    #[inline]
    pub fn read<T>(&self, read: impl FnOnce(&Parcel) -> Result<T>) -> Result<T> {
        self.parcel.set_read_position(self.position())?;
        let value = read(&self.parcel);
        self.position.set(self.parcel.read_position());
        value
    }

    /// The next `length` bytes, without their padding. It fails without moving.
    #[inline]
    pub fn read_bytes(&self, length: usize) -> Result<&[u8]> {
        let padded = length.checked_next_multiple_of(4).and_then(|all| self.unread().get(..all));
        let padded = padded.ok_or(StatusCode::NotEnoughData)?;
        self.position.set(self.position() + padded.len());
        Ok(&padded[..length])
    }

    /// The next `N` bytes, such as those of a number.
    #[inline]
    pub fn read_chunk<const N: usize>(&self) -> Result<[u8; N]> {
        Ok(*self.read_bytes(N)?.first_chunk().ok_or(StatusCode::NotEnoughData)?)
    }

    /// The next word.
    #[inline]
    pub fn read_i32(&self) -> Result<i32> {
        self.read_chunk().map(i32::from_ne_bytes)
    }

    /// The units of the next UTF-16 string, or `None` for null. Android takes a string that is cut
    /// short or unterminated for null too.
    pub fn read_utf16(&self) -> Option<&[[u8; 2]]> {
        let length = usize::try_from(self.read_i32().ok()?).ok()?;
        let bytes = self.read_bytes((length + 1).checked_mul(2)?).ok()?;
        bytes.as_chunks().0.strip_suffix(&[[0; 2]])
    }

    /// A duplicate of the next descriptor, which is a bare object.
    pub fn read_fd(&self) -> Result<OwnedFd> {
        self.read(Parcel::read_fd)
    }

    /// Puts what `write` appends at the position, and moves on.
    #[inline]
    pub fn write(&mut self, write: impl FnOnce(&mut Parcel) -> Result<()>) -> Result<()> {
        let (start, parcel) = (self.position.get(), self.parcel.to_mut());
        if start == parcel.data_size() {
            let outcome = write(parcel);
            self.position.set(parcel.data_size());
            return outcome;
        }
        let mut piece = Parcel::new();
        write(&mut piece)?;
        check_size(start.saturating_add(piece.data_size()))?;
        parcel.write_over(start, &piece);
        self.position.set(start + piece.data_size());
        Ok(())
    }

    /// Writes `length` zeros and their padding, and gives them to be filled in.
    #[inline]
    pub fn write_in_place(&mut self, length: usize) -> Result<&mut [u8]> {
        self.check_room(length)?;
        let start = self.position();
        let end = start + length.next_multiple_of(4);
        self.position.set(end);
        Ok(&mut self.parcel.to_mut().blank(start..end)[..length])
    }

    /// Writes `bytes` and their padding.
    #[inline]
    pub fn write_bytes(&mut self, bytes: &[u8]) -> Result<()> {
        if self.position() != self.parcel.data_size() {
            return self.write_in_place(bytes.len()).map(|room| room.copy_from_slice(bytes));
        }
        self.check_room(bytes.len())?;
        let parcel = self.parcel.to_mut();
        parcel.write_raw(bytes);
        self.position.set(parcel.data_size());
        Ok(())
    }

    /// Writes one word.
    #[inline]
    pub fn write_i32(&mut self, value: i32) -> Result<()> {
        self.write_bytes(&value.to_ne_bytes())
    }

    /// Writes a descriptor as a bare object. The parcel closes it.
    pub fn write_fd(&mut self, fd: OwnedFd) -> Result<()> {
        self.write(|parcel| {
            parcel.write_fd(Arc::new(fd));
            Ok(())
        })
    }

    /// Writes a range of `other`, with the objects in it.
    pub fn append_from(&mut self, other: &Parcel, range: Range<usize>) -> Result<()> {
        self.check_room(range.len())?;
        self.write(|parcel| parcel.append_from(other, range))
    }

    /// Fails unless `length` more bytes can be written at the position.
    #[inline]
    pub fn check_room(&self, length: usize) -> Result<()> {
        check_size(self.position().saturating_add(length).saturating_add(3))
    }
}

#[inline]
fn check_size(size: usize) -> Result<()> {
    match size {
        ..MAX_SIZE => Ok(()),
        _ => Err(Status::transaction_failed(StatusCode::NoMemory, "a parcel cannot hold 2 GiB")),
    }
}
