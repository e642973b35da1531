//! Starting processes so that none outlives its parent.
//!
//! The servicemanager's own process watches a [`Lifeline`], so that it can clean up even after its
//! parent was killed. What it launches is a [`TiedChild`], which the kernel kills with it.

mod launcher;
mod lifeline;
mod tied_child;

use std::env;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::Command;

use softbinder_abi::android::VERSION_VARIABLE;

pub use launcher::{Launched, Launcher};
pub use lifeline::{Lifeline, ProcessOptions, ServiceManagerProcess};
pub use tied_child::{TiedChild, tie_to_this_process};

/// Makes `command` use the daemon at `socket` and its version of Android, whatever
/// this process's environment says.
pub fn point_at_daemon<'a>(command: &'a mut Command, socket: &Path) -> &'a mut Command {
    // Services run in another folder.
    let socket = std::path::absolute(socket).unwrap_or_else(|_| socket.to_owned());
    command
        .env("SOFTBINDER_SOCKET", socket)
        .env_remove("SOFTBINDER_DEVICE")
        .env_remove(VERSION_VARIABLE)
}

/// A command that runs this very program again, even if a rebuild has replaced its file.
pub fn this_program() -> Command {
    const OWN_FILE: &str = "/proc/self/exe";
    match env::current_exe() {
        // The process is named after the path, so the real one comes first.
        Ok(path) if path.exists() => Command::new(path),
        // Linux has appended " (deleted)" to it.
        _ => {
            let mut command = Command::new(OWN_FILE);
            command.arg0(env::args_os().next().unwrap_or_else(|| OWN_FILE.into()));
            command
        }
    }
}
