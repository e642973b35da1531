//! One thread's two streams: commands waiting to be written, and returns waiting to be handled.

use std::os::fd::{AsRawFd, RawFd};

use softbinder_abi::kernel::bc::{BC_FREE_BUFFER, BC_REPLY, BC_REPLY_SG, BC_TRANSACTION_SG};
use softbinder_abi::kernel::br::*;
use softbinder_abi::kernel::{
    Commands, Errno, FrozenStateInfo, PtrCookie, Refusal, TransactionData, TransactionDataSecctx,
    TransactionDataSg, push,
};
use softbinder_client::{Channel, ReadMode, SendBuffer};
use zerocopy::{FromBytes, Immutable, IntoBytes};

use crate::Parcel;
use crate::parcel::Object;

/// A thread that frees buffers but makes no calls holds back no more than this many.
const MAX_WAITING_FREES: usize = 8;

/// A return that calls for something to be done.
pub(super) enum Event {
    Call(TransactionDataSecctx),
    Reply(TransactionData),
    /// The driver has taken this thread's call or reply.
    Accepted,
    /// This thread's call has failed with this return.
    Failed(u32),
    Increfs(PtrCookie),
    Acquire(PtrCookie),
    Release(PtrCookie),
    Death {
        cookie: u64,
    },
    Freeze(FrozenStateInfo),
    SpawnLooper,
}

impl Event {
    fn parse(code: u32, payload: &[u8]) -> Option<Self> {
        fn read<T: FromBytes>(payload: &[u8]) -> Option<T> {
            T::read_from_bytes(payload).ok()
        }
        Some(match code {
            BR_TRANSACTION => {
                Self::Call(TransactionDataSecctx { transaction: read(payload)?, secctx: 0 })
            }
            BR_TRANSACTION_SEC_CTX => Self::Call(read(payload)?),
            BR_REPLY => Self::Reply(read(payload)?),
            BR_TRANSACTION_COMPLETE | BR_TRANSACTION_PENDING_FROZEN | BR_ONEWAY_SPAM_SUSPECT => {
                Self::Accepted
            }
            BR_DEAD_REPLY | BR_FAILED_REPLY | BR_FROZEN_REPLY => Self::Failed(code),
            BR_INCREFS => Self::Increfs(read(payload)?),
            BR_ACQUIRE => Self::Acquire(read(payload)?),
            BR_RELEASE => Self::Release(read(payload)?),
            BR_DEAD_BINDER => Self::Death { cookie: read(payload)? },
            BR_FROZEN_BINDER => Self::Freeze(read(payload)?),
            BR_SPAWN_LOOPER => Self::SpawnLooper,
            _ => return None,
        })
    }
}

/// Runs none of the user's code, so a borrow of it never meets a second one.
pub(super) struct Port {
    channel: Channel,
    commands: Vec<u8>,
    /// Whether the driver waits for one of `commands`, so that they must not ride with a later call.
    is_urgent: bool,
    /// The payload of a `BC_REPLY` among `commands`. It holds no objects and no received buffer.
    unsent_reply: Option<Parcel>,
    /// The data of the last transaction with buffers, which the kernel reads in place.
    linked_data: Vec<u8>,
    /// Whether the thread serves from an event loop.
    is_watching: bool,
    returns: [u8; 256],
    unhandled: std::ops::Range<usize>,
}

impl Port {
    pub fn new(channel: Channel) -> Self {
        Self {
            channel,
            commands: Vec::with_capacity(256),
            is_urgent: false,
            unsent_reply: None,
            linked_data: Vec::new(),
            is_watching: false,
            returns: [0; 256],
            unhandled: 0..0,
        }
    }

    pub fn send_buffer(&self) -> SendBuffer {
        self.channel.send_buffer()
    }

    pub fn ioctl<T: FromBytes + IntoBytes>(
        &mut self,
        request: u32,
        value: &mut T,
    ) -> Result<(), Errno> {
        self.channel.ioctl(request, value)
    }

    pub fn last_refusal(&mut self) -> Option<Refusal> {
        self.channel.last_refusal()
    }

    /// Queues a command that the next [`flush_urgent`](Self::flush_urgent) writes, if nothing does before.
    pub fn queue<T: IntoBytes + Immutable>(&mut self, code: u32, payload: &T) {
        push(&mut self.commands, code, payload);
        self.is_urgent = true;
    }

    /// Queues the freeing of a buffer, to ride with this thread's next command.
    pub fn queue_free(&mut self, address: u64) {
        push(&mut self.commands, BC_FREE_BUFFER, &address);
        self.is_urgent |= self.commands.len() > MAX_WAITING_FREES * size_of::<[u32; 3]>();
    }

