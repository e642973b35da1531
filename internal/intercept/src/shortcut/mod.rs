//! A way for busy programs to make `BINDER_WRITE_READ` without a notification.
//!
//! A notification and the copies from and to the program cost more than a socket's round trip, and
//! a call takes four. So once a thread has made many from one *site* in its code, the site gets a
//! jump to a stub (`x86_64`). The stub submits the ioctl to the thread's *slot* in a shared `table`,
//! and spins for the answer. `sites` decides who gets a slot, and `slots` serves them.
//!
//! The stub knows only the ordinary case, and has no descriptor or doorbell of its own. For all
//! else the thread goes on to the system call, as it would have without the stub:
//!
//! - at once, for a bad pointer, a payload that is large or has objects, or a supervisor that is
//!   not looking;
//! - after a wait that outlasts the spin. The driver ends that ioctl as a signal would, and the
//!   system call resumes it.
//!
//! The supervisor sees only [`Shortcuts`], and the shortcut sees the supervisor only as a
//! [`Backend`].

#![cfg_attr(not(target_arch = "x86_64"), allow(dead_code, reason = "only x86-64 has a stub"))]

mod affinity;
mod installer;
mod sites;
mod slots;
mod table;
#[cfg(target_arch = "x86_64")]
mod x86_64;

use std::ffi::OsString;
use std::sync::Arc;
use std::time::{Duration, Instant};

use rustix::io::Errno;
use softbinder_driver::client_file::ClientFile;
use softbinder_driver::relay::{CallId, Caller, Memory, Response, WithFiles};

use crate::seccomp::{Listener, Notification, Outcome};
use crate::tracee::Tracee;
pub(crate) use sites::CallSites;
use sites::PatchedSites;
use slots::Slots;

/// The variable that holds the [`Policy`].
const POLICY_VARIABLE: &str = "SOFTBINDER_SHORTCUT";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Policy {
    /// The default, because a program cannot be unwound through the stub.
    Off,
    /// For threads that make many ioctls, while the supervisor spins.
    Auto,
    /// From a thread's second ioctl on, even if the supervisor sleeps. That is slower, but makes
    /// sure that a test goes through the stub.
    Always,
}

/// The environment asks for an unknown use of shortcuts.
#[derive(Debug, thiserror::Error)]
#[error("{POLICY_VARIABLE} is {0:?}, but must be `auto`, `off` or `always`")]
pub struct UnknownPolicy(OsString);

impl Policy {
    pub(crate) fn from_environment() -> Result<Self, UnknownPolicy> {
        let value = std::env::var_os(POLICY_VARIABLE).unwrap_or_default();
        match value.to_str() {
            Some("" | "off") => Ok(Self::Off),
            Some("auto") => Ok(Self::Auto),
            Some("always") => Ok(Self::Always),
            _ => Err(UnknownPolicy(value)),
        }
    }
}

/// What the shortcut needs of its supervisor.
pub(crate) trait Backend {
    fn listener(&self) -> &Listener;

    /// Hands an ioctl to the driver as `call`. `None` if it has to come as a system call instead.
    fn submit(&mut self, call: CallId, ioctl: SharedIoctl) -> Option<Caller>;

    /// Ends the caller's wait for work, as a signal would.
    fn interrupt(&mut self, caller: Caller);

    /// Opens files in the thread that waits in the notification `call`.
    fn install_files(&mut self, call: CallId, caller: Caller, files: &[Arc<ClientFile>]);

    /// Closes files in the thread that waits in the notification `call`.
    fn close_files(&mut self, call: CallId, caller: Caller, numbers: &[u32]);

    /// Asks for a [`Shortcuts::look_around`] no later than `due`.
    fn look_by(&mut self, due: Instant);
}

/// A `BINDER_WRITE_READ` that came through a slot.
pub(crate) struct SharedIoctl {
    pub(crate) process: Tracee,
    pub(crate) thread: Tracee,
    /// What the stub claims that `fstat` says of the descriptor.
    pub(crate) file_system: u64,
    pub(crate) inode: u64,
    pub(crate) arg: u64,
    pub(crate) memory: Memory,
}

/// A `BINDER_WRITE_READ` that came by notification, and lacks only its answer.
#[derive(Clone, Copy)]
pub(crate) struct FinishedIoctl {
    pub(crate) call: CallId,
    pub(crate) outcome: Outcome,
    pub(crate) thread: Tracee,
    /// The process that opened its device.
    pub(crate) owner: Tracee,
    pub(crate) site: u64,
}

pub(crate) struct Shortcuts {
    sites: PatchedSites,
    slots: Slots,
}

impl Shortcuts {
    /// `spin` is how long the supervisor looks for work before it sleeps.
    pub(crate) fn new(policy: Policy, spin: Duration) -> Self {
        Self { sites: PatchedSites::new(policy, spin), slots: Slots::new(policy) }
    }

    /// Answers `ioctl`, and offers its thread's next one a shortcut.
    pub(crate) fn answer(
        &mut self,
        listener: &Listener,
        own: &mut CallSites,
        ioctl: FinishedIoctl,
    ) {
        if self.slots.is_inviting() {
            self.sites.answer(listener, &mut self.slots, own, ioctl);
        } else {
            listener.answer(ioctl.call, ioctl.outcome);
        }
    }

    /// Drops the tables that `process` has lost by its end or by `exec`, and those of all processes
    /// that are gone. This must come before each of its opens, so that no table outlives its
    /// program to reach the device of another.
    pub(crate) fn review(&mut self, listener: &Listener, process: Tracee) {
        for slot in self.sites.drop_lost(process) {
            self.slots.remove(listener, slot);
        }
    }

    /// `thread` installs a seccomp filter, which might punish the system calls of its stubs.
    pub(crate) fn retire(&self, thread: Tracee) {
        thread.process().into_iter().for_each(|process| self.sites.retire(process));
    }

    /// Handles a stub's [`AWAIT_SLOT`](crate::seccomp::AWAIT_SLOT), and sees to its answer.
    pub(crate) fn await_slot(&mut self, backend: &mut impl Backend, call: &Notification) {
        self.slots.await_slot(backend, call);
    }

    /// Whether `response` is for an ioctl that came through a slot.
    pub(crate) fn is_awaiting(&self, response: &Response) -> bool {
        response.call().is_some_and(|call| self.slots.contains(call))
    }

    pub(crate) fn accept(&mut self, backend: &mut impl Backend, response: WithFiles<Response>) {
        self.slots.accept(backend, response);
    }

    pub(crate) fn look_around(&mut self, backend: &mut impl Backend, now: Instant) {
        self.slots.interrupt_overdue(backend, now);
    }

    /// Fails all ioctls, as the driver is gone.
    pub(crate) fn abandon(&mut self, listener: &Listener, errno: Errno) {
        self.slots.fail_all(listener, errno);
    }
}

/// What is asked of whoever runs the supervisor, because a request makes no descriptor readable.
impl Shortcuts {
    pub(crate) fn set_spinning(&mut self, will_spin: bool) {
        self.slots.set_spinning(will_spin);
    }

    pub(crate) fn expects_requests(&self) -> bool {
        self.slots.is_watching()
    }

    pub(crate) fn has_request(&self) -> bool {
        self.slots.has_request()
    }

    /// Submits at most one request of each slot. Returns whether there was any.
    pub(crate) fn take_requests(&mut self, backend: &mut impl Backend) -> bool {
        self.slots.take_requests(backend)
    }

    /// Sends all threads back to notifications. Returns whether the supervisor may sleep.
    pub(crate) fn prepare_to_sleep(&mut self) -> bool {
        self.slots.unwatch_all()
    }
}
