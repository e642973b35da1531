//! Standing in for a command: its signals go in, its exit status comes out.

mod child;
mod witness;

use std::fs::File;
use std::io;
use std::os::unix::process::ExitStatusExt;
use std::process::{Command, ExitCode, ExitStatus};

use libc::{
    SIGABRT, SIGALRM, SIGCHLD, SIGCONT, SIGHUP, SIGINT, SIGIO, SIGPROF, SIGPWR, SIGQUIT, SIGSTOP,
    SIGTERM, SIGTSTP, SIGURG, SIGUSR1, SIGUSR2, SIGVTALRM, SIGWINCH, SIGXFSZ,
};
use rustix::process::{Pid, Resource, Rlimit, getpgid, getpgrp, setrlimit};
use signal_hook::iterator::Signals;
use softbinder_driver::proc_files::words;

pub use child::withhold_inherited_descriptors;
use witness::Witness;
pub use witness::testify;

/// All that is not about this process's own faults and files, but for the real-time signals.
const PASSED_ON: [i32; 15] = [
    SIGHUP, SIGINT, SIGQUIT, SIGABRT, SIGUSR1, SIGUSR2, SIGALRM, SIGTERM, SIGTSTP, SIGURG,
    SIGVTALRM, SIGPROF, SIGWINCH, SIGIO, SIGPWR,
];

/// Catches the signals that are meant for a command, from before it starts.
pub struct Foreground {
    signals: Signals,
    /// `None` where it cannot start, as without `/proc`. Then all signals are passed on.
    witness: Option<Witness>,
}

impl Foreground {
    /// Starts catching. This program must call [`testify`] when it gets `witness_arguments`.
    pub fn new(witness_arguments: &[&str]) -> io::Result<Self> {
        let witness = Witness::start(witness_arguments)
            .inspect_err(|why| tracing::warn!("a signal to the group will arrive twice: {why}"));
        let real_time = libc::SIGRTMIN()..=libc::SIGRTMAX();
        // With SIGXFSZ caught, a trace that outgrows `ulimit -f` is an error like a full disk.
        let wanted = PASSED_ON.into_iter().chain(real_time).chain([SIGXFSZ]);
        let signals = Signals::new([SIGCHLD, SIGCONT])?;
        // Valgrind and QEMU keep a real-time signal to themselves.
        unless_ignored(wanted).for_each(|signal| _ = signals.add_signal(signal));
        Ok(Self { signals, witness: witness.ok() })
    }

    /// Makes the signals that come before `command` has started count as not delivered to it.
    pub fn prepare(&self, command: &mut Command) -> io::Result<()> {
        self.witness.as_ref().map_or(Ok(()), |witness| witness.forget_at_start_of(command))
    }

    /// Passes signals on to the child `command` until `ended` gives its status. `ended` is asked
    /// whenever a child of this process has ended.
    pub fn wait(
        mut self,
        command: Pid,
        mut ended: impl FnMut() -> Option<ExitStatus>,
    ) -> ExitStatus {
        // Its handler may run on another thread, well after this one has been continued.
        let mut awaits_sigcont = false;
        loop {
            if let Some(status) = ended() {
                return status;
            }
            if let Some(witness) = &self.witness
                && !awaits_sigcont
                && child::stop_signal(command).is_some_and(is_job_control)
            {
                witness.stop_along_with(command);
                awaits_sigcont = true;
            }
            for signal in self.signals.wait().filter(|signal| ![SIGCHLD, SIGXFSZ].contains(signal))
            {
                awaits_sigcont &= signal != SIGCONT;
                let has_it = self.witness.as_ref().is_some_and(|witness| witness.has_seen(signal))
                    && getpgid(Some(command)) == Ok(getpgrp());
                if !has_it {
                    child::send(command, signal);
                }
            }
        }
    }
}

/// Whether a shell may be waiting to hear of the stop. Otherwise this process stays awake, because
/// the command's other processes need their driver.
fn is_job_control(stop_signal: i32) -> bool {
    stop_signal != SIGSTOP || File::open("/dev/tty").is_ok()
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
        child::die_of(signal);
    }
    ExitCode::from(status.code().or(status.signal().map(|signal| 128 + signal)).unwrap_or(1) as u8)
}
