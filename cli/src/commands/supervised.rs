//! One command with Binder devices, from its start to the end of its last process.

use std::ffi::OsStr;
use std::fmt;
use std::io::{self, Write};
use std::os::fd::OwnedFd;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode, ExitStatus, Stdio};
use std::time::{Duration, Instant};

use anyhow::Context;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::process::{Pid, PidfdFlags, Resource, Rlimit, getrlimit, pidfd_open, setrlimit};
use softbinder_driver::daemon::raise_descriptor_limit;
use softbinder_intercept::nodes::{self, Way};
use softbinder_intercept::requirements::check_not_left_behind;
use softbinder_intercept::{
    Descendants, Intercept, Interception, Target, is_served_by, withhold_inherited_descriptors,
};
use softbinder_servicemanager::{this_program, tie_to_this_process};
use softbinder_wire::socket_path::SOCKET_VARIABLE;

use super::private_daemon::{DaemonOptions, PrivateDaemon};

/// What goes wrong by [`Way::Paths`].
pub const PATHS_RISK: &str = "every `open` and `stat` is intercepted, and a signal can fail it with \
                              EINTR, so that `[ -f FILE ]` is false for a file that exists";
/// How long an orphan that has ended may stay a zombie during [`Supervised::wait_timeout`].
const REAPING_INTERVAL: Duration = Duration::from_millis(10);

/// The options of the commands that run another with Binder devices.
#[derive(clap::Args)]
pub struct RunOptions {
    #[command(flatten)]
    pub daemon: DaemonOptions,

    /// How the command finds /dev/binder: by the first of these ways that works (see `doctor`)
    #[arg(
        long,
        value_name = "WAY,...",
        value_delimiter = ',',
        default_value = "existing,namespace,temporary,paths",
        value_parser = PossibleValuesParser::new(Way::ALL.map(Way::name)).try_map(|name| name.parse::<Way>()),
    )]
    devices: Vec<Way>,

    /// Which system calls to stop: Binder's own, or `all` that could concern a device. Choose `all`
    /// for a program that maps an odd length, or polls with no ioctl since its mmap
    #[arg(
        long,
        value_name = "CALLS",
        default_value = "binder",
        value_parser = PossibleValuesParser::new(Intercept::CHOICES.map(Intercept::name)).try_map(|name| name.parse::<Intercept>()),
    )]
    intercept: Intercept,
}

/// How commands get their Binder devices.
pub struct Devices {
    nodes: nodes::Devices,
    intercept: Intercept,
}

impl RunOptions {
    /// Call this once, before the process has a second thread: it may enter a user namespace.
    pub fn provide_devices(&self) -> anyhow::Result<Devices> {
        check_not_left_behind()?;
        anyhow::ensure!(
            self.intercept == Intercept::Binder
                || Intercept::inherited() != Some(Intercept::Binder),
            "this process is already under a `softbinder run`, whose filter cannot be widened; give \
             `--intercept all` to that one"
        );
        let nodes = nodes::Devices::provide(&self.devices)?;
        if nodes.way() == Some(Way::Paths) {
            tracing::warn!("without device nodes, {PATHS_RISK}; {}", nodes::remedy());
        }
        Ok(Devices { nodes, intercept: self.intercept })
    }
}

/// The daemon behind a command's devices.
pub enum Driver {
    /// One that exists for the command, and whose servicemanager is still to be started.
    Private(PrivateDaemon),
    /// The one that listens on this socket.
    Running(PathBuf),
}

impl Driver {
    pub fn socket(&self) -> &Path {
        match self {
            Self::Private(private) => private.daemon().socket(),
            Self::Running(socket) => socket,
        }
    }
}

/// A running command. A process can have one at a time, because it reaps all children. Dropping it
/// kills the command's processes, and then ends its private daemon.
pub struct Supervised {
    command: Option<Pid>,
    status: Option<ExitStatus>,
    /// `None` once the survivors are released.
    descendants: Option<Descendants>,
    /// `None` inside another `run`, whose supervisor serves this command too.
    interception: Option<Interception>,
    driver: Driver,
    /// What the next command is to inherit.
    descriptor_limit: Rlimit,
}

impl Supervised {
    /// Starts a private daemon's servicemanager, and then `command`.
    pub fn start(devices: &Devices, driver: Driver, mut command: Command) -> anyhow::Result<Self> {
        let socket = driver.socket();
        tie_to_this_process(command.env(SOCKET_VARIABLE, socket));
        if let Driver::Private(private) = &driver {
            command.envs(private.environment());
        }
        let target = match &driver {
            Driver::Private(private) => Target::Private(private.daemon()),
            Driver::Running(socket) => Target::Socket(socket),
        };
        let is_nested = is_served_by(socket);
        let interception = (!is_nested)
            .then(|| Interception::start(&devices.nodes, devices.intercept, target))
            .transpose()?;
        let mut this = Self {
            command: None,
            status: None,
            descendants: Some(Descendants::adopt()),
            interception,
            driver,
            descriptor_limit: getrlimit(Resource::Nofile),
        };
        if let (Driver::Private(private), Some(interception)) =
            (&mut this.driver, &this.interception)
        {
            private.start_servicemanager(interception)?;
        }
        let child = match &this.interception {
            Some(interception) => interception.launch(move || command.spawn()),
            None => command.spawn(),
        };
        this.command = Some(Pid::from_child(&child.map_err(CannotRun)?));
        raise_descriptor_limit();
        Ok(this)
    }

