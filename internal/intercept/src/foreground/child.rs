//! The system calls for signalling a child, ending as it did, and keeping descriptors from it.
#![allow(unsafe_code)]

use std::os::fd::BorrowedFd;

use rustix::io::{FdFlags, fcntl_setfd};
use rustix::process::{Pid, WaitId, WaitIdOptions, waitid};

use crate::descendants::numbers_in;

/// Keeps the descriptors that this process has inherited from the children that it starts from now
/// on. They may hold a lock, or a pipe whose end somebody awaits.
pub fn withhold_inherited_descriptors() {
    for fd in numbers_in("/proc/self/fd").filter(|&fd| fd > 2) {
        // SAFETY: at worst the number is closed or another file's, and all of ours have the flag.
        _ = fcntl_setfd(unsafe { BorrowedFd::borrow_raw(fd) }, FdFlags::CLOEXEC);
    }
}

/// It fails only for a child that has taken another user's id.
pub(super) fn send(child: Pid, signal: i32) {
    // SAFETY: it takes two numbers. rustix has no name for a real-time signal.
    unsafe { libc::kill(child.as_raw_nonzero().get(), signal) };
}

/// Returns only if `signal` ends no process, or this is the first of a pid namespace.
pub(super) fn die_of(signal: i32) {
    // SAFETY: no handler of ours is needed any more, and both calls take only numbers.
    unsafe {
        libc::signal(signal, libc::SIG_DFL);
        libc::raise(signal);
    }
}

/// What has stopped `child`, if it is stopped now.
pub(super) fn stop_signal(child: Pid) -> Option<i32> {
    let peek = WaitIdOptions::STOPPED | WaitIdOptions::NOHANG | WaitIdOptions::NOWAIT;
    waitid(WaitId::Pid(child), peek).ok()??.stopping_signal()
}
