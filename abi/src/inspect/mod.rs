//! The inspection protocol: how the daemon's owner looks inside the driver and makes it misbehave.
//!
//! After the handshake the client sends [`Request`]s and gets a [`Response`] to each, framed as in
//! the handshake. After a [`Request::Trace`] the connection carries a trace instead, in the bytes
//! of a trace file (see [`record`]), until the client shuts down its sending side.

mod directory;
mod fault;
pub mod record;
pub mod snapshot;
mod text;
pub mod token;

use std::io::{Read, Write};
use std::os::unix::net::UnixStream;
use std::path::Path;

use serde::{Deserialize, Serialize};

pub use self::directory::{Directory, party, thread_label};
pub use self::fault::{CallEffect, Calls, Fault, FaultId, Injected, Victim};
use self::snapshot::Snapshot;
pub use self::text::{Bytes, Callee, Elapsed, Plain, count};
use crate::wire::handshake::{self, ConnectError, Hello};

/// The transaction codes of an interface's own methods. Ping, dump and the like lie above.
pub const USER_CODES: std::ops::RangeInclusive<u32> = 1..=0x00ff_ffff;
/// The code that asks an object for the name of its interface.
pub const INTERFACE_CODE: u32 = u32::from_be_bytes(*b"_NTF");

/// The longest response.
const MAX_RESPONSE_LEN: usize = 1 << 30;

/// What a tool asks of the daemon.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Request {
    /// Answered with [`Response::State`].
    State,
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
}

/// The daemon's answer to a [`Request`].
#[derive(Debug, Serialize, Deserialize)]
pub enum Response {
    /// The driver at one moment.
    State(Snapshot),
    /// Every event from now on is recorded.
    Tracing,
    /// The faults that the request concerned.
    Faults(Vec<Injected>),
    /// Why the request was not carried out.
    Refused(String),
}

/// A tool's connection to the daemon.
#[derive(Debug)]
pub struct Client(UnixStream);

impl Client {
    /// Connects to the daemon at `socket`, which admits only its owner.
    pub fn connect(socket: &Path) -> Result<Self, ConnectError> {
        let stream = handshake::dial(socket)?;
        handshake::greet(&stream, Hello::Inspect)?;
        stream.set_read_timeout(Some(handshake::TIMEOUT))?;
        Ok(Self(stream))
    }

    /// The driver's state, and what looks wrong in it.
    pub fn state(&mut self) -> Result<Snapshot, ConnectError> {
        match self.ask(&Request::State)? {
            Response::State(snapshot) => Ok(snapshot),
            _ => Err(ConnectError::NotSoftbinder),
        }
    }

    /// Starts a trace, and returns the stream that carries it.
    pub fn trace(mut self, payload_limit: u32) -> Result<UnixStream, ConnectError> {
        match self.ask(&Request::Trace { payload_limit })? {
            Response::Tracing => Ok(self.0),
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
        self.0.write_all(&frame)?;
        let mut prefix = [0; 4];
        self.0.read_exact(&mut prefix)?;
        let mut body = Vec::new();
        (&self.0).take(u32::from_le_bytes(prefix).into()).read_to_end(&mut body)?;
        let config = bincode::config::standard().with_limit::<MAX_RESPONSE_LEN>();
        match bincode::serde::decode_from_slice(&body, config) {
            Ok((Response::Refused(reason), _)) => Err(ConnectError::Refused(reason)),
            Ok((response, _)) => Ok(response),
            Err(_) => Err(ConnectError::NotSoftbinder),
        }
    }
}
