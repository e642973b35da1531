//! Hears each intercepted call, and either answers it or turns it into a request to the driver.
//!
//! A supervisor does not know where its driver is. Whoever runs it watches its descriptors, carries
//! its requests to the driver, and brings the responses back.

mod advice;
mod capture;
mod device;
mod devices;
mod io;
mod ioctls;
mod opening;
mod passing;
mod paths;
mod polling;
mod read_ahead;
mod redelivery;
mod remote;
mod signals;
mod threads;
mod warnings;

use std::mem::MaybeUninit;
use std::os::fd::{AsFd, BorrowedFd};
use std::time::Instant;

use rustix::io::Errno;
use softbinder_client::DISCONNECTED;
use softbinder_driver::relay::{LocalSupervisor, Request, Response, WithFiles};

use crate::Intercept;
use crate::seccomp::{Listener, Notification, Outcome, POLLS_PASS, Syscall, WHICH_DAEMON};
use crate::tracee::Hidden;
pub(crate) use advice::Advice;
use device::Device;
use devices::{Lookup, OpenDevices};
use io::{Event, Io};
use ioctls::{Ioctls, Returned};
use opening::{Opening, Opens};
use paths::PathCall;
use polling::{Poll, Polls};
pub(crate) use remote::RemoteSupervisor;
use threads::Threads;
use warnings::Warnings;

/// What becomes of a call for now.
enum Handling {
    Answer(Outcome),
    /// A device has to be opened first.
    Open(Opening),
    /// The part that has taken the call sees to its answer.
    Taken,
}

const PROCEED: Handling = Handling::Answer(Outcome::Proceed);

/// Each part keeps its own state, and this carries calls and responses from one to the next.
pub(crate) struct Supervisor {
    io: Io,
    devices: OpenDevices,
    threads: Threads,
    opens: Opens,
    ioctls: Ioctls,
    polls: Polls,
    warnings: Warnings,
    advice: Advice,
    intercept: Intercept,
    /// What [`WHICH_DAEMON`] gives.
    daemon_id: u32,
}

impl Supervisor {
    pub(crate) fn new(
        listener: Listener,
        daemon_id: u32,
        intercept: Intercept,
        advice: Advice,
    ) -> std::io::Result<Self> {
        Ok(Self {
            io: Io::new(listener)?,
            devices: OpenDevices::default(),
            threads: Threads::default(),
            opens: Opens::new(intercept),
            ioctls: Ioctls::new(),
            polls: Polls::default(),
            warnings: Warnings::default(),
            advice,
            intercept,
            daemon_id,
        })
    }

    fn dispatch(&mut self, mut call: Notification) {
        let handling = self.handle(&mut call).unwrap_or_else(|hidden| {
            self.warnings.cannot_serve(&call, hidden);
            PROCEED
        });
        match handling {
            Handling::Answer(outcome) => self.io.listener().answer(call.id, outcome),
            Handling::Open(opening) => self.open(call, opening),
            Handling::Taken => {}
        }
    }

    fn handle(&mut self, call: &mut Notification) -> Result<Handling, Hidden> {
        match call.syscall {
            _ if call.is_own_ioctl(WHICH_DAEMON) => {
                Ok(Handling::Answer(Outcome::Return(self.daemon_id.into())))
            }
            _ if call.is_own_ioctl(POLLS_PASS) && self.intercept == Intercept::Binder => {
                Ok(Handling::Answer(Outcome::Return(0)))
            }
            Syscall::Ioctl => self.use_device(call, call.args[0]),
            Syscall::Mmap => self.use_device(call, call.args[4]),
            Syscall::EpollCtl => self.use_device(call, call.args[2]),
            Syscall::Poll | Syscall::Ppoll | Syscall::PpollTime32 | Syscall::Select => {
                self.poll(call)
            }
            _ => match PathCall::read(call)? {
                Some(path_call) => path_call.handle(self.io.listener(), call),
                None => Ok(PROCEED),
            },
        }
    }

    /// Handles a call that uses `fd` as a Binder device, if it is one.
    fn use_device(&mut self, call: &mut Notification, fd: u64) -> Result<Handling, Hidden> {
        let Self { io, devices, threads, .. } = self;
        let fd = fd as u32;
        let (device, is_nonblocking) = match devices.look_up(io, threads, call, fd)? {
            Lookup::Other => return Ok(PROCEED),
            Lookup::Node(context) => return Ok(Handling::Open(Opening::Node { context, fd })),
            Lookup::Device { device, is_nonblocking } => (device, is_nonblocking),
        };
        match call.syscall {
            Syscall::Mmap => {
                let outcome = devices.mmap(io, device, call, is_nonblocking);
                if outcome == Outcome::Proceed {
                    self.advice.note_mmap(device, call);
                }
                Ok(Handling::Answer(outcome))
            }
            Syscall::EpollCtl => {
                self.polls.start(io, call, Poll::by_epoll(), vec![device]);
                Ok(Handling::Taken)
            }
            _ => {
                self.warnings.check_protocol(call);
                self.advice.note_ioctl(
                    device,
                    call,
                    devices.get(device).is_some_and(Device::is_mapped),
                );
                self.ioctls.start(io, threads.get(call.thread), call, device, is_nonblocking)
            }
        }
    }

