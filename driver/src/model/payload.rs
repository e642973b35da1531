//! Copying a payload into its buffer, and translating its objects for the receiver.
//!
//! A payload without objects goes straight into the area. One with objects is translated in
//! scratch space first, so that the receiver never sees the sender's pointers.

use std::ops::Range;

use softbinder_abi::kernel::object::*;
use softbinder_abi::kernel::{
    BufferFlags, BufferObject, Errno, FdArrayObject, FdObject, FlatObject, Reason,
    TransactionDataSg, TransactionFlags,
};
use zerocopy::{FromBytes, Immutable, IntoBytes};

use super::area::{ALIGNMENT, Hold};
use super::limits::admit;
use super::refs::Strength;
use super::scatter::Scatter;
use super::send::Failure;
use super::table::NodeId;
use super::{BadAddress, Driver, Host, NodeAt, ProcId, TaskId};

const OFFSET_SIZE: usize = size_of::<u64>();
const FD_SIZE: usize = size_of::<u32>();
const OBJECT_ALIGNMENT: usize = 4;
const LARGEST_OBJECT: usize = size_of::<BufferObject>();

/// The parts of a buffer: data, offsets, scatter-gather bytes and the sender's label.
#[derive(Clone, Copy)]
pub(super) struct Layout {
    pub data_size: usize,
    pub offsets_start: usize,
    pub offsets_size: usize,
    pub scatter_start: usize,
    pub scatter_size: usize,
    pub label_start: Option<usize>,
    /// Never zero, so that every buffer has an address of its own.
    pub size: usize,
}

impl Layout {
    /// None if the sizes overflow.
    pub fn new(request: &TransactionDataSg, label_size: usize) -> Option<Self> {
        let after = |start: usize, size: usize| {
            start.checked_add(size.checked_next_multiple_of(ALIGNMENT)?)
        };
        let data_size = request.transaction.data_size.try_into().ok()?;
        let offsets_size = request.transaction.offsets_size.try_into().ok()?;
        let scatter_size = request.buffers_size.try_into().ok()?;
        let offsets_start = after(0, data_size)?;
        let scatter_start = after(offsets_start, offsets_size)?;
        let label_start = after(scatter_start, scatter_size)?;
        Some(Self {
            data_size,
            offsets_start,
            offsets_size,
            scatter_start,
            scatter_size,
            label_start: (label_size > 0).then_some(label_start),
            size: after(label_start, label_size)?.max(ALIGNMENT),
        })
    }
}

/// Where in a buffer a descriptor's number goes, once the receiver has one.
pub(super) struct FdSlot {
    pub offset: usize,
    /// The driver closes the descriptors of an array when the buffer is freed.
    pub in_array: bool,
}

/// A payload on its way into a buffer, and what it has taken hold of so far.
pub(super) struct Payload<File> {
    sender: TaskId,
    receiver: ProcId,
    accepts_fds: bool,
    /// The buffer's offset in the receiver's area.
    buffer: usize,
    layout: Layout,
    pub holds: Vec<Hold>,
    pub files: Vec<File>,
    pub fd_slots: Vec<FdSlot>,
}

impl<File> Payload<File> {
    pub fn new(
        sender: TaskId,
        receiver: ProcId,
        accepts_fds: bool,
        buffer: usize,
        layout: Layout,
    ) -> Self {
        let (holds, files, fd_slots) = Default::default();
        Self { sender, receiver, accepts_fds, buffer, layout, holds, files, fd_slots }
    }

    fn fetch(&self, host: &mut impl Host, address: u64, into: &mut [u8]) -> Result<(), BadAddress> {
        if into.is_empty() { Ok(()) } else { host.copy_from_user(self.sender, address, into) }
    }
}

fn bad_object(position: usize) -> Failure {
    Failure::new(Reason::BadObject, 0, Errno::INVAL).about(position as u64)
}

fn bad_address(errno: Errno) -> Failure {
    Failure::new(Reason::BadAddress, 0, errno)
}

/// Rewrites the object at `position`, and returns where it ends.
fn rewrite<T: FromBytes + IntoBytes + Immutable>(
    data: &mut [u8],
    position: usize,
    change: impl FnOnce(&mut T) -> Result<(), Failure>,
) -> Result<usize, Failure> {
    let (mut object, _) = T::read_from_prefix(&data[position..]).or(Err(bad_object(position)))?;
    change(&mut object)?;
    let end = position + size_of::<T>();
    data[position..end].copy_from_slice(object.as_bytes());
    Ok(end)
}

impl<H: Host> Driver<H> {
    pub(super) fn fill_buffer(
        &mut self,
        host: &mut H,
        payload: &mut Payload<H::File>,
        request: &TransactionDataSg,
    ) -> Result<(), Failure> {
        let (layout, source) = (payload.layout, &request.transaction);
        self.staged_nodes.clear();
        if layout.offsets_size == 0 && layout.scatter_size.is_multiple_of(ALIGNMENT) {
            let area = self.procs[payload.receiver].mapped_area();
            let data = area.bytes_mut(payload.buffer, layout.data_size);
            return payload.fetch(host, source.buffer, data).or(Err(bad_address(Errno::FAULT)));
        }

        let mut staging = std::mem::take(&mut self.staging);
        if staging.len() < layout.size {
            staging.resize(layout.size, 0);
        }
        let staged = self.stage(host, payload, request, &mut staging[..layout.size]);
        if source.flags.contains(TransactionFlags::CLEAR_BUF) {
            staging[..layout.size].fill(0);
        }
        self.staging = staging;
        staged
    }

