//! Payloads and commands, as a client would write them.

use softbinder_abi::kernel::object::*;
use softbinder_abi::kernel::{
    BufferFlags, BufferObject, FdArrayObject, FdObject, FlatObject, ObjectFlags, TransactionData,
    TransactionDataSg, TransactionFlags, push,
};
use zerocopy::{Immutable, IntoBytes};

use super::host::FakeHost;

pub fn command<T: IntoBytes + Immutable>(code: u32, payload: T) -> Vec<u8> {
    let mut stream = Vec::new();
    push(&mut stream, code, &payload);
    stream
}

#[derive(Clone, Default)]
pub struct Parcel {
    pub code: u32,
    pub flags: TransactionFlags,
    pub data: Vec<u8>,
    pub offsets: Vec<u64>,
    pub buffers_size: u64,
}

impl Parcel {
    pub fn new(code: u32) -> Self {
        Self { code, ..Self::default() }
    }

    pub fn flags(mut self, flags: TransactionFlags) -> Self {
        self.flags |= flags;
        self
    }

    pub fn bytes(mut self, bytes: &[u8]) -> Self {
        self.data.extend_from_slice(bytes);
        self
    }

    pub fn object(mut self, object: impl IntoBytes + Immutable) -> Self {
        self.offsets.push(self.data.len() as u64);
        self.bytes(object.as_bytes())
    }

    /// A local object, whose cookie is its pointer plus one, or a handle.
    pub fn flat(self, kind: u32, binder: u64) -> Self {
        self.object(FlatObject {
            kind,
            flags: ObjectFlags::ACCEPTS_FDS,
            binder,
            cookie: binder + 1,
        })
    }

    pub fn fd(self, fd: u32) -> Self {
        self.object(FdObject { kind: BINDER_TYPE_FD, fd, ..FdObject::default() })
    }

    /// `parent` is an object index and an offset.
    pub fn buffer(mut self, buffer: u64, length: u64, parent: Option<(u64, u64)>) -> Self {
        self.buffers_size += length.next_multiple_of(8);
        let flags = parent.map_or(BufferFlags::empty(), |_| BufferFlags::HAS_PARENT);
        let (parent, parent_offset) = parent.unwrap_or_default();
        let kind = BINDER_TYPE_PTR;
        self.object(BufferObject { kind, flags, buffer, length, parent, parent_offset })
    }

    pub fn fd_array(self, num_fds: u64, parent: u64, parent_offset: u64) -> Self {
        self.object(FdArrayObject { kind: BINDER_TYPE_FDA, pad: 0, num_fds, parent, parent_offset })
    }

    /// Puts the payload in the host's memory, and describes it.
    pub fn map(&self, host: &mut FakeHost, handle: u32) -> TransactionDataSg {
        let transaction = TransactionData {
            target: handle.into(),
            code: self.code,
            flags: self.flags,
            data_size: self.data.len() as u64,
            offsets_size: self.offsets.as_bytes().len() as u64,
            buffer: host.map(&self.data),
            offsets: host.map(self.offsets.as_bytes()),
            ..TransactionData::default()
        };
        TransactionDataSg { transaction, buffers_size: self.buffers_size }
    }
}
