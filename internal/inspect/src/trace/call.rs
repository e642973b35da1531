//! One call, put together from its records.

use std::fmt;
use std::rc::Rc;

use softbinder_abi::kernel::{Refusal, TransactionFlags};
use softbinder_inspect_protocol::record::ThreadId;
use softbinder_inspect_protocol::token::has_legacy_token;
use softbinder_text::party;

use super::hidl::Buffers;
use crate::Schema;
use crate::parcel::{Decoder, Node};

/// One call. Its times are nanoseconds since the trace began.
#[derive(Clone, Debug)]
pub struct Call {
    pub(crate) id: u64,
    pub(crate) caller: Rc<Thread>,
    /// Until a thread takes the call, this is only a process, with 0 for a thread.
    pub(crate) callee: Rc<Thread>,
    pub(crate) target: Rc<Node>,
    /// The one that the call names, or else the target's.
    pub(crate) interface: Option<String>,
    /// Where the arguments start, if the call has an interface token.
    pub(crate) token_end: Option<usize>,
    pub(crate) code: u32,
    pub(crate) request: Message,
    pub(crate) sent: u64,
    pub(crate) delivered: Option<u64>,
    pub(crate) finished: Option<u64>,
    pub(crate) outcome: Outcome,
    /// The injected fault that struck it.
    pub(crate) fault: Option<u64>,
}

#[derive(Clone, Debug)]
pub enum Outcome {
    Unfinished,
    /// Events were dropped while the call was open, and its end may have been among them.
    Unknown,
    Replied(Message),
    /// A oneway call's buffer was freed. Whether the method succeeded, or exists, nobody is told.
    Done,
    /// A later oneway call took its place.
    Superseded,
    Failed {
        command: u32,
        refusal: Refusal,
    },
}

#[derive(Clone, Debug, Default)]
pub struct Message {
    pub flags: TransactionFlags,
    pub size: u64,
    pub data: Vec<u8>,
    pub nodes: Vec<(u64, Rc<Node>)>,
    pub buffers: Buffers,
}

/// A thread with its names.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Thread {
    pub(crate) id: ThreadId,
    pub(crate) process_name: String,
    pub(crate) name: String,
}

impl Call {
    pub(crate) fn is_oneway(&self) -> bool {
        self.request.flags.contains(TransactionFlags::ONE_WAY)
    }

    pub(crate) fn is_secret(&self) -> bool {
        self.request.flags.contains(TransactionFlags::CLEAR_BUF)
    }

    /// Whether its request or its reply has scatter-gather buffers, as only HIDL's do.
    pub(super) fn has_buffers(&self) -> bool {
        self.request.buffers.size > 0
            || matches!(&self.outcome, Outcome::Replied(reply) if reply.buffers.size > 0)
    }

    /// For its request or its reply. The token tells the sender's version of Android.
    pub(super) fn decoder<'a>(&self, message: &'a Message, schema: &'a Schema) -> Decoder<'a> {
        let is_legacy = has_legacy_token(&self.request.data);
        Decoder::new(schema, &message.data, &message.nodes).legacy(is_legacy)
    }

    /// How long it waited for a thread.
    pub(crate) fn queued(&self) -> Option<u64> {
        Some(self.delivered?.saturating_sub(self.sent))
    }

    /// How long that thread had it.
    pub(crate) fn served(&self) -> Option<u64> {
        Some(self.finished?.saturating_sub(self.delivered?))
    }
}

impl fmt::Display for Thread {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.id.pid {
            0 => f.write_str("nobody"),
            _ => f.write_str(&party(self.id, &self.process_name, &self.name)),
        }
    }
}
