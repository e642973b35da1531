//! What a copy of the benchmark's executable can be, besides the conductor.
//!
//! `EXECUTABLE role NAME [ADDRESS]` plays a role. `EXECUTABLE run ...` is the `softbinder` command
//! itself, so that nothing has to be installed or built beforehand.

mod daemon;
pub mod ours;
mod peer;
mod socket;

use std::env;
use std::ffi::OsStr;
use std::path::Path;
use std::process::{Command, ExitCode};

use anyhow::{Result, bail};

/// Plays the role of that name, at an address: a socket or a device.
pub type Player = fn(&str, &Path) -> Result<()>;

/// The `main` of a benchmark. `player` is [`play`], or adds roles to it.
pub fn dispatch(player: Player, conductor: fn() -> Result<()>) -> ExitCode {
    let arguments: Vec<_> = env::args().skip(1).collect();
    let outcome = match &arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["run" | "explore" | "servicemanager", ..] => return softbinder_cli::main(),
        ["role", name, address] => player(name, address.as_ref()),
        _ => {
            softbinder_driver::daemon::raise_descriptor_limit();
            conductor()
        }
    };
    let Err(error) = outcome else { return ExitCode::SUCCESS };
    eprintln!("error in {arguments:?}: {error:#}");
    ExitCode::FAILURE
}

/// Plays one of the roles that all benchmarks have.
pub fn play(name: &str, address: &Path) -> Result<()> {
    match name {
        "daemon" => daemon::run(address),
        "tracer" => daemon::trace(address),
        "server" => ours::serve(address),
        "small" => ours::call_small(address),
        "large" => ours::call_large(address),
        "oneway" => ours::stream(address),
        "resident" => ours::reside(address),
        "socket-server" => socket::serve(address),
        "socket-client" => socket::call(address),
        "rpc-server" => peer::serve_rpc(address),
        "rpc-small" => peer::call_rpc_small(address),
        "rpc-large" => peer::call_rpc_large(address),
        "rsbinder-server" => peer::serve_device(address),
        "rsbinder-pair" => peer::call_own_server(address),
        _ => bail!("there is no role {name:?}"),
    }
}

/// This executable, with softbinder's default settings whatever the caller's environment says.
pub fn this_executable() -> Result<Command> {
    Ok(with_default_settings(Command::new(env::current_exe()?)))
}

/// Keeps softbinder's settings in the caller's environment from `command`.
pub fn with_default_settings(mut command: Command) -> Command {
    for variable in ["SOFTBINDER_SOCKET", "SOFTBINDER_DEVICE", "SOFTBINDER_SPIN"] {
        command.env_remove(variable);
    }
    command
}

/// The command that plays a role.
pub fn role(name: &str, address: impl AsRef<OsStr>) -> Result<Command> {
    let mut command = this_executable()?;
    command.args(["role", name]).arg(address);
    Ok(command)
}

/// `softbinder run OPTIONS -- COMMAND`.
pub fn under_run(options: &[&str], command: &Command) -> Result<Command> {
    let mut run = this_executable()?;
    run.arg("run").args(options).arg("--").arg(command.get_program()).args(command.get_args());
    Ok(run)
}

/// Reports ready, and stays until the conductor lets go. For servers, which work on other threads.
pub fn stand_by() -> Result<()> {
    crate::obey(&[], |_, _| bail!("a server takes no orders"))
}
