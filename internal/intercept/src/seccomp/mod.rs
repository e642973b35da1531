//! Seccomp user notification: the filter that stops calls, and the listener that hears of them.

mod arch;
mod filter;
mod listener;

pub(crate) use arch::{Syscall, Width};
pub(crate) use filter::Scope;
pub(crate) use listener::{
    Destination, Listener, Notification, Outcome, ask_for_daemon, ask_whether_polls_pass,
};

/// The type byte of every Binder ioctl.
const BINDER_IOCTL: u32 = (b'b' as u32) << 8;

/// `ioctl(-1, WHICH_DAEMON)` gives a number for the daemon behind the caller's devices. It has
/// Binder's type byte, so the filter stops it.
pub(crate) const WHICH_DAEMON: u32 = BINDER_IOCTL | 0xfe;
/// `ioctl(-1, POLLS_PASS)` succeeds under the filter of [`Intercept::Binder`](crate::Intercept).
pub(crate) const POLLS_PASS: u32 = BINDER_IOCTL | 0xfd;
