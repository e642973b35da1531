//! All declared services, and the requests of clients and hosts.

use std::collections::{HashMap, VecDeque};
use std::fmt;
use std::process::ExitStatus;
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Instant;

use softbinder::__services::{
    AppDeclaration, IBinding, IProcessStarter, IServiceHost, RunningProcess,
};
use softbinder::bound::{Error, ErrorKind, Intent};
use softbinder::{Result, Strong};

use super::apps::Apps;
use super::intent_record::{Binding, Standing};
use super::process::Process;
use super::processes::{ProcessId, Processes, Slot};
use super::resolve::{Request, check_access};
use super::service::Service;
use super::starter::{Child, Starter, Token};
use crate::lease::{Caller, Quota};
use crate::manifest::{Manifest, ProcessSpec};
use crate::process::{Launched, Launcher};
use crate::worker::{Chores, Inbox};

const MAX_BINDINGS_PER_UID: usize = 4096;
const MAX_HOSTS_PER_UID: usize = 65_536;
const MAX_INSTALLATIONS_PER_UID: usize = 1024;
const MAX_PLACE_LEN: usize = 512;
const LEAKS_IN_DUMP: usize = 32;

pub struct Manager {
    processes: Processes,
    apps: Apps,
    bindings: HashMap<Strong<dyn IBinding>, Slot>,
    binding_quota: Quota,
    host_quota: Quota,
    installation_quota: Quota,
    recent_leaks: VecDeque<String>,
    /// The deadline that the worker sleeps until.
    scheduled: Option<Instant>,
    inbox: Inbox<Event>,
}

/// The manager, as its Binder objects share it.
#[derive(Clone)]
pub struct Shared(pub Arc<Mutex<Manager>>);

pub enum Event {
    ClientDied(Strong<dyn IBinding>),
    HostDied(Strong<dyn IServiceHost>),
    InstallerDied(Strong<dyn IProcessStarter>),
    Exited(Launched, ExitStatus),
}

pub struct BindRequest<'a> {
    pub caller: Caller,
    pub object: &'a Strong<dyn IBinding>,
    pub request: Request,
    pub auto_create: bool,
    pub place: &'a str,
}

/// How a binding ends.
pub enum Departure {
    Unbound,
    Leaked,
    Died,
}

impl Shared {
    pub fn lock(&self) -> MutexGuard<'_, Manager> {
        crate::lock(&self.0)
    }

    /// Makes a change, and follows up on it.
    pub fn change<T>(&self, change: impl FnOnce(&mut Manager, Instant) -> T) -> T {
        let (mut manager, now) = (self.lock(), Instant::now());
        let outcome = change(&mut manager, now);
        let before = manager.scheduled;
        if manager.tick(now) != before {
            manager.inbox.reschedule();
        }
        outcome
    }
}

pub fn require_owner(caller: Caller, to: &str) -> Result<(), Error> {
    let owner = rustix::process::geteuid().as_raw();
    let denial =
        || Error::new(ErrorKind::PermissionDenied, format!("only uid {owner} or root may {to}"));
    caller.acts_for(owner).then_some(()).ok_or_else(denial)
}

impl Manager {
    pub fn new(specs: Vec<ProcessSpec>, launcher: &Arc<Launcher>, inbox: Inbox<Event>) -> Self {
        let process = |ProcessSpec { name, command, services }| {
            let starter =
                Starter::Own { launcher: Arc::clone(launcher), command, inbox: inbox.clone() };
            let services = services.into_iter().map(|spec| Service::new(spec, None)).collect();
            Process::new(name, starter, None, services)
        };
        let mut processes = Processes::default();
        specs.into_iter().map(process).for_each(|process| processes.add(process));
        Self {
            processes,
            apps: Apps::default(),
            bindings: HashMap::new(),
            binding_quota: Quota::new(MAX_BINDINGS_PER_UID, "bindings"),
            host_quota: Quota::new(MAX_HOSTS_PER_UID, "service hosts"),
            installation_quota: Quota::new(MAX_INSTALLATIONS_PER_UID, "installations"),
            recent_leaks: VecDeque::new(),
            scheduled: None,
            inbox,
        }
    }

