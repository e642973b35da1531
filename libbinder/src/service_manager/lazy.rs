//! Services that leave when nobody uses them.

use std::fmt;
use std::sync::{Arc, Mutex, MutexGuard, Weak};

use super::protocol::{
    BnClientCallback, DUMP_FLAG_PRIORITY_DEFAULT, FLAG_IS_LAZY_SERVICE, IClientCallback,
    IServiceManager,
};
use crate::warning::warning;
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
    on_activity: Option<Arc<dyn Fn(bool) -> bool + Send + Sync>>,
    /// What `on_activity` last heard.
    was_active: Option<bool>,
}

impl State {
    fn has_clients(&self) -> bool {
        self.members.iter().any(|member| member.has_clients)
    }

    fn is_idle(&self) -> bool {
        self.was_used && self.guards == 0 && !self.has_clients()
    }
}

struct Member {
    name: String,
    service: SpIBinder,
    allow_isolated: bool,
    dump_flags: i32,
    has_clients: bool,
    is_registered: bool,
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
        self.register_with(name, service.as_ref(), false, DUMP_FLAG_PRIORITY_DEFAULT)
    }

    /// As [`register`](Self::register), with the other arguments of `addService`.
    #[doc(hidden)]
    pub fn register_with(
        &self,
        name: &str,
        service: &SpIBinder,
        allow_isolated: bool,
        dump_flags: i32,
    ) -> Result<()> {
        let mut member = Member {
            name: name.to_owned(),
            service: service.clone(),
            allow_isolated,
            dump_flags,
            has_clients: false,
            is_registered: false,
        };
        let mut state = self.0.state();
        self.0.add(&mut member)?;
        state.members.retain(|known| known.name != name);
        state.members.push(member);
        Ok(())
    }

    /// Calls `callback` with `true` when the group gets its first client, and with `false` when it
    /// loses its last. If it returns `true`, it has dealt with that, and the group does not leave.
    /// It is not called while a guard lives.
    pub fn set_active_services_callback(
        &self,
        callback: impl Fn(bool) -> bool + Send + Sync + 'static,
    ) {
        self.0.state().on_activity = Some(Arc::new(callback));
    }

    /// Unregisters the services, and says whether all of them left. It stops at the first that has
    /// a client; [`re_register`](Self::re_register) then brings back the others.
    pub fn try_unregister(&self) -> bool {
        self.0.try_unregister(&mut self.0.state())
    }

    /// Adds the services again that [`try_unregister`](Self::try_unregister) removed.
    pub fn re_register(&self) -> Result<()> {
        self.0.re_register(&mut self.0.state())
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

    fn add(&self, member: &mut Member) -> Result<()> {
        let flags = member.dump_flags | FLAG_IS_LAZY_SERVICE;
        self.manager.addService(&member.name, &member.service, member.allow_isolated, flags)?;
        member.is_registered = true;
        self.manager.registerClientCallback(&member.name, &member.service, &self.callback)
    }

    fn try_unregister(&self, state: &mut State) -> bool {
        state.members.iter_mut().filter(|member| member.is_registered).all(|member| {
            let has_left = self.manager.tryUnregisterService(&member.name, &member.service).is_ok();
            member.is_registered = !has_left;
            has_left
        })
    }

    /// Tries every service, and gives the first error.
    fn re_register(&self, state: &mut State) -> Result<()> {
        let removed = state.members.iter_mut().filter(|member| !member.is_registered);
        let outcomes: Vec<_> = removed.map(|member| self.add(member)).collect();
        outcomes.into_iter().collect()
    }

    fn respond_to_change(&self, mut state: MutexGuard<'_, State>) {
        let is_active = state.has_clients();
        let is_news = state.guards == 0
            && (is_active || state.was_used)
            && state.was_active != Some(is_active);
        let Some(on_activity) = state.on_activity.clone().filter(|_| is_news) else {
            return self.leave_if_idle(state);
        };
        state.was_active = Some(is_active);
        // The callback may use the group.
        drop(state);
        if !on_activity(is_active) {
            self.leave_if_idle(self.state());
        }
    }

    fn leave_if_idle(&self, mut state: MutexGuard<'_, State>) {
        if !state.is_idle() {
            return;
        }
        if !self.try_unregister(&mut state) {
            // A client came just now. The process stays, so all of its services do.
            if let Err(error) = self.re_register(&mut state) {
                warning!(level: ERROR, "cannot add a lazy service again: {error}");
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
        group.respond_to_change(state);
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
            group.respond_to_change(state);
        }
    }
}
