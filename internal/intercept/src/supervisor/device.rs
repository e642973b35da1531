//! What stands in for one open of a Binder device.
//!
//! The program holds the read end of a pipe. The pipe has a byte while the device is readable, so
//! `poll` and `epoll` work, and it reports the last `close`. A pipe cannot be mapped, so for `mmap`
//! the descriptor is swapped for the receive area's memfd, and swapped back at its next use.
//!
//! As on the kernel, a device lives while any process has a descriptor of it or its owner has it
//! mapped.

use std::os::fd::{AsFd, AsRawFd, OwnedFd};
use std::sync::Arc;

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::fs::{Mode, OFlags, fcntl_setfl, fstat};
use rustix::io::{Errno, Result};
use rustix::pipe::{PipeFlags, fcntl_setpipe_size, pipe_with};
use softbinder_driver::client_file::ClientFile;
use softbinder_driver::relay::{DeviceId, Request};
use softbinder_wire::shared_memory::AREA_NAME;

use super::io::Io;
use super::passing::VacantNumbers;
use crate::backoff::Backoff;
use crate::seccomp::Notification;
use crate::tracee::{Identity, Tracee, maps};

pub(super) struct Device {
    id: DeviceId,
    /// The process that opened it, which alone may map it.
    owner: Tracee,
    /// The pipe's write end.
    pipe: OwnedFd,
    pipe_inode: u64,
    is_readable: bool,
    area: Arc<ClientFile>,
    area_inode: u64,
    mapping: Mapping,
    descriptors: Descriptors,
    vacant: VacantNumbers,
}

#[derive(Clone, Copy, PartialEq)]
enum Mapping {
    Absent,
    /// The kernel was told to carry out an `mmap`; it does not say at which address.
    Requested {
        by: Tracee,
        size: u64,
    },
    Present,
}

/// What the programs hold. Only the pipe reports its end, so the other states need a look.
enum Descriptors {
    Pipe,
    Swapped {
        /// The descriptor that holds the area.
        fd: u32,
        /// What it held. An epoll registration lasts only as long as this stays open.
        reader: OwnedFd,
        was_nonblocking: bool,
        next_look: Backoff,
    },
    /// The driver has heard of the last `close`, and the mapping keeps the device alive.
    Closed {
        next_look: Backoff,
    },
}

impl Device {
    /// A device, and the descriptor that the program gets.
    pub(super) fn new(
        io: &Io,
        id: DeviceId,
        owner: Tracee,
        area: Arc<ClientFile>,
        is_nonblocking: bool,
    ) -> Result<(Self, OwnedFd)> {
        let (reader, pipe) = pipe_with(PipeFlags::CLOEXEC | PipeFlags::NONBLOCK)?;
        // A user's pipes share a quota of pages.
        let _ = fcntl_setpipe_size(&pipe, 1);
        set_nonblocking(&reader, is_nonblocking)?;
        io.watch_pipe(id, &pipe)?;
        let device = Self {
            id,
            owner,
            pipe_inode: fstat(&pipe)?.st_ino,
            pipe,
            is_readable: false,
            area_inode: fstat(&area)?.st_ino,
            area,
            mapping: Mapping::Absent,
            descriptors: Descriptors::Pipe,
            vacant: VacantNumbers::default(),
        };
        Ok((device, reader))
    }

    pub(super) fn id(&self) -> DeviceId {
        self.id
    }

    pub(super) fn owner(&self) -> Tracee {
        self.owner
    }

    pub(super) fn is_mapped(&self) -> bool {
        self.mapping != Mapping::Absent
    }

    pub(super) fn identities(&self) -> [Identity; 2] {
        [Identity::Pipe { inode: self.pipe_inode }, Identity::Area { inode: self.area_inode }]
    }

    pub(super) fn vacant_numbers(&mut self) -> &mut VacantNumbers {
        &mut self.vacant
    }

    pub(super) fn next_look(&mut self) -> Option<&mut Backoff> {
        match &mut self.descriptors {
            Descriptors::Pipe => None,
            Descriptors::Swapped { next_look, .. } | Descriptors::Closed { next_look } => {
                Some(next_look)
            }
        }
    }

