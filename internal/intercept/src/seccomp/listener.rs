//! The supervisor's end of a filter.
#![allow(unsafe_code)]

use std::os::fd::{AsFd, AsRawFd, BorrowedFd, FromRawFd, OwnedFd};
use std::time::Instant;
use std::{io, ptr};

use libc::{seccomp_notif, seccomp_notif_addfd, seccomp_notif_resp, sock_filter};
use rustix::fs::OFlags;
use rustix::io::{Errno, Result, retry_on_intr};
use softbinder_driver::relay::CallId;

use super::arch::{Syscall, Width};
use super::filter::{self, Scope};
use super::{POLLS_PASS, WHICH_DAEMON};
use crate::os_result;
use crate::tracee::Tracee;

const SET_FLAGS: libc::Ioctl = libc::_IOW::<u64>(b'!' as u32, 4);
const SYNC_WAKE_UP: usize = 1;

/// A system call that waits for the supervisor's outcome.
#[derive(Debug)]
pub(crate) struct Notification {
    pub(crate) id: CallId,
    pub(crate) thread: Tracee,
    pub(crate) syscall: Syscall,
    pub(crate) width: Width,
    pub(crate) args: [u64; 6],
    pub(crate) received: Instant,
    /// Whether the thread was given a file during this call, which changes how it waits.
    pub(crate) has_taken_file: bool,
}

impl Notification {
    /// Whether it is `ioctl(-1, request)`, by which softbinder's own code addresses the supervisor.
    pub(crate) fn is_own_ioctl(&self, request: u32) -> bool {
        self.syscall == Syscall::Ioctl
            && self.args[0] as i32 == -1
            && self.args[1] as u32 == request
    }
}

/// How an intercepted call ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Outcome {
    /// The kernel carries it out.
    Proceed,
    Return(i64),
    Fail(Errno),
}

/// Where a file goes in the calling process.
#[derive(Clone, Copy)]
pub(crate) struct Destination {
    /// The descriptor that it replaces; by default it gets the lowest free one.
    pub(crate) replacing: Option<u32>,
    pub(crate) close_on_exec: bool,
}

#[derive(Debug)]
pub(crate) struct Listener(OwnedFd);

impl From<OwnedFd> for Listener {
    fn from(listener: OwnedFd) -> Self {
        Self(listener)
    }
}

impl From<Listener> for OwnedFd {
    fn from(listener: Listener) -> Self {
        listener.0
    }
}

impl AsFd for Listener {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}

impl Listener {
    /// Puts the calling thread, and all that it starts, under a filter.
    pub(crate) fn install(scope: Scope) -> Result<Self> {
        let install = || Self::install_program(&mut filter::program(scope));
        // Only a thread without privileges must give up gaining any, which stops `sudo` from working.
        install().or_else(|errno| match errno {
            Errno::ACCESS => rustix::thread::set_no_new_privs(true).and_then(|()| install()),
            _ => Err(errno),
        })
    }

    pub(crate) fn try_clone(&self) -> io::Result<Self> {
        self.0.try_clone().map(Self)
    }

    /// Once a call is received, only a fatal signal ends its wait. Otherwise a thread could leave
    /// an ioctl whose commands were already carried out, and repeat them.
    fn install_program(program: &mut [sock_filter]) -> Result<Self> {
        let program = libc::sock_fprog { len: program.len() as u16, filter: program.as_mut_ptr() };
        let flags = libc::SECCOMP_FILTER_FLAG_NEW_LISTENER
            | libc::SECCOMP_FILTER_FLAG_WAIT_KILLABLE_RECV
            | libc::SECCOMP_FILTER_FLAG_SPEC_ALLOW;
        // SAFETY: the kernel only reads the program, which outlives the call.
        let fd = os_result(unsafe {
            libc::syscall(libc::SYS_seccomp, libc::SECCOMP_SET_MODE_FILTER, flags, &program)
        })?;
        // SAFETY: the descriptor is new, so nothing else owns it.
        let listener = Self(unsafe { OwnedFd::from_raw_fd(fd as i32) });
        // Hand the CPU straight over instead of waking another. Linux before 6.6 refuses.
        // SAFETY: this request takes its flags by value.
        let _ =
            unsafe { listener.request(SET_FLAGS, ptr::without_provenance_mut::<u8>(SYNC_WAKE_UP)) };
        Ok(listener)
    }

