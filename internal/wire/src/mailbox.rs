//! One thread's way into the driver: a memfd in which it asks and the daemon answers.
//!
//! The mailbox is the whole address space that the driver sees of that thread: a pointer in an
//! ioctl's argument or in a `BC_` command is an offset into it. The client fills it, then raises the
//! request number; the daemon answers, then sets the response number to the same value. Each side
//! says when it stops looking, so that a wake-up is only paid for a peer that needs it.

use std::ops::Range;
use std::os::fd::{AsFd, OwnedFd};
use std::sync::Arc;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::{Acquire, Relaxed, SeqCst};

use rustix::io::Result;
use rustix::thread::futex;
use zerocopy::{FromBytes, FromZeros, Immutable, IntoBytes};

use crate::shared_memory::{Lease, SharedRegion};
use softbinder_abi::kernel::MAX_AREA_SIZE;

// Each side writes to a cache line of its own.
const REQUEST_NUMBER: usize = 0;
const CLIENT_ASLEEP: usize = 4;
const REQUEST: usize = 8;
const RESPONSE_NUMBER: usize = 64;
const DAEMON_WATCHING: usize = 68;
const RESPONSE: usize = 72;

/// Where an ioctl's argument lies.
pub const ARGUMENT: Range<usize> = 128..256;
/// Where commands, returns and copied payloads lie.
pub const STAGE: Range<usize> = ARGUMENT.end..2 * MAX_AREA_SIZE;
/// Where a payload can be built in place.
const SEND_BUFFER: Range<usize> = STAGE.end..STAGE.end + MAX_AREA_SIZE;
/// The size of the memfd. Only the pages that were touched take memory.
pub const SIZE: usize = SEND_BUFFER.end;

/// What a [`Request`] asks for.
pub mod operation {
    /// The ioctl `value`, with its argument at [`ARGUMENT`](super::ARGUMENT).
    pub const IOCTL: u32 = 1;
    /// Goes on with an ioctl after [`INSTALL_FILES`](super::outcome::INSTALL_FILES). `value` is 0
    /// or an errno.
    pub const FILES_INSTALLED: u32 = 2;
    /// A poll of the device without waiting. The response's value is 1 if it is readable.
    pub const POLL: u32 = 3;
    /// Why the last transaction failed. If the response's value is 1, a `Refusal` lies at
    /// [`ARGUMENT`](super::ARGUMENT).
    pub const LAST_REFUSAL: u32 = 4;
    /// Asks for one byte on the thread's signal socket, as soon as a poll may find work. With the
    /// `value` 1 it first asks for a new such socket, which comes in a packet.
    pub const WATCH: u32 = 5;
}

/// Options of a [`Request`].
pub mod flag {
    /// As `O_NONBLOCK` on the device.
    pub const NONBLOCKING: u32 = 1;
    /// A read that brings nothing but `BR_TRANSACTION_COMPLETE` is dropped and issued again. That
    /// saves a pool thread one round trip for each reply.
    pub const SKIP_LONE_COMPLETE: u32 = 2;
}

/// How a [`Response`] ends its request.
pub mod outcome {
    /// It succeeded.
    pub const DONE: u32 = 1;
    /// It failed with the errno `value`.
    pub const FAILED: u32 = 2;
    /// It goes on once the client has taken `value` descriptors from its socket.
    pub const INSTALL_FILES: u32 = 3;
}

/// What the client asks.
#[derive(Clone, Copy, Debug, Default, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub struct Request {
    /// One of [`operation`].
    pub operation: u32,
    /// The operation's parameter.
    pub value: u32,
    /// Any of [`flag`].
    pub flags: u32,
    /// How many packets wait on the thread's socket.
    pub packets: u32,
}

/// What the daemon answers.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub struct Response {
    /// One of [`outcome`].
    pub outcome: u32,
    /// The outcome's parameter.
    pub value: u32,
    /// How many packets wait on the thread's socket.
    pub packets: u32,
    /// The CPU that the daemon ran on.
    pub cpu: u32,
    /// 1 if the request had to wait for another thread, else 0.
    pub blocked: u32,
    /// 1 if the daemon will sleep as soon as it is idle, so that a client's spin would not pay.
    pub will_sleep: u32,
}

/// A mapped mailbox. Clones share the mapping.
#[derive(Clone, Debug)]
pub struct Mailbox(Arc<SharedRegion>);

