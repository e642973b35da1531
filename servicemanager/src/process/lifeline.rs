//! The servicemanager's own process, from its parent's side and from its own.
//!
//! They share a socket, which is the child's standard input. The child sends [`READY`], or the
//! reason why it cannot start. The parent sends nothing: the end of the stream, which comes even if
//! the parent is killed, tells the child to clean up and exit.

use std::ffi::OsString;
use std::io::{self, Read, Write};
use std::net::Shutdown;
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::net::UnixStream;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::Child;
use std::time::Duration;
use std::{fmt, thread};

use tracing::level_filters::LevelFilter;

const READY: u8 = 0;
const START_TIMEOUT: Duration = Duration::from_secs(60);
/// Enough for the child to end its own children first.
const STOP_TIMEOUT: Duration = Duration::from_secs(3);

/// What a [`ServiceManagerProcess`] serves.
#[derive(Clone, Copy, Debug, Default)]
pub struct ProcessOptions<'a> {
    /// The daemon. Without one, the environment says which driver the process uses.
    pub socket: Option<&'a Path>,
    /// The bound services and declared instances.
    pub manifest: Option<&'a Path>,
    /// More arguments of `softbinder servicemanager`.
    pub arguments: &'a [OsString],
}

/// A servicemanager in a child process. Dropping this ends it and all that it launched, and so does
/// the death of this process. A terminal's Ctrl-C does not reach it.
#[derive(Debug)]
pub struct ServiceManagerProcess {
    child: Child,
    lifeline: UnixStream,
    is_reaped: bool,
}

impl ServiceManagerProcess {
    /// Runs this program again as `softbinder servicemanager`, and returns once handle 0 answers.
    pub fn start(options: ProcessOptions<'_>) -> io::Result<Self> {
        let ProcessOptions { socket, manifest, arguments } = options;
        let (lifeline, childs_end) = UnixStream::pair()?;
        let mut command = super::this_program();
        command.args([
            "servicemanager",
            "--lifeline",
            "--log",
            &LevelFilter::current().to_string(),
        ]);
        if let Some(manifest) = manifest {
            command.arg("--manifest").arg(std::path::absolute(manifest)?);
        }
        command.args(arguments);
        if let Some(socket) = socket {
            super::point_at_daemon(&mut command, socket);
        }
        // Only the parent reports to systemd.
        command.env_remove("NOTIFY_SOCKET");
        let child = command.stdin(OwnedFd::from(childs_end)).process_group(0).spawn()?;
        // It holds a copy of the child's end, which would hide the child's death.
        drop(command);

        let mut process = Self { child, lifeline, is_reaped: false };
        process.await_ready()?;
        Ok(process)
    }

    /// The process's pid.
    pub fn id(&self) -> u32 {
        self.child.id()
    }

    /// Runs `callback` on a thread of its own when the process ends, for whatever reason.
    pub fn on_exit(&self, callback: impl FnOnce() + Send + 'static) -> io::Result<()> {
        let lifeline = self.lifeline.try_clone()?;
        let watch = move || {
            await_hang_up(&lifeline);
            callback();
        };
        thread::Builder::new().name("lifeline".into()).spawn(watch).map(drop)
    }

    /// Lets go of a process that the caller has reaped, and whose pid may soon be another's.
    pub fn disown(mut self) {
        self.is_reaped = true;
    }

    fn await_ready(&mut self) -> io::Result<()> {
        let failed = |reason: &dyn fmt::Display| {
            io::Error::other(format!("the servicemanager did not start: {reason}"))
        };
        self.lifeline.set_read_timeout(Some(START_TIMEOUT))?;
        let mut answer = vec![0];
        match self.lifeline.read_exact(&mut answer) {
            Ok(()) if answer == [READY] => self.lifeline.set_read_timeout(None),
            Ok(()) => {
                self.lifeline.read_to_end(&mut answer)?;
                Err(io::Error::other(String::from_utf8_lossy(&answer)))
            }
            Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => {
                Err(failed(&self.child.wait()?))
            }
            Err(_) => Err(failed(&format_args!("no answer in {START_TIMEOUT:?}"))),
        }
    }
}

impl Drop for ServiceManagerProcess {
    fn drop(&mut self) {
        if self.is_reaped {
            return;
        }
        _ = self.lifeline.shutdown(Shutdown::Write);
        _ = self.lifeline.set_read_timeout(Some(STOP_TIMEOUT));
        await_hang_up(&self.lifeline);
        _ = self.child.kill();
        _ = self.child.wait();
    }
}

/// The child's end of the socket.
#[derive(Debug)]
pub struct Lifeline(UnixStream);

impl Lifeline {
    /// The lifeline that [`ServiceManagerProcess::start`] gave this process.
    pub fn from_stdin() -> io::Result<Self> {
        Ok(Self(io::stdin().as_fd().try_clone_to_owned()?.into()))
    }

    /// Lets the parent go on, and returns when it wants this process to end.
    pub fn report_ready_and_wait(mut self) {
        _ = self.0.write_all(&[READY]);
        await_hang_up(&self.0);
    }

    /// Gives the parent the reason to print. This process must exit next.
    pub fn report_failure(mut self, reason: impl fmt::Display) {
        _ = write!(self.0, "{reason}");
    }
}

fn await_hang_up(mut stream: &UnixStream) {
    _ = stream.read_to_end(&mut Vec::new());
}
