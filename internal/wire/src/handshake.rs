//! The conversation on a process's socket.
//!
//! Each side starts with a [`preamble`], whose layout never changes, so that any two versions can
//! name their mismatch. The client then sends a [`Hello`] and gets an [`Answer`], each as a frame:
//! a little-endian `u32` length and that much bincode.

use std::io::{self, Write};
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::path::{Path, PathBuf};
use std::time::Duration;

use rustix::net::RecvFlags;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::VERSION;
use super::packet::receive_with_files;
use softbinder_abi::kernel::Context;

const MAGIC: &[u8; 12] = b"softbinder\0\0";
/// The size of a [`preamble`].
pub const PREAMBLE_LEN: usize = 16;
/// The longest frame of a handshake.
pub const MAX_FRAME_LEN: usize = 4096;
/// How long either side waits for the other's part.
pub const TIMEOUT: Duration = Duration::from_secs(30);

/// Why a client connects.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Hello {
    /// To open and map a Binder device. The answer carries the receive area. From then on, each
    /// thread id (a little-endian `u32`) that the client sends is answered with that thread's
    /// mailbox, doorbell and socket.
    Open {
        /// Which of the three devices.
        context: Context,
        /// The size of the receive area.
        area_size: u32,
    },
    /// To look inside the driver, in the inspection protocol.
    Inspect,
    /// To relay the ioctls of unmodified programs, as their supervisor.
    Intercept,
    /// To make `uid` the sender of this process's calls, until it shuts this socket down. Only the
    /// daemon's owner may. A daemon of the first two releases hangs up.
    AssumeUid {
        /// Any uid but that of another user whom the daemon admits.
        uid: u32,
    },
}

/// The daemon's consent, or its reason for refusing.
pub type Answer = Result<(), String>;

/// What comes with the daemon's consent.
#[derive(Debug)]
pub struct Consent {
    /// The descriptors that were asked for.
    pub files: Vec<OwnedFd>,
    /// The version of Android that the daemon's clients speak. The first release does not say.
    pub android: Option<u32>,
}

/// Why there is no connection to a driver.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ConnectError {
    /// Nothing listens on the socket.
    #[error(
        "no softbinder daemon listens on {}; start one with `softbinder daemon`, or set \
         SOFTBINDER_SOCKET to the socket of a running one",
        .0.display()
    )]
    NoDaemon(PathBuf),
    /// The socket or the kernel's device cannot be used.
    #[error("cannot open {}: {cause}", path.display())]
    Open {
        /// The socket or device.
        path: PathBuf,
        /// What the OS said.
        cause: io::Error,
    },
    /// Something else listens on the socket.
    #[error("the peer does not speak softbinder's wire")]
    NotSoftbinder,
    /// The two sides come from different releases.
    #[error(
        "this program speaks wire version {VERSION}, its peer version {0}; use the same \
         softbinder release for the daemon and its clients"
    )]
    VersionMismatch(u32),
    /// The daemon said no.
    #[error("the softbinder daemon refused: {0}")]
    Refused(String),
    /// The conversation broke off.
    #[error("cannot talk to the softbinder daemon: {0}")]
    Io(io::Error),
}

impl From<io::Error> for ConnectError {
    fn from(error: io::Error) -> Self {
        Self::Io(match error.kind() {
            io::ErrorKind::WouldBlock => {
                let hint = "if `ps` shows it stopped, resume it with `kill -CONT`";
                io::Error::new(io::ErrorKind::TimedOut, format!("no answer in {TIMEOUT:?}; {hint}"))
            }
            _ => error,
        })
    }
}

impl From<rustix::io::Errno> for ConnectError {
    fn from(errno: rustix::io::Errno) -> Self {
        io::Error::from(errno).into()
    }
}

/// The first bytes that each side sends.
pub fn preamble() -> [u8; PREAMBLE_LEN] {
    let mut bytes = [0; PREAMBLE_LEN];
    bytes[..MAGIC.len()].copy_from_slice(MAGIC);
    bytes[MAGIC.len()..].copy_from_slice(&VERSION.to_le_bytes());
    bytes
}

/// Checks that the peer's preamble is ours.
pub fn check_preamble(bytes: &[u8; PREAMBLE_LEN]) -> Result<(), ConnectError> {
    let [magic @ .., a, b, c, d] = *bytes;
    match u32::from_le_bytes([a, b, c, d]) {
        _ if magic != *MAGIC => Err(ConnectError::NotSoftbinder),
        VERSION => Ok(()),
        other => Err(ConnectError::VersionMismatch(other)),
    }
}

/// `message` as a frame.
pub fn encode_frame(message: &impl Serialize) -> Vec<u8> {
    let body = bincode::serde::encode_to_vec(message, bincode::config::standard())
        .expect("handshake messages are plain data");
    [&(body.len() as u32).to_le_bytes()[..], &body].concat()
}

/// The daemon's consent as a frame. The version of Android follows the [`Answer`], where clients
/// of the first release do not look.
pub fn encode_consent(android: u32) -> Vec<u8> {
    encode_frame(&(Answer::Ok(()), android))
}

