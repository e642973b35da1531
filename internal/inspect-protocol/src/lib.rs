//! Internal to softbinder: how the daemon's owner looks inside the driver and makes it misbehave.
//!
//! After the handshake the client sends [`Request`]s and gets a [`Response`] to each, framed as in
//! the handshake. After a [`Request::Trace`] the connection carries a trace instead, in the bytes
//! of a trace file (see [`record`]), until the client shuts down its sending side.
//!
//! Released programs speak this protocol, so new requests and responses go at the end. The
//! crate itself has no stable API.

mod activity;
mod arrival;
mod fault;
pub mod first_release;
pub mod record;
pub mod snapshot;
pub mod token;

use std::io::{Read, Write};
use std::os::unix::net::UnixStream;
use std::path::Path;

use serde::{Deserialize, Serialize};

pub use self::fault::{CallEffect, Calls, Fault, FaultId, Injected, Victim};
use self::snapshot::Snapshot;
use softbinder_abi::android;
use softbinder_wire::handshake::{self, ConnectError, Hello};

/// The transaction codes of an interface's own methods. Ping, dump and the like lie above.
pub const USER_CODES: std::ops::RangeInclusive<u32> = 1..=0x00ff_ffff;
/// The code that asks an object for the name of its interface.
pub const INTERFACE_CODE: u32 = u32::from_be_bytes(*b"_NTF");
/// The code of `getInterfaceVersion`, which AIDL adds to every versioned interface.
pub const VERSION_CODE: u32 = 0x00ff_ffff;
/// The code of `getInterfaceHash`, likewise.
pub const HASH_CODE: u32 = 0x00ff_fffe;

/// The longest response.
const MAX_RESPONSE_LEN: usize = 1 << 30;

/// What a tool asks of the daemon.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Request {
    /// Answered with [`first_release::encode_state`].
    FirstReleaseState,
    /// Answered with [`Response::Tracing`], and then the trace.
    Trace {
        /// How many bytes of each payload to record.
        payload_limit: u32,
    },
    /// Answered with [`Response::Faults`]: the new one.
    Inject(Fault),
    /// Answered with [`Response::Faults`]: those in force.
    ListFaults,
    /// Lifts one fault, or all. Answered with [`Response::Faults`]: those lifted.
    Lift(Option<FaultId>),
    /// Answered with [`Response::State`].
    State {
        /// The [`snapshot::LAYOUT`] that the tool can read.
        layout: u32,
    },
    /// As [`Request::Trace`], but the payloads of calls flagged `TF_CLEAR_BUF` are recorded too.
    TraceSensitive {
        /// How many bytes of each payload to record.
        payload_limit: u32,
    },
}

/// The daemon's answer to a [`Request`].
#[derive(Debug, Serialize, Deserialize)]
pub enum Response {
    /// The start of [`first_release::encode_state`].
    FirstReleaseState,
    /// Every event from now on is recorded.
    Tracing,
    /// The faults that the request concerned.
    Faults(Vec<Injected>),
    /// Why the request was not carried out.
    Refused(String),
    /// The driver at one moment.
    State(Snapshot),
}

/// What a trace holds of payloads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Capture {
    /// How many bytes of each, up to [`record::MAX_PAYLOAD_LIMIT`].
    pub payload_limit: u32,
    /// Whether that includes those of calls flagged `TF_CLEAR_BUF`.
    pub sensitive: bool,
}

impl Default for Capture {
    fn default() -> Self {
        Self { payload_limit: 16 << 10, sensitive: false }
    }
}

/// A tool's connection to the daemon.
#[derive(Debug)]
pub struct Client {
    stream: UnixStream,
    /// None for a daemon of the first release.
    android: Option<u32>,
}

impl Client {
    /// Connects to the daemon at `socket`, which admits only its owner.
    pub fn connect(socket: &Path) -> Result<Self, ConnectError> {
        let stream = handshake::dial(socket)?;
        let android = handshake::greet(&stream, Hello::Inspect)?.android;
        stream.set_read_timeout(Some(handshake::TIMEOUT))?;
        Ok(Self { stream, android })
    }

    /// The version of Android that the daemon's clients speak.
    pub fn android(&self) -> android::Version {
        self.android.and_then(android::Version::new).unwrap_or_default()
    }

    /// The driver's state, and what looks wrong in it.
    pub fn state(&mut self) -> Result<Snapshot, ConnectError> {
        self.require_later_release("give this release's state report")?;
        match self.ask(&Request::State { layout: snapshot::LAYOUT })? {
            Response::State(snapshot) => Ok(snapshot),
            _ => Err(ConnectError::NotSoftbinder),
        }
    }

    /// Starts a trace, and returns the stream that carries it.
    pub fn trace(mut self, capture: Capture) -> Result<UnixStream, ConnectError> {
        let Capture { payload_limit, sensitive } = capture;
        let request = if sensitive {
            self.require_later_release("record sensitive payloads")?;
            Request::TraceSensitive { payload_limit }
        } else {
            Request::Trace { payload_limit }
        };
        match self.ask(&request)? {
            Response::Tracing => Ok(self.stream),
            _ => Err(ConnectError::NotSoftbinder),
        }
    }

    /// Puts `fault` in force until it is lifted.
    pub fn inject(&mut self, fault: Fault) -> Result<Injected, ConnectError> {
        self.ask_for_faults(&Request::Inject(fault))?.pop().ok_or(ConnectError::NotSoftbinder)
    }

    /// The faults in force.
    pub fn faults(&mut self) -> Result<Vec<Injected>, ConnectError> {
        self.ask_for_faults(&Request::ListFaults)
    }

    /// Lifts the fault `id`, or all of them, and returns what was lifted.
    pub fn lift(&mut self, id: Option<FaultId>) -> Result<Vec<Injected>, ConnectError> {
        self.ask_for_faults(&Request::Lift(id))
    }

    /// The first release hangs up on a request that it does not know.
    fn require_later_release(&self, task: &str) -> Result<(), ConnectError> {
        self.android.map(drop).ok_or_else(|| {
            ConnectError::Refused(format!(
                "it is from the first release, which cannot {task}; restart it with this \
                 `softbinder`, or use the `softbinder` of its own release"
            ))
        })
    }

    fn ask_for_faults(&mut self, request: &Request) -> Result<Vec<Injected>, ConnectError> {
        match self.ask(request)? {
            Response::Faults(faults) => Ok(faults),
            _ => Err(ConnectError::NotSoftbinder),
        }
    }

    fn ask(&mut self, request: &Request) -> Result<Response, ConnectError> {
        let frame = handshake::encode_frame(request);
        if frame.len() > handshake::MAX_FRAME_LEN {
            return Err(ConnectError::Refused("a name in the request is too long".into()));
        }
        self.stream.write_all(&frame)?;
        let mut prefix = [0; 4];
        self.stream.read_exact(&mut prefix)?;
        let mut body = Vec::new();
        (&self.stream).take(u32::from_le_bytes(prefix).into()).read_to_end(&mut body)?;
        let config = bincode::config::standard().with_limit::<MAX_RESPONSE_LEN>();
        match bincode::serde::decode_from_slice(&body, config) {
            Ok((Response::Refused(reason), _)) => Err(ConnectError::Refused(reason)),
            Ok((response, _)) => Ok(response),
            Err(_) => Err(ConnectError::NotSoftbinder),
        }
    }
}