    /// The next call, once the listener is readable; `None` if a signal has withdrawn it.
    pub(crate) fn receive(&self) -> Option<Notification> {
        // SAFETY: the struct is plain integers.
        let mut raw: seccomp_notif = unsafe { std::mem::zeroed() };
        // SAFETY: this request fills a `seccomp_notif`.
        unsafe { self.request(libc::SECCOMP_IOCTL_NOTIF_RECV, &mut raw) }.ok()?;
        let libc::seccomp_data { nr, arch, mut args, .. } = raw.data;
        let width = if arch == Width::Bits64.audit_arch() { Width::Bits64 } else { Width::Bits32 };
        if width == Width::Bits32 {
            // Seccomp shows whole registers, of which the kernel uses the low halves.
            args = args.map(|argument| u64::from(argument as u32));
        }
        let (_, syscall) = width
            .syscalls()
            .find(|&(number, _)| number == nr as u32)
            .expect("the filter stops no other call");
        Some(Notification {
            id: CallId(raw.id),
            thread: Tracee::new(raw.pid as i32),
            syscall,
            width,
            args,
            received: Instant::now(),
            has_taken_file: false,
        })
    }

    /// Ends a call. One whose thread has died needs no answer.
    pub(crate) fn answer(&self, call: CallId, outcome: Outcome) {
        let mut raw = seccomp_notif_resp { id: call.0, val: 0, error: 0, flags: 0 };
        match outcome {
            Outcome::Proceed => raw.flags = libc::SECCOMP_USER_NOTIF_FLAG_CONTINUE as u32,
            Outcome::Return(value) => raw.val = value,
            Outcome::Fail(errno) => raw.error = -errno.raw_os_error(),
        }
        // SAFETY: this request reads a `seccomp_notif_resp`.
        let _ = retry_on_intr(|| unsafe { self.request(libc::SECCOMP_IOCTL_NOTIF_SEND, &mut raw) });
    }

    /// Whether the call's thread still waits, so that its memory is still the same.
    pub(crate) fn is_waiting(&self, call: CallId) -> bool {
        let mut id = call.0;
        // SAFETY: this request reads a `u64`.
        retry_on_intr(|| unsafe { self.request(libc::SECCOMP_IOCTL_NOTIF_ID_VALID, &mut id) })
            .is_ok()
    }

    /// Opens `file` in the process of a waiting call, and returns its number there.
    pub(crate) fn add_file(&self, call: CallId, file: impl AsFd, to: Destination) -> Result<u32> {
        let mut raw = seccomp_notif_addfd {
            id: call.0,
            flags: to.replacing.map_or(0, |_| libc::SECCOMP_ADDFD_FLAG_SETFD as u32),
            srcfd: file.as_fd().as_raw_fd() as u32,
            newfd: to.replacing.unwrap_or(0),
            newfd_flags: if to.close_on_exec { libc::O_CLOEXEC as u32 } else { 0 },
        };
        // SAFETY: this request reads a `seccomp_notif_addfd`.
        retry_on_intr(|| unsafe { self.request(libc::SECCOMP_IOCTL_NOTIF_ADDFD, &mut raw) })
            .map(|fd| fd as u32)
    }

    /// Puts `file` in place of the descriptor `fd` of the thread that waits in `call`.
    pub(crate) fn replace_file(
        &self,
        call: &mut Notification,
        fd: u32,
        file: impl AsFd,
    ) -> Result<()> {
        let flags = call.thread.descriptor(fd).and_then(|descriptor| descriptor.info());
        let close_on_exec = flags.map_or(true, |info| info.flags.contains(OFlags::CLOEXEC));
        call.has_taken_file = true;
        self.add_file(call.id, file, Destination { replacing: Some(fd), close_on_exec }).map(drop)
    }

    /// # Safety
    ///
    /// `argument` must be what `request` takes.
    unsafe fn request<T>(&self, request: libc::Ioctl, argument: *mut T) -> Result<usize> {
        // SAFETY: the caller's promise.
        os_result(unsafe { libc::ioctl(self.0.as_raw_fd(), request, argument) }.into())
    }
}

/// The number of the daemon behind this process's devices, if it runs under `softbinder run`.
pub(crate) fn ask_for_daemon() -> Option<u32> {
    ask_supervisor(WHICH_DAEMON)
}

/// Whether this process runs under a `softbinder run` that stops no polls.
pub(crate) fn ask_whether_polls_pass() -> bool {
    ask_supervisor(POLLS_PASS).is_some()
}

fn ask_supervisor(question: u32) -> Option<u32> {
    // SAFETY: no file has this descriptor, so the kernel does nothing.
    let ask = || os_result(unsafe { libc::ioctl(-1, question as _, 0) }.into());
    retry_on_intr(ask).ok().map(|answer| answer as u32)
}

impl From<Result<u32>> for Outcome {
    fn from(result: Result<u32>) -> Self {
        result.map_or_else(Self::Fail, |value| Self::Return(value.into()))
    }
}
