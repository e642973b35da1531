//! `softbinder demo`.

use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode, Stdio};
use std::{env, fs};

use anyhow::{Context, ensure};
use rustix::process::Signal;
use signal_hook::consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM};
use signal_hook::iterator::Signals;
use softbinder_demo::{BookManager, client, server, story};
use softbinder_driver::daemon::{Config, Daemon};
use softbinder_inspect::Recorder;
use softbinder_servicemanager::{
    ProcessOptions, ServiceManagerProcess, TiedChild, point_at_daemon,
};

use crate::private_folder::private_folder;

#[derive(clap::Args)]
#[command(args_conflicts_with_subcommands = true)]
pub struct Args {
    /// Record every call, for `softbinder trace`
    #[arg(long, value_name = "FILE")]
    trace: Option<PathBuf>,

    #[command(subcommand)]
    role: Option<Role>,
}

#[derive(clap::Subcommand)]
enum Role {
    /// Run only the book server, on a running daemon
    Server,
    /// Run only a client of `demo server`
    Client,
    /// Run only the book server, as a bound service
    Service,
    #[command(hide = true)]
    Story,
    #[command(hide = true)]
    Donor,
    #[command(hide = true)]
    Listener,
}

pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    match args.role {
        None => return direct(args.trace.as_deref()),
        Some(Role::Server) => server::serve_by_name(BookManager::default())?,
        Some(Role::Client) => client::browse()?,
        Some(Role::Service) => server::serve_bound()?,
        Some(Role::Story) => story::tell()?,
        Some(Role::Donor) => client::donate()?,
        Some(Role::Listener) => client::listen()?,
    }
    Ok(ExitCode::SUCCESS)
}

/// Is the story's daemon, and starts and ends its other processes.
fn direct(trace: Option<&Path>) -> anyhow::Result<ExitCode> {
    let mut signals = Signals::new([SIGHUP, SIGINT, SIGQUIT, SIGTERM])?;
    let program = env::current_exe()?;
    let folder = private_folder("softbinder-demo-")?;
    let manifest = folder.path().join("books.toml");
    let program_text = program.to_str().context("the path of softbinder is not UTF-8")?;
    fs::write(&manifest, softbinder_demo::manifest(program_text))?;

    let device = env::var_os("SOFTBINDER_DEVICE").filter(|device| !device.is_empty());
    ensure!(
        device.is_none() || trace.is_none(),
        "--trace needs the daemon: unset SOFTBINDER_DEVICE"
    );
    let config = Config::new(folder.path().join("socket"));
    let daemon = device.is_none().then(|| Daemon::start(config)).transpose()?;
    let socket = daemon.as_ref().map(Daemon::socket);
    let recorder = socket.zip(trace).map(|(from, to)| Recorder::start(from, to)).transpose()?;
    let options = ProcessOptions { socket, manifest: Some(&manifest), arguments: &[] };
    let servicemanager = ServiceManagerProcess::start(options)?;
    let driver = match device {
        Some(device) => format!("the kernel's {}", device.display()),
        None => format!("a private daemon, pid {}", std::process::id()),
    };
    println!("The driver is {driver}. The servicemanager is pid {}.", servicemanager.id());
    println!("Each line begins with a process's role, its pid and the thread.");

    let mut command = Command::new(program);
    command.args(["demo", "story"]).stdin(Stdio::null());
    if let Some(socket) = socket {
        point_at_daemon(&mut command, socket);
    }
    let mut story = TiedChild::spawn(&mut command)?;
    let stop = signals.handle();
    story.on_exit(move || stop.close())?;
    let signal = signals.forever().next();

    // With the client only stopped, neither it nor the servicemanager reports the other's end.
    story.signal(Signal::STOP);
    drop(servicemanager);
    let status = story.finish()?;
    if let Some(recorder) = recorder {
        eprintln!("softbinder: recorded {}", recorder.finish()?);
    }
    if let Some(signal) = signal {
        return Ok(ExitCode::from(128 + signal as u8));
    }
    ensure!(status.success(), "the story's client ended with {status}");
    Ok(ExitCode::SUCCESS)
}
