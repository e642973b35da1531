//! The owner of service connections, as an activity or a service is on Android.

use std::collections::BTreeMap;
use std::panic::Location;
use std::sync::{Arc, Mutex, Weak, mpsc};
use std::{fmt, mem, thread};

use super::binding::{Binding, Event};
use super::{ComponentName, Error, ErrorKind, Intent, Manager, find_manager, lock, report};
use crate::{Connection, SpIBinder};

/// Options of [`Context::bind_service`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct BindFlags {
    auto_create: bool,
}

impl BindFlags {
    /// No options: the client waits until something else starts the service.
    pub const NONE: Self = Self { auto_create: false };
}

/// Starts the service if it is not running, and keeps it running while the client is bound.
pub const BIND_AUTO_CREATE: BindFlags = BindFlags { auto_create: true };

/// Hears what happens to a bound service. The callbacks of all connections of one [`Context`] run
/// in order on one thread.
pub trait ServiceConnection: Send + Sync + 'static {
    /// The service is ready, for the first time or after a restart.
    fn on_service_connected(&self, component: &ComponentName, service: SpIBinder);

    /// The service crashed, or was stopped while this client did not keep it running. The
    /// connection stays bound. Unbinding never calls this.
    fn on_service_disconnected(&self, component: &ComponentName);

    /// An attempt to connect failed. The connection stays bound, and a service that could not
    /// start is tried again. By default, the error is logged.
    fn on_binding_failed(&self, component: &ComponentName, error: &Error) {
        report(format_args!("cannot bind to {component}: {error}"));
    }
}

/// A connection that was still bound when its [`Context`] went away.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Leak {
    /// The service that it was bound to.
    pub component: ComponentName,
    /// The call of [`Context::bind_service`] that bound it.
    pub place: &'static Location<'static>,
}

impl fmt::Display for Leak {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "leaked a connection to {}, bound at {}", self.component, self.place)
    }
}

/// Binds, starts and stops services, and owns the connections that it has bound.
///
/// Dropping it unbinds those that are left, and reports each as a [`Leak`].
pub struct Context {
    manager: Manager,
    state: Arc<Mutex<State>>,
}

#[derive(Default)]
struct State {
    entries: BTreeMap<EntryId, Entry>,
    next_id: EntryId,
    /// The way to the callback thread, which starts with the first binding.
    events: Option<mpsc::Sender<(EntryId, Event)>>,
}

type EntryId = u64;

struct Entry {
    binding: Binding,
    connection: Arc<dyn ServiceConnection>,
    connected: Option<SpIBinder>,
}

impl Entry {
    fn belongs_to<C: ?Sized>(&self, connection: &Arc<C>) -> bool {
        std::ptr::addr_eq(Arc::as_ptr(&self.connection), Arc::as_ptr(connection))
    }
}

impl Context {
    /// A context with no connections. This starts the thread pool.
    pub fn new(connection: &Connection) -> Result<Self, Error> {
        Ok(Self::at(find_manager(connection)?))
    }

    pub(super) fn at(manager: Manager) -> Self {
        Self { manager, state: Arc::default() }
    }

    /// Binds `connection` to the service that `intent` names, and returns which that is.
    ///
    /// It fails at once for a bad intent, an unknown service, a caller without permission or a
    /// command that cannot be run. Everything later reaches `connection`. Binding it to the same
    /// intent again brings no second callback.
    #[track_caller]
    pub fn bind_service(
        &self,
        intent: &Intent,
        connection: &Arc<impl ServiceConnection>,
        flags: BindFlags,
    ) -> Result<ComponentName, Error> {
        // Held across the call, so that an early event finds its entry.
        let mut state = lock(&self.state);
        let is_repeat = |entry: &&Entry| {
            entry.belongs_to(connection) && entry.binding.intent.filter_equals(intent)
        };
        if let Some(Entry { binding, .. }) = state.entries.values().find(is_repeat) {
            if flags.auto_create {
                binding.auto_create()?;
            }
            return Ok(binding.component.clone());
        }

        let events = match &state.events {
            Some(events) => events.clone(),
            None => {
                state.events.insert(spawn_callback_thread(Arc::downgrade(&self.state))?).clone()
            }
        };
        let id = state.next_id;
        state.next_id += 1;
        let sink = move |event| _ = events.send((id, event));
        let place = Location::caller();
        let binding = Binding::new(&self.manager, intent, flags.auto_create, place, sink)?;
        let component = binding.component.clone();
        state
            .entries
            .insert(id, Entry { binding, connection: connection.clone(), connected: None });
        Ok(component)
    }

