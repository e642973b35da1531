//! Turns a step's commands into the bytes that a driver reads.

use softbinder_abi::kernel::*;
use softbinder_client::Channel;
use zerocopy::IntoBytes;

use crate::scenario::{Command, FILES, Flaw, Item, Transaction};

/// A command stream, with the memory that it points to.
#[derive(Default)]
pub struct Encoded {
    pub stream: Vec<u8>,
    /// Where each command starts.
    pub starts: Vec<usize>,
    /// Where each `BC_FREE_BUFFER` starts, and the offset that it names.
    pub frees: Vec<(usize, i64)>,
    pointed_to: Vec<Vec<u8>>,
}

impl Encoded {
    pub fn new(commands: &[Command], channel: &mut Channel, area_base: u64) -> Self {
        let mut encoded = Self::default();
        for command in commands {
            let stream = &mut encoded.stream;
            encoded.starts.push(stream.len());
            match *command {
                Command::Bare(code) => {
                    stream.extend(code.as_bytes());
                    stream.resize(stream.len() + payload_size(code), 0);
                }
                Command::Handle(code, handle) => push(stream, code, &handle),
                Command::Cookie(code, cookie) => push(stream, code, &cookie),
                Command::Node(code, ptr, cookie) => push(stream, code, &PtrCookie { ptr, cookie }),
                Command::Watch(code, handle, cookie) => {
                    push(stream, code, &HandleCookie { handle, cookie });
                }
                Command::Transact(code, ref transaction) => {
                    let data = encoded.describe(transaction, channel);
                    encoded.stream.extend(code.as_bytes());
                    encoded.stream.extend(&data.as_bytes()[..payload_size(code)]);
                }
                Command::Free(offset) => {
                    encoded.frees.push((stream.len(), offset));
                    push(stream, bc::BC_FREE_BUFFER, &area_base.wrapping_add_signed(offset));
                }
            }
        }
        if commands.iter().any(names_descriptors) {
            // A misaligned array that overlaps another turns a number of that one into 0.
            FILES.chain([0]).for_each(|number| channel.lend_fd(number as i32));
        }
        encoded
    }

    fn describe(&mut self, transaction: &Transaction, channel: &mut Channel) -> TransactionDataSg {
        let Layout { mut data, mut offsets, buffers } = Layout::new(transaction);
        match (transaction.flaw, offsets.last().copied()) {
            (Some(Flaw::ShiftedOffset(by)), Some(last)) => {
                offsets.pop();
                offsets.push(last.wrapping_add_signed(by));
            }
            (Some(Flaw::RepeatedOffset), Some(last)) => offsets.push(last),
            (Some(Flaw::ReversedOffsets), _) => offsets.reverse(),
            _ => {}
        }
        let mut buffers_size = 0;
        for Scattered { position, bytes, null, .. } in buffers {
            buffers_size += bytes.len().next_multiple_of(8) as u64;
            // An address that the driver does not replace would differ from run to run.
            if !null && offsets.contains(&(position as u64)) {
                let address = self.stage(bytes, channel);
                data[position + 8..][..8].copy_from_slice(address.as_bytes());
            }
        }
        let mut sent = TransactionData {
            target: transaction.handle.into(),
            code: transaction.code,
            flags: TransactionFlags::from_bits_retain(transaction.flags),
            // Forgeries, which must not arrive.
            cookie: 77,
            sender_pid: 1,
            sender_euid: 4321,
            data_size: data.len() as u64,
            offsets_size: offsets.as_bytes().len() as u64,
            buffer: self.stage(data, channel),
            offsets: self.stage(offsets.as_bytes().to_vec(), channel),
        };
        match transaction.flaw {
            Some(Flaw::ShortOffsets(by)) => {
                sent.offsets_size = sent.offsets_size.saturating_sub(by.into())
            }
            Some(Flaw::ShortData(by)) => sent.data_size = sent.data_size.saturating_sub(by.into()),
            Some(Flaw::HugeData(size)) => sent.data_size = size,
            Some(Flaw::HugeOffsets(size)) => sent.offsets_size = size,
            Some(Flaw::BuffersSize(by)) => buffers_size = buffers_size.wrapping_add_signed(by),
            Some(Flaw::UnmappedData) => sent.buffer = 8,
            Some(Flaw::NullOffsets) => sent.offsets = 0,
            _ => {}
        }
        TransactionDataSg { transaction: sent, buffers_size }
    }

    fn stage(&mut self, bytes: Vec<u8>, channel: &mut Channel) -> u64 {
        let address = channel.stage(&bytes);
        self.pointed_to.push(bytes);
        address
    }
}

fn names_descriptors(command: &Command) -> bool {
    let Command::Transact(_, transaction) = command else { return false };
    transaction.items.iter().any(|item| {
        matches!(item, Item::FdArray { .. } | Item::Flat { kind: object::BINDER_TYPE_FD, .. })
    })
}

/// A payload before any address is known.
#[derive(Default)]
struct Layout {
    data: Vec<u8>,
    offsets: Vec<u64>,
    buffers: Vec<Scattered>,
}

struct Scattered {
    /// The buffer's index among the objects.
    index: u64,
    /// Where its object lies in the data.
    position: usize,
    bytes: Vec<u8>,
    null: bool,
}

impl Layout {
    fn new(transaction: &Transaction) -> Self {
        let mut layout = Self::default();
        transaction.items.iter().for_each(|item| layout.add(item));
        layout
    }

    fn add(&mut self, item: &Item) {
        let position = self.data.len();
        match *item {
            Item::Bytes(len) => return self.data.extend(pattern(position, len)),
            Item::Flat { kind, flags, value, cookie } => {
                let flags = ObjectFlags::from_bits_retain(flags);
                self.data.extend(FlatObject { kind, flags, binder: value, cookie }.as_bytes());
            }
            Item::Buffer { length, parent, null } => {
                let object = BufferObject {
                    kind: object::BINDER_TYPE_PTR,
                    flags: parent.map_or(BufferFlags::empty(), |_| BufferFlags::HAS_PARENT),
                    buffer: 0,
                    length: length.into(),
                    parent: parent.map_or(0, |place| place.object),
                    parent_offset: parent.map_or(0, |place| place.offset),
                };
                self.data.extend(object.as_bytes());
                let index = self.offsets.len() as u64;
                self.buffers.push(Scattered {
                    index,
                    position,
                    bytes: pattern(position, length),
                    null,
                });
            }
            Item::FdArray { parent, ref fds } => {
                let object = FdArrayObject {
                    kind: object::BINDER_TYPE_FDA,
                    pad: 5,
                    num_fds: fds.len() as u64,
                    parent: parent.object,
                    parent_offset: parent.offset,
                };
                self.data.extend(object.as_bytes());
                let holder = self.buffers.iter_mut().find(|buffer| buffer.index == parent.object);
                let slots = holder.and_then(|holder| {
                    holder.bytes.get_mut(parent.offset as usize..)?.get_mut(..fds.as_bytes().len())
                });
                slots.into_iter().for_each(|slots| slots.copy_from_slice(fds.as_bytes()));
            }
        }
        self.offsets.push(position as u64);
    }
}

/// Bytes that are never zero, and that show when they are moved.
fn pattern(salt: usize, len: u32) -> Vec<u8> {
    let period: [u8; 251] = std::array::from_fn(|index| ((index + salt) % 251 + 1) as u8);
    let mut bytes = period.repeat((len as usize).div_ceil(period.len()));
    bytes.truncate(len as usize);
    bytes
}