    /// A node that is not yet in use needs no help: it is readable, as a device is to a new thread.
    fn poll(&mut self, call: &mut Notification) -> Result<Handling, Hidden> {
        let Self { io, devices, threads, .. } = self;
        let Some(poll) = (!devices.is_empty()).then(|| Poll::read(call)).flatten() else {
            return Ok(PROCEED);
        };
        let mut polled = Vec::new();
        for fd in poll.descriptors() {
            if let Lookup::Device { device, .. } = devices.look_up(io, threads, call, fd)? {
                polled.push(device);
            }
        }
        if polled.is_empty() {
            return Ok(PROCEED);
        }
        self.polls.start(io, call, poll, polled);
        Ok(Handling::Taken)
    }

    fn open(&mut self, call: Notification, opening: Opening) {
        let Some(process) = call.thread.process() else {
            return self.io.listener().answer(call.id, Outcome::Proceed);
        };
        // The program may have just unmapped a device whose place the new one is to take.
        self.devices.review_all(&mut self.io);
        self.opens.start(&mut self.io, call, process, opening);
    }

    /// Checks on what the kernel gives no notice of: signals, and devices that are only mapped.
    fn look_around(&mut self) {
        let now = Instant::now();
        self.ioctls.look_for_signals(&mut self.io, &self.devices, now);
        self.devices.review_due(&mut self.io, now);
    }

    /// Fails all that waits for a driver that is gone, and wakes those who poll to find that out.
    fn abandon(&mut self) {
        while self.io.next_request().is_some() {}
        let listener = self.io.listener();
        for call in self.opens.cancel_all().into_iter().chain(self.ioctls.cancel_all()) {
            listener.answer(call, Outcome::Fail(DISCONNECTED));
        }
        self.polls.cancel_all().for_each(|call| listener.answer(call, Outcome::Proceed));
        self.devices.wake_all();
    }
}

impl LocalSupervisor for Supervisor {
    fn step(&mut self) {
        let mut space = [MaybeUninit::uninit(); 64];
        let mut may_have_more = true;
        while may_have_more {
            let room = space.len();
            let events = self.io.events(&mut space);
            may_have_more = events.len() == room;
            for event in events {
                match event {
                    Event::Call => self.io.note_call(),
                    Event::Timer => {
                        self.io.note_timer();
                        self.look_around();
                        self.io.review_traffic();
                    }
                    Event::LastClose(device) => self.devices.review(&mut self.io, device),
                }
            }
        }
    }

    fn calls(&self) -> Option<BorrowedFd<'_>> {
        self.io.calls()
    }

    fn take_call(&mut self) {
        self.io.note_call();
        if let Some(call) = self.io.listener().receive() {
            self.dispatch(call);
        }
    }

    fn next_request(&mut self) -> Option<WithFiles<Request>> {
        self.io.next_request()
    }

    fn accept(&mut self, response: WithFiles<Response>) {
        let Self { io, devices, threads, opens, ioctls, polls, warnings, .. } = self;
        let WithFiles { message, mut files } = response;
        let mut resumed = Vec::new();
        match message {
            Response::Readable { device, readable } => devices.set_readable(device, readable),
            Response::Opened { call } => {
                resumed = opens.finish(io, devices, call, files.pop().ok_or(Errno::MFILE));
            }
            Response::Failed { call, errno } => {
                let errno = Errno::from_raw_os_error(errno);
                if let Some(thread) = opens.thread_of(call) {
                    warnings.daemon_refused(thread, errno);
                    resumed = opens.finish(io, devices, call, Err(errno));
                } else if ioctls.cancel(call) || polls.cancel(call) {
                    io.listener().answer(call, Outcome::Fail(errno));
                }
            }
            Response::Polled { call, readable } => polls.finish(io.listener(), call, &readable),
            Response::Install { call } => ioctls.install_files(io, devices, call, &files),
            Response::Returned { call, errno, written, to_close } => {
                let returned = Returned { errno, written, to_close };
                ioctls.finish(io, devices, threads, call, returned);
            }
        }
        resumed.into_iter().for_each(|call| self.dispatch(call));
    }
}

impl AsFd for Supervisor {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.io.as_fd()
    }
}

impl Drop for Supervisor {
    fn drop(&mut self) {
        self.abandon();
    }
}
