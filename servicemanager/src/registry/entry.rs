//! All that is known under one name.

use std::time::{Duration, Instant};

use softbinder::{Connection, SpIBinder};

use super::protocol::Protocol;
use crate::lease::Lease;
use crate::log_undelivered;

/// The driver counts the servicemanager among the holders of a service.
const OWN_REFERENCES: u32 = 1;

pub struct Entry {
    protocol: &'static dyn Protocol,
    pub service: Option<Registered>,
    pub watchers: Vec<Callback>,
    /// They outlive the service's removal: Android's lazy services add themselves again without
    /// repeating them.
    pub client_watchers: Vec<Callback>,
}

pub struct Callback {
    pub object: SpIBinder,
    pub lease: Lease,
}

pub struct Registered {
    pub object: SpIBinder,
    pub flags: i32,
    pub lease: Lease,
    /// What the client watchers were last told.
    pub has_clients: bool,
    /// The driver counts a client only once the reply has left, so a recent lookup counts as one.
    pub handed_out: Option<Instant>,
}

impl Entry {
    pub fn new(protocol: &'static dyn Protocol) -> Self {
        Self { protocol, service: None, watchers: Vec::new(), client_watchers: Vec::new() }
    }

    pub fn is_empty(&self) -> bool {
        self.service.is_none() && self.watchers.is_empty() && self.client_watchers.is_empty()
    }

    pub fn is_polled(&self) -> bool {
        self.service.is_some() && !self.client_watchers.is_empty()
    }

    pub fn forget_the_dead(&mut self) {
        self.service.take_if(|service| !service.object.is_binder_alive());
        self.watchers.retain(|watcher| watcher.object.is_binder_alive());
        self.client_watchers.retain(|watcher| watcher.object.is_binder_alive());
    }

    /// The service, for a new client.
    pub fn hand_out(&mut self) -> Option<&Registered> {
        self.service.as_mut()?.handed_out = Some(Instant::now());
        self.announce_clients(true);
        self.service.as_ref()
    }

    /// Tells the client watchers if the service has gained or lost its clients.
    pub fn poll_clients(&mut self, driver: &Connection, recent: Duration) {
        self.count_clients(driver, recent, OWN_REFERENCES);
    }

    /// Whether the service has no clients, now that it asks to leave.
    pub fn may_leave(&mut self, driver: &Connection, recent: Duration) -> bool {
        // A service that heard "no clients" asks from inside that callback, whose buffer holds one
        // more reference.
        let heard_none =
            self.is_polled() && self.service.as_ref().is_some_and(|it| !it.has_clients);
        !self.count_clients(driver, recent, OWN_REFERENCES + u32::from(heard_none))
    }

    fn count_clients(&mut self, driver: &Connection, recent: Duration, not_clients: u32) -> bool {
        let Some(service) = &self.service else { return false };
        // In doubt, the service stays.
        let has_clients = service.handed_out.is_some_and(|at| at.elapsed() < recent)
            || !driver.strong_ref_count(&service.object).is_ok_and(|count| count <= not_clients);
        self.announce_clients(has_clients);
        has_clients
    }

    fn announce_clients(&mut self, has_clients: bool) {
        let Some(service) = self.service.as_mut().filter(|known| known.has_clients != has_clients)
        else {
            return;
        };
        service.has_clients = has_clients;
        // A watcher from an earlier holder of the name would not know this object.
        let pid = service.lease.holder.pid;
        for watcher in self.client_watchers.iter().filter(|by| by.lease.holder.pid == pid) {
            log_undelivered(self.protocol.on_clients(
                &watcher.object,
                &service.object,
                has_clients,
            ));
        }
    }
}
