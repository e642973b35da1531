//! Opening a device in the driver, and handing it to the program.

use std::os::fd::OwnedFd;
use std::sync::{Arc, Once};

use rustc_hash::FxHashMap;
use rustix::fs::OFlags;
use rustix::io::Result;
use softbinder_abi::kernel::Context;
use softbinder_driver::client_file::ClientFile;
use softbinder_driver::relay::{CallId, DeviceId, Request, WithFiles};

use super::device::Device;
use super::devices::OpenDevices;
use super::io::Io;
use crate::Intercept;
use crate::seccomp::{Destination, Listener, Notification, Outcome};
use crate::tracee::{Identity, Tracee};

/// What calls for a device.
#[derive(Clone, Copy)]
pub(super) enum Opening {
    /// The first use of an inert node's descriptor, which the device is to take over.
    Node { context: Context, fd: u32 },
    /// An intercepted `open`.
    Path { context: Context, flags: OFlags },
}

struct PendingOpen {
    device: DeviceId,
    owner: Tracee,
    opening: Opening,
    call: Notification,
    /// The owner's later calls for a device. They may mean the same one, so they wait their turn.
    queued: Vec<Notification>,
}

/// The opens that wait for the driver.
pub(super) struct Opens {
    intercept: Intercept,
    pending: FxHashMap<CallId, PendingOpen>,
    last_device: u64,
}

impl Opens {
    pub(super) fn new(intercept: Intercept) -> Self {
        Self { intercept, pending: FxHashMap::default(), last_device: 0 }
    }

    pub(super) fn start(
        &mut self,
        io: &mut Io,
        call: Notification,
        owner: Tracee,
        opening: Opening,
    ) {
        if let Some(earlier) = self.pending.values_mut().find(|open| open.owner == owner) {
            return earlier.queued.push(call);
        }
        self.last_device += 1;
        let device = DeviceId(self.last_device);
        let (Opening::Node { context, .. } | Opening::Path { context, .. }) = opening;
        io.request(WithFiles {
            message: Request::Open { call: call.id, device, context, pid: owner.id() },
            files: owner.pidfd().map(|pidfd| Arc::new(pidfd.into())).into_iter().collect(),
        });
        self.pending.insert(call.id, PendingOpen { device, owner, opening, call, queued: vec![] });
    }

    /// The thread that waits in `call`, if that is for an open.
    pub(super) fn thread_of(&self, call: CallId) -> Option<Tracee> {
        self.pending.get(&call).map(|open| open.call.thread)
    }

    /// Takes the new device's receive area, or the driver's refusal. Returns the calls that are
    /// now to be handled anew.
    pub(super) fn finish(
        &mut self,
        io: &mut Io,
        devices: &mut OpenDevices,
        call: CallId,
        area: Result<Arc<ClientFile>>,
    ) -> Vec<Notification> {
        let Some(mut open) = self.pending.remove(&call) else { return Vec::new() };
        match area.and_then(|area| open.hand_over(io, area, self.intercept)) {
            Ok((device, outcome)) => {
                devices.insert(device);
                match outcome {
                    Some(outcome) => io.listener().answer(call, outcome),
                    None => open.queued.insert(0, open.call),
                }
            }
            Err(errno) => {
                io.request(Request::Release { device: open.device });
                io.listener().answer(call, Outcome::Fail(errno));
            }
        }
        open.queued
    }

    /// Gives up all opens, and returns the calls that have waited for them.
    pub(super) fn cancel_all(&mut self) -> Vec<CallId> {
        let calls =
            self.pending.drain().flat_map(|(_, open)| open.queued.into_iter().chain([open.call]));
        calls.map(|call| call.id).collect()
    }
}

impl PendingOpen {
    /// Returns the device, and the call's outcome unless the call is still to be carried out.
    fn hand_over(
        &mut self,
        io: &mut Io,
        area: Arc<ClientFile>,
        intercept: Intercept,
    ) -> Result<(Device, Option<Outcome>)> {
        let flags = match self.opening {
            Opening::Node { fd, .. } => self.call.thread.descriptor(fd)?.info()?.flags,
            Opening::Path { flags, .. } => flags,
        };
        let is_nonblocking = flags.contains(OFlags::NONBLOCK);
        let (mut device, reader) = Device::new(io, self.device, self.owner, area, is_nonblocking)?;
        if intercept == Intercept::Binder {
            device.set_readable(true);
            io.request(Request::InferPolls { device: self.device });
        }
        let outcome = match self.opening {
            Opening::Node { context, fd } => {
                take_over(io.listener(), &mut self.call, context, fd, &reader)?;
                None
            }
            Opening::Path { .. } => {
                let to =
                    Destination { replacing: None, close_on_exec: flags.contains(OFlags::CLOEXEC) };
                Some(Outcome::Return(io.listener().add_file(self.call.id, reader, to)?.into()))
            }
        };
        Ok((device, outcome))
    }
}

/// Puts `reader` in place of the node `fd` and its duplicates. If the program has closed the node
/// meanwhile, nobody gets `reader`, and its end releases the device.
fn take_over(
    listener: &Listener,
    call: &mut Notification,
    context: Context,
    fd: u32,
    reader: &OwnedFd,
) -> Result<()> {
    let thread = call.thread;
    let is_node = |number: u32| thread.identify(number) == Ok(Identity::Node(context));
    if !is_node(fd) {
        return Ok(());
    }
    let others = thread.descriptor_numbers().filter(|&other| other != fd && is_node(other));
    let duplicates: Vec<u32> = others.filter(|&other| is_duplicate(thread, fd, other)).collect();
    [fd].into_iter().chain(duplicates).try_for_each(|fd| listener.replace_file(call, fd, reader))
}

fn is_duplicate(thread: Tracee, fd: u32, other: u32) -> bool {
    thread.is_same_open(fd, other).unwrap_or_else(|errno| {
        static WARNED: Once = Once::new();
        WARNED.call_once(|| {
            tracing::warn!(
                "{} has a Binder device open as {fd} and {other}, and they count as two opens even \
                 if one is a duplicate, because kcmp fails: {errno}; in Docker, add `--cap-add \
                 SYS_PTRACE`",
                thread.describe()
            );
        });
        false
    })
}
