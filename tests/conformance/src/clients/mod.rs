//! Clients for the fault tests, the soak and the fuzzer. None of them uses the client library, so
//! what they find is the daemon's.

pub mod frames;
pub mod peer;
pub mod raw;
pub mod registry;
pub mod script;

use std::process::{Child, Command};

/// A child process. Dropping it kills it.
pub struct Running(pub Child);

impl Running {
    /// Starts `command`.
    pub fn start(command: &mut Command) -> std::io::Result<Self> {
        command.spawn().map(Self)
    }

    /// Its pid.
    pub fn pid(&self) -> rustix::process::Pid {
        rustix::process::Pid::from_child(&self.0)
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}
