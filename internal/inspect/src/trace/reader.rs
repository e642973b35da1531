//! Cuts a trace into records, wherever it comes from.

use std::fs::File;
use std::io::{self, ErrorKind, Read};
use std::net::Shutdown;
use std::ops::Range;
use std::os::unix::net::UnixStream;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use softbinder_abi::android::Version;
use softbinder_client::ConnectError;
use softbinder_inspect_protocol::record::{
    Event, HEADER_LEN, MAGIC, MAX_RECORD_LEN, Record, VERSION,
};
use softbinder_inspect_protocol::{Capture, Client};
use softbinder_wire::handshake::TIMEOUT;

use crate::{Error, Result};

const CHUNK_LEN: usize = 256 << 10;
/// How often a reader of a silent daemon gets control back.
const HEARTBEAT: Duration = Duration::from_millis(250);

/// A source of records.
pub struct Reader {
    input: Box<dyn Read + Send>,
    path: PathBuf,
    /// When a live trace began.
    began: Option<Instant>,
    android: Version,
    buffer: Vec<u8>,
    unread: Range<usize>,
    /// Where in the trace `unread` starts.
    offset: u64,
    said_drained: bool,
    /// Whether the last read found the daemon silent.
    is_waiting: bool,
}

pub(super) enum Step<'a> {
    /// A record with its length in front.
    Record(&'a [u8]),
    /// The next step may block.
    Drained,
    EndOfInput,
    Garbage,
}

impl Reader {
    /// Reads a saved trace.
    pub fn open(path: &Path) -> Result<Self> {
        let file = File::open(path).map_err(Error::in_file(path))?;
        let mut reader = Self::new(Box::new(file), path, None)?;
        reader.android = reader.peek_android().map_err(Error::in_file(path))?.unwrap_or_default();
        Ok(reader)
    }

    /// Has the daemon at `socket` trace from now on.
    pub fn live(socket: &Path, capture: Capture) -> Result<(Self, Stopper)> {
        let client = Client::connect(socket)?;
        let (android, stream) = (client.android(), client.trace(capture)?);
        let stopper = Stopper(Arc::new(Live { stream, stopped: OnceLock::new() }));
        let reader = Self::new(Box::new(stopper.clone()), socket, Some(Instant::now()))?;
        stopper.0.stream.set_read_timeout(Some(HEARTBEAT)).map_err(ConnectError::from)?;
        Ok((Self { android, ..reader }, stopper))
    }

    /// The version of Android that the traced daemon's clients spoke.
    pub fn android(&self) -> Version {
        self.android
    }

    fn new(mut input: Box<dyn Read + Send>, path: &Path, began: Option<Instant>) -> Result<Self> {
        let (mut header, path) = ([0; HEADER_LEN], path.to_owned());
        match input.read_exact(&mut header) {
            Err(error) if error.kind() != ErrorKind::UnexpectedEof => {
                return Err(Error::in_file(&path)(error));
            }
            Ok(()) if header.starts_with(MAGIC) => {}
            _ => return Err(Error::NotATrace(path)),
        }
        let [.., a, b, c, d] = header;
        let version = u32::from_le_bytes([a, b, c, d]);
        if version != VERSION {
            return Err(Error::TraceVersion { path, version });
        }
        Ok(Self {
            input,
            path,
            began,
            android: Version::default(),
            buffer: Vec::new(),
            unread: 0..0,
            offset: HEADER_LEN as u64,
            said_drained: false,
            is_waiting: false,
        })
    }

    /// What the second record says, if it is about that. Both records stay unread.
    fn peek_android(&mut self) -> io::Result<Option<Version>> {
        const ROOM_FOR_BOTH: u64 = 64;
        self.unread.end = (&mut self.input).take(ROOM_FOR_BOTH).read_to_end(&mut self.buffer)?;
        fn split_record(bytes: &[u8]) -> Option<(&[u8], &[u8])> {
            let (len, rest) = bytes.split_first_chunk()?;
            rest.split_at_checked(u32::from_le_bytes(*len) as usize)
        }
        let second = split_record(&self.buffer).and_then(|(_, rest)| split_record(rest));
        Ok(match second.map(|(body, _)| Record::decode(body)) {
            Some(Ok(Some(Record { event: Event::Android { version }, .. }))) => {
                Version::new(version)
            }
            _ => None,
        })
    }

    /// How far a live trace has come, given the time of the `last` record read. A reader that
    /// lags goes by the records, or every open call would look late.
    pub(super) fn live_time(&self, last: Duration) -> Option<Duration> {
        self.began.map(|began| if self.is_waiting { began.elapsed() } else { last })
    }

    /// Where in the trace the next record starts.
    pub(super) fn offset(&self) -> u64 {
        self.offset
    }

    pub(super) fn step(&mut self) -> Result<Step<'_>> {
        loop {
            let prefix = self.buffer[self.unread.clone()].first_chunk();
            let len = 4 + prefix.map_or(0, |prefix| u32::from_le_bytes(*prefix) as usize);
            if len > MAX_RECORD_LEN {
                return Ok(Step::Garbage);
            }
            if len <= self.unread.len() {
                let start = self.unread.start;
                self.unread.start += len;
                self.offset += len as u64;
                return Ok(Step::Record(&self.buffer[start..start + len]));
            }
            self.said_drained = !self.said_drained;
            if self.said_drained {
                return Ok(Step::Drained);
            }
            let filled = self.fill();
            self.is_waiting = filled.is_err();
            match filled {
                Ok(0) => return Ok(Step::EndOfInput),
                Ok(_) => {}
                Err(error) => match error.kind() {
                    ErrorKind::WouldBlock | ErrorKind::Interrupted => {}
                    ErrorKind::ConnectionReset => return Ok(Step::EndOfInput),
                    _ => return Err(Error::in_file(&self.path)(error)),
                },
            }
        }
    }

    fn fill(&mut self) -> io::Result<usize> {
        self.buffer.copy_within(self.unread.clone(), 0);
        self.unread = 0..self.unread.len();
        self.buffer.resize(self.buffer.len().max(self.unread.end + CHUNK_LEN), 0);
        let len = self.input.read(&mut self.buffer[self.unread.end..])?;
        self.unread.end += len;
        Ok(len)
    }
}

/// Ends a live trace from any thread.
#[derive(Clone, Debug)]
pub struct Stopper(Arc<Live>);

#[derive(Debug)]
struct Live {
    stream: UnixStream,
    stopped: OnceLock<Instant>,
}

impl Stopper {
    /// Has the daemon send what it has recorded so far, and then end the trace.
    pub fn stop(&self) {
        self.0.stopped.get_or_init(Instant::now);
        // It fails only if the daemon is gone, which ends the trace too.
        let _ = self.0.stream.shutdown(Shutdown::Write);
    }
}

impl Read for Stopper {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        let gave_up = || self.0.stopped.get().is_some_and(|stopped| stopped.elapsed() > TIMEOUT);
        match (&self.0.stream).read(bytes) {
            Err(error) if error.kind() == ErrorKind::WouldBlock && gave_up() => Ok(0),
            result => result,
        }
    }
}
