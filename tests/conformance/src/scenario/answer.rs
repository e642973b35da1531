//! What a driver answers.

use serde::{Deserialize, Serialize};

use super::Actor;

/// All that came of one step.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Outcome {
    /// The answer to the step itself.
    pub answer: Answer,
    /// The blocked calls that it ended.
    pub woken: Vec<(Actor, Answer)>,
}

/// The result of one call. An `errno` of 0 is success.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Answer {
    /// A step without a result is over.
    Done,
    /// The step cannot be played: its device is closed or its thread is blocked.
    Skipped,
    /// The call sleeps in the driver.
    Blocked,
    /// Of `BINDER_WRITE_READ`.
    Exchange {
        /// How it failed.
        errno: i32,
        /// `write_consumed`.
        written: u32,
        /// `read_consumed`.
        read: u32,
        /// What was read.
        returns: Vec<Return>,
        /// What became of the buffers that were freed.
        freed: Vec<Freed>,
    },
    /// Of another ioctl.
    Ioctl {
        /// How it failed.
        errno: i32,
        /// Its argument afterwards.
        words: Vec<u32>,
    },
    /// Of a `poll`.
    Readable(bool),
}

impl Answer {
    /// The returns that were read.
    pub fn returns(&self) -> &[Return] {
        match self {
            Self::Exchange { returns, .. } => returns,
            _ => &[],
        }
    }
}

/// A `BR_` return. The first field is its code.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Return {
    /// One whose payload is these words.
    Plain(u32, Vec<u64>),
    /// A call or a reply.
    Delivery(u32, Box<Delivery>),
}

impl Return {
    /// Its `BR_` code.
    pub fn code(&self) -> u32 {
        let (Self::Plain(code, _) | Self::Delivery(code, _)) = self;
        *code
    }
}

/// An incoming call or reply.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Delivery {
    /// The target's pointer.
    pub target: u64,
    /// The target's cookie.
    pub cookie: u64,
    /// The method.
    pub code: u32,
    /// `TF_*`.
    pub flags: u32,
    /// One more than the sender's process number; 0 if the driver gave none, -1 for a stranger.
    pub sender: i32,
    /// Whether `sender_euid` is the receiver's own.
    pub own_euid: bool,
    /// Where the buffer lies.
    pub buffer: i64,
    /// `data_size`.
    pub data_size: u64,
    /// Where the offsets lie.
    pub offsets: i64,
    /// Where the security context lies, and its text.
    pub security_context: Option<(i64, String)>,
    /// The objects that the offsets name.
    pub objects: Vec<Object>,
    /// A digest of the data and of all scatter-gather buffers.
    pub digest: u32,
}

/// An object in a delivered payload.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Object {
    /// Its offset in the data.
    pub position: u64,
    /// `BINDER_TYPE_*`.
    pub kind: u32,
    /// The word after the type.
    pub flags: u32,
    /// The remaining fields. Those of a descriptor array are followed by its descriptors.
    pub fields: Vec<u64>,
}

/// A buffer just after its `BC_FREE_BUFFER`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Freed {
    /// Whether its data reads as zero.
    pub wiped: bool,
    /// How many descriptors of its arrays still lead to their files.
    pub left_open: u32,
}
