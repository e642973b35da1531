//! The bytes of a trace, on the socket and in a file. `docs/reference/trace-format.md` specifies them.
//!
//! Stored traces must stay readable. Within a version, new events go at the end of [`Event`] and
//! new fields at the end of an event; readers skip what they do not know.

use std::borrow::Cow;

use bincode::config::{Configuration, Limit, LittleEndian, Varint};
use serde::{Deserialize, Serialize, Serializer};

use softbinder_abi::kernel::Refusal;

pub use super::arrival::{Arrival, Command};

/// The first bytes of a trace.
pub const MAGIC: &[u8; 12] = b"sbtrace\r\n\x1a\n\0";
/// The version of the format, which follows [`MAGIC`] as a little-endian `u32`.
pub const VERSION: u32 = 1;
/// The size of the [`header`].
pub const HEADER_LEN: usize = 16;
/// The most bytes of one payload that a trace may hold.
pub const MAX_PAYLOAD_LIMIT: u32 = 1 << 20;
/// The longest record, which leaves room for a payload full of objects.
pub const MAX_RECORD_LEN: usize = 4 << 20;
/// How many kinds of [`Event`] this build knows.
const KNOWN_EVENTS: u32 = 20;

const CODEC: Configuration<LittleEndian, Varint, Limit<{ 8 * MAX_RECORD_LEN }>> =
    bincode::config::standard().with_limit();

/// What a trace starts with.
pub fn header() -> Vec<u8> {
    [&MAGIC[..], &VERSION.to_le_bytes()].concat()
}

/// One thing that happened.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Record<'a> {
    /// Nanoseconds since the trace began.
    pub time: u64,
    /// What happened.
    #[serde(borrow)]
    pub event: Event<'a>,
}

/// A thread, as the daemon's pid namespace numbers its process.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
pub struct ThreadId {
    /// Its process.
    pub pid: i32,
    /// The thread.
    pub tid: i32,
}

/// What a [`Record`] tells. A thread or a node is introduced before the first event that names it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Event<'a> {
    /// The first record.
    Start {
        /// The wall-clock time, in nanoseconds since 1970.
        unix_time: u64,
    },
    /// The last record. A trace without one was cut short.
    End,
    /// Events are missing here, because the reader was too slow.
    Dropped {
        /// How many.
        events: u64,
    },
    /// Introduces a thread.
    Thread {
        /// Which.
        thread: ThreadId,
        /// Its process's name; empty if unknown.
        process_name: &'a str,
        /// Its name; empty if unknown.
        name: &'a str,
    },
    /// Introduces a node, or renames it.
    Node {
        /// Its number, which no other node of the daemon ever has.
        node: u64,
        /// The name under which it is registered.
        service: Option<&'a str>,
        /// Its interface.
        interface: Option<&'a str>,
    },
    /// A thread made a call.
    Call {
        /// The call's number, which no other call of the daemon has.
        id: u64,
        /// The caller.
        from: ThreadId,
        /// The target's process; 0 if there is none.
        to_pid: i32,
        /// The target; 0 if there is none.
        node: u64,
        /// The method.
        code: u32,
        /// The arguments.
        #[serde(borrow)]
        payload: Payload<'a>,
    },
    /// A thread began to serve a call.
    Delivered {
        /// The call.
        id: u64,
        /// The thread.
        to: ThreadId,
    },
    /// A two-way call was answered.
    Reply {
        /// The call.
        id: u64,
        /// The answer.
        #[serde(borrow)]
        payload: Payload<'a>,
    },
    /// A oneway call's buffer was freed.
    Done {
        /// The call.
        id: u64,
    },
    /// The driver failed a call.
    Failed {
        /// The call.
        id: u64,
        /// The `BR_` code.
        command: u32,
        /// Why.
        refusal: Refusal,
    },
    /// An injected fault struck a call. It precedes the call's own record.
    Struck {
        /// The call.
        id: u64,
        /// The fault's number; 0 for a schedule's.
        fault: u64,
    },
    /// A thread joined its process's pool.
    Joined {
        /// Which.
        thread: ThreadId,
        /// Whether the driver had asked for it.
        spawned: bool,
    },
    /// A thread left the driver.
    Exited {
        /// Which.
        thread: ThreadId,
    },
    /// A process closed the driver or died.
    Died {
        /// Which.
        pid: i32,
    },
    /// A queued oneway call was replaced by a later one flagged `TF_UPDATE_TXN`.
    Superseded {
        /// The earlier call.
        id: u64,
    },
    /// The second record. Traces of the first release lack it, and are all of Android 16.
    Android {
        /// The version that the daemon told its clients to speak.
        version: u32,
    },
    /// A schedule began to hold a thread back.
    Held {
        /// The hold's number, which no other hold of the daemon has.
        hold: u64,
        /// The thread that is late.
        thread: ThreadId,
        /// What it is late for.
        arrival: Arrival,
    },
    /// A hold is over.
    HoldEnded {
        /// Its number.
        hold: u64,
    },
    /// As `Held`, for [`Arrival::After`]. Earlier releases skip it, and would call that damaged.
    HeldAfter {
        /// The hold's number.
        hold: u64,
        /// The thread that is late.
        thread: ThreadId,
        /// What it has done.
        arrival: Arrival,
    },
    /// The scatter-gather buffers of a transaction. It follows a call's record, and precedes a reply's.
    Buffers {
        /// The call.
        id: u64,
        /// Whether they are those of its reply.
        is_reply: bool,
        /// The positions of all objects in the recorded data, as little-endian `u64`s.
        #[serde(serialize_with = "in_one_piece")]
        offsets: &'a [u8],
        /// The size of the buffers together.
        size: u64,
        /// Their start. Each begins at a multiple of 8.
        #[serde(serialize_with = "in_one_piece")]
        bytes: &'a [u8],
    },
}