    /// Returns the component. A binding that is known can only gain `auto_create`.
    pub fn bind(&mut self, request: BindRequest<'_>, now: Instant) -> Result<String> {
        let BindRequest { caller, object, request, auto_create, place } = request;
        let known = self.bindings.get(object).copied();
        let slot = known.map_or_else(|| self.admit(caller, &request), Ok)?;
        let is_of_app = self.apps.with_uid(caller.uid).is_some();
        let process = &mut self.processes[slot.process];
        if auto_create {
            process.launch(now)?;
        }
        let standing_failure = process.standing_failure().cloned();
        let service = &mut process.services[slot.service];
        if known.is_none() {
            let (inbox, dead) = (self.inbox.clone(), object.clone());
            let on_death = move || inbox.post(Event::ClientDied(dead.clone()));
            let lease = self.binding_quota.lease(caller, object.as_ref(), on_death)?;
            let place = place.escape_debug().take(MAX_PLACE_LEN).collect();
            let (object, standing) = (object.clone(), Standing::Waiting);
            let binding =
                Binding { object: object.clone(), auto_create, is_of_app, place, standing, lease };
            service.bind(request.intent, binding)?;
            self.bindings.insert(object, slot);
        }
        if auto_create && let Some(binding) = service.binding_mut(object) {
            binding.auto_create = true;
            standing_failure.inspect(|failure| binding.fail(failure));
        }
        Ok(service.spec.component.to_string())
    }

    pub fn unbind(&mut self, object: &Strong<dyn IBinding>, departure: Departure) {
        let Some(slot) = self.bindings.remove(object) else { return };
        let service = &mut self.processes[slot];
        let Some(Binding { lease, place, is_of_app, .. }) = service.unbind(object) else { return };
        let cause = match departure {
            Departure::Unbound => return,
            // An app's process never ends in another way.
            Departure::Died if is_of_app => return,
            Departure::Leaked => "its context was dropped",
            Departure::Died => "the process ended",
        };
        let (pid, component) = (lease.holder.pid, &service.spec.component);
        let leak =
            format!("pid {pid} leaked a connection to {component}, bound at {place}: {cause}");
        tracing::warn!("{leak}");
        if self.recent_leaks.len() == LEAKS_IN_DUMP {
            self.recent_leaks.pop_front();
        }
        self.recent_leaks.push_back(leak);
    }

    pub fn start(
        &mut self,
        caller: Caller,
        request: Request,
        now: Instant,
    ) -> Result<String, Error> {
        let slot = self.admit(caller, &request)?;
        self.processes[slot.process].launch(now)?;
        let service = &mut self.processes[slot];
        service.start(request.intent)?;
        Ok(service.spec.component.to_string())
    }

    pub fn stop(&mut self, caller: Caller, request: &Request) -> Result<bool, Error> {
        let slot = self.admit(caller, request)?;
        Ok(self.processes[slot].starts.stop())
    }

    pub fn explain(&self, object: &Strong<dyn IBinding>) -> String {
        let process = self.bindings.get(object).map(|slot| &self.processes[slot.process]);
        process.map_or_else(|| "it is not bound".to_owned(), Process::to_string)
    }

    pub fn attach(
        &mut self,
        caller: Caller,
        host: &Strong<dyn IServiceHost>,
        token: Option<&str>,
        components: &[String],
        now: Instant,
    ) -> Result<()> {
        let token = token.and_then(Token::parse);
        let launched = |process: &Process| token.is_some_and(|token| process.expects_token(token));
        let id = match self.processes.position(launched) {
            Some(id) => id,
            None => self.place_for_hand_started(caller, components)?,
        };
        let (inbox, dead) = (self.inbox.clone(), host.clone());
        let on_death = move || inbox.post(Event::HostDied(dead.clone()));
        let lease = self.host_quota.lease(caller, host.as_ref(), on_death)?;
        Ok(self.processes[id].attach(host, lease, components, now)?)
    }

    pub fn process_of(&mut self, host: &Strong<dyn IServiceHost>) -> Option<&mut Process> {
        self.processes.iter_mut().find(|process| process.has_host(host))
    }

    /// An app finds the services of its own test first, and so does a process that the test started.
    fn find(&self, caller: Caller, target: &Intent) -> Result<Slot, Error> {
        let of_app = self.apps.with_uid(caller.uid).map(|app| app.installation);
        let own = of_app.or_else(|| self.processes.hosted_by(caller.pid).next()?.installation);
        self.processes.find(target, own)
    }

