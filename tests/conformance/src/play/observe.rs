//! Describes what a driver delivered, in terms that do not depend on the driver or the run.

use std::collections::BTreeMap;

use rustix::io::{FdFlags, fcntl_getfd, fcntl_setfd};
use softbinder_abi::kernel::{Commands, TransactionDataSecctx, br, object};
use softbinder_client::Device;
use zerocopy::{FromBytes, IntoBytes};

use crate::scenario::{Delivery, FILES, Freed, Object, Return};
use crate::sys;

/// Stands for a descriptor that is closed, inheritable, or for a file that nobody sent.
const STRANGE_FILE: u32 = 0xbad;

/// The buffers that one device has delivered and not yet taken back.
#[derive(Default)]
pub struct Observer {
    held: BTreeMap<i64, Held>,
}

struct Held {
    data_size: usize,
    /// The descriptors that the driver closes with the buffer.
    array_fds: Vec<u32>,
}

impl Observer {
    /// Describes a stream of returns, and the buffers at `frees`, which the same call freed.
    pub fn describe(
        &mut self,
        device: &Device,
        stream: &[u8],
        frees: &[i64],
    ) -> (Vec<Return>, Vec<Freed>) {
        let gone: Vec<_> =
            frees.iter().filter_map(|offset| self.held.remove_entry(offset)).collect();
        let returns =
            Commands::new(stream).map_while(Result::ok).map(|(code, payload)| match code {
                br::BR_TRANSACTION | br::BR_TRANSACTION_SEC_CTX | br::BR_REPLY => {
                    Return::Delivery(code, Box::new(self.delivery(device, payload)))
                }
                _ => Return::Plain(code, words(payload)),
            });
        let returns = returns.collect();
        (returns, gone.iter().map(|(offset, held)| self.freed(device, *offset, held)).collect())
    }

    fn freed(&self, device: &Device, offset: i64, buffer: &Held) -> Freed {
        let data =
            device.received(device.area_base().wrapping_add_signed(offset), buffer.data_size);
        let reused = |fd: &u32| self.held.values().any(|held| held.array_fds.contains(fd));
        let open = buffer.array_fds.iter().filter(|fd| !reused(fd) && is_marked(**fd));
        Freed {
            wiped: data.is_some_and(|data| data.iter().all(|&byte| byte == 0)),
            left_open: open.count() as u32,
        }
    }

    fn delivery(&mut self, device: &Device, payload: &[u8]) -> Delivery {
        let mut received = TransactionDataSecctx::default();
        received.as_mut_bytes()[..payload.len()].copy_from_slice(payload);
        let TransactionDataSecctx { transaction, secctx } = received;
        let relative = |address: u64| address.wrapping_sub(device.area_base()) as i64;

        let mut contents = Contents {
            device,
            data: copy(device, transaction.buffer, transaction.data_size),
            buffers: BTreeMap::new(),
            array_fds: Vec::new(),
        };
        let positions = words(&copy(device, transaction.offsets, transaction.offsets_size));
        let objects = (0..).zip(positions).map(|(index, position)| {
            let unreadable = Object { position, kind: 0, flags: 0, fields: Vec::new() };
            contents.object(index, position).unwrap_or(unreadable)
        });
        let delivery = Delivery {
            target: transaction.target,
            cookie: transaction.cookie,
            code: transaction.code,
            flags: transaction.flags.bits(),
            sender: transaction.sender_pid,
            own_euid: transaction.sender_euid == rustix::process::geteuid().as_raw(),
            buffer: relative(transaction.buffer),
            data_size: transaction.data_size,
            offsets: relative(transaction.offsets),
            security_context: (secctx != 0).then(|| (relative(secctx), text_at(device, secctx))),
            objects: objects.collect(),
            digest: contents.digest(),
        };
        contents.array_fds.iter().copied().for_each(mark);
        let held = Held { data_size: contents.data.len(), array_fds: contents.array_fds };
        self.held.insert(delivery.buffer, held);
        delivery
    }
}

impl Drop for Observer {
    fn drop(&mut self) {
        self.held
            .values()
            .flat_map(|held| &held.array_fds)
            .for_each(|&fd| sys::close_descriptor(fd));
    }
}

