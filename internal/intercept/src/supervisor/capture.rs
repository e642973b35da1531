//! Copying out of a program all that one Binder ioctl can reach.
//!
//! Nothing is judged here. What cannot be read is left out, and the driver fails where it misses
//! it, as the kernel's would at a bad pointer.

use std::collections::BTreeSet;

use softbinder_abi::kernel::ioctl::BINDER_WRITE_READ;
use softbinder_abi::kernel::{
    BufferObject, Commands, FdArrayObject, FdObject, MAX_AREA_SIZE, TransactionData,
    TransactionDataSg, WriteRead, bc, object, payload_size,
};
use softbinder_driver::relay::{CapturedIoctl, Memory};
use softbinder_wire::packet::{MAX_FILES, MAX_PACKETS};
use zerocopy::FromBytes;

use super::read_ahead::ReadAhead;
use crate::tracee::Tracee;

/// A little more than the driver carries out in one ioctl, so that its limit is the one that shows.
const MAX_BYTES: usize = 24 << 20;
/// What each piece of memory counts towards [`MAX_BYTES`] besides its bytes.
const PIECE_COST: usize = 32;
/// The driver reads a command whole even if it runs past the end of the commands.
const LONGEST_COMMAND: u64 = 4 + size_of::<TransactionDataSg>() as u64;

/// Captures the ioctl. Its `lent` are the descriptors that its transactions name.
pub(super) fn capture(
    tracee: Tracee,
    request: u32,
    arg: u64,
    read_ahead: &mut ReadAhead,
) -> CapturedIoctl {
    let mut capture = Capture {
        tracee,
        ahead: read_ahead.read(tracee, arg),
        memory: Memory::with_room(),
        pieces: 0,
        descriptors: BTreeSet::new(),
    };
    let argument = capture.copy(arg, payload_size(request) as u64);
    let mut unwritable = (argument.len() < payload_size(request)).then_some(arg);
    if request == BINDER_WRITE_READ
        && let Ok(buffers) = WriteRead::read_from_bytes(argument)
    {
        capture.commands(&buffers);
        let returns = buffers.read_buffer.wrapping_add(buffers.read_consumed);
        if buffers.read_size > 0 && !read_ahead.is_writable(tracee, returns) {
            unwritable = Some(returns);
        }
    }
    read_ahead.learn(&capture.memory);
    let lent = capture.descriptors.into_iter().take(MAX_FILES * MAX_PACKETS as usize).collect();
    CapturedIoctl { request, arg, nonblocking: false, memory: capture.memory, unwritable, lent }
}

struct Capture {
    tracee: Tracee,
    ahead: Memory,
    memory: Memory,
    pieces: usize,
    descriptors: BTreeSet<u32>,
}

impl Capture {
    fn copy(&mut self, address: u64, len: u64) -> &[u8] {
        let room = MAX_BYTES.saturating_sub(self.memory.size() + self.pieces * PIECE_COST);
        let len = len.min(room as u64) as usize;
        if len == 0 {
            return &[];
        }
        self.pieces += 1;
        self.memory.push_with(address, len, |into| match self.ahead.read(address, into) {
            Some(()) => len,
            None => self.tracee.read(address, into),
        })
    }

    fn commands(&mut self, buffers: &WriteRead) {
        let len = buffers.write_size.saturating_sub(buffers.write_consumed);
        if len == 0 {
            return;
        }
        let start = buffers.write_buffer.wrapping_add(buffers.write_consumed);
        let stream = self.copy(start, len.saturating_add(LONGEST_COMMAND));
        let mut position = 0;
        let transactions: Vec<TransactionData> = Commands::new(stream)
            .map_while(Result::ok)
            .take_while(|(_, payload)| {
                let starts_inside = position < len;
                position += 4 + payload.len() as u64;
                starts_inside
            })
            .filter(|&(code, _)| {
                matches!(
                    code,
                    bc::BC_TRANSACTION | bc::BC_REPLY | bc::BC_TRANSACTION_SG | bc::BC_REPLY_SG
                )
            })
            .filter_map(|(_, payload)| value_at(payload, 0))
            .collect();
        for transaction in &transactions {
            self.transaction(transaction);
        }
    }

    fn transaction(&mut self, transaction: &TransactionData) {
        // The driver refuses these by their size, before it reads them.
        if transaction.data_size.saturating_add(transaction.offsets_size) > MAX_AREA_SIZE as u64 {
            return;
        }
        let offsets = self.copy(transaction.offsets, transaction.offsets_size).to_vec();
        let data = self.copy(transaction.buffer, transaction.data_size);
        let offsets = offsets.as_chunks().0.iter().map(|&offset| u64::from_ne_bytes(offset));
        let objects: Vec<Object> = offsets.map(|offset| Object::at(data, offset)).collect();
        for object in &objects {
            match *object {
                Object::Fd(fd) => drop(self.descriptors.insert(fd)),
                Object::Buffer(buffer) if buffer.length <= MAX_AREA_SIZE as u64 => {
                    self.copy(buffer.buffer, buffer.length);
                }
                Object::FdArray(array) => {
                    if let Some(Object::Buffer(parent)) = objects.get(array.parent as usize) {
                        self.descriptor_array(parent, &array);
                    }
                }
                _ => {}
            }
        }
    }

    fn descriptor_array(&mut self, parent: &BufferObject, array: &FdArrayObject) {
        let len = array.num_fds.saturating_mul(4).min(parent.length).min(MAX_AREA_SIZE as u64);
        let bytes = self.copy(parent.buffer.wrapping_add(array.parent_offset), len);
        let numbers: Vec<u32> =
            bytes.as_chunks().0.iter().map(|&fd| u32::from_ne_bytes(fd)).collect();
        self.descriptors.extend(numbers);
    }
}

/// The objects in a payload that point outside it.
enum Object {
    Fd(u32),
    Buffer(BufferObject),
    FdArray(FdArrayObject),
    Other,
}

impl Object {
    fn at(data: &[u8], offset: u64) -> Self {
        let parsed = value_at(data, offset).and_then(|kind| match kind {
            object::BINDER_TYPE_FD => value_at(data, offset).map(|fd: FdObject| Self::Fd(fd.fd)),
            object::BINDER_TYPE_PTR => value_at(data, offset).map(Self::Buffer),
            object::BINDER_TYPE_FDA => value_at(data, offset).map(Self::FdArray),
            _ => None,
        });
        parsed.unwrap_or(Self::Other)
    }
}

fn value_at<T: FromBytes>(bytes: &[u8], offset: u64) -> Option<T> {
    T::read_from_prefix(bytes.get(usize::try_from(offset).ok()?..)?).ok().map(|(value, _)| value)
}