    /// Builds the buffer in `staging`, and copies the parts that it wrote: the rest of `staging`
    /// holds what other processes have sent.
    fn stage(
        &mut self,
        host: &mut H,
        payload: &mut Payload<H::File>,
        request: &TransactionDataSg,
        staging: &mut [u8],
    ) -> Result<(), Failure> {
        let (layout, source) = (payload.layout, &request.transaction);
        let offsets = layout.offsets_start..layout.offsets_start + layout.offsets_size;
        let fetched = payload.fetch(host, source.offsets, &mut staging[offsets.clone()]);
        fetched.or(Err(bad_address(Errno::FAULT)))?;
        if !layout.offsets_size.is_multiple_of(OFFSET_SIZE)
            || !layout.scatter_size.is_multiple_of(ALIGNMENT)
        {
            return Err(bad_object(layout.data_size));
        }

        let mut scatter = Scatter::new(layout.scatter_start, layout.scatter_size);
        self.translate_objects(host, payload, &mut scatter, source.buffer, staging)?;
        let gathered = scatter.gather(staging, |address, into| payload.fetch(host, address, into));
        gathered.or(Err(bad_address(Errno::INVAL)))?;
        let area = self.procs[payload.receiver].mapped_area();
        scatter.link(staging, area.address(payload.buffer)).map_err(bad_object)?;
        for slot in &payload.fd_slots {
            staging[slot.offset..][..FD_SIZE].fill(0);
        }

        for range in [0..layout.data_size, offsets].into_iter().chain(scatter.ranges()) {
            area.bytes_mut(payload.buffer + range.start, range.len())
                .copy_from_slice(&staging[range]);
        }
        Ok(())
    }

    fn translate_objects(
        &mut self,
        host: &mut H,
        payload: &mut Payload<H::File>,
        scatter: &mut Scatter,
        address: u64,
        staging: &mut [u8],
    ) -> Result<(), Failure> {
        let Layout { data_size, offsets_start, offsets_size, .. } = payload.layout;
        // If the data cannot be had whole, the errno depends on which part is missing.
        let whole = payload.fetch(host, address, &mut staging[..data_size]).is_ok();
        let sender = payload.sender;
        let is_readable = |host: &mut H, staging: &mut [u8], part: Range<usize>| {
            let address = address.wrapping_add(part.start as u64);
            whole
                || part.is_empty()
                || host.copy_from_user(sender, address, &mut staging[part]).is_ok()
        };

        let mut done = 0;
        for index in 0..offsets_size / OFFSET_SIZE {
            let offset = &staging[offsets_start + index * OFFSET_SIZE..][..OFFSET_SIZE];
            let offset = u64::read_from_bytes(offset).unwrap_or(u64::MAX);
            if !(done as u64..=data_size as u64).contains(&offset) {
                return Err(Failure::new(Reason::BadObject, 0, Errno::FAULT).about(offset));
            }
            let position = offset as usize;
            if !is_readable(host, staging, done..position) {
                return Err(bad_address(Errno::FAULT));
            }
            if !is_readable(host, staging, position..data_size.min(position + LARGEST_OBJECT)) {
                return Err(bad_address(Errno::INVAL));
            }
            done = self.translate_object(host, payload, scatter, staging, index, position)?;
        }
        match is_readable(host, staging, done..data_size) {
            true => Ok(()),
            false => Err(bad_address(Errno::FAULT)),
        }
    }