/// A transaction's flags and data, as its receiver gets them.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Payload<'a> {
    /// The `TF_` flags.
    pub flags: u32,
    /// The size of the whole data.
    pub size: u64,
    /// The start of the data. Empty under `TF_CLEAR_BUF`, unless the trace was asked for it.
    #[serde(serialize_with = "in_one_piece")]
    pub data: &'a [u8],
    /// The objects in `data` that stand for nodes, by rising offset.
    pub nodes: Cow<'a, [NodeAt]>,
}

/// A binder or handle in a [`Payload`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct NodeAt {
    /// Where its `flat_binder_object` starts.
    pub offset: u64,
    /// What it stands for.
    pub node: u64,
}

/// Serde would otherwise visit each byte.
fn in_one_piece<S: Serializer>(bytes: &&[u8], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_bytes(bytes)
}

/// A record's body that is no record.
#[derive(Debug, thiserror::Error)]
#[error("malformed record")]
pub struct Malformed;

impl<'a> Record<'a> {
    /// Writes the record, with its length in front, at the start of `room`. Returns how many
    /// bytes that took, or `None` if it does not fit. Does not allocate.
    pub fn encode_into(&self, room: &mut [u8]) -> Option<usize> {
        let (prefix, body) = room.split_first_chunk_mut::<4>()?;
        let len = bincode::serde::encode_into_slice(self, body, CODEC).ok()?;
        *prefix = (len as u32).to_le_bytes();
        Some(prefix.len() + len)
    }

    /// The record with its length in front.
    pub fn encode(&self) -> Vec<u8> {
        softbinder_wire::handshake::encode_frame(self)
    }

    /// Reads the bytes after a record's length. `None` is an event from a later release.
    pub fn decode(body: &'a [u8]) -> Result<Option<Self>, Malformed> {
        if let Ok((record, _)) = bincode::serde::borrow_decode_from_slice(body, CODEC) {
            return Ok(Some(record));
        }
        match bincode::serde::decode_from_slice::<(u64, u32), _>(body, CODEC) {
            Ok(((_time, kind), _)) if kind >= KNOWN_EVENTS => Ok(None),
            _ => Err(Malformed),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_encoders_agree_and_a_record_that_does_not_fit_is_refused() {
        let payload = Payload { flags: 16, size: 300, data: &[7; 300], nodes: Cow::default() };
        let record = Record { time: 1 << 40, event: Event::Reply { id: 9, payload } };
        let (encoded, mut room) = (record.encode(), [0; 400]);

        assert_eq!(record.encode_into(&mut room[..encoded.len() - 1]), None);
        assert_eq!(record.encode_into(&mut room), Some(encoded.len()));
        assert_eq!(room[..encoded.len()], encoded);
        assert_eq!(Record::decode(&encoded[4..]).unwrap(), Some(record));
    }

    #[test]
    fn later_events_and_fields_are_skipped() {
        let event = Event::Buffers { id: 1, is_reply: true, offsets: &[], size: 1, bytes: &[2] };
        let last = Record { time: 5, event };
        let mut body = last.encode().split_off(4);
        assert_eq!(u32::from(body[1]), KNOWN_EVENTS - 1);

        body.push(0xee);
        assert_eq!(Record::decode(&body).unwrap(), Some(last));
        assert!(Record::decode(&body[..2]).is_err());
        body[1] += 1;
        assert_eq!(Record::decode(&body).unwrap(), None);
    }
}