    pub fn pid(&self) -> Pid {
        self.command.expect("set before `start` returns")
    }

    /// Reaps the processes that have ended, and tells how the command itself did, if it has.
    pub fn try_wait(&mut self) -> Option<ExitStatus> {
        while let Some((pid, status)) = self.descendants.as_mut().and_then(Descendants::reap) {
            self.note_end(pid, status);
        }
        self.status
    }

    /// Waits for the command itself to end, but no longer than `timeout`.
    pub fn wait_timeout(&mut self, timeout: Duration) -> io::Result<Option<ExitStatus>> {
        if self.status.is_some() {
            return Ok(self.status);
        }
        let (start, command) = (Instant::now(), pidfd_open(self.pid(), PidfdFlags::empty())?);
        while self.try_wait().is_none()
            && let Some(left) = timeout.checked_sub(start.elapsed())
        {
            let pause = Timespec::try_from(left.min(REAPING_INTERVAL)).unwrap_or_default();
            _ = poll(&mut [PollFd::new(&command, PollFlags::IN)], Some(&pause));
        }
        Ok(self.status)
    }

    /// Kills and reaps the command, the servicemanager and all that they have started.
    pub fn kill_all(&mut self) {
        let Self { command, status, descendants: Some(descendants), driver, .. } = self else {
            return;
        };
        descendants.kill_all(|pid, ended| {
            if is_command(*command, pid) {
                status.get_or_insert(ended);
            } else if let Driver::Private(private) = driver {
                private.on_reaped(pid);
            }
        });
    }

    /// Ends the servicemanager and closes all devices, but lets the command's other processes live.
    pub fn release_survivors(&mut self) -> anyhow::Result<()> {
        // First, so that services can still make calls as they end.
        if let Driver::Private(private) = &mut self.driver {
            private.stop_servicemanager();
        }
        self.try_wait();
        let may_remain = self.descendants.take().is_some_and(|all| all.may_remain());
        match self.interception.take().map(Interception::finish) {
            Some(listener) if may_remain => {
                keep_survivors_working(listener).context("cannot serve the programs that are left")
            }
            _ => Ok(()),
        }
    }

    fn note_end(&mut self, pid: u32, status: ExitStatus) {
        if is_command(self.command, pid) {
            self.status.get_or_insert(status);
            self.interception.iter().filter(|_| !status.success()).for_each(Interception::advise);
        } else if let Driver::Private(private) = &mut self.driver
            && private.on_reaped(pid)
        {
            tracing::warn!("the servicemanager has ended");
        }
    }
}

impl Drop for Supervised {
    fn drop(&mut self) {
        self.kill_all();
        _ = setrlimit(Resource::Nofile, self.descriptor_limit);
    }
}

fn is_command(command: Option<Pid>, pid: u32) -> bool {
    command.is_some_and(|command| command.as_raw_nonzero().get() as u32 == pid)
}

/// Starts a process that lasts as long as the programs that the command has left behind.
fn keep_survivors_working(listener: OwnedFd) -> io::Result<()> {
    withhold_inherited_descriptors();
    let mut keeper = this_program();
    keeper.args(["run", "--let-through"]).current_dir("/").process_group(0);
    keeper.stdin(listener).stdout(Stdio::null()).stderr(Stdio::null()).spawn().map(drop)
}

/// The command itself did not start.
#[derive(Debug)]
struct CannotRun(io::Error);

impl fmt::Display for CannotRun {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl std::error::Error for CannotRun {}

/// Prints why `program` did not run. The exit codes are those of `env` and `timeout`, so that a
/// script can tell them from the command's own.
pub fn report_failure(error: &anyhow::Error, program: &OsStr) -> ExitCode {
    let (code, message) = match error.downcast_ref() {
        Some(CannotRun(cause)) => (
            if cause.kind() == io::ErrorKind::NotFound { 127 } else { 126 },
            format!("cannot run {program:?}: {cause}"),
        ),
        None => (125, format!("{error:#}")),
    };
    say(message);
    ExitCode::from(code)
}

/// Unlike `eprintln!`, it leaves the exit status alone if standard error is full or closed.
pub fn say(message: impl fmt::Display) {
    _ = writeln!(io::stderr(), "softbinder: {message}");
}
