//! What supervision needs of the machine, and what it does better with.

use std::fs;
use std::os::fd::AsRawFd;
use std::sync::LazyLock;

use rustix::io::Errno;
use rustix::process::{PidfdFlags, PidfdGetfdFlags, geteuid, getpid, pidfd_getfd, pidfd_open};
use rustix::thread::{CapabilitySet, capabilities};
use softbinder_driver::proc_files::words;

use crate::seccomp::{self, Listener, Scope};
use crate::tracee::{Hidden, Tracee};

/// The daemon's number that a process is told whose `softbinder run` has ended.
pub(crate) const NO_DAEMON: u32 = 0;

/// Something without which no program can be supervised.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Unmet {
    /// The kernel lacks a feature.
    #[error(
        "this kernel refuses a seccomp filter with SECCOMP_FILTER_FLAG_WAIT_KILLABLE_RECV; \
         serving /dev/binder needs Linux 5.19 or later"
    )]
    KernelTooOld,
    /// The kernel cannot hand system calls to a process at all.
    #[error(
        "this kernel refuses SECCOMP_FILTER_FLAG_NEW_LISTENER, as gVisor (runsc) does, so it cannot \
         serve /dev/binder; use another container runtime, or run programs that link softbinder's \
         own libraries beside `softbinder daemon`"
    )]
    NoNotification,
    /// A sandbox forbids seccomp.
    #[error("the seccomp system call is denied here ({0}); allow it in the container's profile")]
    SeccompDenied(Errno),
    /// The OS refused memory or a descriptor.
    #[error("cannot install a seccomp filter: {0}")]
    Resources(Errno),
    /// Linux allows one supervisor in a line of processes.
    #[error(
        "this process is already under a seccomp supervisor, and Linux allows no second one; \
         start `softbinder run` outside that sandbox. WSL2's mirrored networking is such a \
         supervisor (microsoft/WSL#9548): set `networkingMode=nat` in .wslconfig"
    )]
    OtherSupervisor,
    /// The same, where that supervisor is ours.
    #[error(
        "this process is already under a `softbinder run`, whose devices cannot lead to another \
         daemon; keep its SOFTBINDER_SOCKET, or start this command outside it"
    )]
    InsideRun,
    /// The same, where only its filter is left.
    #[error(
        "this process was left behind by a `softbinder run` that has ended. It keeps that one's \
         seccomp filter, and Linux allows no second supervisor; restart the server or shell that \
         started it (such as tmux, or a build daemon) outside `softbinder run`"
    )]
    AfterRun,
    /// Yama forbids even an ancestor to read a process's memory.
    #[error(
        "kernel.yama.ptrace_scope is {0}, which denies process_vm_readv on a child; set it to 1 \
         or, if it is 2, grant CAP_SYS_PTRACE"
    )]
    MemoryDenied(u8),
}

impl Unmet {
    pub(crate) fn of_seccomp(errno: Errno) -> Self {
        match errno {
            Errno::INVAL if knows_listeners() => Self::KernelTooOld,
            Errno::INVAL => Self::NoNotification,
            Errno::BUSY => match seccomp::ask_for_daemon() {
                Some(NO_DAEMON) => Self::AfterRun,
                Some(_) => Self::InsideRun,
                None => Self::OtherSupervisor,
            },
            Errno::MFILE | Errno::NFILE | Errno::NOMEM => Self::Resources(errno),
            _ => Self::SeccompDenied(errno),
        }
    }
}

/// The kernel checks the flags before it misses the program.
#[allow(unsafe_code)]
fn knows_listeners() -> bool {
    let (mode, flag) = (libc::SECCOMP_SET_MODE_FILTER, libc::SECCOMP_FILTER_FLAG_NEW_LISTENER);
    // SAFETY: without a program, the call changes nothing.
    let refusal = crate::os_result(unsafe { libc::syscall(libc::SYS_seccomp, mode, flag, 0usize) });
    refusal != Err(Errno::INVAL)
}

/// Fails below a `softbinder run` that has ended, where no other can work.
pub fn check_not_left_behind() -> Result<(), Unmet> {
    if seccomp::ask_for_daemon() == Some(NO_DAEMON) { Err(Unmet::AfterRun) } else { Ok(()) }
}

