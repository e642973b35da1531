//! Installs stubs on a thread of its own, since a frozen program can hold that up for ever.

use std::fs::File;
use std::io;
use std::os::fd::{AsFd, OwnedFd};
use std::time::Duration;

use crossbeam_channel::{Receiver, TryRecvError};
use softbinder_driver::proc_files::field;

use super::FinishedIoctl;
use super::table::Table;
use crate::seccomp::{Destination, Listener};
use crate::tracee::Tracee;

#[cfg(target_arch = "x86_64")]
use super::x86_64::install;

#[cfg(not(target_arch = "x86_64"))]
fn install(_: HeldCall, _: &File) -> io::Result<()> {
    Err(io::Error::other("there is no stub for this processor"))
}

/// How long the supervisor's end waits for an installation, whose thread would die with it.
const GRACE: Duration = Duration::from_secs(2);

/// An ioctl that is carried out, and whose thread waits for the outcome until this is dropped.
pub(super) struct HeldCall {
    pub(super) listener: Listener,
    pub(super) ioctl: FinishedIoctl,
}

impl HeldCall {
    pub(super) fn add_file(&self, file: impl AsFd) -> io::Result<u32> {
        let to = Destination { replacing: None, close_on_exec: true };
        Ok(self.listener.add_file(self.ioctl.call, file, to)?)
    }
}

impl Drop for HeldCall {
    fn drop(&mut self) {
        self.listener.answer(self.ioctl.call, self.ioctl.outcome);
    }
}

/// One installation at a time, so that two never copy the same page.
#[derive(Default)]
pub(super) struct Installer {
    /// Disconnects when the latest has ended.
    latest: Option<Receiver<()>>,
    latest_table: u64,
}

impl Installer {
    pub(super) fn is_busy(&self) -> bool {
        self.latest.as_ref().is_some_and(|latest| latest.try_recv() == Err(TryRecvError::Empty))
    }

    pub(super) fn is_busy_with(&self, table: &Table) -> bool {
        self.latest_table == table.inode && self.is_busy()
    }

    pub(super) fn start(&mut self, call: HeldCall, table: &Table, file: OwnedFd) {
        let (running, latest) = crossbeam_channel::bounded(0);
        (self.latest, self.latest_table) = (Some(latest), table.inode);
        let work = move || {
            let (_running, tid, site) = (running, call.ioctl.thread.id(), call.ioctl.site);
            let outcome = match has_own_filter(call.ioctl.thread) {
                true => Err(io::Error::other("it has a seccomp filter of its own")),
                false => install(call, &File::from(file)),
            };
            match outcome {
                Ok(()) => tracing::debug!("thread {tid} got a shortcut at {site:#x}"),
                Err(cause) => {
                    tracing::debug!("thread {tid} gets no shortcut at {site:#x}: {cause}")
                }
            }
        };
        // Without a thread, the call is answered and the program stays as it is.
        let _ = std::thread::Builder::new().name("softbinder-install".into()).spawn(work);
    }
}

impl Drop for Installer {
    fn drop(&mut self) {
        if let Some(latest) = &self.latest {
            let _ = latest.recv_timeout(GRACE);
        }
    }
}

/// Such a filter might punish the system calls of the stub, which all threads run through.
fn has_own_filter(tracee: Tracee) -> bool {
    let filters = |status: &str| field::<u32>(status, "Seccomp_filters", 0);
    let expected = filters("/proc/thread-self/status").unwrap_or(0) + 1;
    tracee.threads().any(|thread| filters(&thread.path("status")) > Some(expected))
}
