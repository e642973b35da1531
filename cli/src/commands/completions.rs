//! `softbinder completions`.

use std::io::Write;
use std::process::ExitCode;

use clap::CommandFactory;

#[derive(clap::Args)]
pub struct Args {
    /// The shell to complete for
    shell: clap_complete::Shell,
}

pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    // `generate` panics on a failed write, so it gets memory instead of stdout.
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut crate::Cli::command(), "softbinder", &mut script);
    std::io::stdout().write_all(&script)?;
    Ok(ExitCode::SUCCESS)
}
