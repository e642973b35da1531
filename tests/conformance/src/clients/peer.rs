//! A small, well-behaved Binder thread.

use std::collections::VecDeque;
use std::os::fd::RawFd;
use std::path::Path;
use std::sync::Arc;

use anyhow::{Context as _, Result, bail};
use softbinder_abi::kernel::*;
use softbinder_client::{Channel, DEFAULT_AREA_SIZE, Device, ReadMode};
use zerocopy::{FromBytes, Immutable, IntoBytes};

use crate::sys;

/// A call or a reply to send. Its objects come before its data.
#[derive(Clone, Copy, Default)]
pub struct Outgoing<'a> {
    /// The method.
    pub code: u32,
    /// Whether no reply is expected.
    pub oneway: bool,
    /// Local objects, handles and descriptors.
    pub objects: &'a [FlatObject],
    /// Plain bytes.
    pub data: &'a [u8],
}

/// A received call or reply. [`Peer::free`] gives it back.
#[derive(Debug)]
pub struct Message {
    /// As the driver gave it.
    pub header: TransactionData,
    /// Its objects.
    pub objects: Vec<FlatObject>,
    /// What follows them.
    pub data: Vec<u8>,
}

/// What the driver has to say about transactions.
#[derive(Debug)]
pub enum Event {
    /// An incoming call.
    Call(Message),
    /// The answer to a call.
    Reply(Message),
    /// The driver has taken a transaction.
    Accepted,
    /// The other side is gone.
    Dead,
    /// The driver has refused a transaction.
    Refused(Reason),
}

/// One thread of a connection to the daemon.
pub struct Peer {
    /// The connection.
    pub device: Arc<Device>,
    channel: Channel,
    commands: Vec<u8>,
    events: VecDeque<Event>,
}

/// The local object `ptr`.
pub fn local(ptr: u64) -> FlatObject {
    FlatObject {
        kind: object::BINDER_TYPE_BINDER,
        flags: ObjectFlags::ACCEPTS_FDS,
        binder: ptr,
        cookie: 0,
    }
}

/// The remote object behind `handle`.
pub fn remote(handle: u32) -> FlatObject {
    FlatObject { kind: object::BINDER_TYPE_HANDLE, binder: handle.into(), ..FlatObject::default() }
}

/// The descriptor `number`.
pub fn descriptor(number: RawFd) -> FlatObject {
    FlatObject { kind: object::BINDER_TYPE_FD, binder: number as u64, ..FlatObject::default() }
}

impl Peer {
    /// The first thread of a new connection.
    pub fn connect(socket: &Path) -> Result<Self> {
        Self::join(Arc::new(Device::connect(socket, Context::Binder, DEFAULT_AREA_SIZE)?))
    }

    /// One more thread of a connection.
    pub fn join(device: Arc<Device>) -> Result<Self> {
        Ok(Self {
            channel: device.channel()?,
            device,
            commands: Vec::new(),
            events: VecDeque::new(),
        })
    }

    /// Makes this process handle 0.
    pub fn become_manager(&mut self) -> Result<()> {
        Ok(self.channel.ioctl(ioctl::BINDER_SET_CONTEXT_MGR_EXT, &mut local(0))?)
    }

    /// Queues a command for the next exchange.
    pub fn queue<T: IntoBytes + Immutable>(&mut self, code: u32, payload: &T) {
        push(&mut self.commands, code, payload);
    }

    /// Writes the queued commands now.
    pub fn flush(&mut self) -> Result<()> {
        self.exchange(&mut []).map(drop)
    }

    /// Makes a call that is not expected to call back.
    pub fn call(&mut self, handle: u32, outgoing: Outgoing<'_>) -> Result<Event> {
        self.call_and_serve(handle, outgoing, |_, call| bail!("an unexpected call: {call:?}"))
    }

    /// Makes a call, and lets `serve` answer the calls that it causes.
    pub fn call_and_serve(
        &mut self,
        handle: u32,
        outgoing: Outgoing<'_>,
        mut serve: impl FnMut(&mut Self, Message) -> Result<()>,
    ) -> Result<Event> {
        self.queue_transaction(bc::BC_TRANSACTION, handle, outgoing);
        loop {
            match self.next_event()? {
                Event::Call(call) => serve(self, call)?,
                Event::Accepted if !outgoing.oneway => {}
                outcome => return Ok(outcome),
            }
        }
    }

