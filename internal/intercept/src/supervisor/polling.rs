//! `poll`, `select` and `epoll` on a device, under [`Intercept::All`](crate::Intercept).
//!
//! Binder's readiness is per thread, and a pipe's is not. So the supervisor answers a poll of
//! devices alone by itself where it can. Otherwise the kernel waits on the pipe, which is readable
//! while any thread that waits on it has work.

use rustc_hash::FxHashMap;
use softbinder_driver::relay::{CallId, DeviceId, Request, Watch};
use zerocopy::{FromBytes, FromZeros, Immutable, IntoBytes};

use super::io::Io;
use crate::seccomp::{Listener, Notification, Outcome, Syscall};
use crate::tracee::Tracee;

/// A poll of more descriptors than this does not see the devices among them.
const MAX_ENTRIES: u32 = 1 << 16;

/// `struct pollfd`.
#[derive(Clone, Copy, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
struct Entry {
    fd: i32,
    events: i16,
    revents: i16,
}

/// The arguments of a call that waits for descriptors.
pub(super) struct Poll {
    entries: Vec<Entry>,
    /// Where they are in the program, if that has them in this form.
    address: u64,
    /// How long the thread watches the devices, if it waits for nothing else.
    watch: Watch,
}

impl Poll {
    /// `None` if the arguments are bad, which is the kernel's to say.
    pub(super) fn read(call: &Notification) -> Option<Self> {
        if call.syscall == Syscall::Select {
            Self::read_select(call)
        } else {
            Self::read_poll(call)
        }
    }

    /// As on the kernel, it is the work of the thread that adds a device which wakes an epoll.
    pub(super) fn by_epoll() -> Self {
        Self { entries: Vec::new(), address: 0, watch: Watch::Always }
    }

    /// The descriptors that are to become readable.
    pub(super) fn descriptors(&self) -> impl Iterator<Item = u32> {
        let reading = self.entries.iter().filter(|entry| entry.events & libc::POLLIN != 0);
        reading.filter_map(|entry| u32::try_from(entry.fd).ok())
    }

    fn read_poll(call: &Notification) -> Option<Self> {
        let [address, count, timeout, ..] = call.args;
        let count = Some(count as u32).filter(|&count| count <= MAX_ENTRIES)?;
        let mut entries = vec![Entry::new_zeroed(); count as usize];
        let len = call.thread.read(address, entries.as_mut_bytes());
        let returns_at_once = match call.syscall {
            Syscall::Poll => timeout as i32 == 0,
            Syscall::PpollTime32 => timeout != 0 && call.thread.read_value::<u64>(timeout)? == 0,
            _ => timeout != 0 && call.thread.read_value::<[u64; 2]>(timeout)? == [0, 0],
        };
        let watch = if returns_at_once { Watch::Never } else { Watch::IfIdle };
        (len == entries.as_bytes().len()).then_some(Self { entries, address, watch })
    }

    fn read_select(call: &Notification) -> Option<Self> {
        let count = Some(call.args[0] as u32).filter(|&count| count <= MAX_ENTRIES)?;
        let mut bits = vec![0u8; count.div_ceil(8) as usize];
        call.thread.read(call.args[1], &mut bits);
        let wanted = (0..count as i32).filter(|fd| bits[*fd as usize / 8] & 1 << (fd % 8) != 0);
        let entries = wanted.map(|fd| Entry { fd, events: libc::POLLIN, revents: 0 }).collect();
        Some(Self { entries, address: 0, watch: Watch::UntilNextCall })
    }
}

/// The polls that wait for the driver to say which devices are readable.
#[derive(Default)]
pub(super) struct Polls(FxHashMap<CallId, (Tracee, Poll)>);

impl Polls {
    /// `devices` are those among the descriptors of `poll`.
    pub(super) fn start(
        &mut self,
        io: &mut Io,
        call: &Notification,
        mut poll: Poll,
        devices: Vec<DeviceId>,
    ) {
        if devices.len() < poll.entries.len() {
            poll.watch = Watch::UntilNextCall;
        }
        io.request(Request::Poll {
            call: call.id,
            tid: call.thread.id(),
            devices,
            watch: poll.watch,
        });
        self.0.insert(call.id, (call.thread, poll));
    }

    pub(super) fn finish(&mut self, listener: &Listener, call: CallId, readable: &[bool]) {
        let Some((thread, mut poll)) = self.0.remove(&call) else { return };
        let ready = readable.iter().filter(|&&readable| readable).count() as u32;
        if !(poll.watch == Watch::Never || (poll.watch == Watch::IfIdle && ready > 0)) {
            return listener.answer(call, Outcome::Proceed);
        }
        for (entry, &readable) in poll.entries.iter_mut().zip(readable) {
            entry.revents = if readable { libc::POLLIN } else { 0 };
        }
        let written = thread.write(&[(poll.address, poll.entries.as_bytes())]);
        listener.answer(call, written.map(|()| ready).into());
    }

    /// Returns whether `call` was a poll.
    pub(super) fn cancel(&mut self, call: CallId) -> bool {
        self.0.remove(&call).is_some()
    }

    pub(super) fn cancel_all(&mut self) -> impl Iterator<Item = CallId> {
        self.0.drain().map(|(call, _)| call)
    }
}
