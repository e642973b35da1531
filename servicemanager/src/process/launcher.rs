//! Runs the manifest's commands, and ends them all at shutdown.

use std::collections::HashMap;
use std::io;
use std::path::PathBuf;
use std::process::{Command, ExitStatus, Stdio};
use std::sync::{Arc, Condvar, Mutex};
use std::time::Duration;

use rustix::process::Signal;
use softbinder::__services::TOKEN_VARIABLE;

use super::TiedChild;
use crate::manifest::CommandLine;
use crate::{PrepareCommand, lock};

/// The time between SIGTERM and SIGKILL at shutdown.
const SHUTDOWN_GRACE: Duration = Duration::from_secs(1);

/// Names one launch. Unlike its pid, its number is never used again.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Launched {
    number: u64,
    pub pid: u32,
}

pub struct Launcher {
    folder: PathBuf,
    prepare: PrepareCommand,
    children: Mutex<Children>,
    child_ended: Condvar,
}

#[derive(Default)]
struct Children {
    running: HashMap<Launched, TiedChild>,
    launches: u64,
    shut_down: bool,
}

impl Launcher {
    /// A launcher whose commands run in `folder`.
    pub fn new(folder: PathBuf, prepare: PrepareCommand) -> Self {
        Self { folder, prepare, children: Mutex::default(), child_ended: Condvar::new() }
    }

    /// Runs `line`, and `on_exit` once it has ended. The error names the program.
    pub fn launch(
        self: &Arc<Self>,
        line: &CommandLine,
        token: Option<&str>,
        on_exit: impl FnOnce(Launched, ExitStatus) + Send + 'static,
    ) -> io::Result<Launched> {
        let mut children = lock(&self.children);
        if children.shut_down {
            return Err(io::Error::other("the servicemanager is shutting down"));
        }
        let mut command = self.command(line, token);
        let context = format!("cannot run {:?}", command.get_program());
        let explain =
            |cause: io::Error| io::Error::new(cause.kind(), format!("{context}: {cause}"));
        let child = TiedChild::spawn(&mut command).map_err(explain)?;

        children.launches += 1;
        let launched = Launched { number: children.launches, pid: child.id() };
        let launcher = Arc::clone(self);
        let reap = move || {
            if let Some(status) = launcher.reap(launched) {
                on_exit(launched, status);
            }
        };
        child.on_exit(reap).map_err(explain)?;
        children.running.insert(launched, child);
        Ok(launched)
    }

    pub fn kill(&self, launched: Launched) {
        if let Some(child) = lock(&self.children).running.get(&launched) {
            child.signal(Signal::KILL);
        }
    }

    /// Ends every child, and launches no more. No `on_exit` runs for them.
    pub fn shut_down(&self) {
        let mut children = lock(&self.children);
        children.shut_down = true;
        children.running.values().for_each(|child| child.signal(Signal::TERM));
        let any_left = |children: &mut Children| !children.running.is_empty();
        drop(self.child_ended.wait_timeout_while(children, SHUTDOWN_GRACE, any_left));
        lock(&self.children).running.clear();
    }

    fn command(&self, line: &CommandLine, token: Option<&str>) -> Command {
        let mut command = match line.program.contains('/') {
            true => Command::new(self.folder.join(&line.program)),
            false => Command::new(&line.program),
        };
        command.args(&line.arguments).current_dir(&self.folder).stdin(Stdio::null());
        match token {
            Some(token) => command.env(TOKEN_VARIABLE, token),
            None => command.env_remove(TOKEN_VARIABLE),
        };
        (self.prepare)(&mut command);
        command
    }

    fn reap(&self, launched: Launched) -> Option<ExitStatus> {
        let mut children = lock(&self.children);
        // Waiting fails only if SIGCHLD is ignored, and then the status is lost.
        let status = children.running.remove(&launched)?.finish().unwrap_or_default();
        self.child_ended.notify_all();
        (!children.shut_down).then_some(status)
    }
}
