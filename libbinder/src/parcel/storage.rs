//! Where a parcel's bytes live.

use softbinder_client::SendBuffer;

use crate::connection::ReceivedBuffer;

pub(crate) enum Storage {
    /// On the heap, or where the daemon reads it.
    Owned(SendBuffer),
    /// In the receive area, which is read-only. The first write moves it to the heap.
    Received(ReceivedBuffer),
}

impl Storage {
    #[inline]
    pub fn bytes(&self) -> &[u8] {
        match self {
            Self::Owned(buffer) => buffer,
            Self::Received(buffer) => buffer.bytes(),
        }
    }

    pub fn bytes_mut(&mut self) -> &mut [u8] {
        self.writable()
    }

    #[inline]
    pub fn extend(&mut self, more: &[u8]) {
        self.writable().extend_from_slice(more);
    }

    #[inline]
    pub fn writable(&mut self) -> &mut SendBuffer {
        if let Self::Received(buffer) = self {
            *self = Self::Owned(buffer.bytes().to_vec().into());
        }
        let Self::Owned(buffer) = self else { unreachable!("just made owned") };
        buffer
    }
}
