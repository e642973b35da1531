//! The commands of the manifest's instances, which stand in for Android's lazy init services.

use std::collections::{BTreeSet, HashMap};
use std::io;
use std::process::ExitStatus;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use rustix::process::{Pid, getpgid};

use super::failures::Failures;
use crate::lock;
use crate::manifest::CommandLine;
use crate::process::Launcher;

/// Waiting clients ask again and again, so a command that ends at once must not run each time.
const MIN_TIME_BETWEEN_LAUNCHES: Duration = Duration::from_secs(1);
/// How many of the names that a command has added are remembered.
const MAX_NAMES: usize = 8;

pub struct Commands {
    launcher: Arc<Launcher>,
    failures: Failures,
    /// By command, since one process may add several instances.
    histories: Arc<Mutex<HashMap<CommandLine, History>>>,
}

#[derive(Default)]
struct History {
    running: Option<Running>,
    last_launch: Option<Instant>,
    /// How it last ended, unless that was as a lazy service without clients.
    failure: Option<ExitStatus>,
    added: BTreeSet<String>,
}

struct Running {
    /// Also its process group.
    pid: u32,
    /// Whether its last word to the registry was `tryUnregisterService`.
    is_leaving: bool,
}

impl Commands {
    pub fn new(launcher: Arc<Launcher>, failures: Failures) -> Self {
        Self { launcher, failures, histories: Arc::default() }
    }

    /// Runs `command` for a client of `name`, unless it is running.
    pub fn start(&self, name: &str, command: &CommandLine) -> io::Result<()> {
        let mut histories = lock(&self.histories);
        let history = histories.entry(command.clone()).or_default();
        if let Some(status) = history.failure.filter(|_| self.failures.are_final()) {
            return Err(io::Error::other(ended(name, status)));
        }
        let is_recent = |launch: Instant| launch.elapsed() < MIN_TIME_BETWEEN_LAUNCHES;
        if history.running.is_some() || history.last_launch.is_some_and(is_recent) {
            return Ok(());
        }
        let launched = self.launcher.launch(command, None, {
            let (histories, failures) = (Arc::clone(&self.histories), self.failures.clone());
            let (name, command) = (name.to_owned(), command.clone());
            move |_, status| {
                let mut histories = lock(&histories);
                let history = histories.entry(command).or_default();
                let has_left = history.running.take().is_some_and(|it| it.is_leaving);
                history.failure = (!has_left || !status.success()).then_some(status);
                if history.failure.is_some() && (failures.are_final() || !status.success()) {
                    failures.report(&ended(&name, status));
                }
            }
        });
        if let Err(error) = &launched
            && self.failures.are_final()
        {
            self.failures.report(&format!("the command of {name} failed: {error}"));
        }
        history.running = Some(Running { pid: launched?.pid, is_leaving: false });
        history.last_launch = Some(Instant::now());
        Ok(())
    }

    pub fn note_added(&self, pid: i32, name: &str) {
        self.edit_history_of(pid, false, |history| {
            if history.added.len() < MAX_NAMES {
                history.added.insert(name.to_owned());
            }
        });
    }

    pub fn note_removed(&self, pid: i32) {
        self.edit_history_of(pid, true, |_| {});
    }

    /// What `command` has done instead of adding `name`, if it has run.
    pub fn account_for(&self, name: &str, command: &CommandLine) -> Option<String> {
        let (histories, program) = (lock(&self.histories), &command.program);
        let history = histories.get(command)?;
        if !history.added.is_empty() && !history.added.contains(name) {
            let names: Vec<_> = history.added.iter().map(|name| format!("{name:?}")).collect();
            return Some(format!("its command {program:?} added {} instead", names.join(", ")));
        }
        match (history.failure, &history.running) {
            (Some(status), _) => Some(format!("its command {program:?} ended with {status}")),
            (None, Some(Running { pid, .. })) => {
                Some(format!("its command {program:?} runs as pid {pid}, but has not added it"))
            }
            (None, None) => None,
        }
    }

    /// A command may be a script, so `pid` counts as the command that leads its group.
    fn edit_history_of(&self, pid: i32, is_leaving: bool, change: impl FnOnce(&mut History)) {
        let mut histories = lock(&self.histories);
        if histories.is_empty() {
            return;
        }
        let group = Pid::from_raw(pid).and_then(|pid| getpgid(Some(pid)).ok());
        let leaders = [pid, Pid::as_raw(group)].map(i32::cast_unsigned);
        for history in histories.values_mut() {
            if let Some(running) = history.running.as_mut().filter(|it| leaders.contains(&it.pid)) {
                running.is_leaving = is_leaving;
                return change(history);
            }
        }
    }
}

fn ended(name: &str, status: ExitStatus) -> String {
    format!("the command of {name} ended with {status}")
}
