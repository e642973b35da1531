//! Telling the user why a program gets no device, once for each cause.

use std::mem::{Discriminant, discriminant};

use rustix::io::Errno;
use softbinder_abi::kernel::ioctl::{
    BINDER_SET_CONTEXT_MGR, BINDER_SET_CONTEXT_MGR_EXT, BINDER_SET_MAX_THREADS, BINDER_VERSION,
    BINDER_WRITE_READ,
};

use super::advice::PROTOCOL_7;
use crate::seccomp::{Notification, Syscall};
use crate::tracee::{Hidden, Tracee};

/// A program's first ioctl is one of these. Other drivers have Binder's type byte too.
const FIRST_IOCTLS: [u32; 5] = [
    BINDER_VERSION,
    BINDER_WRITE_READ,
    BINDER_SET_MAX_THREADS,
    BINDER_SET_CONTEXT_MGR,
    BINDER_SET_CONTEXT_MGR_EXT,
];

/// `BINDER_WRITE_READ` with 32-bit fields.
const WRITE_READ_OF_PROTOCOL_7: u32 = libc::_IOWR::<[u32; 6]>(b'b' as u32, 1) as u32;

#[derive(Default)]
pub(super) struct Warnings {
    causes: Vec<Discriminant<Hidden>>,
    refusals: Vec<Errno>,
    has_seen_protocol_7: bool,
}

impl Warnings {
    /// `call` goes to the kernel unseen. That is worth a word only if it may be meant for Binder.
    pub(super) fn cannot_serve(&mut self, call: &Notification, cause: Hidden) {
        let [_, request, protection, flags, ..] = call.args;
        let may_be_for_binder = match call.syscall {
            _ if matches!(cause, Hidden::Failed(_)) => true,
            Syscall::Ioctl => FIRST_IOCTLS.contains(&(request as u32)),
            // That is how Binder's libraries map a receive area.
            Syscall::Mmap => {
                protection as i32 == libc::PROT_READ && flags as i32 & libc::MAP_NORESERVE != 0
            }
            other => other.takes_path(),
        };
        if may_be_for_binder && is_new(&mut self.causes, discriminant(&cause)) {
            tracing::warn!("{} cannot use a Binder device: {cause}", call.thread.describe());
        }
    }

    /// The driver will refuse an ioctl of protocol 7 as it does any unknown one.
    pub(super) fn check_protocol(&mut self, ioctl: &Notification) {
        if ioctl.args[1] as u32 == WRITE_READ_OF_PROTOCOL_7
            && !std::mem::replace(&mut self.has_seen_protocol_7, true)
        {
            tracing::warn!(
                "{} cannot use a Binder device: it is built for protocol 7; {PROTOCOL_7}",
                ioctl.thread.describe()
            );
        }
    }

    /// The daemon's own log may be far away, so the likely cause is given here too.
    pub(super) fn daemon_refused(&mut self, thread: Tracee, errno: Errno) {
        let cause = match errno {
            Errno::ACCESS => {
                "the daemon cannot confirm who it is. Either the daemon is in a pid namespace that \
                 does not see it, or the program has another uid than a `softbinder run` that is \
                 not root; start the daemon outside that namespace or share it (Docker's `--pid`), \
                 or unset SOFTBINDER_SOCKET for a private daemon"
            }
            Errno::MFILE | Errno::NFILE => "the daemon is out of descriptors; raise `ulimit -n`",
            _ => "the daemon is at one of its limits; its log says which",
        };
        if is_new(&mut self.refusals, errno) {
            tracing::warn!("{} cannot use a Binder device: {cause}", thread.describe());
        }
    }
}

fn is_new<T: PartialEq>(seen: &mut Vec<T>, item: T) -> bool {
    let is_new = !seen.contains(&item);
    seen.extend(is_new.then_some(item));
    is_new
}
