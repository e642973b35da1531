//! The system calls by which a child shares the fate of this process, and the reverse.
#![allow(unsafe_code)]

use std::os::fd::BorrowedFd;
use std::os::unix::process::CommandExt;
use std::process::Command;

use rustix::io::{Errno, FdFlags, fcntl_setfd};
use rustix::process::{
    Pid, Signal, WaitId, WaitIdOptions, getpid, getppid, set_parent_process_death_signal, waitid,
};

use crate::descendants::numbers_in;

/// Makes `SIGKILL`, which cannot be passed on, reach `command` too. The thread that spawns it must
/// outlast it. With a hook, `std` also starts it by `execvp`, which runs a script without `#!`.
pub fn tie_to_this_process(command: &mut Command) {
    let parent = getpid();
    let tie = move || {
        set_parent_process_death_signal(Some(Signal::KILL))?;
        // The parent may have died just before that.
        if getppid() == Some(parent) { Ok(()) } else { Err(Errno::SRCH.into()) }
    };
    // SAFETY: `tie` makes two system calls, and neither allocates nor takes a lock.
    unsafe { command.pre_exec(tie) };
}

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