    /// Unbinds `connection` from all its services. It gets no further callback, but for one that
    /// the callback thread has already taken up.
    pub fn unbind_service(&self, connection: &Arc<impl ServiceConnection>) -> Result<(), Error> {
        let entries = &mut lock(&self.state).entries;
        match entries.extract_if(.., |_, entry| entry.belongs_to(connection)).count() {
            0 => {
                Err(Error::new(ErrorKind::NotBound, "the connection is not bound in this context"))
            }
            _ => Ok(()),
        }
    }

    /// Starts a service, which then outlives its clients until it is stopped, and gives `intent`
    /// to its `on_start_command`. It does not wait for that.
    pub fn start_service(&self, intent: &Intent) -> Result<ComponentName, Error> {
        Ok(self.manager.start(&intent.to_wire())?.as_str().into())
    }

    /// Undoes every `start_service` of a service, and returns whether there was one. The service is
    /// destroyed once no client is bound with [`BIND_AUTO_CREATE`].
    pub fn stop_service(&self, intent: &Intent) -> Result<bool, Error> {
        Ok(self.manager.stop(&intent.to_wire())?)
    }

    /// Does what dropping does, and returns the leaks instead of logging them in this process.
    #[must_use = "each is a missing `unbind_service`"]
    pub fn close(self) -> Vec<Leak> {
        self.unbind_leaks()
    }

    pub(super) fn manager(&self) -> &Manager {
        &self.manager
    }

    pub(super) fn report_leaks(&self) {
        self.unbind_leaks().into_iter().for_each(report);
    }

    fn unbind_leaks(&self) -> Vec<Leak> {
        let entries = mem::take(&mut lock(&self.state).entries);
        let leak = |Entry { mut binding, .. }| {
            binding.leaked = true;
            Leak { component: binding.component.clone(), place: binding.place }
        };
        entries.into_values().map(leak).collect()
    }
}

impl Drop for Context {
    fn drop(&mut self) {
        self.report_leaks();
    }
}

impl fmt::Debug for Context {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Context").finish_non_exhaustive()
    }
}

impl State {
    /// Notes an event, and returns the connection that should hear of it.
    fn note(
        &mut self,
        id: EntryId,
        event: &Event,
    ) -> Option<(Arc<dyn ServiceConnection>, ComponentName)> {
        let entry = self.entries.get_mut(&id)?;
        let (connection, component) = (entry.connection.clone(), entry.binding.component.clone());
        let object = match event {
            Event::Connected(object) => entry.connected.insert(object.clone()).clone(),
            Event::Disconnected => entry.connected.take()?,
            Event::Failed(_) => return Some((connection, component)),
        };
        // Two intents can lead one connection to the same object. It hears of that object once.
        let is_twin = |(&other, entry): (&EntryId, &Entry)| {
            other != id
                && entry.belongs_to(&connection)
                && entry.binding.component == component
                && entry.connected.as_ref() == Some(&object)
        };
        (!self.entries.iter().any(is_twin)).then_some((connection, component))
    }
}

fn spawn_callback_thread(
    state: Weak<Mutex<State>>,
) -> Result<mpsc::Sender<(EntryId, Event)>, Error> {
    let (sender, events) = mpsc::channel();
    let deliver = move || {
        for (id, event) in events {
            let Some(state) = state.upgrade() else { return };
            let Some((connection, component)) = lock(&state).note(id, &event) else { continue };
            crate::contain_panic(|| match event {
                Event::Connected(service) => connection.on_service_connected(&component, service),
                Event::Disconnected => connection.on_service_disconnected(&component),
                Event::Failed(error) => connection.on_binding_failed(&component, &error),
            });
        }
    };
    thread::Builder::new()
        .name("connections".into())
        .spawn(deliver)
        .map_err(crate::Status::from)?;
    Ok(sender)
}
