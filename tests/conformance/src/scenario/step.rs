//! The steps of a scenario.

use serde::{Deserialize, Serialize};
use softbinder_abi::kernel::{Context, bc, ioctl};

/// A freeze with this timeout waits for as long as its scenario lasts.
pub const ENDLESS_MS: u32 = 3_600_000;

/// A thread, as one of its process's devices sees it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Actor {
    /// See [`os_process`](super::os_process).
    pub process: u8,
    /// The device.
    pub context: Context,
    /// Below [`THREADS`](super::THREADS).
    pub thread: u8,
}

/// One thing that happens. The next starts when all that follows from it has happened.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Step {
    /// A process opens and maps a device.
    Open {
        /// Who opens it.
        process: u8,
        /// Which device.
        context: Context,
        /// The size of the mapping; 0 for none.
        area_size: u32,
    },
    /// A process loses all its devices.
    Die {
        /// Who dies.
        process: u8,
        /// By `SIGKILL`, instead of closing them.
        killed: bool,
    },
    /// A thread makes a system call.
    Act(Actor, Action),
    /// A thread that is blocked in the driver gets a signal, whose handler does not ask for a restart.
    Signal(Actor),
    /// A process that has no device open runs as [`OTHER_USER`](super::OTHER_USER) until it dies.
    ChangeUser {
        /// Who changes.
        process: u8,
    },
}

/// A system call on a device.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Action {
    /// `BINDER_WRITE_READ`.
    WriteRead {
        /// What is written.
        commands: Vec<Command>,
        /// How many bytes at their end `write_size` leaves out.
        cut: u8,
        /// The `read_size`.
        room: u16,
        /// Whether the read waits for returns.
        blocking: bool,
    },
    /// Any other ioctl. Where its argument starts with a pid, that word is a process number.
    Ioctl {
        /// The ioctl's code.
        request: u32,
        /// Its argument.
        words: Vec<u32>,
    },
    /// A `poll` that does not wait.
    Poll,
    /// A `BINDER_WRITE_READ` that does not wait, and starts with consumed counts above zero.
    Resume {
        /// What is in the write buffer.
        commands: Vec<Command>,
        /// How many of them `write_consumed` covers.
        skipped: u8,
        /// The `read_size`.
        room: u16,
        /// The `read_consumed`. That part of the read buffer holds `BR_NOOP`s.
        filled: u16,
    },
}

impl Action {
    /// Whether the call may last until a later step ends it.
    pub fn may_block(&self) -> bool {
        match self {
            Self::WriteRead { blocking, .. } => *blocking,
            Self::Ioctl { request: ioctl::BINDER_FREEZE, words } => {
                words.get(2) == Some(&ENDLESS_MS)
            }
            _ => false,
        }
    }
}

/// A `BC_` command. The first field of a tuple is its code.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Command {
    /// One whose payload, if it has any, is all zero.
    Bare(u32),
    /// One that names a handle.
    Handle(u32, u32),
    /// One that names a cookie.
    Cookie(u32, u64),
    /// One that names a local object by pointer and cookie.
    Node(u32, u64, u64),
    /// One that names a handle and a cookie.
    Watch(u32, u32, u64),
    /// A call or a reply.
    Transact(u32, Transaction),
    /// `BC_FREE_BUFFER`, of an offset from the receive area's start.
    Free(i64),
}

impl Command {
    /// Its `BC_` code.
    pub fn code(&self) -> u32 {
        match *self {
            Self::Bare(code)
            | Self::Handle(code, ..)
            | Self::Cookie(code, ..)
            | Self::Node(code, ..)
            | Self::Watch(code, ..)
            | Self::Transact(code, ..) => code,
            Self::Free(_) => bc::BC_FREE_BUFFER,
        }
    }
}

/// An outgoing call or reply.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Transaction {
    /// The target.
    pub handle: u32,
    /// The method.
    pub code: u32,
    /// `TF_*`.
    pub flags: u32,
    /// The payload.
    pub items: Vec<Item>,
    /// How the payload is misdescribed.
    pub flaw: Option<Flaw>,
}

/// A piece of a payload.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Item {
    /// This many bytes of a pattern.
    Bytes(u32),
    /// A `flat_binder_object`, or an object of that size and any other type.
    Flat {
        /// `BINDER_TYPE_*`.
        kind: u32,
        /// `FLAT_BINDER_FLAG_*`.
        flags: u32,
        /// A pointer, a handle or a descriptor.
        value: u64,
        /// The cookie.
        cookie: u64,
    },
    /// A scatter-gather buffer.
    Buffer {
        /// Its size.
        length: u32,
        /// Where the pointer to it lies.
        parent: Option<Place>,
        /// Whether its address is null.
        null: bool,
    },
    /// A descriptor array.
    FdArray {
        /// Where the descriptors lie.
        parent: Place,
        /// The descriptors.
        fds: Vec<u32>,
    },
}

/// A position in a scatter-gather buffer.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Place {
    /// The buffer's index among the payload's objects.
    pub object: u64,
    /// The offset into its bytes.
    pub offset: u64,
}

/// A lie about a payload.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub enum Flaw {
    /// The last offset is moved by this much.
    ShiftedOffset(i64),
    /// The offsets are in reverse order.
    ReversedOffsets,
    /// The last offset comes twice.
    RepeatedOffset,
    /// `offsets_size` is this much too small.
    ShortOffsets(u8),
    /// `data_size` is this much too small.
    ShortData(u8),
    /// `data_size` is this, which no area holds.
    HugeData(u64),
    /// `offsets_size` is this, which no area holds.
    HugeOffsets(u64),
    /// `buffers_size` is off by this much.
    BuffersSize(i64),
    /// The data's address is in the null page. With null itself, the kernel would take its objects
    /// from whatever the receiver's buffer held before.
    UnmappedData,
    /// The offsets' address is null.
    NullOffsets,
}
