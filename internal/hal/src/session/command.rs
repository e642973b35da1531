//! `hal run`: a command beside the services.

use std::ffi::OsString;
use std::io::ErrorKind;
use std::os::fd::{AsFd, BorrowedFd};
use std::process::ExitCode;
use std::thread;
use std::time::Duration;

use anyhow::{Result, anyhow};
use rustix::process::{Pid, Signal, pidfd_send_signal};
use softbinder_intercept::{Foreground, exit_like};
use softbinder_servicemanager::tie_to_this_process;

use super::Session;
use super::services::{GRACE, SETTLING, ServiceFailure, Services, any_has_ended, end_of};

/// Ends as the command does, or with 1 if a service fails.
pub fn run(session: &Session, mut services: Services<'_>, words: &[OsString]) -> Result<ExitCode> {
    if let Some(failure) = services.await_instances()? {
        return Ok(report(&failure));
    }
    let mut command = session.command(&words[0])?;
    command.args(&words[1..]);
    let foreground = Foreground::new(&["run", "--witness"])?;
    foreground.prepare(&mut command)?;
    tie_to_this_process(&mut command);
    let mut child = match command.spawn() {
        Ok(child) => child,
        Err(error) => {
            eprintln!("softbinder: cannot run {:?}: {error}", words[0]);
            return Ok(ExitCode::from(if error.kind() == ErrorKind::NotFound { 127 } else { 126 }));
        }
    };
    let end = end_of(child.id())?;
    let (status, failure) = thread::scope(|scope| {
        let guard = scope.spawn(|| guard(&mut services, end.as_fd()));
        (foreground.wait(Pid::from_child(&child), || child.try_wait().ok().flatten()), guard.join())
    });
    drop(services);
    let failure = failure.map_err(|_| anyhow!("lost sight of the services"))??;
    Ok(failure.map_or_else(|| exit_like(status), |failure| report(&failure)))
}

/// Watches the services until the command ends, and ends it if one fails.
fn guard(services: &mut Services<'_>, command: BorrowedFd<'_>) -> Result<Option<ServiceFailure>> {
    loop {
        let is_over = any_has_ended([command], Duration::ZERO);
        let outcome = services.watch(
            Some(command).filter(|_| !is_over),
            if is_over { SETTLING } else { Duration::MAX },
        );
        if !matches!(outcome, Ok(None)) {
            _ = pidfd_send_signal(command, Signal::TERM);
            any_has_ended([command], GRACE);
            _ = pidfd_send_signal(command, Signal::KILL);
            return outcome;
        }
        if is_over {
            return Ok(None);
        }
    }
}

fn report(failure: &ServiceFailure) -> ExitCode {
    eprintln!("softbinder: {}", failure.reason);
    ExitCode::FAILURE
}
