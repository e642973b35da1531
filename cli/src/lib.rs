//! The `softbinder` command. Each subcommand parses its arguments, calls a library and prints.
//!
//! This library is internal. It lets the project's benchmarks and tests be the real command.

mod commands;
mod private_folder;

use std::process::ExitCode;

use clap::Parser;
use tracing::level_filters::LevelFilter;

/// Android's Binder IPC on any Linux: no kernel module, no root.
#[derive(Parser)]
#[command(name = "softbinder", version)]
struct Cli {
    /// How much to log on stderr: off, error, warn, info, debug or trace
    #[arg(
        long,
        global = true,
        env = "SOFTBINDER_LOG",
        value_name = "LEVEL",
        default_value = "warn"
    )]
    log: LevelFilter,

    #[command(subcommand)]
    command: commands::Command,
}

/// Runs the command that this process's arguments name.
#[doc(hidden)]
pub fn main() -> ExitCode {
    let cli = Cli::parse();
    tracing_subscriber::fmt()
        .with_max_level(cli.log)
        .with_target(false)
        .with_writer(std::io::stderr)
        .init();
    cli.command.run().unwrap_or_else(|error| {
        eprintln!("softbinder: {error:#}");
        ExitCode::FAILURE
    })
}
