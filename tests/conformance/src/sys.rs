//! The few system calls that have no safe wrapper.
#![allow(unsafe_code)]

use std::io;
use std::os::fd::BorrowedFd;

use rustix::thread::{CpuSet, sched_getcpu, sched_setaffinity};

/// Runs `look` on the descriptor `number`, which a driver installed, if it is open.
pub fn with_descriptor<T>(number: u32, look: impl FnOnce(BorrowedFd<'_>) -> T) -> Option<T> {
    let number = i32::try_from(number).ok()?;
    // SAFETY: `F_GETFD` only tells whether the number is open, and only the thread that was given
    // a descriptor closes it.
    let file = unsafe {
        (libc::fcntl(number, libc::F_GETFD) != -1).then(|| BorrowedFd::borrow_raw(number))
    };
    file.map(look)
}

/// Closes a descriptor that a driver installed.
pub fn close_descriptor(number: u32) {
    // SAFETY: no `OwnedFd` holds a descriptor that a driver installed.
    unsafe { libc::close(number as i32) };
}

/// Puts this thread, and all that it starts, on one CPU without preemption. A woken thread then
/// runs only once its waker sleeps, and woken threads run in the order of their waking.
pub fn run_one_at_a_time() -> io::Result<()> {
    let mut one = CpuSet::new();
    one.set(sched_getcpu());
    sched_setaffinity(None, &one)?;
    let priority = libc::sched_param { sched_priority: 1 };
    // SAFETY: the call only reads `priority`.
    result_of(unsafe { libc::sched_setscheduler(0, libc::SCHED_FIFO, &priority) }.into())
}

/// Gives `SIGUSR1` a handler that does nothing, so that the signal only interrupts a system call.
pub fn catch_interruptions() {
    extern "C" fn ignore(_signal: libc::c_int) {}
    // SAFETY: all zeroes are a valid `sigaction` without flags, and the handler touches nothing.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        action.sa_sigaction = ignore as *const () as libc::sighandler_t;
        libc::sigaction(libc::SIGUSR1, &action, std::ptr::null_mut());
    }
}

/// Sends `SIGUSR1` to one thread.
pub fn interrupt(pid: u32, tid: i32) -> io::Result<()> {
    // SAFETY: the call takes only numbers.
    result_of(unsafe { libc::syscall(libc::SYS_tgkill, pid, tid, libc::SIGUSR1) })
}

/// Sets the effective uid of all threads; the system call alone sets that of one.
pub fn set_effective_user(uid: u32) -> io::Result<()> {
    // SAFETY: the call takes only a number.
    result_of(unsafe { libc::seteuid(uid) }.into())
}

fn result_of(returned: libc::c_long) -> io::Result<()> {
    if returned == 0 { Ok(()) } else { Err(io::Error::last_os_error()) }
}

/// The bytes that this process has allocated and not freed.
pub fn heap_in_use() -> usize {
    // SAFETY: the call takes no arguments, and locks what it reads.
    let heap = unsafe { libc::mallinfo2() };
    heap.uordblks + heap.hblkhd
}
