//! The names, and the rules for changing them. The exceptions are Android's.

#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::fmt;
use std::time::{Duration, Instant};

use softbinder::__services::{FLAG_IS_LAZY_SERVICE, ServiceWithMetadata};
use softbinder::ExceptionCode::{
    self, IllegalArgument, IllegalState, Security, UnsupportedOperation,
};
use softbinder::{Connection, Result, SpIBinder, Status};

use super::entry::{Callback, Entry, Registered};
use super::protocol::{Protocol, Registration};
use crate::lease::{Caller, Lease, Quota};
use crate::log_undelivered;
use crate::worker::{Chores, Inbox};

const MAX_LEASES_PER_UID: usize = 16_384;

pub struct Table {
    entries: BTreeMap<String, Entry>,
    protocol: &'static dyn Protocol,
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
        protocol: &'static dyn Protocol,
        poll_interval: Duration,
        inbox: Inbox<DeathUnder>,
    ) -> Self {
        let quota = Quota::new(MAX_LEASES_PER_UID, "service names and callbacks");
        Self {
            entries: BTreeMap::new(),
            protocol,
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
        self.service(name).is_some()
    }

    pub fn service(&self, name: &str) -> Option<&SpIBinder> {
        Some(&self.entries.get(name)?.service.as_ref()?.object)
    }

    /// Whether `name` stands for others, and is no service's.
    pub fn is_group(&self, name: &str) -> bool {
        self.protocol.group_of(name) == Some(name)
    }

    pub fn check_name(&self, name: &str) -> Result<()> {
        self.protocol.check_name(name).map_err(|reason| Status::exception(IllegalArgument, reason))
    }

    /// The pid of a process that watches `name`.
    pub fn first_watcher(&self, name: &str) -> Option<i32> {
        Some(self.watchers_of(name).next()?.lease.holder.pid)
    }

    fn watchers_of(&self, name: &str) -> impl Iterator<Item = &Callback> {
        let names = [Some(name), self.protocol.group_of(name)].into_iter().flatten();
        names.filter_map(|name| self.entries.get(name)).flat_map(|entry| &entry.watchers)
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
        let entry =
            self.entries.entry(name.to_owned()).or_insert_with(|| Entry::new(self.protocol));
        let object = object.clone();
        entry.service = Some(Registered { object, flags, lease, has_clients, handed_out });
        if entry.is_polled() {
            self.start_polling();
        }
        let watchers: Vec<_> = self.watchers_of(name).map(|it| it.object.clone()).collect();
        watchers.iter().for_each(|watcher| self.notify(watcher, name, false));
        tracing::debug!("pid {} added the service {name:?}", caller.pid);
        Ok(())
    }

    pub fn watch(&mut self, caller: Caller, name: &str, callback: &SpIBinder) -> Result<()> {
        let lease = self.lease(caller, name, callback)?;
        let entry =
            self.entries.entry(name.to_owned()).or_insert_with(|| Entry::new(self.protocol));
        entry.watchers.push(Callback { object: callback.clone(), lease });
        let members: Vec<_> = match self.is_group(name) {
            true => self
                .services()
                .map(|it| it.0)
                .filter(|it| it.starts_with(name))
                .map(Into::into)
                .collect(),
            false => vec![name.to_owned()],
        };
        members.iter().for_each(|member| self.notify(callback, member, true));
        Ok(())
    }

    /// Gives the service of `name`, if there is one, to `watcher`.
    fn notify(&mut self, watcher: &SpIBinder, name: &str, is_preexisting: bool) {
        if let Some(found) = self.entries.get_mut(name).and_then(Entry::hand_out) {
            let news = Registration { name, service: &found.object, is_preexisting };
            log_undelivered(self.protocol.on_registration(watcher, news));
        }
    }

    pub fn unwatch(&mut self, name: &str, callback: &SpIBinder) -> Result<()> {
        let removed = self.edit(name, |entry| {
            entry.watchers.extract_if(.., |watcher| watcher.object == *callback).count()
        });
        match removed {
            Some(1..) => Ok(()),
            _ => Err(Status::exception(IllegalState, "the callback does not watch that name")),
        }
    }

    /// Whether `callback` was watching one of the names that are meant.
    pub fn unwatch_all(&mut self, callback: &SpIBinder, is_meant: impl Fn(&str) -> bool) -> bool {
        self.edit_all(|name, entry| {
            entry.watchers.extract_if(.., |it| it.object == *callback && is_meant(name)).count()
        })
    }

    /// Whether `callback` was watching the clients of `service`, or without one, of any.
    pub fn unwatch_clients(&mut self, service: Option<&SpIBinder>, callback: &SpIBinder) -> bool {
        self.edit_all(|_, entry| {
            let is_meant =
                service.is_none() || entry.service.as_ref().map(|it| &it.object) == service;
            entry.client_watchers.extract_if(.., |it| is_meant && it.object == *callback).count()
        })
    }

    /// Takes from `object` those of its names that are meant.
    pub fn remove_object(&mut self, object: &SpIBinder, is_meant: impl Fn(&str) -> bool) {
        self.edit_all(|name, entry| {
            entry.service.take_if(|it| it.object == *object && is_meant(name)).iter().count()
        });
    }

    pub fn watch_clients(
        &mut self,
        caller: Caller,
        name: &str,
        service: &SpIBinder,
        callback: &SpIBinder,
    ) -> Result<()> {
        let lease = self.lease(caller, name, callback)?;
        let entry = own_entry(&mut self.entries, caller, name, service, IllegalArgument)?;
        if entry.client_watchers.iter().any(|watcher| watcher.object == *callback) {
            return Ok(());
        }
        // Only the poll says "no clients", so that a service's first client has time to come.
        if entry.service.as_ref().is_some_and(|service| service.has_clients) {
            log_undelivered(self.protocol.on_clients(callback, service, true));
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

    /// As [`edit`](Self::edit) for every entry. Says whether `remove` has counted anything.
    fn edit_all(&mut self, mut remove: impl FnMut(&str, &mut Entry) -> usize) -> bool {
        let mut removed = 0;
        self.entries.retain(|name, entry| {
            removed += remove(name, entry);
            !entry.is_empty()
        });
        removed > 0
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
