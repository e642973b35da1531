//! Standing in for a command: its signals go in, its exit status comes out.

use std::io;
use std::os::unix::process::ExitStatusExt;
use std::process::{ExitCode, ExitStatus};

use rustix::process::{Pid, Resource, Rlimit, Signal, kill_process, setrlimit};
use signal_hook::consts::{SIGALRM, SIGCHLD, SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2};
use signal_hook::iterator::SignalsInfo;
use signal_hook::iterator::exfiltrator::WithRawSiginfo;

use softbinder_driver::proc_files::words;

const PASSED_ON: [i32; 7] = [SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2, SIGALRM];

/// Catches the signals that are meant for a command, from before it starts.
pub struct Foreground(SignalsInfo<WithRawSiginfo>);

impl Foreground {
    /// Starts catching.
    pub fn new() -> io::Result<Self> {
        SignalsInfo::new(unless_ignored(PASSED_ON).chain([SIGCHLD])).map(Self)
    }

    /// Passes signals on to the child `command` until `ended` gives its status. `ended` is asked
    /// whenever a child of this process has ended.
    pub fn wait(
        &mut self,
        command: Pid,
        mut ended: impl FnMut() -> Option<ExitStatus>,
    ) -> ExitStatus {
        loop {
            if let Some(status) = ended() {
                return status;
            }
            for caught in self.0.wait() {
                // The terminal has sent its keys' signals to the command as well.
                let from_keyboard = caught.si_code == libc::SI_KERNEL
                    && [SIGINT, SIGQUIT].contains(&caught.si_signo);
                if let Some(signal) = Signal::from_named_raw(caught.si_signo)
                    && signal != Signal::CHILD
                    && !from_keyboard
                {
                    // It fails only for a command that has taken another user's id.
                    let _ = kill_process(command, signal);
                }
            }
        }
    }
}

/// Leaves out the signals that this process ignores, as under `nohup`. A handler would undo that,
/// for the command too.
pub fn unless_ignored(signals: impl IntoIterator<Item = i32>) -> impl Iterator<Item = i32> {
    let ignored = words("/proc/self/status", "SigIgn");
    let ignored = ignored.and_then(|mask| u64::from_str_radix(&mask, 16).ok()).unwrap_or(0);
    signals.into_iter().filter(move |signal| ignored & 1 << (signal - 1) == 0)
}

/// Ends this process by the signal that ended the command, or else returns the command's code.
pub fn exit_like(status: ExitStatus) -> ExitCode {
    if let Some(signal) = status.signal() {
        // The command's core dump is the one that matters.
        let _ = setrlimit(Resource::Core, Rlimit { current: Some(0), maximum: Some(0) });
        let _ = signal_hook::low_level::emulate_default_handler(signal);
    }
    ExitCode::from(status.code().or(status.signal().map(|signal| 128 + signal)).unwrap_or(1) as u8)
}