    /// Answers the call being served.
    pub fn reply(&mut self, outgoing: Outgoing<'_>) -> Result<()> {
        self.queue_transaction(bc::BC_REPLY, 0, outgoing);
        match self.next_event()? {
            Event::Accepted => Ok(()),
            other => bail!("a reply got {other:?}"),
        }
    }

    /// Waits for a call.
    pub fn next_call(&mut self) -> Result<Message> {
        match self.next_event()? {
            Event::Call(call) => Ok(call),
            other => bail!("an idle thread got {other:?}"),
        }
    }

    /// Closes a message's descriptors, queues the freeing of its buffer, and returns its data.
    pub fn free(&mut self, message: Message) -> Vec<u8> {
        for file in message.objects.iter().filter(|object| object.kind == object::BINDER_TYPE_FD) {
            sys::close_descriptor(file.binder as u32);
        }
        self.queue(bc::BC_FREE_BUFFER, &message.header.buffer);
        message.data
    }

    /// Queues a call or a reply, without waiting for its outcome.
    pub fn queue_transaction(&mut self, command: u32, handle: u32, outgoing: Outgoing<'_>) {
        let data = [outgoing.objects.as_bytes(), outgoing.data].concat();
        let offsets: Vec<u64> =
            (0..).step_by(size_of::<FlatObject>()).take(outgoing.objects.len()).collect();
        for file in outgoing.objects.iter().filter(|object| object.kind == object::BINDER_TYPE_FD) {
            self.channel.lend_fd(file.binder as RawFd);
        }
        let mut flags = TransactionFlags::ACCEPT_FDS;
        flags.set(TransactionFlags::ONE_WAY, outgoing.oneway);
        let transaction = TransactionData {
            target: handle.into(),
            code: outgoing.code,
            flags,
            data_size: data.len() as u64,
            offsets_size: offsets.as_bytes().len() as u64,
            // The daemon's channel copies what is staged, so these two may go.
            buffer: self.channel.stage(&data),
            offsets: self.channel.stage(offsets.as_bytes()),
            ..TransactionData::default()
        };
        self.queue(command, &transaction);
    }

    /// Waits for news of a transaction, and acknowledges all else.
    pub fn next_event(&mut self) -> Result<Event> {
        loop {
            if let Some(event) = self.events.pop_front() {
                return Ok(event);
            }
            let mut returns = [0; 256];
            let len = self.exchange(&mut returns)?;
            for returned in Commands::new(&returns[..len]) {
                let (code, payload) = returned?;
                let event = self.take_in(code, payload)?;
                self.events.extend(event);
            }
        }
    }

    fn exchange(&mut self, returns: &mut [u8]) -> Result<usize> {
        let exchange = self.channel.write_read(&self.commands, returns, ReadMode::Blocking);
        self.commands.drain(..exchange.written);
        exchange.result?;
        Ok(exchange.read)
    }

    fn take_in(&mut self, code: u32, payload: &[u8]) -> Result<Option<Event>> {
        let acknowledgement = match code {
            br::BR_TRANSACTION => return Ok(Some(Event::Call(self.message(payload)?))),
            br::BR_REPLY => return Ok(Some(Event::Reply(self.message(payload)?))),
            br::BR_TRANSACTION_COMPLETE => return Ok(Some(Event::Accepted)),
            br::BR_DEAD_REPLY => return Ok(Some(Event::Dead)),
            br::BR_FAILED_REPLY => {
                let reason = self.channel.last_refusal().unwrap_or_default().reason();
                return Ok(Some(Event::Refused(reason)));
            }
            br::BR_INCREFS => bc::BC_INCREFS_DONE,
            br::BR_ACQUIRE => bc::BC_ACQUIRE_DONE,
            br::BR_DEAD_BINDER => bc::BC_DEAD_BINDER_DONE,
            _ => return Ok(None),
        };
        self.commands.extend([acknowledgement.as_bytes(), payload].concat());
        Ok(None)
    }

    fn message(&self, payload: &[u8]) -> Result<Message> {
        let header = TransactionData::read_from_bytes(payload).ok().context("a short header")?;
        let bytes = self.device.received(header.buffer, header.data_size as usize);
        let mut rest = bytes.as_deref().context("a buffer outside the area")?;
        let objects = (0..header.offsets_size / 8).map_while(|_| {
            let object;
            (object, rest) = FlatObject::read_from_prefix(rest).ok()?;
            Some(object)
        });
        Ok(Message { header, objects: objects.collect(), data: rest.to_vec() })
    }
}
