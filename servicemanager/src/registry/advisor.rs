//! Saying why a service is missing.
//!
//! softbinder's library asks when a wait grows long, and prints the answer itself. Other programs
//! cannot, so their waits are noticed here, and go to the log.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use softbinder::__services::IAdvisor;
use softbinder::{Interface, Result};

use super::commands::Commands;
use super::declared::Declared;
use super::table::Table;
use crate::lock;
use crate::nearest::nearly_the_same;
use crate::worker::{Chores, Inbox};

/// After the library has asked, and before libbinder's `getService` gives up.
const LONG_WAIT: Duration = Duration::from_secs(4);
/// Clients that wait without a notification ask at least this often.
const LONGEST_PAUSE: Duration = Duration::from_secs(2);
/// The most waits that are followed at a time.
const MAX_WAITS: usize = 256;
/// The most services that a missing name is compared with. A phone has a few hundred.
const MAX_COMPARED: usize = 1024;

pub struct Waits {
    table: Arc<Mutex<Table>>,
    declared: Arc<Declared>,
    commands: Arc<Commands>,
    by_name: HashMap<String, Wait>,
    inbox: Inbox<()>,
}

struct Wait {
    pid: i32,
    began: Instant,
    last_miss: Instant,
    due: Instant,
    is_explained: bool,
}

impl Waits {
    pub fn new(
        table: Arc<Mutex<Table>>,
        declared: Arc<Declared>,
        commands: Arc<Commands>,
        inbox: Inbox<()>,
    ) -> Self {
        Self { table, declared, commands, by_name: HashMap::new(), inbox }
    }

    /// Notes that `pid` has asked for `name` in vain.
    pub fn note_miss(&mut self, pid: i32, name: &str) {
        let now = Instant::now();
        if let Some(wait) = self.by_name.get_mut(name) {
            (wait.pid, wait.last_miss) = (pid, now);
        } else if self.by_name.len() < MAX_WAITS && lock(&self.table).check_name(name).is_ok() {
            let due = now + LONG_WAIT;
            let wait = Wait { pid, began: now, last_miss: now, due, is_explained: false };
            self.by_name.insert(name.to_owned(), wait);
            self.inbox.reschedule();
        }
    }

    fn why_missing(&self, name: &str) -> Option<String> {
        let added: Vec<String> = {
            let table = lock(&self.table);
            table.check_name(name).ok().filter(|()| !table.has_service(name))?;
            table.services().take(MAX_COMPARED).map(|(name, _)| name.to_owned()).collect()
        };
        if let Some(command) = self.declared.command(name) {
            return self.commands.account_for(name, command);
        }
        let near = nearly_the_same(name, added.iter().map(String::as_str))
            .map(|near| format!("there is a service named {near:?}"));
        if !self.declared.contains(name) {
            let declared = || nearly_the_same(name, self.declared.names().into_iter());
            return near.or_else(|| Some(format!("an instance {:?} is declared", declared()?)));
        }
        let reason = "it is declared without a command, so nothing starts it";
        Some(near.map_or_else(|| reason.to_owned(), |near| format!("{reason}; {near}")))
    }

    /// Looks at a wait that is due, and says whether it goes on.
    fn review(&self, name: &str, wait: &mut Wait, now: Instant) -> bool {
        let table = lock(&self.table);
        let watcher = table.first_watcher(name);
        let has_service = table.has_service(name);
        drop(table);
        let poller = (now - wait.last_miss < LONGEST_PAUSE).then_some(wait.pid);
        let Some(pid) = poller.or(watcher).filter(|_| !has_service) else { return false };
        if !wait.is_explained
            && let Some(reason) = self.why_missing(name)
        {
            tracing::warn!("pid {pid} waits for the service {name:?}; {reason}");
            wait.is_explained = true;
        }
        // Ever less often, so that a servicemanager with a lasting watcher comes to rest.
        wait.due = now + (now - wait.began);
        true
    }
}

impl Chores for Waits {
    type Event = ();

    fn handle(&mut self, (): (), _now: Instant) {}

    fn tick(&mut self, now: Instant) -> Option<Instant> {
        let mut waits = std::mem::take(&mut self.by_name);
        waits.retain(|name, wait| now < wait.due || self.review(name, wait, now));
        self.by_name = waits;
        self.by_name.values().map(|wait| wait.due).min()
    }
}

pub struct Advisor(pub Arc<Mutex<Waits>>);

impl Interface for Advisor {}

impl IAdvisor for Advisor {
    fn whyMissing(&self, name: &str) -> Result<Option<String>> {
        let mut waits = lock(&self.0);
        let reason = waits.why_missing(name);
        if let Some(wait) = waits.by_name.get_mut(name) {
            wait.is_explained |= reason.is_some();
        }
        Ok(reason)
    }
}
