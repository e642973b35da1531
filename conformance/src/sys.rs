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
pub fn take_turns() -> io::Result<()> {
    let mut one = CpuSet::new();
    one.set(sched_getcpu());
    sched_setaffinity(None, &one)?;
    let priority = libc::sched_param { sched_priority: 1 };
    // SAFETY: the call only reads `priority`.
    match unsafe { libc::sched_setscheduler(0, libc::SCHED_FIFO, &priority) } {
        0 => Ok(()),
        _ => Err(io::Error::last_os_error()),
    }
}

/// The bytes that this process has allocated and not freed.
pub fn heap_in_use() -> usize {
    // SAFETY: the call takes no arguments, and locks what it reads.
    let heap = unsafe { libc::mallinfo2() };
    heap.uordblks + heap.hblkhd
}
