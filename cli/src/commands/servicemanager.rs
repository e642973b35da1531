//! `softbinder servicemanager`.

use std::path::PathBuf;
use std::process::ExitCode;
use std::thread;

use anyhow::Context;
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
use signal_hook::iterator::Signals;
use softbinder::Connection;
use softbinder_servicemanager::{Lifeline, Manifest, Options, ServiceManager};

#[derive(clap::Args)]
pub struct Args {
    /// Declare bound services and instances
    #[arg(long, value_name = "FILE")]
    manifest: Option<PathBuf>,

    /// Report to the parent on standard input, and end when that does
    #[arg(long)]
    lifeline: bool,
}

pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    // The name that `ps` and traces show.
    _ = rustix::thread::set_name(c"servicemanager");
    let mut signals = Signals::new([SIGHUP, SIGINT, SIGTERM])?;
    let stop = signals.handle();
    let lifeline = args.lifeline.then(Lifeline::from_stdin).transpose()?;

    let _servicemanager = match (start(args.manifest), lifeline) {
        (Err(error), Some(lifeline)) => {
            lifeline.report_failure(format_args!("{error:#}"));
            return Ok(ExitCode::FAILURE);
        }
        (Err(error), None) => return Err(error),
        (Ok(servicemanager), Some(lifeline)) => {
            thread::spawn(move || {
                lifeline.report_ready_and_wait();
                stop.close();
            });
            servicemanager
        }
        (Ok(servicemanager), None) => {
            let connection = servicemanager.connection().clone();
            thread::spawn(move || {
                _ = connection.join_thread_pool();
                stop.close();
            });
            servicemanager
        }
    };
    signals.forever().next();
    Ok(ExitCode::SUCCESS)
}

fn start(manifest: Option<PathBuf>) -> anyhow::Result<ServiceManager> {
    let manifest = manifest.as_deref().map(Manifest::load).transpose()?.unwrap_or_default();
    let options = Options { manifest, ..Options::default() };
    Connection::from_env()
        .and_then(|connection| ServiceManager::start(connection, options))
        .context("the servicemanager cannot start")
}
