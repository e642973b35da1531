//! An ioctl's way to the driver and back, with its descriptors and the signals that interrupt it.

use std::sync::Arc;
use std::time::Instant;

use rustc_hash::FxHashMap;
use rustix::io::Errno;
use softbinder_abi::kernel::ioctl::BINDER_WRITE_READ;
use softbinder_driver::client_file::ClientFile;
use softbinder_driver::relay::{CallId, Caller, DeviceId, Memory, Request, WithFiles};

use super::Handling;
use super::capture::capture;
use super::devices::Devices;
use super::io::Io;
use super::threads::{Thread, Threads};
use crate::backoff::Backoff;
use crate::requirements::may_drop_answers;
use crate::seccomp::{Notification, Outcome};
use crate::tracee::{Hidden, Tracee};

/// The ioctls that came by notification and are with the driver.
pub(super) struct Ioctls {
    pending: FxHashMap<CallId, PendingIoctl>,
    kernel_may_drop_answers: bool,
}

struct PendingIoctl {
    caller: Caller,
    is_write_read: bool,
    arg: u64,
    has_taken_file: bool,
    next_look: Backoff,
}

/// How the driver has ended an ioctl.
pub(super) struct Returned {
    pub(super) errno: i32,
    pub(super) written: Memory,
    pub(super) to_close: Vec<u32>,
}

impl Ioctls {
    pub(super) fn new() -> Self {
        Self { pending: FxHashMap::default(), kernel_may_drop_answers: may_drop_answers() }
    }

    pub(super) fn start(
        &mut self,
        io: &mut Io,
        known: &mut Thread,
        call: &Notification,
        device: DeviceId,
        is_nonblocking: bool,
    ) -> Result<Handling, Hidden> {
        let (thread, request, arg) = (call.thread, call.args[1] as u32, call.args[2]);
        let mut ioctl = capture(thread, request, arg, &mut known.read_ahead);
        if ioctl.unwritable.is_some() {
            thread.check_visible()?;
        }
        let is_write_read = request == BINDER_WRITE_READ;
        if is_write_read && known.last_return.was_dropped(&ioctl) {
            return Ok(Handling::Answer(Outcome::Return(0)));
        }
        ioctl.nonblocking = is_nonblocking;
        let mut files = Vec::new();
        if !ioctl.lent.is_empty() {
            let pidfd = thread.pidfd();
            ioctl.lent.retain(|&fd| {
                let file = thread.take_file(pidfd.as_ref(), fd);
                file.map(|file| files.push(Arc::new(file.into()))).is_some()
            });
        }
        let (caller, next_look) = (Caller { device, tid: thread.id() }, Backoff::new());
        io.look_by(next_look.due);
        io.request(WithFiles { message: Request::Ioctl { call: call.id, caller, ioctl }, files });
        let has_taken_file = call.has_taken_file;
        let pending = PendingIoctl { caller, is_write_read, arg, has_taken_file, next_look };
        self.pending.insert(call.id, pending);
        Ok(Handling::Taken)
    }

    pub(super) fn install_files(
        &mut self,
        io: &mut Io,
        devices: &mut Devices,
        call: CallId,
        files: &[Arc<ClientFile>],
    ) {
        if let Some(ioctl) = self.pending.get_mut(&call) {
            ioctl.has_taken_file = true;
            devices.install_files(io, call, ioctl.caller, files);
        }
    }

    /// Writes an ioctl's results to its program, and lets it return.
    pub(super) fn finish(
        &mut self,
        io: &Io,
        devices: &mut Devices,
        threads: &mut Threads,
        call: CallId,
        returned: Returned,
    ) -> Option<()> {
        let PendingIoctl { caller, is_write_read, arg, .. } = self.pending.remove(&call)?;
        let (Returned { errno, written, to_close }, thread) = (returned, Tracee::new(caller.tid));
        // After an `exec`, the same thread id has other memory.
        io.listener().is_waiting(call).then_some(())?;
        devices.close_files(io.listener(), call, caller, &to_close);
        let outcome = match thread.write(&written.pieces().collect::<Vec<_>>()) {
            Err(fault) => Outcome::Fail(fault),
            Ok(()) if errno == 0 => Outcome::Return(0),
            Ok(()) => Outcome::Fail(Errno::from_raw_os_error(errno)),
        };
        if self.kernel_may_drop_answers && is_write_read && outcome == Outcome::Return(0) {
            threads.get(thread).last_return.note(arg, written);
        }
        io.listener().answer(call, outcome);
        Some(())
    }

    /// Returns whether `call` was an ioctl.
    pub(super) fn cancel(&mut self, call: CallId) -> bool {
        self.pending.remove(&call).is_some()
    }

    pub(super) fn cancel_all(&mut self) -> impl Iterator<Item = CallId> {
        self.pending.drain().map(|(call, _)| call)
    }

    /// Interrupts the blocked ioctls whose threads were signalled or killed.
    pub(super) fn look_for_signals(&mut self, io: &mut Io, now: Instant) {
        let looks = self.pending.iter_mut().map(|(&call, ioctl)| {
            let PendingIoctl { caller, has_taken_file, .. } = *ioctl;
            if ioctl.next_look.take_turn(now)
                && (!io.listener().is_waiting(call)
                    || Tracee::new(caller.tid).is_signalled(has_taken_file))
            {
                io.request(Request::Interrupt { caller });
            }
            ioctl.next_look.due
        });
        if let Some(due) = looks.min() {
            io.look_by(due);
        }
    }
}
