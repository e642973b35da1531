//! `softbinder run`.

use std::ffi::OsString;
use std::io;
use std::os::fd::AsFd;
use std::path::PathBuf;
use std::process::{Command, ExitCode, ExitStatus};

use anyhow::ensure;
use softbinder_explore::ScheduleFile;
use softbinder_inspect::Recorder;
use softbinder_inspect::trace::Capture;
use softbinder_intercept::{self as intercept, Foreground};
use softbinder_wire::socket_path::{self, SOCKET_VARIABLE};

use super::private_daemon::PrivateDaemon;
use super::supervised::{Driver, RunOptions, Supervised, report_failure, say};

#[derive(clap::Args)]
#[command(after_help = "With SOFTBINDER_SOCKET set, the command joins that daemon. Otherwise it \
                        gets a private daemon and servicemanager, which end with it.")]
pub struct Args {
    #[command(flatten)]
    options: Options,

    /// Serve the seccomp listener on standard input, for programs that outlive a command
    #[arg(long, hide = true, exclusive = true)]
    let_through: bool,

    /// Tell the parent, on standard input, which signals its whole process group has had
    #[arg(long, hide = true, exclusive = true)]
    witness: bool,

    /// The command and its arguments
    #[arg(required = true, trailing_var_arg = true, value_hint = clap::ValueHint::CommandWithArguments)]
    command: Vec<OsString>,
}

/// The options of the commands that run another once.
#[derive(clap::Args)]
pub struct Options {
    #[command(flatten)]
    pub run: RunOptions,

    /// Record every call to this file, for `softbinder trace FILE`
    #[arg(long, value_name = "FILE")]
    trace: Option<PathBuf>,

    /// With --trace, also record the payloads of calls flagged TF_CLEAR_BUF, which may hold secrets
    #[arg(long, requires = "trace")]
    include_sensitive: bool,

    /// Hold back and fail the events that this file names, as saved by `softbinder explore`
    #[arg(long, value_name = "FILE")]
    schedule: Option<PathBuf>,
}

pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    if args.let_through {
        intercept::let_through(io::stdin().as_fd().try_clone_to_owned()?);
        return Ok(ExitCode::SUCCESS);
    }
    if args.witness {
        intercept::testify()?;
        return Ok(ExitCode::SUCCESS);
    }
    let mut command = Command::new(&args.command[0]);
    command.args(&args.command[1..]);
    Ok(match supervise(&args.options, command) {
        Ok(status) => intercept::exit_like(status),
        Err(error) => report_failure(&error, &args.command[0]),
    })
}

/// Runs `command` in the foreground. Call it once, before the process has a second thread.
pub fn supervise(args: &Options, mut command: Command) -> anyhow::Result<ExitStatus> {
    let foreground = Foreground::new(&["run", "--witness"])?;
    foreground.prepare(&mut command)?;
    let devices = args.run.provide_devices()?;
    let schedule = args.schedule.as_deref().map(ScheduleFile::load).transpose()?;
    let mut replay = None;
    let driver = match socket_path::from_environment() {
        Some(socket) => {
            args.run.daemon.check_for_joining()?;
            ensure!(
                schedule.is_none(),
                "--schedule needs a private daemon, but {SOCKET_VARIABLE} names a running one; \
                 unset it"
            );
            Driver::Running(std::path::absolute(socket)?)
        }
        None => {
            let private = PrivateDaemon::start(&args.run.daemon)?;
            if let Some(file) = schedule {
                replay = Some((private.daemon().follow(file.schedule.clone())?, file));
            }
            Driver::Private(private)
        }
    };
    let capture = Capture { sensitive: args.include_sensitive, ..Capture::default() };
    let record = |file| Recorder::start_with(driver.socket(), file, capture);
    let recorder = args.trace.as_deref().map(record).transpose()?;

    let mut supervised = Supervised::start(&devices, driver, command)?;
    let status = foreground.wait(supervised.pid(), || supervised.try_wait());

    // Each step is taken, whatever became of the others.
    let replayed = replay.map_or(Ok(()), |(following, file)| {
        file.unapplied(&following.journal()?).iter().for_each(say);
        anyhow::Ok(())
    });
    let released = supervised.release_survivors();
    let recorded = recorder.map_or(Ok(()), |recorder| {
        say(format_args!("recorded {}", recorder.finish()?));
        Ok(())
    });
    match replayed.and(released).and(recorded) {
        // The command's own failure matters more.
        Err(error) if !status.success() => say(format_args!("{error:#}")),
        outcome => outcome?,
    }
    Ok(status)
}
