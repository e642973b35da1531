//! Who a client is, as the OS attests it.

use std::ffi::CString;
use std::fs;
use std::os::fd::{AsRawFd, BorrowedFd};

use crate::model::Credentials;
use crate::proc_files::field;

/// How far below its supervisor a process may be.
const MAX_GENERATIONS: usize = 256;
/// What Linux reports for a process that no security module confines.
const UNCONFINED: &std::ffi::CStr = c"unconfined";

/// The process at the other end of a socket. Its pid is 0 if the daemon's namespace cannot see it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Peer {
    pub(super) pid: i32,
    pub(super) uid: u32,
}

pub(super) fn credentials(Peer { pid, uid: euid }: Peer) -> Credentials {
    let label = fs::read_to_string(format!("/proc/{pid}/attr/current")).ok().and_then(|label| {
        CString::new(label.trim_end_matches(['\0', '\n'])).ok().filter(|label| !label.is_empty())
    });
    Credentials { pid, euid, security_context: Some(label.unwrap_or_else(|| UNCONFINED.into())) }
}

/// The credentials of the process that `pidfd`, or else `pid`, names. A supervisor may speak only
/// for its own descendants, and only if they have its uid or it is root.
pub(super) fn of_descendant(
    supervisor: Peer,
    pid: i32,
    pidfd: Option<BorrowedFd<'_>>,
) -> Option<Credentials> {
    let pid = match pidfd {
        Some(pidfd) => field(&format!("/proc/self/fdinfo/{}", pidfd.as_raw_fd()), "Pid", 0)?,
        None => pid,
    };
    let status = |pid: i32| format!("/proc/{pid}/status");
    let euid = field(&status(pid), "Uid", 1)?;
    let ancestors = std::iter::successors(Some(pid), |&pid| field(&status(pid), "PPid", 0));
    let descends = ancestors.skip(1).take(MAX_GENERATIONS).any(|pid| pid == supervisor.pid);
    let is_process = field(&status(pid), "Tgid", 0) == Some(pid);
    let vouched = supervisor.pid != 0 && (supervisor.uid == euid || supervisor.uid == 0);
    (descends && is_process && vouched).then(|| credentials(Peer { pid, uid: euid }))
}