/// The length of the body that follows a frame's first four bytes.
pub fn frame_len(prefix: [u8; 4]) -> Result<usize, ConnectError> {
    Some(u32::from_le_bytes(prefix) as usize)
        .filter(|&len| len <= MAX_FRAME_LEN)
        .ok_or(ConnectError::NotSoftbinder)
}

/// The message in a frame's body.
pub fn decode_frame<T: DeserializeOwned>(body: &[u8]) -> Result<T, ConnectError> {
    let config = bincode::config::standard().with_limit::<MAX_FRAME_LEN>();
    let decoded = bincode::serde::decode_from_slice(body, config);
    decoded.map(|(message, _)| message).map_err(|_| ConnectError::NotSoftbinder)
}

/// Connects to the daemon's socket.
pub fn dial(socket: &Path) -> Result<UnixStream, ConnectError> {
    UnixStream::connect(socket).map_err(|cause| match cause.kind() {
        io::ErrorKind::NotFound | io::ErrorKind::ConnectionRefused => {
            ConnectError::NoDaemon(socket.to_owned())
        }
        _ => ConnectError::Open { path: socket.to_owned(), cause },
    })
}

/// Plays the client's part of the handshake.
pub fn greet(mut stream: &UnixStream, hello: Hello) -> Result<Consent, ConnectError> {
    // A daemon that refuses may hang up before it reads; its answer says more than the write error.
    let _ = stream.write_all(&[&preamble()[..], &encode_frame(&hello)].concat());
    let mut theirs = [0; PREAMBLE_LEN];
    with_timeout(stream, || fill(stream, &mut theirs, &mut Vec::new()))?;
    check_preamble(&theirs)?;
    await_answer(stream)
}

/// Reads one [`Answer`].
pub fn await_answer(stream: &UnixStream) -> Result<Consent, ConnectError> {
    with_timeout(stream, || {
        let (mut prefix, mut files) = ([0; 4], Vec::new());
        let complete = fill(stream, &mut prefix, &mut files)?;
        let mut body = vec![0; frame_len(prefix)?];
        fill(stream, &mut body, &mut files)?;
        decode_frame::<Answer>(&body)?.map_err(ConnectError::Refused)?;
        let android = decode_frame::<(Answer, u32)>(&body).ok().map(|(_, android)| android);
        if complete { Ok(Consent { files, android }) } else { Err(rustix::io::Errno::MFILE.into()) }
    })
}

fn with_timeout<T>(
    stream: &UnixStream,
    read: impl FnOnce() -> Result<T, ConnectError>,
) -> Result<T, ConnectError> {
    stream.set_read_timeout(Some(TIMEOUT))?;
    let result = read();
    stream.set_read_timeout(None)?;
    result
}

/// Reads until `bytes` is full. Returns whether all descriptors that were sent along arrived.
fn fill(
    stream: &UnixStream,
    mut bytes: &mut [u8],
    files: &mut Vec<OwnedFd>,
) -> Result<bool, ConnectError> {
    let mut complete = true;
    while !bytes.is_empty() {
        let received = receive_with_files(stream, bytes, files, RecvFlags::empty())?;
        if received.len == 0 {
            return Err(io::Error::new(io::ErrorKind::UnexpectedEof, "it hung up").into());
        }
        complete &= !received.lost_files;
        bytes = &mut bytes[received.len..];
    }
    Ok(complete)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn greet_a_daemon_that_sends(bytes: &[u8]) -> String {
        let (client, mut daemon) = UnixStream::pair().unwrap();
        daemon.write_all(bytes).unwrap();
        greet(&client, Hello::Inspect).unwrap_err().to_string()
    }

    #[test]
    fn another_wire_version_is_named() {
        let mut theirs = preamble();
        theirs[12] = 99;
        let error = greet_a_daemon_that_sends(&theirs);
        assert!(error.contains("wire version 1, its peer version 99"), "{error}");
    }

    #[test]
    fn a_refusal_carries_its_reason() {
        let answer = encode_frame(&Answer::Err("too many processes".into()));
        let error = greet_a_daemon_that_sends(&[&preamble()[..], &answer].concat());
        assert!(error.ends_with("refused: too many processes"), "{error}");
    }

    #[test]
    fn consent_is_understood_with_and_without_a_version_of_android() {
        for (frame, android) in
            [(encode_consent(14), Some(14)), (encode_frame(&Answer::Ok(())), None)]
        {
            assert_eq!(decode_frame::<Answer>(&frame[4..]).unwrap(), Ok(()));
            let (client, mut daemon) = UnixStream::pair().unwrap();
            daemon.write_all(&frame).unwrap();
            assert_eq!(await_answer(&client).unwrap().android, android);
        }
    }

    #[test]
    fn a_missing_daemon_says_how_to_start_one() {
        let folder = tempfile::tempdir().unwrap();
        let error = dial(&folder.path().join("socket")).unwrap_err().to_string();
        assert!(error.contains("`softbinder daemon`"), "{error}");
    }
}