pub(crate) fn check_yama() -> Result<(), Unmet> {
    let scope = fs::read_to_string("/proc/sys/kernel/yama/ptrace_scope").unwrap_or_default();
    match scope.trim().parse() {
        Ok(2) if has_capability(CapabilitySet::SYS_PTRACE) => Ok(()),
        Ok(scope @ 2..) => Err(Unmet::MemoryDenied(scope)),
        _ => Ok(()),
    }
}

pub(crate) fn has_capability(capability: CapabilitySet) -> bool {
    capabilities(None).is_ok_and(|own| own.effective.contains(capability))
}

/// Whether `/proc` counts pids as this process does. It does not after `unshare --pid` alone.
pub fn proc_is_ours() -> bool {
    static IS_OURS: LazyLock<bool> = LazyLock::new(|| match words("/proc/self/status", "NSpid") {
        Some(pids) => pids.split_whitespace().count() == 1,
        // A kernel without pid namespaces has no such line.
        None => fs::exists("/proc/self/status").unwrap_or(false),
    });
    *IS_OURS
}

/// Whether the kernel may lack commit cce436aafc2a, and so may drop the answer to a call that a
/// signal has struck. Stable kernels got the commit later, which their version does not show.
pub(crate) fn may_drop_answers() -> bool {
    let system = rustix::system::uname();
    let release = system.release().to_string_lossy();
    let mut numbers = release.split(|c: char| !c.is_ascii_digit()).map(|part| part.parse().ok());
    (numbers.next().flatten(), numbers.next().flatten()) < (Some(6u32), Some(18))
}

/// One line of a [`survey`].
#[derive(Debug)]
pub struct Finding {
    /// What was looked at.
    pub subject: &'static str,
    /// Whether no program can use a device without it.
    pub is_required: bool,
    /// What is wrong, and what to do.
    pub problem: Option<String>,
}

/// Tries all that a supervisor needs or likes to have.
pub fn survey() -> Vec<Finding> {
    let required = |subject, problem| Finding { subject, is_required: true, problem };
    let optional = |subject, is_missing: bool, problem: &str| Finding {
        subject,
        is_required: false,
        problem: is_missing.then(|| problem.to_owned()),
    };
    let own = Tracee::new(getpid().as_raw_nonzero().get());
    let pidfd = pidfd_open(getpid(), PidfdFlags::empty());
    let fd = pidfd.as_ref().map_or(0, AsRawFd::as_raw_fd);
    let copy = pidfd.as_ref().map(|pidfd| pidfd_getfd(pidfd, fd, PidfdGetfdFlags::empty()));
    let known = [1];
    let address = known.as_ptr().expose_provenance() as u64;
    vec![
        required("seccomp", try_seccomp().err().map(|unmet| unmet.to_string())),
        required("/proc", (!proc_is_ours()).then(|| Hidden::ForeignProc.to_string())),
        required("Yama", check_yama().err().map(|unmet| unmet.to_string())),
        optional(
            "process_vm_readv",
            own.read_pieces(&[(address, 1)], &mut [0]) == 0,
            "it is denied, so calls are slower, and ignore page protections; allow it in the \
             container's profile",
        ),
        optional(
            "pidfd_getfd",
            !matches!(copy, Ok(Ok(_))),
            "it is denied, so programs cannot send sockets in transactions, and files arrive \
             with a position of their own; in Docker, add `--cap-add SYS_PTRACE`",
        ),
        optional(
            "kcmp",
            own.is_same_open(fd as u32, fd as u32).is_err(),
            "it is denied, so a device that is duplicated before its first use counts as two; \
             in Docker, add `--cap-add SYS_PTRACE`",
        ),
        optional(
            "other users",
            geteuid().is_root() && !has_capability(CapabilitySet::SYS_PTRACE),
            "a child that changes its uid cannot use a device; in Docker, add `--cap-add SYS_PTRACE`",
        ),
    ]
}

/// Installs a filter on a thread that then ends. Under our own supervisor, none is needed.
fn try_seccomp() -> Result<(), Unmet> {
    let trial = std::thread::Builder::new().spawn(|| Listener::install(Scope::default()).map(drop));
    let outcome = trial.ok().and_then(|trial| trial.join().ok()).unwrap_or(Err(Errno::NOMEM));
    match outcome.map_err(Unmet::of_seccomp) {
        Err(Unmet::InsideRun) => Ok(()),
        outcome => outcome,
    }
}
