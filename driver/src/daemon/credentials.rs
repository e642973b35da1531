//! Who a client is, as the OS attests it or the daemon's owner has chosen.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::ffi::CString;
use std::fs;
use std::os::fd::{AsRawFd, BorrowedFd};
use std::sync::{Mutex, MutexGuard, PoisonError};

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

/// The processes that go by another uid than their own, as those of an Android app do.
#[derive(Default)]
pub(super) struct AssumedUids(Mutex<HashMap<i32, u32>>);

/// One entry of [`AssumedUids`], until it is dropped.
pub(super) struct UidLoan<'a> {
    lender: &'a AssumedUids,
    pid: i32,
}

impl AssumedUids {
    pub(super) fn lend(&self, pid: i32, uid: u32) -> Result<UidLoan<'_>, String> {
        match self.entries().entry(pid) {
            _ if pid == 0 => Err("it cannot see into this process's pid namespace".to_owned()),
            Entry::Occupied(entry) => Err(format!("pid {pid} has the uid {} already", entry.get())),
            Entry::Vacant(entry) => {
                entry.insert(uid);
                Ok(UidLoan { lender: self, pid })
            }
        }
    }

    /// `peer` as others are to see it.
    pub(super) fn apply(&self, peer: Peer) -> Peer {
        Peer { uid: self.entries().get(&peer.pid).copied().unwrap_or(peer.uid), ..peer }
    }

    fn entries(&self) -> MutexGuard<'_, HashMap<i32, u32>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Drop for UidLoan<'_> {
    fn drop(&mut self) {
        self.lender.entries().remove(&self.pid);
    }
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
