//! The client's ends of the wire, with nothing in between that would keep to its rules.

use std::fs::File;
use std::io::Write;
use std::os::fd::OwnedFd;
use std::os::unix::fs::FileExt;
use std::os::unix::net::UnixStream;

use anyhow::{Result, anyhow};
use softbinder_abi::kernel::{Context, WriteRead, ioctl};
use softbinder_wire::handshake::{self, Hello};
use softbinder_wire::mailbox::{ARGUMENT, Mailbox, Request, STAGE, operation};
use zerocopy::IntoBytes;

/// Where [`RawThread::stage_write_read`] puts commands.
pub const COMMANDS: u64 = STAGE.start as u64;
/// A place for payloads, past commands and returns.
pub const PAYLOAD: u64 = 0x2000;
const RETURNS: u64 = 0x1000;

/// A greeted connection.
pub struct RawProcess {
    /// Its socket.
    pub stream: UnixStream,
    /// Its receive area.
    pub area: File,
}

/// A mailbox, with what belongs to it.
pub struct RawThread {
    /// The mapped mailbox.
    pub mailbox: Mailbox,
    /// Its file.
    pub memory: File,
    /// The socket for packets.
    pub socket: OwnedFd,
    doorbell: OwnedFd,
}

impl RawProcess {
    /// Opens a device over a fresh connection.
    pub fn open(stream: UnixStream, area_size: u32) -> Result<Self> {
        let mut files =
            handshake::greet(&stream, Hello::Open { context: Context::Binder, area_size })?.files;
        Ok(Self { area: files.pop().ok_or_else(|| anyhow!("no area came"))?.into(), stream })
    }

    /// Asks for a mailbox in the name of the thread `tid`.
    pub fn attach(&self, tid: i32) -> Result<RawThread> {
        (&self.stream).write_all(&tid.to_le_bytes())?;
        let files = handshake::await_answer(&self.stream)?.files;
        let [memory, doorbell, socket] =
            files.try_into().map_err(|_| anyhow!("no mailbox came"))?;
        Ok(RawThread { mailbox: Mailbox::map(&memory)?, memory: memory.into(), socket, doorbell })
    }
}

impl RawThread {
    /// Writes anywhere in the mailbox, its header included.
    pub fn scribble(&self, offset: u64, bytes: &[u8]) {
        let _ = self.memory.write_at(bytes, offset);
    }

    /// Rings the doorbell.
    pub fn ring(&self) {
        let _ = rustix::io::write(&self.doorbell, &1u64.to_ne_bytes());
    }

    /// Submits `request`, whether or not the last one has its answer, and returns its number.
    pub fn submit(&self, request: Request) -> u32 {
        let number = self.mailbox.request_number().wrapping_add(1);
        if self.mailbox.submit(number, request) {
            self.ring();
        }
        number
    }

    /// Lays out a `BINDER_WRITE_READ`, and returns the request for it.
    pub fn stage_write_read(&self, commands: &[u8], room: u64) -> Request {
        let buffers = WriteRead {
            write_size: commands.len() as u64,
            write_buffer: COMMANDS,
            read_size: room,
            read_buffer: RETURNS,
            ..WriteRead::default()
        };
        self.scribble(COMMANDS, commands);
        self.scribble(ARGUMENT.start as u64, buffers.as_bytes());
        Request {
            operation: operation::IOCTL,
            value: ioctl::BINDER_WRITE_READ,
            ..Request::default()
        }
    }

    /// The returns of the last `BINDER_WRITE_READ`.
    pub fn returns(&self) -> Vec<u8> {
        let mut buffers = WriteRead::default();
        self.mailbox.read(ARGUMENT.start as u64, buffers.as_mut_bytes());
        let mut returns = vec![0; buffers.read_consumed.min(PAYLOAD - RETURNS) as usize];
        self.mailbox.read(RETURNS, &mut returns);
        returns
    }
}
