//! Parcels that lie in the receive area.

use std::os::fd::{FromRawFd, OwnedFd, RawFd};
use std::sync::Arc;

use softbinder_abi::android::FLAG_EXPLAIN;
use softbinder_abi::kernel::bc::BC_FREE_BUFFER;
use softbinder_abi::kernel::object::{
    BINDER_TYPE_BINDER, BINDER_TYPE_FD, BINDER_TYPE_HANDLE, BINDER_TYPE_PTR,
};
use softbinder_abi::kernel::{FlatObject, TransactionData, TransactionFlags};
use zerocopy::FromBytes;

use super::shortage::Leftover;
use super::thread::Thread;
use super::{Connection, Proxy};
use crate::object::Target;
use crate::parcel::{Object, Storage};
use crate::{Parcel, SpIBinder};

/// An idle thread may sit on a reply of this size: it takes too little room to matter.
const SMALL_REPLY: u64 = 512;

/// When a dropped buffer goes back to the driver.
#[derive(Clone, Copy)]
pub(super) enum Free {
    AtOnce,
    /// With the dropping thread's next command, which saves a trip to the driver.
    WithNextCommand,
    /// The same, by a thread that is sure to read next.
    WithNextRead,
}

impl Free {
    pub fn for_reply(reply: &TransactionData) -> Self {
        let is_secret = reply.flags.contains(TransactionFlags::CLEAR_BUF);
        match reply.data_size <= SMALL_REPLY && reply.offsets_size == 0 && !is_secret {
            true => Self::WithNextCommand,
            false => Self::AtOnce,
        }
    }
}

pub(crate) struct ReceivedBuffer {
    connection: Connection,
    address: u64,
    size: usize,
    free: Free,
    is_from_softbinder: bool,
}

impl ReceivedBuffer {
    #[allow(unsafe_code)]
    #[inline]
    pub fn bytes(&self) -> &[u8] {
        // SAFETY: it is a delivered buffer, and only dropping this value frees it.
        unsafe { self.connection.0.device.received_in_place(self.address, self.size) }
            .unwrap_or_default()
    }

    pub fn connection(&self) -> &Connection {
        &self.connection
    }

    pub fn is_from_softbinder(&self) -> bool {
        self.is_from_softbinder
    }
}

impl Drop for ReceivedBuffer {
    fn drop(&mut self) {
        let Ok(thread) = self.connection.thread() else {
            return self.connection.release_later(Leftover::Buffer { address: self.address });
        };
        let mut port = thread.port();
        match self.free {
            Free::AtOnce => port.queue(BC_FREE_BUFFER, &self.address),
            Free::WithNextCommand => port.queue_free(self.address),
            Free::WithNextRead => return port.queue_free(self.address),
        }
        // It fails only if the driver is gone, and the buffer with it.
        let _ = port.flush_urgent();
    }
}

/// Takes over a delivered buffer, with the binders and descriptors in it.
pub(super) fn parcel(
    connection: &Connection,
    thread: &Thread,
    delivered: &TransactionData,
    free: Free,
) -> Parcel {
    let (address, size) = (delivered.buffer, delivered.data_size as usize);
    let is_from_softbinder = delivered.flags.contains(FLAG_EXPLAIN);
    let buffer =
        ReceivedBuffer { connection: connection.clone(), address, size, free, is_from_softbinder };
    let mut parcel = Parcel::with_storage(Storage::Received(buffer));
    if delivered.offsets_size == 0 {
        return parcel;
    }
    let offsets = connection.0.device.received(delivered.offsets, delivered.offsets_size as usize);
    for offset in offsets.unwrap_or_default().as_chunks().0 {
        let offset = u64::from_ne_bytes(*offset) as usize;
        let flat = parcel.as_bytes().get(offset..).map(FlatObject::read_from_prefix);
        if let Some(Ok((flat, _))) = flat
            && let Some(object) = take_object(connection, thread, &flat)
        {
            parcel.adopt(offset, object);
        }
    }
    // New proxies must have their references before another thread can drop them or the buffer.
    let _ = thread.port().flush_urgent();
    parcel
}

/// `None` for weak references and arrays of descriptors. The driver cleans up after those.
#[allow(unsafe_code)]
fn take_object(connection: &Connection, thread: &Thread, flat: &FlatObject) -> Option<Object> {
    let low_word = flat.binder as u32;
    let target = match flat.kind {
        BINDER_TYPE_BINDER => Target::Local(connection.0.nodes.get(flat.binder)?),
        BINDER_TYPE_HANDLE => Target::Remote(Proxy::for_handle(connection, thread, low_word)),
        BINDER_TYPE_FD => {
            let number = RawFd::try_from(low_word).ok()?;
            // SAFETY: the driver listed this offset, so it has opened the descriptor for this
            // buffer alone, and the sender cannot write here. Each offset is taken once.
            return Some(Object::Fd(Arc::new(unsafe { OwnedFd::from_raw_fd(number) })));
        }
        // A buffer has its address and its length where a binder has its pointer and its cookie.
        BINDER_TYPE_PTR => {
            let bytes = connection.0.device.received(flat.binder, flat.cookie as usize);
            return Some(Object::Buffer(bytes.unwrap_or_default().into()));
        }
        _ => return None,
    };
    Some(Object::Binder(SpIBinder(target)))
}
