//! The running services: what Android's init does for them, except that one that ends is a failure.

use std::fs::{self, File};
use std::io;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::path::Path;
use std::process::{Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail};
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::process::{Pid, PidfdFlags, Signal, pidfd_open};
use softbinder::Connection;
use softbinder_servicemanager::TiedChild;

use super::report::tail;
use super::{Launch, Session};
use crate::progress::Progress;
use crate::source::shown;

/// How long the services have to register their instances.
const START_LIMIT: Duration = Duration::from_secs(30);
/// How long a process has to end after SIGTERM.
pub const GRACE: Duration = Duration::from_secs(1);
/// A client learns that a service has died a little before the service's parent does.
pub const SETTLING: Duration = Duration::from_millis(50);
/// How often the servicemanager's report is read.
const REPORT_INTERVAL: Duration = Duration::from_millis(200);

/// A child whose end can be polled.
pub struct Process {
    pub child: TiedChild,
    pub end: OwnedFd,
}

impl Process {
    /// Runs `command` without input. Its output goes to the end of `log`, or else to standard
    /// error.
    pub fn spawn(command: &mut Command, log: Option<&Path>) -> io::Result<Self> {
        let output = match log {
            Some(log) => File::options().create(true).append(true).open(log)?.into(),
            None => io::stderr().as_fd().try_clone_to_owned()?,
        };
        let child = TiedChild::spawn(
            command.stdin(Stdio::null()).stdout(output.try_clone()?).stderr(output),
        )?;
        Ok(Self { end: end_of(child.id())?, child })
    }
}

/// A descriptor that becomes readable when the child `pid` ends.
pub fn end_of(pid: u32) -> io::Result<OwnedFd> {
    let pid = Pid::from_raw(pid as i32).ok_or(io::ErrorKind::InvalidInput)?;
    Ok(pidfd_open(pid, PidfdFlags::empty())?)
}

/// Waits until one of the processes has ended, a signal has come or `timeout` has passed. Tells
/// whether it was the first.
pub fn any_has_ended<'a>(
    ends: impl IntoIterator<Item = BorrowedFd<'a>>,
    timeout: Duration,
) -> bool {
    let mut ends: Vec<_> =
        ends.into_iter().map(|end| PollFd::from_borrowed_fd(end, PollFlags::IN)).collect();
    poll(&mut ends, Some(&Timespec::try_from(timeout).unwrap_or_default()))
        .is_ok_and(|count| count > 0)
}

/// Why the run cannot go on.
pub struct ServiceFailure {
    pub reason: String,
    /// What the services have printed, unless it was shown as it came.
    pub output: String,
}

pub struct Services<'a> {
    session: &'a Session,
    connection: Connection,
    running: Vec<(&'a Launch, Process, Instant)>,
}

impl<'a> Services<'a> {
    pub fn start(session: &'a Session) -> Result<Self> {
        let mut this =
            Self { session, connection: Connection::builder().connect()?, running: Vec::new() };
        // Only a daemon that somebody else has started can lack them.
        for name in &session.instances {
            if !this.connection.is_declared(name)? {
                let options: String = session
                    .fragments
                    .iter()
                    .map(|file| format!(" --vintf {}", shown(file)))
                    .collect();
                bail!(
                    "the daemon that SOFTBINDER_SOCKET names does not declare {name}; unset \
                     the variable, or give these options to the `explore`, `run` or `daemon` that \
                     started it:{options}"
                );
            }
        }
        for launch in session.launches.iter().filter(|it| !(it.is_lazy && session.has_manifest)) {
            this.spawn(launch)?;
        }
        Ok(this)
    }

    /// Waits until each instance is registered, but for those that the servicemanager starts.
    pub fn await_instances(&mut self) -> Result<Option<ServiceFailure>> {
        let (session, start, progress) = (self.session, Instant::now(), Progress::new());
        let is_on_demand = |name| {
            session.has_manifest
                && session.launches.iter().any(|it| it.is_lazy && it.instances.contains(name))
        };
        for name in session.instances.iter().filter(|name| !is_on_demand(name)) {
            progress.status(&format!("Waiting for {name}"));
            while self.connection.check_service(name)?.is_none() {
                if let Some(failure) = self.watch(None, Duration::from_millis(10))? {
                    return Ok(Some(failure));
                }
                if start.elapsed() > START_LIMIT {
                    let reason = format!(
                        "{name} is declared, but no service registered it in {START_LIMIT:?}"
                    );
                    return Ok(Some(ServiceFailure { reason, output: self.output() }));
                }
            }
        }
        Ok(None)
    }

    /// Waits for a failure, but only until `other` ends or for a moment of at most `timeout`.
    pub fn watch(
        &mut self,
        other: Option<BorrowedFd<'_>>,
        timeout: Duration,
    ) -> Result<Option<ServiceFailure>> {
        let ends = self.running.iter().map(|(_, process, _)| process.end.as_fd());
        any_has_ended(ends.chain(other), timeout.min(REPORT_INTERVAL));

        let mut ended = None;
        let has_ended =
            |(_, it, _): &mut (_, Process, _)| any_has_ended([it.end.as_fd()], Duration::ZERO);
        for (launch, mut process, start) in
            self.running.extract_if(.., has_ended).collect::<Vec<_>>()
        {
            let status = process.child.finish()?;
            // A lazy service leaves when it has had no client for some seconds.
            if status.success() && launch.is_lazy && start.elapsed() > GRACE {
                self.spawn(launch)?;
            } else if !(status.success() && launch.is_oneshot && !launch.is_lazy) {
                ended.get_or_insert((launch, status));
            }
        }
        // A refusal comes first, since it is often why the service ended.
        let mut reasons: Vec<_> = fs::read_to_string(self.session.failure_report())
            .unwrap_or_default()
            .lines()
            .map(String::from)
            .collect();
        reasons.extend(
            ended.map(|(launch, status)| format!("the service {} {}", launch.name, ending(status))),
        );
        let output = || ended.map_or_else(|| self.output(), |(launch, _)| output_of(launch));
        Ok((!reasons.is_empty())
            .then(|| ServiceFailure { reason: reasons.join("; "), output: output() }))
    }

    /// The end of what each service has printed.
    pub fn output(&self) -> String {
        self.session.launches.iter().map(output_of).collect()
    }

    fn spawn(&mut self, launch: &'a Launch) -> Result<()> {
        let mut command = self.session.command(&launch.file)?;
        command
            .args(&launch.arguments)
            .envs(launch.environment.clone())
            .current_dir(&self.session.folder);
        let process = Process::spawn(&mut command, launch.log.as_deref());
        self.running.push((
            launch,
            process.with_context(|| format!("cannot start {}", launch.name))?,
            Instant::now(),
        ));
        Ok(())
    }
}

impl Drop for Services<'_> {
    fn drop(&mut self) {
        let start = Instant::now();
        self.running.iter().for_each(|(_, process, _)| process.child.signal(Signal::TERM));
        for (_, process, _) in &self.running {
            any_has_ended([process.end.as_fd()], GRACE.saturating_sub(start.elapsed()));
        }
    }
}

fn output_of(launch: &Launch) -> String {
    launch.log.as_deref().map(|log| tail(&launch.name, log)).unwrap_or_default()
}

/// How a process ended, as a phrase that follows its name.
pub fn ending(status: ExitStatus) -> String {
    match status.code() {
        Some(code) => format!("exited with {code}"),
        None => format!("was ended by {}", status.to_string().replace(':', "")),
    }
}