    /// The service that `request` names, if `caller` may use it.
    fn admit(&self, caller: Caller, request: &Request) -> Result<Slot, Error> {
        let slot = self.find(caller, &request.target())?;
        let Service { spec, app, .. } = &self.processes[slot];
        request.check_size(app.is_some())?;
        let callers_own = self.processes.hosted_by(caller.pid);
        let in_package = |it: &Service| it.spec.component.package() == spec.component.package();
        let is_of_package = callers_own.flat_map(|process| &process.services).any(in_package)
            || self
                .apps
                .with_uid(caller.uid)
                .is_some_and(|it| it.packageName == spec.component.package());
        match app {
            Some(guard) => self.apps.check_access(spec, guard, caller)?,
            None if is_of_package => {}
            None => check_access(spec, caller)?,
        }
        Ok(slot)
    }

    /// The process of the first of `components`, if `caller` may stand in for it.
    fn place_for_hand_started(
        &self,
        caller: Caller,
        components: &[String],
    ) -> Result<ProcessId, Error> {
        require_owner(caller, "host a service by hand")?;
        let first = components.first();
        let first = first.ok_or_else(|| Error::new(ErrorKind::Other, "the host has no service"))?;
        let id = self.find(caller, &Intent::for_component(first.as_str()))?.process;
        match &self.processes[id] {
            process if process.is_down() => Ok(id),
            process => Err(Error::new(ErrorKind::Other, format!("cannot host {first}: {process}"))),
        }
    }
}

/// The requests of installers.
impl Manager {
    pub fn install(
        &mut self,
        caller: Caller,
        installer: &Strong<dyn IProcessStarter>,
        apps: &[AppDeclaration],
        manifests: Vec<Manifest>,
    ) -> Result<Vec<AppDeclaration>> {
        let (inbox, dead) = (self.inbox.clone(), installer.clone());
        let on_death = move || inbox.post(Event::InstallerDied(dead.clone()));
        let lease = self.installation_quota.lease(caller, installer.as_ref(), on_death)?;
        let (apps, processes) = self.apps.install(installer, lease, apps, manifests)?;
        processes.into_iter().for_each(|process| self.processes.add(process));
        Ok(apps)
    }

    /// The installer ends the processes that do not exit when they are told to.
    pub fn uninstall(&mut self, installer: &Strong<dyn IProcessStarter>) {
        let Some(id) = self.apps.installed_by(installer) else { return };
        self.apps.uninstall(id);
        self.processes.remove_installation(id);
        self.bindings.retain(|_, slot| self.processes.has(*slot));
    }

    pub fn ended(
        &mut self,
        installer: &Strong<dyn IProcessStarter>,
        token: Token,
        how: &str,
        on_purpose: bool,
        now: Instant,
    ) {
        let id = self.apps.installed_by(installer);
        for process in self.processes.iter_mut().filter(|it| it.installation == id) {
            process.child_ended(Child::Installed(token), how, on_purpose, now);
        }
    }

    pub fn apps(&self) -> &Apps {
        &self.apps
    }

    pub fn processes_of_uid(&self, uid: u32) -> Vec<RunningProcess> {
        let running = |process: &Process| {
            let pid = process.hosted_by().filter(|host| host.uid == uid)?.pid;
            Some(RunningProcess {
                name: process.name.clone(),
                packageName: process.app()?.into(),
                pid,
            })
        };
        self.processes.iter().filter_map(running).collect()
    }
}

impl Chores for Manager {
    type Event = Event;

    fn handle(&mut self, event: Event, now: Instant) {
        match event {
            Event::ClientDied(binding) => self.unbind(&binding, Departure::Died),
            Event::HostDied(host) => {
                if let Some(process) = self.process_of(&host) {
                    process.lose_host(now);
                }
            }
            Event::InstallerDied(installer) => self.uninstall(&installer),
            Event::Exited(child, status) => {
                let (child, how) = (Child::Own(child), format!("ended with {status}"));
                self.processes.iter_mut().for_each(|it| it.child_ended(child, &how, false, now));
            }
        }
    }

    fn tick(&mut self, now: Instant) -> Option<Instant> {
        self.scheduled = self.processes.iter_mut().filter_map(|it| it.advance(now)).min();
        self.scheduled
    }
}

/// The dump.
impl fmt::Display for Manager {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for process in self.processes.iter() {
            writeln!(f, "{process}")?;
            process.services.iter().try_for_each(|service| service.fmt(f))?;
        }
        self.recent_leaks.iter().try_for_each(|leak| writeln!(f, "{leak}"))
    }
}
