//! The manifest's instances, which stand in for Android's VINTF manifest and its lazy init services.

use std::collections::HashMap;
use std::process::ExitStatus;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use softbinder::Result;

use crate::lock;
use crate::manifest::{CommandLine, InstanceSpec};
use crate::process::Launcher;

/// Waiting clients ask again and again, so a command that ends at once must not run each time.
const MIN_TIME_BETWEEN_LAUNCHES: Duration = Duration::from_secs(1);

pub struct Declared {
    instances: Vec<InstanceSpec>,
    launcher: Arc<Launcher>,
    /// By command, since one process may add several instances.
    runs: Arc<Mutex<HashMap<CommandLine, Run>>>,
}

struct Run {
    began: Instant,
    has_ended: bool,
}

impl Declared {
    pub fn new(instances: Vec<InstanceSpec>, launcher: Arc<Launcher>) -> Self {
        Self { instances, launcher, runs: Arc::default() }
    }

    pub fn all(&self) -> impl Iterator<Item = &InstanceSpec> {
        self.instances.iter()
    }

    pub fn get(&self, name: &str) -> Option<&InstanceSpec> {
        self.all().find(|instance| instance.name == name)
    }

    /// Runs the command of `name`, if it has one that is not running.
    pub fn start(&self, name: &str) -> Result<()> {
        let Some(command) = self.get(name).and_then(|instance| instance.command.as_ref()) else {
            return Ok(());
        };
        let mut runs = lock(&self.runs);
        let is_over = |run: &Run| run.has_ended && run.began.elapsed() >= MIN_TIME_BETWEEN_LAUNCHES;
        if !runs.get(command).is_none_or(is_over) {
            return Ok(());
        }
        let (shared, key, name) = (Arc::clone(&self.runs), command.clone(), name.to_owned());
        self.launcher.launch(command, None, move |_, status: ExitStatus| {
            if !status.success() {
                tracing::warn!("the command of {name} ended with {status}");
            }
            lock(&shared).entry(key).and_modify(|run| run.has_ended = true);
        })?;
        runs.insert(command.clone(), Run { began: Instant::now(), has_ended: false });
        Ok(())
    }
}
