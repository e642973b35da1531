//! Part of a parcel, kept unread for a reader who may know its type.

use std::sync::{Arc, Mutex};

use super::Parcel;
use crate::{Result, lock};

/// Bytes and objects that no longer change. The lock is for the read position.
#[derive(Clone, Debug)]
pub(crate) struct Stored(Arc<Mutex<Parcel>>);

impl Stored {
    pub fn new(write: impl FnOnce(&mut Parcel) -> Result<()>) -> Result<Self> {
        let mut content = Parcel::new();
        write(&mut content)?;
        Ok(Self(Arc::new(Mutex::new(content))))
    }

    /// Copies the next `length` bytes of `parcel`, with their objects.
    pub fn take_from(parcel: &Parcel, length: usize) -> Result<Self> {
        let start = parcel.read_position();
        parcel.read_raw(length)?;
        Self::new(|content| content.append_from(parcel, start..start + length))
    }

    pub fn append_to(&self, parcel: &mut Parcel) -> Result<()> {
        self.read(|content| parcel.append_from(content, 0..content.data_size()))
    }

    /// Reads from the start.
    pub fn read<T>(&self, read: impl FnOnce(&Parcel) -> Result<T>) -> Result<T> {
        let content = lock(&self.0);
        content.set_read_position(0)?;
        read(&content)
    }
}

impl PartialEq for Stored {
    fn eq(&self, other: &Self) -> bool {
        // One lock at a time: they may be the same one.
        let ours = lock(&self.0).as_bytes().to_vec();
        ours == lock(&other.0).as_bytes()
    }
}

impl Eq for Stored {}
