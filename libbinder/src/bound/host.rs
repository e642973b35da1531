//! The process's side: running the services that the manager asks for.

use std::collections::BTreeMap;
use std::sync::{Arc, mpsc};
use std::thread::{self, JoinHandle};
use std::{env, fmt, mem, process};

use super::lifecycle::{Callback, Orders, Request};
use super::{
    ComponentName, Context, Error, ErrorKind, Manager, Service, ServiceContext, StartMode,
    find_manager, report,
};
use crate::service_manager::protocol::{BnServiceHost, IServiceHost, TOKEN_VARIABLE};
use crate::{BinderFeatures, Connection, DeathRecipient, SpIBinder, Status, Strong};

type Factory = Box<dyn FnMut(ServiceContext) -> Box<dyn Service> + Send>;

/// Hosts services in this process.
///
/// Usually the manager has launched the process, and ends it when its last service is destroyed.
/// A process that was started by hand takes the place of the one that the manifest gives its first
/// service, and stays when idle.
#[must_use = "it does nothing until `run` or `spawn`"]
pub struct ServiceHost {
    connection: Connection,
    factories: Vec<(ComponentName, Factory)>,
}

impl ServiceHost {
    /// A host with no services.
    pub fn new(connection: &Connection) -> Self {
        Self { connection: connection.clone(), factories: Vec::new() }
    }

    /// Adds a service. `new` makes it each time that it is created.
    pub fn service<S: Service + 'static>(
        mut self,
        component: impl Into<ComponentName>,
        mut new: impl FnMut(ServiceContext) -> S + Send + 'static,
    ) -> Self {
        self.factories.push((component.into(), Box::new(move |context| Box::new(new(context)))));
        self
    }

    /// Runs the services' callbacks on this thread. When it returns, the process should exit.
    pub fn run(self) -> Result<(), Error> {
        self.attach()?.serve()
    }

    /// Runs the services' callbacks on a new thread, for a program that has work of its own.
    pub fn spawn(self) -> Result<RunningHost, Error> {
        let attached = self.attach()?;
        let host = attached.host.clone();
        let serve = move || attached.serve().unwrap_or_else(report);
        let thread = thread::Builder::new().name("services".into()).spawn(serve);
        Ok(RunningHost { host, thread: Some(thread.map_err(Status::from)?), pid: process::id() })
    }

    fn attach(self) -> Result<Attached, Error> {
        let Self { connection, factories } = self;
        let manager = find_manager(&connection)?;
        let (sender, requests) = mpsc::channel();
        let host = BnServiceHost::new_binder(Orders(sender.clone()), BinderFeatures::default());
        let manager_death = DeathRecipient::new(move || _ = sender.send(Request::ManagerDied));
        manager.as_binder().link_to_death(&manager_death)?;
        let components: Vec<_> = factories.iter().map(|(name, _)| name.to_string()).collect();
        manager.attach(&host, env::var(TOKEN_VARIABLE).ok().as_deref(), &components)?;
        let _keeps = (connection, manager_death);
        Ok(Attached { manager, host, requests, factories, _keeps })
    }
}

impl fmt::Debug for ServiceHost {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.factories.iter().map(|(component, _)| component)).finish()
    }
}

/// A [`ServiceHost`] on its own thread. Dropping it destroys its services, and disconnects their
/// clients.
#[derive(Debug)]
#[must_use = "dropping it ends the services"]
pub struct RunningHost {
    host: Strong<dyn IServiceHost>,
    thread: Option<JoinHandle<()>>,
    pid: u32,
}

impl Drop for RunningHost {
    fn drop(&mut self) {
        if self.pid != process::id() {
            // A forked child has no such thread.
            return mem::forget(self.thread.take());
        }
        _ = self.host.exit();
        let elsewhere = |host: &mut JoinHandle<()>| host.thread().id() != thread::current().id();
        if let Some(thread) = self.thread.take_if(elsewhere) {
            // The panic hook has reported a service's panic.
            _ = thread.join();
        }
    }
}

/// A host that the manager knows, until this is dropped.
struct Attached {
    manager: Manager,
    host: Strong<dyn IServiceHost>,
    requests: mpsc::Receiver<Request>,
    factories: Vec<(ComponentName, Factory)>,
    _keeps: (Connection, DeathRecipient),
}

struct Alive {
    service: Box<dyn Service>,
    context: Arc<Context>,
}

impl Alive {
    fn destroy(Self { mut service, context }: Self) {
        service.on_destroy();
        drop(service);
        context.report_leaks();
    }
}

impl Attached {
    fn serve(mut self) -> Result<(), Error> {
        let mut alive = BTreeMap::new();
        let outcome = self.follow_orders(&mut alive);
        alive.into_values().for_each(Alive::destroy);
        outcome
    }

    fn follow_orders(&mut self, alive: &mut BTreeMap<ComponentName, Alive>) -> Result<(), Error> {
        loop {
            let answer = match self.requests.recv().unwrap_or(Request::Exit) {
                Request::Create(component, instance) => {
                    let created = self.create(&component, instance)?;
                    alive.insert(component, created);
                    Answer::NOTHING
                }
                Request::Call(component, callback) => call(alive, &component, callback)?,
                Request::Exit => return Ok(()),
                Request::ManagerDied => {
                    return Err(Error::new(ErrorKind::Other, "the servicemanager is gone"));
                }
            };
            match answer {
                Answer::Finished { bound, again } => {
                    self.manager.finished(&self.host, bound.as_ref(), again)?;
                }
                Answer::Redeliver => self.manager.finishedToRedeliver(&self.host)?,
            }
        }
    }

    fn create(&mut self, component: &ComponentName, instance: i64) -> Result<Alive, Error> {
        let factory = self.factories.iter_mut().find(|(name, _)| name == component);
        let (_, new) = factory.ok_or_else(|| not_here(component))?;
        let context = Arc::new(Context::at(self.manager.clone()));
        let mut service = new(ServiceContext {
            context: Arc::clone(&context),
            component: component.clone(),
            host: self.host.clone(),
            instance,
        });
        service.on_create();
        Ok(Alive { service, context })
    }
}

impl Drop for Attached {
    fn drop(&mut self) {
        // It fails only if the manager is gone.
        _ = self.manager.detach(&self.host);
    }
}

/// What the manager hears of a callback.
enum Answer {
    Finished { bound: Option<SpIBinder>, again: bool },
    Redeliver,
}

impl Answer {
    const NOTHING: Self = Self::again(false);

    const fn again(again: bool) -> Self {
        Self::Finished { bound: None, again }
    }
}

fn call(
    alive: &mut BTreeMap<ComponentName, Alive>,
    component: &ComponentName,
    callback: Callback,
) -> Result<Answer, Error> {
    let service = &mut alive.get_mut(component).ok_or_else(|| not_here(component))?.service;
    Ok(match callback {
        Callback::Bind(intent) => {
            Answer::Finished { bound: service.on_bind(&intent), again: false }
        }
        Callback::Unbind(intent) => Answer::again(service.on_unbind(&intent)),
        Callback::Start(intent, id) => match service.on_start_command(intent.as_ref(), id) {
            StartMode::Redeliver => Answer::Redeliver,
            mode => Answer::again(mode == StartMode::Sticky),
        },
        Callback::Rebind(intent) => {
            service.on_rebind(&intent);
            Answer::NOTHING
        }
        Callback::Destroy => {
            alive.remove(component).into_iter().for_each(Alive::destroy);
            Answer::NOTHING
        }
    })
}

fn not_here(component: &ComponentName) -> Error {
    Error::new(ErrorKind::Other, format!("the manager asked for {component}, which is not here"))
}