    /// Checks an `mmap` as the driver would, and readies its descriptor for the kernel to map.
    pub(super) fn prepare_mmap(
        &mut self,
        io: &mut Io,
        call: &mut Notification,
        is_nonblocking: bool,
    ) -> Result<()> {
        let ([_, size, protection, _, fd, _], thread) = (call.args, call.thread);
        if thread.process() != Some(self.owner) || size == 0 {
            return Err(Errno::INVAL);
        } else if protection & libc::PROT_WRITE as u64 != 0 {
            return Err(Errno::PERM);
        } else if self.mapping != Mapping::Absent {
            return Err(Errno::BUSY);
        }
        let (fd, next_look) = (fd as u32, Backoff::new());
        let reader = thread.take_file(thread.pidfd().as_ref(), fd).ok_or(Errno::NOMEM)?;
        set_nonblocking(&self.area, is_nonblocking)?;
        io.listener().replace_file(call, fd, &self.area)?;
        let page = rustix::param::page_size() as u64;
        let size = size.checked_next_multiple_of(page).unwrap_or(size);
        self.mapping = Mapping::Requested { by: thread, size };
        self.descriptors =
            Descriptors::Swapped { fd, reader, was_nonblocking: is_nonblocking, next_look };
        io.look_by(next_look.due);
        Ok(())
    }

    /// Tells the driver where a requested mapping went. Returns whether that `mmap` is over, which
    /// it also is if `caller` made it.
    pub(super) fn locate_mapping(&mut self, io: &mut Io, caller: Option<Tracee>) -> bool {
        let Mapping::Requested { by, size } = self.mapping else { return true };
        if let Some(address) = self.area_address(caller.unwrap_or_else(|| self.owner.live_thread()))
        {
            self.mapping = Mapping::Present;
            io.request(Request::Map { device: self.id, address, size });
        } else if caller == Some(by) {
            self.mapping = Mapping::Absent;
        }
        !matches!(self.mapping, Mapping::Requested { .. })
    }

    /// Gives `fd`, which holds the area, the pipe again.
    pub(super) fn swap_back(
        &mut self,
        io: &mut Io,
        call: &mut Notification,
        fd: u32,
        is_nonblocking: bool,
    ) -> Option<()> {
        let (reader, was_nonblocking) = match &self.descriptors {
            Descriptors::Swapped { reader, was_nonblocking, .. } => {
                (reader.try_clone().ok()?, *was_nonblocking)
            }
            _ => (self.new_reader().ok()?, true),
        };
        // Only a change is carried over, since the mode may also have been set through a duplicate.
        if is_nonblocking != was_nonblocking {
            set_nonblocking(&reader, is_nonblocking).ok()?;
        }
        io.listener().replace_file(call, fd, reader).ok()?;
        self.review(io);
        Some(())
    }

    /// Finds out whether the device is still in use, and tells the driver of what has changed.
    pub(super) fn review(&mut self, io: &mut Io) -> bool {
        self.locate_mapping(io, None);
        if let Descriptors::Swapped { fd, .. } = self.descriptors {
            let area = Identity::Area { inode: self.area_inode };
            if self.owner.live_thread().identify(fd) == Ok(area) {
                return true;
            }
            self.descriptors = Descriptors::Pipe;
        }
        if self.has_readers() {
            self.descriptors = Descriptors::Pipe;
            return true;
        }
        if let Descriptors::Pipe = self.descriptors {
            let next_look = Backoff::new();
            self.descriptors = Descriptors::Closed { next_look };
            io.request(Request::Flush { device: self.id });
            io.look_by(next_look.due);
        }
        let is_mapped = self.area_address(self.owner.live_thread()).is_some();
        if !is_mapped {
            io.request(Request::Release { device: self.id });
        }
        is_mapped
    }

    /// Each `true` is a fresh edge. The read end is opened just for the moment, as keeping one
    /// would hide the program's last `close`.
    pub(super) fn set_readable(&mut self, is_readable: bool) {
        if std::mem::replace(&mut self.is_readable, is_readable)
            && let Ok(reader) = self.new_reader()
        {
            let _ = rustix::io::read(reader, &mut [0; 8]);
        }
        if is_readable {
            let _ = rustix::io::write(&self.pipe, &[1]);
        }
    }

    fn area_address(&self, thread: Tracee) -> Option<u64> {
        maps::address_of(thread, AREA_NAME, self.area_inode)
    }

    /// Another read end of the pipe, which does not block.
    fn new_reader(&self) -> Result<OwnedFd> {
        let path = format!("/proc/self/fd/{}", self.pipe.as_raw_fd());
        rustix::fs::open(path, OFlags::RDONLY | OFlags::NONBLOCK | OFlags::CLOEXEC, Mode::empty())
    }

    fn has_readers(&self) -> bool {
        let mut pipe = [PollFd::new(&self.pipe, PollFlags::empty())];
        let _ = poll(&mut pipe, Some(&Timespec::default()));
        !pipe[0].revents().contains(PollFlags::ERR)
    }
}

/// A device's mode is that of the file which the program holds, so `fcntl` needs no interception.
fn set_nonblocking(file: impl AsFd, is_nonblocking: bool) -> Result<()> {
    fcntl_setfl(file, if is_nonblocking { OFlags::NONBLOCK } else { OFlags::empty() })
}
