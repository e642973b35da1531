//! Why a supervisor cannot tell what a thread is doing.

use rustix::io::Errno;
use softbinder_driver::proc_files::field;

use super::Tracee;
use crate::requirements::proc_is_ours;

/// Each message gives the cause and the remedy.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum Hidden {
    #[error(
        "/proc is missing or belongs to another pid namespace than `softbinder run`; mount a \
         fresh one, as `unshare --mount-proc` does"
    )]
    ForeignProc,
    #[error(
        "it runs as uid {0}, and `softbinder run` lacks CAP_SYS_PTRACE to look into it; in \
         Docker, add `--cap-add SYS_PTRACE`, or else change the uid before `softbinder run`"
    )]
    OtherUser(u32),
    #[error(
        "`softbinder run` may not look into it, which means that it is not dumpable: it has \
         called prctl(PR_SET_DUMPABLE, 0) or changed its ids, or its file is unreadable or \
         privileged; avoid that, or run as root with CAP_SYS_PTRACE"
    )]
    NotDumpable,
    #[error("`softbinder run` cannot look into it: {0}; check `ulimit -n` and the free memory")]
    Failed(Errno),
}

impl Hidden {
    /// The reason why a look into `tracee` has failed with `errno`.
    pub(crate) fn of(tracee: Tracee, errno: Errno) -> Self {
        let euid = || field(&tracee.path("status"), "Uid", 1);
        match errno {
            _ if !proc_is_ours() => Self::ForeignProc,
            Errno::ACCESS | Errno::PERM => match euid() {
                Some(uid) if uid != rustix::process::geteuid().as_raw() => Self::OtherUser(uid),
                _ => Self::NotDumpable,
            },
            _ => Self::Failed(errno),
        }
    }

    /// In a foreign `/proc`, a tracee's id names some other thread.
    pub(crate) fn check_proc() -> Result<(), Self> {
        if proc_is_ours() { Ok(()) } else { Err(Self::ForeignProc) }
    }
}
