//! Putting a filter and its supervisor in place, and taking them down.

use std::io;
use std::os::fd::OwnedFd;
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::sync::Once;

use crossbeam_channel::Sender;
use rustix::event::{PollFd, PollFlags, poll};
use rustix::io::retry_on_intr;
use softbinder_driver::daemon::Daemon;
use softbinder_wire::handshake::{self, ConnectError, Hello};

use crate::Intercept;
use crate::nodes::{Devices, Way};
use crate::requirements::{self, NO_DAEMON, Unmet};
use crate::seccomp::{self, Listener, Outcome, Scope};
use crate::supervisor::{Advice, RemoteSupervisor, Supervisor};

/// The daemon that serves a command's devices.
#[derive(Clone, Copy)]
pub enum Target<'a> {
    /// One in this process, which exists for the command.
    Private(&'a Daemon),
    /// The one that listens on this socket.
    Socket(&'a Path),
}

/// Why a supervisor did not start.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum StartError {
    /// The machine lacks something.
    #[error(transparent)]
    Unmet(#[from] Unmet),
    /// The daemon cannot be reached.
    #[error(transparent)]
    Connect(#[from] ConnectError),
    /// The OS refused a thread or a descriptor.
    #[error("cannot supervise the command: {0}")]
    Resources(io::Error),
}

type Job = Box<dyn FnOnce() + Send>;

/// Serves the devices of the programs that it launches, until it is dropped.
pub struct Interception {
    /// Whatever keeps the supervisor running.
    supervisor: Box<dyn Send>,
    listener: Listener,
    launcher: Sender<Job>,
    advice: Advice,
}

impl Interception {
    /// Starts a supervisor.
    pub fn start(
        devices: &Devices,
        intercept: Intercept,
        target: Target<'_>,
    ) -> Result<Self, StartError> {
        requirements::check_yama()?;
        let scope = Scope { paths: devices.way() == Some(Way::Paths), intercept };
        let (listener, launcher) = start_launcher(scope)?;

        let advice = Advice::new(intercept);
        let supervisor_for = |socket| {
            let id = daemon_id(socket).unwrap_or_default();
            Supervisor::new(listener.try_clone()?, id, intercept, advice.clone())
        };
        let running: io::Result<Box<dyn Send>> = match target {
            Target::Private(daemon) => supervisor_for(daemon.socket())
                .and_then(|supervisor| Ok(Box::new(daemon.host(Box::new(supervisor))?) as _)),
            Target::Socket(socket) => {
                let daemon = handshake::dial(socket)?;
                handshake::greet(&daemon, Hello::Intercept)?;
                supervisor_for(socket).and_then(|supervisor| {
                    Ok(Box::new(RemoteSupervisor::start(supervisor, daemon)?) as _)
                })
            }
        };
        Ok(Self { supervisor: running.map_err(StartError::Resources)?, listener, launcher, advice })
    }

    /// Runs `start` on a thread under the filter. The processes that it starts get Binder devices.
    pub fn launch<T: Send + 'static>(&self, start: impl FnOnce() -> T + Send + 'static) -> T {
        let (done, outcome) = crossbeam_channel::bounded(1);
        let _ = self.launcher.send(Box::new(move || drop(done.send(start()))));
        outcome.recv().expect("starting a process does not panic")
    }

    /// The command has failed. Warns, once in this process, if it shows signs of a known cause.
    pub fn advise(&self) {
        static WARNED: Once = Once::new();
        if let Some(advice) = self.advice.after_failure() {
            WARNED.call_once(|| tracing::warn!("{advice}"));
        }
    }

    /// Closes all devices, and returns the filter's listener. Programs that are left under the
    /// filter need some process to run [`let_through`] on it.
    pub fn finish(self) -> OwnedFd {
        drop(self.supervisor);
        self.listener.into()
    }
}

/// A filter binds only the thread that installs it and what that thread starts. So the listener
/// arises right in this process, and no code has to run between fork and exec. The thread lasts,
/// because its end would send its children the signal of their `PR_SET_PDEATHSIG`.
fn start_launcher(scope: Scope) -> Result<(Listener, Sender<Job>), StartError> {
    let (installed, listener) = crossbeam_channel::bounded(1);
    let (launcher, jobs) = crossbeam_channel::unbounded::<Job>();
    let work = move || {
        let _ = installed.send(Listener::install(scope));
        jobs.into_iter().for_each(|job| job());
    };
    let thread = std::thread::Builder::new().name("softbinder-launch".into());
    thread.spawn(work).map_err(StartError::Resources)?;
    let listener = listener.recv().expect("the thread sends before it ends");
    Ok((listener.map_err(Unmet::of_seccomp)?, launcher))
}

/// Whether this process runs under a `softbinder run` whose daemon listens on `socket`.
pub fn is_served_by(socket: &Path) -> bool {
    seccomp::ask_for_daemon().is_some_and(|id| daemon_id(socket) == Some(id))
}

/// Tells one daemon from another, in a number that an ioctl can return.
fn daemon_id(socket: &Path) -> Option<u32> {
    Some(socket.metadata().ok()?.ino() as u32 & i32::MAX as u32)
}

/// Leaves every call to the kernel, until no program is left under the filter of `listener`.
pub fn let_through(listener: OwnedFd) {
    let listener = Listener::from(listener);
    loop {
        let mut ready = [PollFd::new(&listener, PollFlags::IN)];
        let _ = retry_on_intr(|| poll(&mut ready, None));
        if ready[0].revents().intersects(PollFlags::HUP | PollFlags::NVAL) {
            return;
        }
        if let Some(call) = listener.receive() {
            let asks = call.is_own_ioctl(seccomp::WHICH_DAEMON);
            let outcome = if asks { Outcome::Return(NO_DAEMON.into()) } else { Outcome::Proceed };
            listener.answer(call.id, outcome);
        }
    }
}
