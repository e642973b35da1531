//! What a supervisor does for the shortcut.

use std::sync::Arc;
use std::time::Instant;

use softbinder_abi::kernel::ioctl::BINDER_WRITE_READ;
use softbinder_driver::client_file::ClientFile;
use softbinder_driver::relay::{CallId, Caller, CapturedIoctl, Request};

use super::devices::Devices;
use super::io::Io;
use super::threads::Threads;
use crate::seccomp::Listener;
use crate::shortcut::{Backend, SharedIoctl};

pub(super) struct ShortcutBackend<'a> {
    io: &'a mut Io,
    devices: &'a mut Devices,
    threads: &'a Threads,
}

impl<'a> ShortcutBackend<'a> {
    pub(super) fn new(io: &'a mut Io, devices: &'a mut Devices, threads: &'a Threads) -> Self {
        Self { io, devices, threads }
    }
}

impl Backend for ShortcutBackend<'_> {
    fn listener(&self) -> &Listener {
        self.io.listener()
    }

    fn submit(&mut self, call: CallId, ioctl: SharedIoctl) -> Option<Caller> {
        let SharedIoctl { process, thread, file_system, inode, arg, memory } = ioctl;
        let device = self.devices.with_pipe(file_system, inode)?;
        // The program only claims to have a descriptor, so it reaches no device but its own.
        (device.owner() == process).then_some(())?;
        let (_, descriptor) = self.threads.recall(thread, |_, known| known == device.id())?;
        device.locate_mapping(self.io, Some(thread));
        let (request, nonblocking) = (BINDER_WRITE_READ, descriptor.is_nonblocking());
        let ioctl = CapturedIoctl { request, arg, nonblocking, memory, ..Default::default() };
        let caller = Caller { device: device.id(), tid: thread.id() };
        self.io.request(Request::Ioctl { call, caller, ioctl });
        Some(caller)
    }

    fn interrupt(&mut self, caller: Caller) {
        self.io.request(Request::Interrupt { caller });
    }

    fn install_files(&mut self, call: CallId, caller: Caller, files: &[Arc<ClientFile>]) {
        self.devices.install_files(self.io, call, caller, files);
    }

    fn close_files(&mut self, call: CallId, caller: Caller, numbers: &[u32]) {
        self.devices.close_files(self.io.listener(), call, caller, numbers);
    }

    fn look_by(&mut self, due: Instant) {
        self.io.look_by(due);
    }
}
