//! Binders and descriptors in a parcel.
//!
//! A parcel owns each of its objects, beside the bytes that stand for it. Reading takes the object
//! from that list and never from the bytes, so a sender cannot make one up.

use std::ops::Range;
use std::os::fd::{AsRawFd, OwnedFd};
use std::sync::Arc;

use softbinder_abi::android::{Version, stability_level};
use softbinder_abi::kernel::object::{BINDER_TYPE_BINDER, BINDER_TYPE_FD, BINDER_TYPE_HANDLE};
use softbinder_abi::kernel::{FdObject, FlatObject};
use zerocopy::IntoBytes;

use super::translate::UNDECLARED;
use super::{
    Deserialize, DeserializeOption, Parcel, Serialize, SerializeOption, Storage, bad_value,
    non_null,
};
use crate::{Result, SpIBinder, Status, StatusCode};

/// The size of a binder and of a descriptor alike.
pub(super) const OBJECT_SIZE: usize = size_of::<FlatObject>();

#[derive(Clone, Debug)]
pub(crate) enum Object {
    Binder(SpIBinder),
    Fd(Arc<OwnedFd>),
    Buffer(Arc<[u8]>),
}

impl Object {
    pub fn is_fd(&self) -> bool {
        matches!(self, Self::Fd(_))
    }
}

impl Parcel {
    /// Appends a range of another parcel's bytes, with the binders and descriptors in it.
    pub fn append_from(&mut self, other: &Self, range: Range<usize>) -> Result<()> {
        let invalid = |why| bad_value(format!("bytes {range:?} of the parcel {why}"));
        let bytes = other.as_bytes().get(range.clone()).ok_or_else(|| invalid("do not exist"))?;
        let inside = other.objects_overlapping(range.clone());
        let is_whole = |&offset: &u64| {
            range.start <= offset as usize && offset as usize + OBJECT_SIZE <= range.end
        };
        if !other.offsets[inside.clone()].iter().all(is_whole) {
            return Err(invalid("hold part of an object"));
        }
        for index in inside {
            let offset = other.offsets[index] as usize - range.start + self.data_size();
            self.adopt(offset, other.objects[index].clone());
        }
        let (nulls, end) = (other.null_binders.iter(), self.data_size());
        self.null_binders
            .extend(nulls.filter(|at| range.contains(at)).map(|at| at - range.start + end));
        self.write_raw(bytes);
        Ok(())
    }

    /// Appends a binder without a stability word, as Android 9 and 10 do.
    #[doc(hidden)]
    pub fn write_bare_binder(&mut self, binder: &SpIBinder) {
        self.adopt(self.data_size(), Object::Binder(binder.clone()));
        self.write_raw(binder.flatten().as_bytes());
    }

    /// Reads a binder or null, and no stability word.
    #[doc(hidden)]
    pub fn read_bare_binder(&self) -> Result<Option<SpIBinder>> {
        match self.read_object()? {
            (_, Some(Object::Binder(binder))) => Ok(Some(binder.clone())),
            (FlatObject { kind: BINDER_TYPE_BINDER, binder: 0, .. }, None) => Ok(None),
            // libbinder takes handle 0 for null when it lists a parcel's objects, and leaves it out.
            // That is harmless, since the handle is the same in every process.
            (FlatObject { kind: BINDER_TYPE_HANDLE, binder: 0, .. }, None)
                if let Storage::Received(buffer) = &self.storage =>
            {
                buffer.connection().context_object().map(Some)
            }
            _ => Err(self.wrong_object("binder")),
        }
    }

    /// Records the object that the bytes at `offset` stand for. Offsets must come in order.
    pub(crate) fn adopt(&mut self, offset: usize, object: Object) {
        self.offsets.push(offset as u64);
        self.objects.push(object);
    }

    pub(crate) fn objects(&self) -> &[Object] {
        &self.objects
    }

    /// Whether it holds an object or a null binder.
    #[inline]
    pub(crate) fn has_object_records(&self) -> bool {
        !self.objects.is_empty() || !self.null_binders.is_empty()
    }

    pub(crate) fn object_offsets(&self) -> &[u64] {
        &self.offsets
    }

    /// The indices of the objects that have a byte in `bytes`.
    pub(super) fn objects_overlapping(&self, bytes: Range<usize>) -> Range<usize> {
        let first = self.offsets.partition_point(|&at| at as usize + OBJECT_SIZE <= bytes.start);
        first..first + self.offsets[first..].partition_point(|&at| (at as usize) < bytes.end)
    }

    pub(crate) fn write_fd(&mut self, fd: Arc<OwnedFd>) {
        // Android's cookie says that the parcel owns the descriptor.
        let (kind, number) = (BINDER_TYPE_FD, fd.as_raw_fd() as u32);
        let flat = FdObject { kind, fd: number, cookie: 1, ..FdObject::default() };
        self.adopt(self.data_size(), Object::Fd(fd));
        self.write_raw(flat.as_bytes());
    }

    /// Reads a duplicate of the next descriptor.
    pub(crate) fn read_fd(&self) -> Result<OwnedFd> {
        match self.read_object()? {
            (_, Some(Object::Fd(fd))) => Ok(fd.try_clone()?),
            _ => Err(self.wrong_object("file descriptor")),
        }
    }

    fn read_object(&self) -> Result<(FlatObject, Option<&Object>)> {
        let index = self.offsets.binary_search(&(self.read_position() as u64));
        Ok((self.read_plain()?, index.ok().map(|index| &self.objects[index])))
    }

    fn wrong_object(&self, wanted: &str) -> Status {
        let position = self.read_position() - OBJECT_SIZE;
        let message = format!("there is no {wanted} at position {position}");
        Status::transaction_failed(StatusCode::BadType, message)
    }
}

impl Serialize for SpIBinder {
    fn serialize(&self, parcel: &mut Parcel) -> Result<()> {
        parcel.write_bare_binder(self);
        parcel.write(&Version::LATEST.stability_word(self.stability().level()))
    }
}

impl SerializeOption for SpIBinder {
    fn serialize_null(parcel: &mut Parcel) -> Result<()> {
        parcel.null_binders.push(parcel.data_size());
        parcel
            .write_raw(FlatObject { kind: BINDER_TYPE_BINDER, ..FlatObject::default() }.as_bytes());
        parcel.write(&Version::LATEST.stability_word(UNDECLARED))
    }
}

impl Deserialize for SpIBinder {
    fn deserialize(parcel: &Parcel) -> Result<Self> {
        non_null(parcel.read()?)
    }
}

impl DeserializeOption for SpIBinder {
    fn deserialize_option(parcel: &Parcel) -> Result<Option<Self>> {
        let binder = parcel.read_bare_binder()?;
        let level = stability_level(parcel.read()?);
        // A remote object keeps the stability that it arrived with, to pass it on.
        if let Some(proxy) = binder.as_ref().and_then(SpIBinder::proxy) {
            proxy.note_stability(level);
        }
        Ok(binder)
    }
}
