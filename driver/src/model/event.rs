//! What a watching [`Host`](super::Host) is told, and what it may decide.

use std::time::Duration;

use softbinder_abi::kernel::{Context, Refusal, TransactionFlags};
pub use softbinder_inspect_protocol::record::Arrival;

use super::ProcId;

/// A thread, as the OS knows it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Endpoint {
    /// Its process.
    pub pid: i32,
    /// The thread.
    pub tid: i32,
}

/// Who sent what to whom.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Header {
    /// Unique among this driver's transactions, and rising.
    pub id: u64,
    /// For a reply, the id of the call that it answers.
    pub reply_to: Option<u64>,
    /// The device.
    pub context: Context,
    /// The sender.
    pub from: Endpoint,
    /// The sender's effective user.
    pub euid: u32,
    /// The receiver; 0 in a refusal that came before it was known.
    pub to_pid: i32,
    /// The receiving thread, where it is fixed from the start: replies and nested calls.
    pub to_tid: Option<i32>,
    /// The id of the called node, as in a snapshot; none for a reply.
    pub node: Option<u64>,
    /// Whether that node is the context manager's.
    pub to_manager: bool,
    /// The method.
    pub code: u32,
    /// The sender's flags.
    pub flags: TransactionFlags,
    /// Bytes of payload.
    pub data_size: u64,
}

impl Header {
    /// Whether this is a call that expects no reply.
    pub fn is_oneway(&self) -> bool {
        self.reply_to.is_none() && self.flags.contains(TransactionFlags::ONE_WAY)
    }

    /// Whether this is a call that expects a reply.
    pub fn is_two_way(&self) -> bool {
        self.reply_to.is_none() && !self.is_oneway()
    }
}

/// A call or a reply with its payload, as the receiver will see it.
///
/// The slices are empty if it, or the call that it answers, is flagged `CLEAR_BUF`.
#[derive(Clone, Copy, Debug)]
pub struct Call<'a> {
    /// Who sent what to whom.
    pub header: Header,
    /// The payload. Its handles are the receiver's; its descriptors are still 0.
    pub data: &'a [u8],
    /// The positions of the payload's objects, as native `u64`s.
    pub offsets: &'a [u8],
    /// The bytes of the scatter-gather buffers among them, and the room that these have left.
    pub buffers: &'a [u8],
    /// The binders and handles among them.
    pub nodes: &'a [NodeAt],
    /// `data` and `nodes`, whatever the flags.
    pub(super) whole: (&'a [u8], &'a [NodeAt]),
}

impl Call<'_> {
    /// A transaction whose payload never reached a buffer.
    pub fn without_payload(header: Header) -> Self {
        Self { header, data: &[], offsets: &[], buffers: &[], nodes: &[], whole: (&[], &[]) }
    }

    /// With `data` and `nodes` even under `CLEAR_BUF`, which rsbinder sets on every call. This is
    /// for reading the names of services and interfaces. Only a trace that was asked for sensitive
    /// payloads may keep anything else of it.
    pub fn revealed(&self) -> Self {
        Self { data: self.whole.0, nodes: self.whole.1, ..*self }
    }
}

/// A binder or a handle in a payload.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct NodeAt {
    /// Where its object starts.
    pub offset: u64,
    /// The id of the node that it stands for.
    pub node: u64,
}

/// Something that happened in the driver.
#[derive(Clone, Copy, Debug)]
pub enum Event<'a> {
    /// A process opened a device.
    Opened {
        /// The open device.
        proc: ProcId,
        /// The process.
        pid: i32,
        /// Which device.
        context: Context,
    },
    /// A process closed a device, or died.
    Released {
        /// The device that was open.
        proc: ProcId,
        /// The process.
        pid: i32,
        /// Which device.
        context: Context,
    },
    /// A process asked for handle 0, and got `EBUSY`.
    ManagerTaken {
        /// The process.
        pid: i32,
        /// Which device.
        context: Context,
        /// The process that has it.
        holder: i32,
    },
    /// A thread joined its process's pool.
    LooperJoined {
        /// The thread.
        thread: Endpoint,
        /// Whether the driver had asked for it.
        spawned: bool,
    },
    /// A thread left the driver.
    ThreadExited(Endpoint),
    /// A node is no more, and its id will not be seen again.
    NodeFreed {
        /// The node.
        id: u64,
    },
    /// A call or a reply was accepted.
    Sent(Call<'a>),
    /// A call or a reply was not accepted. A refused reply's call then ends as `Failed`.
    Refused {
        /// What was attempted.
        header: Header,
        /// Why not.
        refusal: Refusal,
    },
    /// A thread read a call or a reply.
    Delivered {
        /// The transaction.
        id: u64,
        /// The thread.
        to: Endpoint,
        /// Whether it is a reply.
        is_reply: bool,
    },
    /// An accepted transaction will never be read, or an accepted call never answered or freed.
    Failed {
        /// The transaction.
        id: u64,
        /// Why not.
        refusal: Refusal,
    },
    /// A queued oneway call was replaced by a later one flagged `UPDATE_TXN`.
    Superseded {
        /// The earlier call.
        id: u64,
    },
    /// The receiver freed a oneway call's buffer, which is how such a call ends.
    OnewayFreed {
        /// The call.
        id: u64,
    },
    /// The host has chosen to hold something back. A held call's `Sent` comes before this.
    Held {
        /// The hold's id.
        hold: u64,
        /// The thread that is late.
        thread: Endpoint,
        /// What it is late for.
        arrival: Arrival,
    },
    /// A hold is over. Each `Held` is followed by one of these.
    HoldEnded {
        /// The hold's id.
        hold: u64,
    },
}

/// What is to become of a screened call.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// It goes its way.
    Deliver,
    /// It fails as if its target had died.
    FailDead,
    /// It fails as if its target's area could not hold it.
    FailTooLarge,
    /// It fails as a two-way call to a frozen process does.
    FailFrozen,
    /// It reaches its target no sooner than this. Later oneway calls to its node wait behind it.
    Delay(Duration),
}