impl Mailbox {
    /// Copies bytes out; `None` if they are not all inside.
    #[inline]
    pub fn read(&self, address: u64, into: &mut [u8]) -> Option<()> {
        self.0.read(Self::data_offset(address, into.len())?, into)
    }

    /// Copies bytes in; `None` if they are not all inside.
    #[inline]
    pub fn write(&self, address: u64, bytes: &[u8]) -> Option<()> {
        self.0.write(Self::data_offset(address, bytes.len())?, bytes)
    }

    /// Wakes the client's thread if it sleeps.
    #[inline]
    pub fn wake_client(&self) {
        let asleep = self.word(CLIENT_ASLEEP);
        if asleep.load(SeqCst) != 0 {
            asleep.store(0, SeqCst);
            let _ = futex::wake(asleep, futex::Flags::empty(), 1);
        }
    }

    /// The header is no valid address, so a null pointer faults as it does on the kernel.
    #[inline]
    fn data_offset(address: u64, len: usize) -> Option<usize> {
        if len == 0 {
            return Some(0);
        }
        usize::try_from(address).ok().filter(|&offset| offset >= ARGUMENT.start)
    }

    #[inline]
    fn word(&self, offset: usize) -> &AtomicU32 {
        self.0.word(offset)
    }
}

/// The daemon's side.
impl Mailbox {
    /// Makes a mailbox, and the file that the client maps.
    pub fn create() -> Result<(Self, OwnedFd)> {
        let (region, file) = SharedRegion::create("softbinder-mailbox", SIZE)?;
        Ok((Self(Arc::new(region)), file))
    }

    /// The number of the latest request.
    #[inline]
    pub fn request_number(&self) -> u32 {
        self.word(REQUEST_NUMBER).load(SeqCst)
    }

    /// A private copy of the latest request.
    #[inline]
    pub fn request(&self) -> Request {
        let mut request = Request::new_zeroed();
        self.0.read(REQUEST, request.as_mut_bytes());
        request
    }

    /// Answers request `number`.
    #[inline]
    pub fn respond(&self, number: u32, response: Response) {
        self.0.write(RESPONSE, response.as_bytes());
        self.word(RESPONSE_NUMBER).store(number, SeqCst);
        self.wake_client();
    }

    /// Says whether the daemon sees requests without the doorbell. After turning this off, look
    /// for a request once more.
    #[inline]
    pub fn set_watching(&self, watching: bool) {
        self.word(DAEMON_WATCHING).store(watching.into(), SeqCst);
    }
}

/// The client's side.
impl Mailbox {
    /// Maps the file that the daemon sent.
    pub fn map(file: impl AsFd) -> Result<Self> {
        SharedRegion::map(file, SIZE).map(|region| Self(Arc::new(region)))
    }

    /// Publishes request `number`. Returns whether the doorbell must be rung.
    #[inline]
    #[must_use]
    pub fn submit(&self, number: u32, request: Request) -> bool {
        self.0.write(REQUEST, request.as_bytes());
        self.word(REQUEST_NUMBER).store(number, SeqCst);
        self.word(DAEMON_WATCHING).load(SeqCst) == 0
    }

    /// Whether request `number` has its response.
    #[inline]
    pub fn is_answered(&self, number: u32) -> bool {
        self.word(RESPONSE_NUMBER).load(Acquire) == number
    }

    /// The latest response.
    #[inline]
    pub fn response(&self) -> Response {
        let mut response = Response::new_zeroed();
        self.0.read(RESPONSE, response.as_mut_bytes());
        response
    }

    /// Sleeps until request `number` is answered or `give_up` holds. Whoever makes `give_up` true
    /// calls [`wake_client`](Self::wake_client) afterwards.
    pub fn sleep(&self, number: u32, give_up: impl Fn() -> bool) {
        let asleep = self.word(CLIENT_ASLEEP);
        loop {
            asleep.store(1, SeqCst);
            if self.word(RESPONSE_NUMBER).load(SeqCst) == number || give_up() {
                break;
            }
            let _ = futex::wait(asleep, futex::Flags::empty(), 1, None);
        }
        asleep.store(0, Relaxed);
    }

    /// The room in which a payload can be built, unless another payload has it.
    pub fn lease_send_buffer(&self) -> Option<Lease> {
        Lease::take(&self.0, SEND_BUFFER)
    }

    /// The address of `bytes`, if they already lie in this mailbox.
    pub fn address_of(&self, bytes: &[u8]) -> Option<u64> {
        self.0.offset_of(bytes).map(|offset| offset as u64)
    }
}
