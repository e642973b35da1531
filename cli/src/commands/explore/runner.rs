//! Runs the command once for each trial.

use std::fs::File;
use std::io::{self, IsTerminal, Write};
use std::os::fd::AsFd;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Command, ExitStatus, Stdio};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use anyhow::ensure;
use signal_hook::consts::{SIGCHLD, SIGHUP, SIGINT, SIGQUIT, SIGTERM};
use signal_hook::low_level::{emulate_default_handler, signal_name};
use softbinder_explore::{Failure, Run, Stage, Trial, Watch};
use softbinder_intercept::requirements::proc_is_ours;
use softbinder_intercept::unless_ignored;

use super::Args;
use super::capture::{Output, capture};
use crate::commands::private_daemon::PrivateDaemon;
use crate::commands::supervised::{Devices, Driver, Supervised};

/// Returns to the start of the line, and clears it.
const CLEAR_LINE: &str = "\r\x1b[K";
/// Only `--timeout` ends a first run that stays busy, so the user hears of it after this long.
const LONG_FIRST_RUN: Duration = Duration::from_secs(30);

pub struct Runner<'a> {
    args: &'a Args,
    devices: Devices,
    /// The signal that has asked this process to end, or 0.
    signal: Arc<AtomicUsize>,
    shows_progress: bool,
    /// Standard error as it is between runs, when it is not captured.
    stderr: File,
}

impl<'a> Runner<'a> {
    /// Call it before the process has a second thread.
    pub fn new(args: &'a Args) -> anyhow::Result<Self> {
        ensure!(
            proc_is_ours(),
            "/proc is missing or belongs to another pid namespace, so the processes of a run \
             cannot be found; mount a fresh one, as `unshare --mount-proc` does"
        );
        // If it stayed ignored, the kernel would discard the command's exit status.
        signal_hook::flag::register(SIGCHLD, Arc::default())?;
        let signal = Arc::default();
        for number in unless_ignored([SIGHUP, SIGINT, SIGQUIT, SIGTERM]) {
            signal_hook::flag::register_usize(number, Arc::clone(&signal), number as usize)?;
        }
        let devices = args.options.provide_devices()?;
        let stderr = File::from(io::stderr().as_fd().try_clone_to_owned()?);
        Ok(Self { args, devices, signal, shows_progress: stderr.is_terminal(), stderr })
    }

    pub fn run(&mut self, trial: &Trial) -> anyhow::Result<Run<Output>> {
        if self.shows_progress {
            eprint!("{CLEAR_LINE}{}", trial.stage);
        }
        let (run, output) = capture(|| self.supervise(trial))?;
        match run {
            Ok(run) => Ok(Run { evidence: output, ..run }),
            Err(error) => {
                // A servicemanager that cannot start says why in there, and an interrupted command
                // shows how far it came.
                self.clear_progress();
                output.show();
                Err(error)
            }
        }
    }

    /// Cleans up, and then lets a signal that has come end this process.
    pub fn finish(self) {
        self.clear_progress();
        let signal = self.signal.load(Ordering::Relaxed);
        drop(self);
        if signal != 0 {
            let _ = emulate_default_handler(signal as i32);
        }
    }

    fn supervise(&self, trial: &Trial) -> anyhow::Result<Run<Output>> {
        let daemon = PrivateDaemon::start(&self.args.options.daemon)?;
        let mut watch = trial.begin(daemon.daemon())?;

        let mut command = Command::new(&self.args.command[0]);
        // In a group of its own, a script's `kill 0` spares the search, and Ctrl-C fails no run.
        command.args(&self.args.command[1..]).stdin(Stdio::null()).process_group(0);
        let mut supervised = Supervised::start(&self.devices, Driver::Private(daemon), command)?;
        let is_unlimited =
            self.args.timeout.is_none() && matches!(trial.stage, Stage::Searching { run: 1, .. });
        let mut warn_at = is_unlimited.then(|| Instant::now() + LONG_FIRST_RUN);
        let failure = loop {
            let status = supervised.wait_timeout(Watch::INTERVAL)?;
            ensure!(self.signal.load(Ordering::Relaxed) == 0, "interrupted");
            if let Some(status) = status {
                break failure_of(status);
            } else if let Some(hang) = watch.hang() {
                break Some(hang);
            } else if warn_at.take_if(|at| *at < Instant::now()).is_some() {
                self.warn_of_long_first_run();
            }
        };
        Ok(watch.end(failure, Output::default())?)
    }

    fn warn_of_long_first_run(&self) {
        let clear = if self.shows_progress { CLEAR_LINE } else { "" };
        let _ = writeln!(
            &self.stderr,
            "{clear}softbinder: the first run has lasted {LONG_FIRST_RUN:?}; if the command may \
             never end, give it a --timeout"
        );
    }

    fn clear_progress(&self) {
        if self.shows_progress {
            eprint!("{CLEAR_LINE}");
        }
    }
}

fn failure_of(status: ExitStatus) -> Option<Failure> {
    let how = match (status.code(), status.signal().and_then(signal_name)) {
        (Some(0), _) => return None,
        (Some(code), _) => format!("exited with {code}."),
        (None, Some(signal)) => format!("was killed by {signal}."),
        (None, None) => format!("ended with {status}."),
    };
    Some(Failure::Ended(how))
}
