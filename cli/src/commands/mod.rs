//! The subcommands, one module each.

mod aidl;
mod completions;
mod daemon;
mod demo;
mod devices;
mod doctor;
mod explore;
mod hal;
mod inject;
mod man_pages;
mod options;
mod private_daemon;
mod run;
mod service;
mod servicemanager;
mod state;
mod supervised;
mod trace;

use std::process::ExitCode;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Run the Binder driver and its servicemanager
    Daemon(daemon::Args),
    /// Run a command with a working /dev/binder
    Run(run::Args),
    /// Run a command again and again, to find an order of events that breaks it
    Explore(explore::Args),
    /// Build, run and test HALs from their Android.bp
    Hal(hal::Args),
    /// Create or remove inert device nodes for `run`
    Devices(devices::Args),
    /// Say how `run` works on this machine, and what is missing
    Doctor(doctor::Args),
    /// Run BookManager's story on a private daemon
    Demo(demo::Args),
    /// Compile AIDL files to Rust or C++, or check that an API stays compatible
    Aidl(aidl::Args),
    /// List, check, call and dump services
    Service(service::Args),
    /// Show what each process and thread is doing, and what looks wrong
    State(state::Args),
    /// Show or record calls as they happen
    Trace(trace::Args),
    /// Make chosen calls fail or wait, freeze a process or shrink its receive area
    Inject(inject::Args),
    /// Print a shell's completion script
    Completions(completions::Args),
    /// Write the manual pages, for `scripts/release`
    #[command(hide = true)]
    ManPages(man_pages::Args),
    /// The servicemanager's own process, which `daemon` and `run` start
    #[command(hide = true)]
    Servicemanager(servicemanager::Args),
}

impl Command {
    pub fn run(self) -> anyhow::Result<ExitCode> {
        match self {
            Self::Daemon(args) => daemon::run(args),
            Self::Run(args) => run::run(args),
            Self::Explore(args) => explore::run(args),
            Self::Hal(args) => hal::run(args),
            Self::Devices(args) => devices::run(args),
            Self::Doctor(args) => doctor::run(args),
            Self::Demo(args) => demo::run(args),
            Self::Aidl(args) => aidl::run(args),
            Self::Service(args) => service::run(args),
            Self::State(args) => state::run(args),
            Self::Trace(args) => trace::run(args),
            Self::Inject(args) => inject::run(args),
            Self::Completions(args) => completions::run(args),
            Self::ManPages(args) => man_pages::run(args),
            Self::Servicemanager(args) => servicemanager::run(args),
        }
    }
}
