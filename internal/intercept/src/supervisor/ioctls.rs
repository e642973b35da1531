//! An ioctl's way to the driver and back, with its descriptors and the signals that interrupt it.

use std::sync::Arc;
use std::time::{Duration, Instant};

use rustc_hash::FxHashMap;
use rustix::io::Errno;
use softbinder_abi::kernel::ioctl::BINDER_WRITE_READ;
use softbinder_driver::client_file::ClientFile;
use softbinder_driver::relay::{CallId, Caller, DeviceId, Memory, Request, WithFiles};

use super::Handling;
use super::capture::capture;
use super::devices::OpenDevices;
use super::io::Io;
use super::signals::Rounds;
use super::threads::{Thread, Threads};
use crate::requirements::may_drop_answers;
use crate::seccomp::{Notification, Outcome};
use crate::tracee::{Hidden, Tracee};

/// For this long, a thread that was found waiting is taken to have the same memory: no `exec` or
/// reuse of its id is that quick. Asking again could not rule them out either, if this thread then
/// lost the CPU.
const STILL_WAITING: Duration = Duration::from_micros(200);

/// The ioctls that are with the driver.
pub(super) struct Ioctls {
    pending: FxHashMap<CallId, PendingIoctl>,
    rounds: Rounds,
    kernel_may_drop_answers: bool,
}

struct PendingIoctl {
    caller: Caller,
    is_write_read: bool,
    arg: u64,
    has_taken_file: bool,
    received: Instant,
}

/// How the driver has ended an ioctl.
pub(super) struct Returned {
    pub(super) errno: i32,
    pub(super) written: Memory,
    pub(super) to_close: Vec<u32>,
}

impl Ioctls {
    pub(super) fn new() -> Self {
        Self {
            pending: FxHashMap::default(),
            rounds: Rounds::new(),
            kernel_may_drop_answers: may_drop_answers(),
        }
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
        let caller = Caller { device, tid: thread.id() };
        self.rounds.add(call.id, call.received);
        self.plan_round(io);
        io.request(WithFiles { message: Request::Ioctl { call: call.id, caller, ioctl }, files });
        let Notification { has_taken_file, received, .. } = *call;
        let pending = PendingIoctl { caller, is_write_read, arg, has_taken_file, received };
        self.pending.insert(call.id, pending);
        Ok(Handling::Taken)
    }

    pub(super) fn install_files(
        &mut self,
        io: &mut Io,
        devices: &mut OpenDevices,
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
        devices: &mut OpenDevices,
        threads: &mut Threads,
        call: CallId,
        returned: Returned,
    ) -> Option<()> {
        let PendingIoctl { caller, is_write_read, arg, received, .. } =
            self.pending.remove(&call)?;
        let (Returned { errno, written, to_close }, thread) = (returned, Tracee::new(caller.tid));
        // After an `exec`, the same thread id has other memory.
        (received.elapsed() < STILL_WAITING || io.listener().is_waiting(call)).then_some(())?;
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
    pub(super) fn look_for_signals(&mut self, io: &mut Io, devices: &OpenDevices, now: Instant) {
        for call in self.rounds.take(now, |call| self.pending.contains_key(&call)) {
            let ioctl = &self.pending[&call];
            let (caller, thread) = (ioctl.caller, Tracee::new(ioctl.caller.tid));
            // Asking the listener takes the kernel a walk over all waiting calls. But the id of a
            // main thread outlives its call if another thread calls `exec`.
            let is_main = devices.get(caller.device).is_some_and(|it| it.owner() == thread);
            let must_end = match thread.is_signalled(ioctl.has_taken_file) {
                Some(true) => true,
                Some(false) if !is_main => false,
                _ => !io.listener().is_waiting(call),
            };
            if must_end {
                io.request(Request::Interrupt { caller });
            }
        }
        self.plan_round(io);
    }

    fn plan_round(&self, io: &mut Io) {
        if let Some(due) = self.rounds.next() {
            io.look_by(due);
        }
    }
}
