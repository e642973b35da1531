//! A daemon in a process of its own, so that it can be measured, starved and killed.

use std::fs;
use std::io::{BufRead, BufReader, Lines, Write};
use std::path::Path;
use std::process::{ChildStdout, Command, Stdio};

use anyhow::{Context as _, Result};
use softbinder_driver::daemon::{Config, Daemon};

use crate::clients::Running;
use crate::scenario::OTHER_USER;
use crate::sys;

/// A running `conformance daemon`. Dropping it kills it, which leaves its socket behind.
pub struct DaemonProcess {
    /// The process.
    pub process: Running,
    answers: Lines<BufReader<ChildStdout>>,
}

/// What a daemon holds.
#[derive(Clone, Debug)]
pub struct Usage {
    /// The model's objects, as text.
    pub census: String,
    /// Open descriptors.
    pub descriptors: usize,
    /// Mapped receive areas and mailboxes.
    pub mappings: usize,
    /// Allocated bytes on the heap.
    pub heap: u64,
    /// Resident anonymous and shared memory, in bytes.
    pub resident: u64,
}

/// The settings of a daemon that reports the same security context as the reference kernel, and
/// admits every user that a scenario can become.
pub fn like_the_reference(socket: &Path) -> Config {
    let mut config = Config::new(socket);
    config.security_context = Some(c"kernel".into());
    if rustix::process::geteuid().is_root() {
        config.admitted.push(OTHER_USER);
    }
    config
}

/// Runs a daemon, and answers each line on standard input with its heap size and census.
pub fn serve(socket: &Path) -> Result<()> {
    let daemon = Daemon::start(like_the_reference(socket))?;
    for _ in std::io::stdin().lines() {
        let census = daemon.census();
        println!("{} {census:?}", sys::heap_in_use());
    }
    Ok(())
}

impl DaemonProcess {
    /// Runs `program daemon SOCKET`, and waits until it listens.
    pub fn start(program: &Path, socket: &Path) -> Result<Self> {
        let mut command = Command::new(program);
        command.arg("daemon").arg(socket).stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut process = Running::start(&mut command)?;
        let answers = BufReader::new(process.0.stdout.take().context("no output")?).lines();
        let mut daemon = Self { process, answers };
        daemon.usage()?;
        Ok(daemon)
    }

    /// Measures the daemon, once it has dealt with all that happened so far.
    pub fn usage(&mut self) -> Result<Usage> {
        self.process.0.stdin.as_ref().context("no input")?.write_all(b"\n")?;
        let line = self.answers.next().context("the daemon has ended")??;
        let (heap, census) = line.split_once(' ').context("no census")?;
        let folder = Path::new("/proc").join(self.process.0.id().to_string());
        let status = fs::read_to_string(folder.join("status"))?;
        let resident = status
            .lines()
            .filter(|line| line.starts_with("RssAnon") || line.starts_with("RssShmem"));
        let kibibytes =
            resident.filter_map(|line| line.split_whitespace().nth(1)?.parse::<u64>().ok());
        Ok(Usage {
            census: census.to_owned(),
            descriptors: fs::read_dir(folder.join("fd"))?.count(),
            mappings: fs::read_to_string(folder.join("maps"))?.matches("memfd:").count(),
            heap: heap.parse()?,
            resident: 1024 * kibibytes.sum::<u64>(),
        })
    }
}
