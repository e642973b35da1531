//! Storage for an outgoing payload.

use std::fmt;
use std::ops::{Deref, DerefMut};
use std::sync::atomic::{AtomicBool, Ordering};

use crate::fork::Origin;
use softbinder_wire::shared_memory::Lease;

/// A growable byte buffer. One from [`Channel::send_buffer`](super::Channel::send_buffer) lies where
/// the daemon reads it, so sending it on that channel copies nothing.
#[derive(Default)]
pub struct SendBuffer {
    /// While there is a lease, the contents are its first `leased_len` bytes and `heap` is empty.
    lease: Option<(Lease, Origin)>,
    leased_len: usize,
    heap: Vec<u8>,
    is_sensitive: AtomicBool,
}

impl SendBuffer {
    /// An empty buffer on the heap.
    pub const fn new() -> Self {
        Self { lease: None, leased_len: 0, heap: Vec::new(), is_sensitive: AtomicBool::new(false) }
    }

    pub(crate) fn in_lease(lease: Option<Lease>) -> Self {
        let mut buffer = Self::new();
        buffer.lease = lease.map(|lease| (lease, Origin::here()));
        buffer
    }

    /// Has the contents zeroed wherever they lie, before that memory is given up.
    pub fn mark_sensitive(&self) {
        self.is_sensitive.store(true, Ordering::Relaxed);
    }

    #[inline]
    fn wipe_if_sensitive(&mut self) {
        if *self.is_sensitive.get_mut() {
            let bytes = match &mut self.lease {
                Some((_, origin)) if origin.is_inherited() => return,
                Some((lease, _)) => &mut lease.bytes_mut()[..self.leased_len],
                None => &mut self.heap[..],
            };
            bytes.fill(0);
            // Or the compiler would drop writes that nothing reads.
            std::hint::black_box(bytes);
        }
    }

    /// How many bytes fit before the contents have to move.
    pub fn capacity(&self) -> usize {
        self.lease.as_ref().map_or(self.heap.capacity(), |(lease, _)| lease.bytes().len())
    }

    /// Moves the contents to a new place on the heap, which has room for `capacity` bytes.
    #[cold]
    pub fn move_to_heap(&mut self, capacity: usize) {
        let mut heap = Vec::with_capacity(capacity);
        heap.extend_from_slice(self);
        self.wipe_if_sensitive();
        (self.heap, self.lease) = (heap, None);
    }

    /// Appends `bytes`.
    #[inline]
    pub fn extend_from_slice(&mut self, bytes: &[u8]) {
        match self.grow_in_lease(bytes.len()) {
            Some(added) => added.copy_from_slice(bytes),
            None => self.heap.extend_from_slice(bytes),
        }
    }

    /// Cuts the buffer to `len`, or fills it up to `len` with `value`.
    #[inline]
    pub fn resize(&mut self, len: usize, value: u8) {
        let Some(more) = len.checked_sub(self.len()) else { return self.truncate(len) };
        match self.grow_in_lease(more) {
            Some(added) => added.fill(value),
            None => self.heap.resize(len, value),
        }
    }

    /// Keeps at most the first `len` bytes.
    #[inline]
    pub fn truncate(&mut self, len: usize) {
        if *self.is_sensitive.get_mut() {
            self.get_mut(len..).unwrap_or_default().fill(0);
        }
        self.leased_len = self.leased_len.min(len);
        self.heap.truncate(len);
    }

    /// Removes all bytes.
    #[inline]
    pub fn clear(&mut self) {
        self.truncate(0);
    }

    /// The next `more` bytes of the lease. With `None`, the contents are on the heap.
    #[inline]
    fn grow_in_lease(&mut self, more: usize) -> Option<&mut [u8]> {
        let start = self.leased_len;
        self.leave_lease_without_room(more);
        // A `Vec` that grows by itself leaves a copy behind.
        if *self.is_sensitive.get_mut()
            && self.lease.is_none()
            && more > self.heap.spare_capacity_mut().len()
        {
            self.move_to_heap(2 * (self.len() + more));
        }
        let (lease, _) = self.lease.as_mut()?;
        self.leased_len += more;
        Some(&mut lease.bytes_mut()[start..start + more])
    }

    /// Moves the contents to the heap unless the lease can take `more` bytes. A forked child may
    /// not write to it at all, since the parent shares its memory.
    #[inline]
    fn leave_lease_without_room(&mut self, more: usize) {
        if let Some((lease, origin)) = &self.lease
            && (more > lease.bytes().len() - self.leased_len || origin.is_inherited())
        {
            self.move_to_heap(self.len() + more);
        }
    }
}

impl Deref for SendBuffer {
    type Target = [u8];

    #[inline]
    fn deref(&self) -> &[u8] {
        self.lease.as_ref().map_or(&self.heap, |(lease, _)| &lease.bytes()[..self.leased_len])
    }
}

impl DerefMut for SendBuffer {
    #[inline]
    fn deref_mut(&mut self) -> &mut [u8] {
        self.leave_lease_without_room(0);
        match &mut self.lease {
            Some((lease, _)) => &mut lease.bytes_mut()[..self.leased_len],
            None => &mut self.heap,
        }
    }
}

impl From<Vec<u8>> for SendBuffer {
    fn from(heap: Vec<u8>) -> Self {
        let mut buffer = Self::new();
        buffer.heap = heap;
        buffer
    }
}

impl Drop for SendBuffer {
    #[inline]
    fn drop(&mut self) {
        self.wipe_if_sensitive();
    }
}

impl Clone for SendBuffer {
    fn clone(&self) -> Self {
        self.to_vec().into()
    }
}

impl fmt::Debug for SendBuffer {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "SendBuffer({} bytes)", self.len())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use softbinder_abi::kernel::MAX_AREA_SIZE;
    use softbinder_wire::mailbox::Mailbox;

    #[test]
    fn a_sensitive_buffer_leaves_nothing_in_the_mailbox() {
        let (mailbox, _file) = Mailbox::create().unwrap();
        for growth in [0, MAX_AREA_SIZE] {
            let mut buffer = SendBuffer::in_lease(mailbox.lease_send_buffer());
            buffer.extend_from_slice(b"secret");
            buffer.mark_sensitive();
            buffer.resize(6 + growth, 1);
            assert_eq!(&buffer[..6], b"secret");
            drop(buffer);
            assert_eq!(mailbox.lease_send_buffer().unwrap().bytes()[..6], [0; 6]);
        }
    }

    #[test]
    fn a_buffer_that_outgrows_the_mailbox_moves_to_the_heap() {
        let (mailbox, _file) = Mailbox::create().unwrap();
        let mut buffer = SendBuffer::in_lease(mailbox.lease_send_buffer());
        buffer.extend_from_slice(b"head");
        assert!(mailbox.address_of(&buffer).is_some());

        buffer.resize(MAX_AREA_SIZE + 1, 9);
        assert_eq!((&buffer[..5], buffer.len()), (&b"head\x09"[..], MAX_AREA_SIZE + 1));
        assert!(mailbox.address_of(&buffer).is_none());
        assert!(mailbox.lease_send_buffer().is_some());
    }
}