    /// Queues a call or reply. `parcel` must stay as it is until the driver has answered.
    pub fn queue_transaction(&mut self, command: u32, header: TransactionData, parcel: &Parcel) {
        let mut has_buffers = false;
        for object in parcel.objects() {
            match object {
                Object::Fd(fd) => self.channel.lend_fd(fd.as_raw_fd()),
                Object::Buffer(_) => has_buffers = true,
                Object::Binder(_) => {}
            }
        }
        if has_buffers {
            return self.queue_scattered(command, header, parcel);
        }
        let (data, offsets) = (parcel.as_bytes(), parcel.object_offsets().as_bytes());
        let transaction = TransactionData {
            data_size: data.len() as u64,
            offsets_size: offsets.len() as u64,
            buffer: self.channel.stage(data),
            offsets: if offsets.is_empty() { 0 } else { self.channel.stage(offsets) },
            ..header
        };
        self.queue(command, &transaction);
    }

    #[cold]
    fn queue_scattered(&mut self, command: u32, header: TransactionData, parcel: &Parcel) {
        let (data, buffers_size) = parcel.link_buffers(|bytes| self.channel.stage(bytes));
        self.linked_data = data;
        let offsets = parcel.object_offsets().as_bytes();
        let transaction = TransactionData {
            data_size: self.linked_data.len() as u64,
            offsets_size: offsets.len() as u64,
            buffer: self.channel.stage(&self.linked_data),
            offsets: self.channel.stage(offsets),
            ..header
        };
        let command = if command == BC_REPLY { BC_REPLY_SG } else { BC_TRANSACTION_SG };
        self.queue(command, &TransactionDataSg { transaction, buffers_size });
    }

    /// Keeps the parcel of a queued reply until it is written.
    pub fn keep_until_sent(&mut self, reply: Parcel) {
        debug_assert!(reply.objects().is_empty(), "dropping it would run the user's code");
        self.unsent_reply = Some(reply);
    }

    /// Writes the queued commands, unless all of them can wait.
    pub fn flush_urgent(&mut self) -> Result<(), Errno> {
        if self.is_urgent { self.exchange(None) } else { Ok(()) }
    }

    /// Writes all queued commands.
    pub fn flush(&mut self) -> Result<(), Errno> {
        if self.commands.is_empty() { Ok(()) } else { self.exchange(None) }
    }

    /// Whether no reply waits to be written and no event to be handled.
    pub fn is_idle(&self) -> bool {
        let mut returns = Commands::new(&self.returns[self.unhandled.clone()]).flatten();
        self.unsent_reply.is_none()
            && returns.all(|(code, payload)| Event::parse(code, payload).is_none())
    }

    /// The next event. When none is at hand, writes the queued commands and waits.
    pub fn next_event(&mut self, mode: ReadMode) -> Result<Event, Errno> {
        loop {
            let mut returns = Commands::new(&self.returns[self.unhandled.clone()]);
            let Some(Ok((code, payload))) = returns.next() else {
                self.exchange(Some(mode))?;
                continue;
            };
            self.unhandled.start = self.unhandled.end - returns.rest().len();
            if let Some(event) = Event::parse(code, payload) {
                return Ok(event);
            }
        }
    }

    /// Writes all queued commands, and has the descriptor tell of this thread's next work.
    pub fn watch_for_work(&mut self) -> Result<RawFd, Errno> {
        self.flush()?;
        self.is_watching = true;
        self.channel.watch_for_work()
    }

    pub fn is_watching(&self) -> bool {
        self.is_watching
    }

    /// Reads once if the driver has returns, and no event is at hand.
    pub fn read_if_ready(&mut self) -> Result<(), Errno> {
        if !self.is_idle() || !self.channel.poll()? {
            return Ok(());
        }
        match self.exchange(Some(self.channel.mode_after_poll())) {
            Err(Errno::AGAIN) => Ok(()),
            result => result,
        }
    }

    fn exchange(&mut self, read: Option<ReadMode>) -> Result<(), Errno> {
        let result = loop {
            let returns = if read.is_some() { &mut self.returns[..] } else { &mut [] };
            let mode = read.unwrap_or(ReadMode::Blocking);
            let exchange = self.channel.write_read(&self.commands, returns, mode);
            self.commands.drain(..exchange.written.min(self.commands.len()));
            if read.is_some() {
                self.unhandled = 0..exchange.read.min(self.returns.len());
            }
            if exchange.result != Err(Errno::INTR) {
                break exchange.result;
            }
        };
        if result.is_err() {
            // They may point into a parcel that its failed call is about to drop.
            self.commands.clear();
            self.channel.clear_staged();
        }
        if self.commands.is_empty() {
            self.is_urgent = false;
            self.unsent_reply = None;
        }
        result
    }
}

impl Drop for Port {
    fn drop(&mut self) {
        // It fails only if the driver is gone, and with it whatever was to be freed.
        let _ = self.flush();
    }
}