    /// Translates the `index`th object, and returns where it ends.
    fn translate_object(
        &mut self,
        host: &mut H,
        payload: &mut Payload<H::File>,
        scatter: &mut Scatter,
        staging: &mut [u8],
        index: usize,
        position: usize,
    ) -> Result<usize, Failure> {
        let (data, rest) = staging.split_at_mut(payload.layout.data_size);
        let kind = match u32::read_from_prefix(&data[position..]) {
            Ok((kind, _)) if position.is_multiple_of(OBJECT_ALIGNMENT) => kind,
            _ => return Err(bad_object(position)),
        };
        match kind {
            BINDER_TYPE_BINDER | BINDER_TYPE_WEAK_BINDER => {
                rewrite(data, position, |object| self.translate_binder(payload, object, position))
            }
            BINDER_TYPE_HANDLE | BINDER_TYPE_WEAK_HANDLE => {
                rewrite(data, position, |object| self.translate_handle(payload, object, position))
            }
            BINDER_TYPE_FD => rewrite(data, position, |object: &mut FdObject| {
                let offset = position + std::mem::offset_of!(FdObject, fd);
                object.pad = 0;
                self.carry_fd(host, payload, object.fd, FdSlot { offset, in_array: false })
            }),
            BINDER_TYPE_PTR => rewrite(data, position, |object: &mut BufferObject| {
                let has_parent = object.flags.contains(BufferFlags::HAS_PARENT);
                let parent = has_parent.then_some((object.parent, object.parent_offset));
                let start = scatter.add(index, position, object.buffer, object.length, parent);
                let start = start.ok_or(bad_object(position))?;
                let area = self.procs[payload.receiver].mapped_area();
                object.buffer = area.address(payload.buffer + start);
                Ok(())
            }),
            BINDER_TYPE_FDA => rewrite(data, position, |array: &mut FdArrayObject| {
                let (address, slots) = scatter.add_fd_array(array).ok_or(bad_object(position))?;
                let numbers = &mut rest[slots.start - payload.layout.data_size..][..slots.len()];
                payload.fetch(host, address, numbers).or(Err(bad_address(Errno::INVAL)))?;
                for (offset, &fd) in slots.step_by(FD_SIZE).zip(numbers.as_chunks().0) {
                    let slot = FdSlot { offset, in_array: true };
                    self.carry_fd(host, payload, u32::from_ne_bytes(fd), slot)?;
                }
                Ok(())
            }),
            _ => Err(bad_object(position)),
        }
    }

    /// One of the sender's own objects becomes a handle.
    fn translate_binder(
        &mut self,
        payload: &mut Payload<H::File>,
        object: &mut FlatObject,
        position: usize,
    ) -> Result<(), Failure> {
        let node = self.node_for(self.threads[payload.sender].proc, object)?;
        let strength = strength_of(object);
        let granted = match self.nodes[node].object.cookie == object.cookie {
            true => self
                .grant_ref(payload.receiver, node, strength, Some(payload.sender))
                .map_err(Failure::from),
            false => Err(bad_object(position)),
        };
        let handle = granted.inspect_err(|_| self.review_node(node, Strength::Weak))?;
        self.note_node(position, node);
        payload.give_handle(object, handle);
        Ok(())
    }

    /// A handle becomes the receiver's handle, or its own object again.
    fn translate_handle(
        &mut self,
        payload: &mut Payload<H::File>,
        object: &mut FlatObject,
        position: usize,
    ) -> Result<(), Failure> {
        let (handle, strength) = (object.binder as u32, strength_of(object));
        let reference = self.procs[self.threads[payload.sender].proc].handles.get(handle, strength);
        let id =
            reference.ok_or(Failure::new(Reason::BadHandle, 0, Errno::INVAL).about(handle))?.node;
        self.note_node(position, id);
        let node = &mut self.nodes[id];
        if node.owner != Some(payload.receiver) {
            let handle = self.grant_ref(payload.receiver, id, strength, None)?;
            payload.give_handle(object, handle);
            return Ok(());
        }
        node.local_refs[strength] += 1;
        payload.holds.push(Hold::Node(id, strength));
        (object.binder, object.cookie) = (node.object.ptr, node.object.cookie);
        object.kind = match strength {
            Strength::Strong => BINDER_TYPE_BINDER,
            Strength::Weak => BINDER_TYPE_WEAK_BINDER,
        };
        Ok(())
    }

    fn note_node(&mut self, position: usize, node: NodeId) {
        self.staged_nodes.push(NodeAt { offset: position as u64, node: self.nodes[node].serial });
    }

    fn carry_fd(
        &mut self,
        host: &mut H,
        payload: &mut Payload<H::File>,
        fd: u32,
        slot: FdSlot,
    ) -> Result<(), Failure> {
        let receiver = &self.procs[payload.receiver];
        if !payload.accepts_fds {
            return Err(Failure::new(Reason::FdsNotAccepted, receiver.pid, Errno::PERM));
        }
        for (in_flight, limit) in [
            (receiver.fds_in_flight, self.limits.fds_per_proc),
            (self.fds_in_flight, self.limits.fds),
        ] {
            admit(in_flight + payload.files.len(), limit, Reason::TooManyFds, receiver.pid)?;
        }
        let file = host.get_file(payload.sender, fd);
        payload.files.push(file.ok_or(Failure::new(Reason::BadFd, 0, Errno::BADF).about(fd))?);
        payload.fd_slots.push(slot);
        Ok(())
    }
}

impl<File> Payload<File> {
    /// Makes `object` the receiver's `handle`, which the buffer now holds.
    fn give_handle(&mut self, object: &mut FlatObject, handle: u32) {
        let strength = strength_of(object);
        self.holds.push(Hold::Handle(handle, strength));
        (object.binder, object.cookie) = (handle.into(), 0);
        object.kind = match strength {
            Strength::Strong => BINDER_TYPE_HANDLE,
            Strength::Weak => BINDER_TYPE_WEAK_HANDLE,
        };
    }
}

fn strength_of(object: &FlatObject) -> Strength {
    match object.kind {
        BINDER_TYPE_BINDER | BINDER_TYPE_HANDLE => Strength::Strong,
        _ => Strength::Weak,
    }
}
