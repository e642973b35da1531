//! `softbinder daemon`.

use std::io::{self, Write};
use std::os::linux::net::SocketAddrExt;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::net::{SocketAddr, UnixDatagram};
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Context;
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
use signal_hook::iterator::Signals;
use softbinder_driver::daemon::{Daemon, raise_descriptor_limit};
use softbinder_wire::socket_path::default_socket;

use super::private_daemon::DaemonOptions;

#[derive(clap::Args)]
pub struct Args {
    /// Where to listen [default: $SOFTBINDER_SOCKET, else in $XDG_RUNTIME_DIR, else in /tmp]
    #[arg(long, value_name = "PATH")]
    socket: Option<PathBuf>,

    #[command(flatten)]
    options: DaemonOptions,

    /// Let this user connect too (may be repeated)
    #[arg(long, value_name = "UID")]
    allow_uid: Vec<u32>,

    /// End when standard input does, as it does when a parent that holds the pipe dies
    #[arg(long)]
    until_eof: bool,
}

pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    // First, so that a signal during the start also ends in a clean exit.
    let mut signals = Signals::new([SIGINT, SIGTERM])?;
    if !runs_under_nohup() {
        signals.add_signal(SIGHUP)?;
    }
    if args.until_eof {
        std::thread::spawn(|| {
            _ = io::copy(&mut io::stdin(), &mut io::sink());
            signal_hook::low_level::raise(SIGTERM)
        });
    }
    let mut config = args.options.config(args.socket.map_or_else(default_socket, Ok)?)?;
    config.admitted = args.allow_uid;
    let daemon = Daemon::start(config)?;

    // Dropped before the daemon, so that services can still make calls as they end.
    let servicemanager = args.options.start_servicemanager(&daemon)?;
    if let Some(process) = &servicemanager {
        let stop = signals.handle();
        process.on_exit(move || stop.close())?;
    }
    raise_descriptor_limit();

    // A closed standard output is no reason to stop serving.
    _ = writeln!(io::stdout(), "softbinder: listening on {}", daemon.socket().display());
    notify_systemd("READY=1");
    let signal = signals.forever().next();
    notify_systemd("STOPPING=1");
    // A signal to both processes can end the servicemanager first.
    signal.or_else(|| signals.pending().next()).context("the servicemanager has ended")?;
    Ok(ExitCode::SUCCESS)
}

/// Whether this process was started with SIGHUP ignored, which a handler would undo.
fn runs_under_nohup() -> bool {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let ignored = status.lines().find_map(|line| line.strip_prefix("SigIgn:"));
    let ignored = ignored.and_then(|mask| u64::from_str_radix(mask.trim(), 16).ok());
    ignored.is_some_and(|mask| mask & 1 << (SIGHUP - 1) != 0)
}

/// Sends `state` as `sd_notify` does, if a service manager asked for that.
fn notify_systemd(state: &str) {
    let Some(name) = std::env::var_os("NOTIFY_SOCKET") else { return };
    let address = match name.as_bytes().strip_prefix(b"@") {
        Some(abstract_name) => SocketAddr::from_abstract_name(abstract_name),
        None => SocketAddr::from_pathname(&name),
    };
    let sent = address.and_then(|to| UnixDatagram::unbound()?.send_to_addr(state.as_bytes(), &to));
    if let Err(error) = sent {
        tracing::warn!("cannot send {state} to NOTIFY_SOCKET {name:?}: {error}");
    }
}
