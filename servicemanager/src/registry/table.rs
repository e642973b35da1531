//! The names, and the rules for changing them. The exceptions are Android's.

use std::collections::BTreeMap;
use std::fmt;
use std::time::{Duration, Instant};

use softbinder::__services::{
    FLAG_IS_LAZY_SERVICE, IClientCallback, IServiceCallback, ServiceWithMetadata,
};
use softbinder::ExceptionCode::{
    self, IllegalArgument, IllegalState, Security, UnsupportedOperation,
};
use softbinder::{Connection, Result, SpIBinder, Status, Strong};

use super::entry::{Callback, Entry, Registered};
use super::names::NameRule;
use crate::lease::{Caller, Lease, Quota};
use crate::log_undelivered;
use crate::worker::{Chores, Inbox};

const MAX_LEASES_PER_UID: usize = 16_384;

pub struct Table {
    entries: BTreeMap<String, Entry>,
    name_rule: NameRule,
    quota: Quota,
    driver: Connection,
    poll_interval: Duration,
    /// `None` while there is no lazy service, so that an idle servicemanager never wakes.
    next_poll: Option<Instant>,
    inbox: Inbox<DeathUnder>,
}

/// Something that is kept under this name has died.
pub struct DeathUnder(String);

impl Table {
    pub fn new(
        driver: Connection,
        name_rule: NameRule,
        poll_interval: Duration,
        inbox: Inbox<DeathUnder>,
    ) -> Self {
        let quota = Quota::new(MAX_LEASES_PER_UID, "service names and callbacks");
        Self {
            entries: BTreeMap::new(),
            name_rule,
            quota,
            driver,
            poll_interval,
            next_poll: None,
            inbox,
        }
    }

    pub fn services(&self) -> impl Iterator<Item = (&str, &Registered)> {
        self.entries.iter().filter_map(|(name, entry)| Some((&**name, entry.service.as_ref()?)))
    }

    pub fn has_service(&self, name: &str) -> bool {
        self.entries.get(name).is_some_and(|entry| entry.service.is_some())
    }

    pub fn check_name(&self, name: &str) -> Result<()> {
        (self.name_rule)(name).map_err(|reason| Status::exception(IllegalArgument, reason))
    }

    /// The pid of a process that watches `name`.
    pub fn first_watcher(&self, name: &str) -> Option<i32> {
        Some(self.entries.get(name)?.watchers.first()?.lease.holder.pid)
    }

    pub fn find(&mut self, name: &str) -> ServiceWithMetadata {
        let found = self.entries.get_mut(name).and_then(Entry::hand_out);
        ServiceWithMetadata {
            service: found.map(|service| service.object.clone()),
            isLazyService: found.is_some_and(|service| service.flags & FLAG_IS_LAZY_SERVICE != 0),
        }
    }

    pub fn add(
        &mut self,
        caller: Caller,
        name: &str,
        object: &SpIBinder,
        flags: i32,
    ) -> Result<()> {
        let old = self.entries.get(name).and_then(|entry| entry.service.as_ref());
        if let Some(old) = old.filter(|old| old.object.is_binder_alive())
            && let Caller { pid, uid } = old.lease.holder
            && !caller.acts_for(uid)
        {
            let message = format!(
                "{name:?} belongs to uid {uid} (pid {pid}), so uid {} may not replace it",
                caller.uid
            );
            return Err(Status::exception(Security, message));
        }
        let (has_clients, handed_out) = old
            .filter(|old| old.object == *object)
            .map_or((false, None), |same| (same.has_clients, same.handed_out));

        let lease = self.lease(caller, name, object)?;
        let entry = self.entries.entry(name.to_owned()).or_default();
        let object = object.clone();
        entry.service = Some(Registered { object, flags, lease, has_clients, handed_out });
        entry.notify_watchers(name, 0);
        if entry.is_polled() {
            self.start_polling();
        }
        tracing::debug!("pid {} added the service {name:?}", caller.pid);
        Ok(())
    }

    pub fn watch(
        &mut self,
        caller: Caller,
        name: &str,
        callback: &Strong<dyn IServiceCallback>,
    ) -> Result<()> {
        let lease = self.lease(caller, name, callback.as_ref())?;
        let entry = self.entries.entry(name.to_owned()).or_default();
        entry.watchers.push(Callback { object: callback.clone(), lease });
        entry.notify_watchers(name, entry.watchers.len() - 1);
        Ok(())
    }

    pub fn unwatch(&mut self, name: &str, callback: &Strong<dyn IServiceCallback>) -> Result<()> {
        let removed = self.edit(name, |entry| {
            entry.watchers.extract_if(.., |watcher| watcher.object == *callback).count()
        });
        match removed {
            Some(1..) => Ok(()),
            _ => Err(Status::exception(IllegalState, "the callback does not watch that name")),
        }
    }

    pub fn watch_clients(
        &mut self,
        caller: Caller,
        name: &str,
        service: &SpIBinder,
        callback: &Strong<dyn IClientCallback>,
    ) -> Result<()> {
        let lease = self.lease(caller, name, callback.as_ref())?;
        let entry = own_entry(&mut self.entries, caller, name, service, IllegalArgument)?;
        if entry.client_watchers.iter().any(|watcher| watcher.object == *callback) {
            return Ok(());
        }
        // Only the poll says "no clients", so that a service's first client has time to come.
        if entry.service.as_ref().is_some_and(|service| service.has_clients) {
            log_undelivered(callback.onClients(service, true));
        }
        entry.client_watchers.push(Callback { object: callback.clone(), lease });
        self.start_polling();
        Ok(())
    }

