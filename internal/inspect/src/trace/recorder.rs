//! Saves a trace to a file.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};
use std::thread::{self, JoinHandle};

use softbinder_inspect_protocol::record;

use super::session::{Progress, Pump};
use super::{Capture, Reader, Stopper, Summary};
use crate::{Error, Result};

/// Records every call of a daemon to a file, on a thread of its own. Dropping it stops it.
#[derive(Debug)]
pub struct Recorder {
    stopper: Stopper,
    thread: Option<JoinHandle<Result<Summary>>>,
}

impl Recorder {
    /// Returns once the daemon at `socket` is tracing.
    pub fn start(socket: &Path, file: &Path) -> Result<Self> {
        Self::start_with(socket, file, Capture::default())
    }

    /// As [`start`](Self::start), with a choice of what is kept of payloads.
    pub fn start_with(socket: &Path, file: &Path, capture: Capture) -> Result<Self> {
        let (reader, stopper) = Reader::live(socket, capture)?;
        let mut pump =
            Pump { reader, file: Some(TraceFile::create(file)?), summary: Summary::default() };
        let (builder, own_stopper) =
            (thread::Builder::new().name("recorder".into()), stopper.clone());
        let thread = builder.spawn(move || {
            while !matches!(
                pump.advance(|_| true).inspect_err(|_| own_stopper.stop())?,
                Progress::Finished
            ) {}
            Ok(pump.summary)
        });
        Ok(Self { stopper, thread: Some(thread.map_err(Error::in_file(file))?) })
    }

    /// Saves all that has happened up to now, and closes the file.
    pub fn finish(mut self) -> Result<Summary> {
        self.stopper.stop();
        let thread = self.thread.take().expect("only `finish` and `drop` take the thread");
        thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    }
}

impl Drop for Recorder {
    fn drop(&mut self) {
        self.stopper.stop();
        if let Some(thread) = self.thread.take() {
            // Whoever wants the outcome calls `finish`.
            let _ = thread.join();
        }
    }
}

/// Creates or empties a file for payloads. A new one is readable by its owner alone.
pub fn create_private(path: &Path) -> Result<BufWriter<File>> {
    let file = File::options().write(true).create(true).truncate(true).mode(0o600).open(path);
    Ok(BufWriter::with_capacity(256 << 10, file.map_err(Error::in_file(path))?))
}

pub(super) struct TraceFile {
    out: BufWriter<File>,
    path: PathBuf,
}

impl TraceFile {
    pub fn create(path: &Path) -> Result<Self> {
        let mut file = Self { out: create_private(path)?, path: path.to_owned() };
        file.write(&record::header())?;
        file.flush()?;
        Ok(file)
    }

    pub fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.out.write_all(bytes).map_err(Error::in_file(&self.path))
    }

    pub fn flush(&mut self) -> Result<()> {
        self.out.flush().map_err(Error::in_file(&self.path))
    }
}