/// A copy of a delivered buffer, in which addresses and descriptors are replaced as they are met.
struct Contents<'a> {
    device: &'a Device,
    data: Vec<u8>,
    /// The scatter-gather buffers, by their index among the objects.
    buffers: BTreeMap<u64, Vec<u8>>,
    array_fds: Vec<u32>,
}

impl Contents<'_> {
    fn object(&mut self, index: u64, position: u64) -> Option<Object> {
        let ([kind, flags], _) =
            <[u32; 2]>::read_from_prefix(self.data.get(position as usize..)?).ok()?;
        let field_count = match kind {
            object::BINDER_TYPE_PTR => 4,
            object::BINDER_TYPE_FDA => 3,
            _ => 2,
        };
        let bytes = span(&mut self.data, position + 8, 8 * field_count)?;
        let mut fields = words(bytes);
        let base = self.device.area_base();
        match (kind, &mut fields[..]) {
            (object::BINDER_TYPE_FD, [fd, _]) => {
                let number = *fd as u32;
                *fd = *fd >> 32 << 32 | u64::from(file_behind(number));
                sys::close_descriptor(number);
            }
            (object::BINDER_TYPE_PTR, [address, length, parent, parent_offset]) => {
                self.buffers.insert(index, copy(self.device, *address, *length));
                *address = address.wrapping_sub(base);
                if flags & 1 != 0 {
                    let pointer = span(self.buffers.get_mut(parent)?, *parent_offset, 8)?;
                    pointer.copy_from_slice(words(pointer)[0].wrapping_sub(base).as_bytes());
                }
            }
            _ => {}
        }
        bytes.copy_from_slice(fields.as_bytes());
        if let (object::BINDER_TYPE_FDA, &[count @ (1..), parent, offset]) = (kind, &fields[..]) {
            let slots = span(self.buffers.get_mut(&parent)?, offset, count.checked_mul(4)?)?;
            for slot in slots.as_chunks_mut().0 {
                let number = u32::from_ne_bytes(*slot);
                let file = file_behind(number);
                *slot = file.to_ne_bytes();
                self.array_fds.push(number);
                fields.push(file.into());
            }
        }
        Some(Object { position, kind, flags, fields })
    }

    fn digest(&self) -> u32 {
        let mut crc = flate2::Crc::new();
        crc.update(&self.data);
        self.buffers.values().for_each(|bytes| crc.update(bytes));
        crc.sum()
    }
}

/// The number under which the file behind `descriptor` was sent; each file has that as its size.
fn file_behind(descriptor: u32) -> u32 {
    sent_file(descriptor, FdFlags::CLOEXEC).unwrap_or(STRANGE_FILE)
}

/// Tells a received descriptor from a later one of the same number, by clearing its close-on-exec
/// flag. A free may wake another thread, which gets that number before the free is described.
fn mark(descriptor: u32) {
    if file_behind(descriptor) != STRANGE_FILE {
        sys::with_descriptor(descriptor, |file| fcntl_setfd(file, FdFlags::empty()));
    }
}

fn is_marked(descriptor: u32) -> bool {
    sent_file(descriptor, FdFlags::empty()).is_some()
}

fn sent_file(descriptor: u32, flags: FdFlags) -> Option<u32> {
    let size = sys::with_descriptor(descriptor, |file| {
        (fcntl_getfd(file).ok()? == flags).then_some(rustix::fs::fstat(file).ok()?.st_size as u32)
    });
    size.flatten().filter(|size| FILES.contains(size))
}

fn span(bytes: &mut [u8], offset: u64, len: u64) -> Option<&mut [u8]> {
    bytes.get_mut(offset as usize..)?.get_mut(..len as usize)
}

fn copy(device: &Device, address: u64, len: u64) -> Vec<u8> {
    device.received(address, len as usize).unwrap_or_default()
}

fn words(bytes: &[u8]) -> Vec<u64> {
    bytes.as_chunks().0.iter().copied().map(u64::from_ne_bytes).collect()
}

fn text_at(device: &Device, address: u64) -> String {
    let bytes = (address..).map_while(|at| device.received(at, 1).map(|byte| byte[0]));
    bytes.take_while(|&byte| byte != 0).map(char::from).collect()
}
