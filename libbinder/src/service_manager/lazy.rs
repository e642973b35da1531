//! Services that leave when nobody uses them.

use std::fmt;
use std::sync::{Arc, Mutex, MutexGuard, Weak};

use super::protocol::{
    BnClientCallback, DUMP_FLAG_PRIORITY_DEFAULT, FLAG_IS_LAZY_SERVICE, IClientCallback,
    IServiceManager,
};
use crate::{BinderFeatures, Connection, Interface, Result, SpIBinder, Strong};

/// A group of services that are unregistered together once none of them has a client.
///
/// The servicemanager notices within about ten seconds. A service that never had a client stays,
/// and so does the group if this value is dropped.
/// [`register_lazy_service`](crate::register_lazy_service) uses a group that ends the process.
#[derive(Clone)]
#[must_use = "dropping it keeps the services registered"]
pub struct LazyServices(Arc<Group>);

struct Group {
    manager: Strong<dyn IServiceManager>,
    callback: Strong<dyn IClientCallback>,
    on_idle: Box<dyn Fn() + Send + Sync>,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    members: Vec<Member>,
    guards: usize,
    /// Whether a client has ever left. Until then, the first may still be on its way.
    was_used: bool,
}

struct Member {
    name: String,
    service: SpIBinder,
    has_clients: bool,
}

impl LazyServices {
    /// An empty group, which calls `on_idle` after it has unregistered its services. This starts
    /// the thread pool.
    pub fn new(
        connection: &Connection,
        on_idle: impl Fn() + Send + Sync + 'static,
    ) -> Result<Self> {
        connection.start_thread_pool()?;
        let manager = connection.service_manager()?;
        Ok(Self(Arc::new_cyclic(|group| Group {
            manager,
            callback: BnClientCallback::new_binder(
                ClientCallback(group.clone()),
                BinderFeatures::default(),
            ),
            on_idle: Box::new(on_idle),
            state: Mutex::default(),
        })))
    }

    /// Adds `service` under `name`, as a member of this group.
    pub fn register(&self, name: &str, service: impl AsRef<SpIBinder>) -> Result<()> {
        let service = service.as_ref().clone();
        let member = Member { name: name.to_owned(), service, has_clients: false };
        let mut state = self.0.state();
        self.0.add(&member)?;
        state.members.retain(|known| known.name != name);
        state.members.push(member);
        Ok(())
    }

    /// Keeps the services registered, with or without clients, while the guard lives.
    pub fn persist(&self) -> LazyServiceGuard {
        self.0.state().guards += 1;
        LazyServiceGuard(Some(self.clone()))
    }
}

impl fmt::Debug for LazyServices {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("LazyServices").finish_non_exhaustive()
    }
}

impl Group {
    fn state(&self) -> MutexGuard<'_, State> {
        crate::lock(&self.state)
    }

    fn add(&self, Member { name, service, .. }: &Member) -> Result<()> {
        let flags = DUMP_FLAG_PRIORITY_DEFAULT | FLAG_IS_LAZY_SERVICE;
        self.manager.addService(name, service, false, flags)?;
        self.manager.registerClientCallback(name, service, &self.callback)
    }

    fn leave_if_idle(&self, mut state: MutexGuard<'_, State>) {
        let needed = state.guards > 0 || state.members.iter().any(|member| member.has_clients);
        if needed || !state.was_used {
            return;
        }
        let stays = |member: &Member| {
            self.manager.tryUnregisterService(&member.name, &member.service).is_err()
        };
        if let Some(removed) = state.members.iter().position(stays) {
            // A client came just now. The process stays, so all of its services do.
            for member in &state.members[..removed] {
                if let Err(error) = self.add(member) {
                    tracing::error!("cannot add the lazy service {:?} again: {error}", member.name);
                }
            }
            return;
        }
        let left = std::mem::take(&mut *state);
        drop(state);
        drop(left);
        (self.on_idle)();
    }
}

struct ClientCallback(Weak<Group>);

impl Interface for ClientCallback {}

impl IClientCallback for ClientCallback {
    fn onClients(&self, service: &SpIBinder, has_clients: bool) -> Result<()> {
        let Some(group) = self.0.upgrade() else { return Ok(()) };
        let mut state = group.state();
        let State { members, was_used, .. } = &mut *state;
        for member in members.iter_mut().filter(|member| member.service == *service) {
            member.has_clients = has_clients;
            *was_used |= !has_clients;
        }
        group.leave_if_idle(state);
        Ok(())
    }
}

/// Keeps lazy services registered while it lives, such as during work that outlasts a call.
#[derive(Debug)]
#[must_use = "dropping it lets the services leave"]
pub struct LazyServiceGuard(Option<LazyServices>);

impl LazyServiceGuard {
    /// A guard for the services of [`register_lazy_service`](crate::register_lazy_service).
    pub fn new() -> Self {
        // With no driver there are no services to keep, and registering one says why.
        super::global::lazy_services().map_or(Self(None), |group| group.persist())
    }
}

impl Default for LazyServiceGuard {
    fn default() -> Self {
        Self::new()
    }
}

impl Clone for LazyServiceGuard {
    fn clone(&self) -> Self {
        self.0.as_ref().map_or(Self(None), LazyServices::persist)
    }
}

impl Drop for LazyServiceGuard {
    fn drop(&mut self) {
        if let Some(LazyServices(group)) = &self.0 {
            let mut state = group.state();
            state.guards -= 1;
            group.leave_if_idle(state);
        }
    }
}