    pub fn remove_if_unused(
        &mut self,
        caller: Caller,
        name: &str,
        service: &SpIBinder,
    ) -> Result<()> {
        let entry = own_entry(&mut self.entries, caller, name, service, IllegalState)?;
        if !entry.may_leave(&self.driver, self.poll_interval) {
            return Err(Status::exception(IllegalState, format!("{name:?} still has clients")));
        }
        self.edit(name, |entry| entry.service = None);
        tracing::debug!("pid {} removed the service {name:?}", caller.pid);
        Ok(())
    }

    fn lease(&mut self, caller: Caller, name: &str, object: &SpIBinder) -> Result<Lease> {
        self.check_name(name)?;
        let (inbox, name) = (self.inbox.clone(), name.to_owned());
        self.quota.lease(caller, object, move || inbox.post(DeathUnder(name.clone())))
    }

    /// Changes the entry of `name`, if there is one, and drops it if that leaves it empty.
    fn edit<T>(&mut self, name: &str, change: impl FnOnce(&mut Entry) -> T) -> Option<T> {
        let entry = self.entries.get_mut(name)?;
        let outcome = change(entry);
        if entry.is_empty() {
            self.entries.remove(name);
        }
        Some(outcome)
    }

    fn start_polling(&mut self) {
        self.next_poll.get_or_insert_with(|| Instant::now() + self.poll_interval);
        self.inbox.reschedule();
    }
}

/// The entry of a service that the calling process has added itself.
fn own_entry<'a>(
    entries: &'a mut BTreeMap<String, Entry>,
    caller: Caller,
    name: &str,
    object: &SpIBinder,
    mismatch: ExceptionCode,
) -> Result<&'a mut Entry> {
    let missing = || Status::exception(mismatch, "that object is not the service of that name");
    let entry = entries.get_mut(name).ok_or_else(missing)?;
    let service = entry.service.as_ref().ok_or_else(missing)?;
    if service.lease.holder != caller {
        let message = format!("only pid {}, which added {name:?}, may", service.lease.holder.pid);
        return Err(Status::exception(UnsupportedOperation, message));
    }
    if service.object == *object { Ok(entry) } else { Err(missing()) }
}

impl Chores for Table {
    type Event = DeathUnder;

    fn handle(&mut self, DeathUnder(name): DeathUnder, _now: Instant) {
        self.edit(&name, Entry::forget_the_dead);
    }

    fn tick(&mut self, now: Instant) -> Option<Instant> {
        if self.next_poll.take_if(|due| *due <= now).is_some() {
            for entry in self.entries.values_mut().filter(|entry| entry.is_polled()) {
                entry.poll_clients(&self.driver, self.poll_interval);
                self.next_poll = Some(now + self.poll_interval);
            }
        }
        self.next_poll
    }
}

/// The dump: a line for each name.
impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (name, entry) in &self.entries {
            match entry.service.as_ref().map(|service| service.lease.holder) {
                Some(Caller { pid, uid }) => write!(f, "{name}: pid {pid}, uid {uid}")?,
                None => write!(f, "{name}: not added")?,
            }
            if let Some(service) = entry.service.as_ref().filter(|_| entry.is_polled()) {
                write!(f, ", lazy, {}", if service.has_clients { "in use" } else { "idle" })?;
            }
            for watcher in &entry.watchers {
                write!(f, ", watched by pid {}", watcher.lease.holder.pid)?;
            }
            writeln!(f)?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use softbinder_test::TestBinder;

    use super::*;
    use crate::lock;
    use crate::registry::check_name;
    use crate::worker::Worker;

    /// Runs `test` with a table, an object to add, and whichever callers it makes up.
    fn with_table(test: impl FnOnce(&mut Table, &SpIBinder)) {
        let binder = TestBinder::start();
        let connection = binder.connect();
        let object = connection.context_object().unwrap();
        let new_table = |inbox| Table::new(connection, check_name, Duration::from_secs(5), inbox);
        let (table, _worker) = Worker::start("registry", new_table).unwrap();
        test(&mut lock(&table), &object);
    }

    fn user(uid: u32) -> Caller {
        Caller { pid: 7, uid }
    }

    #[test]
    fn only_the_uid_that_added_a_name_or_root_may_replace_it() {
        with_table(|table, object| {
            table.add(user(1000), "books", object, 0).unwrap();
            let refusal = table.add(user(1001), "books", object, 0).unwrap_err();
            assert_eq!(refusal, Security);
            assert!(refusal.message().contains("belongs to uid 1000"), "{refusal}");
            table.add(user(1000), "books", object, 0).unwrap();
            table.add(user(0), "books", object, 0).unwrap();
        });
    }

    #[test]
    fn a_uid_at_its_limit_does_not_keep_others_out() {
        with_table(|table, object| {
            for n in 0..MAX_LEASES_PER_UID {
                table.add(user(1000), &n.to_string(), object, 0).unwrap();
            }
            assert_eq!(table.add(user(1000), "more", object, 0).unwrap_err(), IllegalState);
            table.add(user(1001), "more", object, 0).unwrap();
            table.add(user(0), "0", object, 0).unwrap();
            table.add(user(1000), "in-the-freed-place", object, 0).unwrap();
        });
    }
}
