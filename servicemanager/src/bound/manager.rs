//! All declared services, and the requests of clients and hosts.

use std::collections::{HashMap, VecDeque};
use std::fmt;
use std::process::ExitStatus;
use std::sync::Arc;
use std::time::Instant;

use softbinder::__services::{IBinding, IServiceHost};
use softbinder::bound::{Error, ErrorKind, Intent};
use softbinder::{Result, Strong};

use super::intent_record::{Binding, Standing};
use super::process::Process;
use super::resolve::{check_access, resolve};
use super::service::Service;
use crate::lease::{Caller, Quota};
use crate::manifest::ProcessSpec;
use crate::process::{Launched, Launcher};
use crate::worker::{Chores, Inbox};

const MAX_BINDINGS_PER_UID: usize = 4096;
const MAX_PLACE_LEN: usize = 512;
const LEAKS_IN_DUMP: usize = 32;

pub struct Manager {
    processes: Vec<Process>,
    bindings: HashMap<Strong<dyn IBinding>, Slot>,
    binding_quota: Quota,
    host_quota: Quota,
    recent_leaks: VecDeque<String>,
    /// The deadline that the worker sleeps until.
    scheduled: Option<Instant>,
    inbox: Inbox<Event>,
}

/// Where a service is: the index of its process, and its own in there.
#[derive(Clone, Copy)]
struct Slot(usize, usize);

pub enum Event {
    ClientDied(Strong<dyn IBinding>),
    HostDied(Strong<dyn IServiceHost>),
    Exited(Launched, ExitStatus),
}

pub struct BindRequest<'a> {
    pub caller: Caller,
    pub object: &'a Strong<dyn IBinding>,
    pub intent: Intent,
    pub auto_create: bool,
    pub place: &'a str,
}

/// How a binding ends.
pub enum Departure {
    Unbound,
    Leaked,
    Died,
}

impl Manager {
    pub fn new(specs: Vec<ProcessSpec>, launcher: &Arc<Launcher>, inbox: Inbox<Event>) -> Self {
        let process = |spec| Process::new(spec, Arc::clone(launcher), inbox.clone());
        Self {
            // Each process has one host at most, and one that is being refused.
            host_quota: Quota::new(specs.len() + 1, "service hosts"),
            processes: specs.into_iter().map(process).collect(),
            bindings: HashMap::new(),
            binding_quota: Quota::new(MAX_BINDINGS_PER_UID, "bindings"),
            recent_leaks: VecDeque::new(),
            scheduled: None,
            inbox,
        }
    }

    /// Returns the component. A binding that is known can only gain `auto_create`.
    pub fn bind(&mut self, request: BindRequest<'_>, now: Instant) -> Result<String> {
        let BindRequest { caller, object, intent, auto_create, place } = request;
        let known = self.bindings.get(object).copied();
        let slot = known.map_or_else(|| self.admit(caller, &intent), Ok)?;
        let process = &mut self.processes[slot.0];
        if auto_create {
            process.launch(now)?;
        }
        let standing_failure = process.standing_failure().cloned();
        let service = &mut process.services[slot.1];
        if known.is_none() {
            let (inbox, dead) = (self.inbox.clone(), object.clone());
            let on_death = move || inbox.post(Event::ClientDied(dead.clone()));
            let lease = self.binding_quota.lease(caller, object.as_ref(), on_death)?;
            let place = place.escape_debug().take(MAX_PLACE_LEN).collect();
            let (object, standing) = (object.clone(), Standing::Waiting);
            let binding = Binding { object: object.clone(), auto_create, place, standing, lease };
            service.bind(intent, binding)?;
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
        let service = self.service(slot);
        let Some(Binding { lease, place, .. }) = service.unbind(object) else { return };
        let cause = match departure {
            Departure::Unbound => return,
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

    pub fn start(&mut self, caller: Caller, intent: Intent, now: Instant) -> Result<String, Error> {
        let slot = self.admit(caller, &intent)?;
        self.processes[slot.0].launch(now)?;
        let service = self.service(slot);
        service.start(Some(intent))?;
        Ok(service.spec.component.to_string())
    }

    pub fn stop(&mut self, caller: Caller, intent: &Intent) -> Result<bool, Error> {
        let slot = self.admit(caller, intent)?;
        Ok(self.service(slot).stop())
    }

    pub fn explain(&self, object: &Strong<dyn IBinding>) -> String {
        let process = self.bindings.get(object).map(|slot| &self.processes[slot.0]);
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
        let launched = |process: &Process| token.is_some_and(|token| process.expects_token(token));
        let index = match self.processes.iter().position(launched) {
            Some(index) => index,
            None => self.place_for_hand_started(caller, components)?,
        };
        let (inbox, dead) = (self.inbox.clone(), host.clone());
        let on_death = move || inbox.post(Event::HostDied(dead.clone()));
        let lease = self.host_quota.lease(caller, host.as_ref(), on_death)?;
        Ok(self.processes[index].attach(host, lease, components, now)?)
    }

    pub fn process_of(&mut self, host: &Strong<dyn IServiceHost>) -> Option<&mut Process> {
        self.processes.iter_mut().find(|process| process.has_host(host))
    }

    /// Follows up on a change that a call has made.
    pub fn advance(&mut self, now: Instant) {
        let before = self.scheduled;
        if self.tick(now) != before {
            self.inbox.reschedule();
        }
    }

    fn service(&mut self, Slot(process, service): Slot) -> &mut Service {
        &mut self.processes[process].services[service]
    }

    fn find(&self, intent: &Intent) -> Result<Slot, Error> {
        let services = self.processes.iter().enumerate().flat_map(|(outer, process)| {
            process
                .services
                .iter()
                .enumerate()
                .map(move |(inner, it)| (Slot(outer, inner), &it.spec))
        });
        resolve(intent, services)
    }

    /// The service that `intent` names, if `caller` may use it.
    fn admit(&self, caller: Caller, intent: &Intent) -> Result<Slot, Error> {
        let slot = self.find(intent)?;
        let spec = &self.processes[slot.0].services[slot.1].spec;
        let callers_own = self.processes.iter().filter(|it| it.host_pid() == Some(caller.pid));
        let in_package = |it: &Service| it.spec.component.package() == spec.component.package();
        if !callers_own.flat_map(|process| &process.services).any(in_package) {
            check_access(spec, caller)?;
        }
        Ok(slot)
    }

    /// The process of the first of `components`, if `caller` may stand in for it.
    fn place_for_hand_started(
        &self,
        caller: Caller,
        components: &[String],
    ) -> Result<usize, Error> {
        let owner = rustix::process::geteuid().as_raw();
        if !caller.acts_for(owner) {
            let message = format!("only uid {owner} or root may host a service by hand");
            return Err(Error::new(ErrorKind::PermissionDenied, message));
        }
        let first = components.first();
        let first = first.ok_or_else(|| Error::new(ErrorKind::Other, "the host has no service"))?;
        let Slot(index, _) = self.find(&Intent::for_component(first.as_str()))?;
        match &self.processes[index] {
            process if process.is_down() => Ok(index),
            process => Err(Error::new(ErrorKind::Other, format!("cannot host {first}: {process}"))),
        }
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
            Event::Exited(child, status) => {
                self.processes.iter_mut().for_each(|it| it.child_exited(child, status, now));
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
        for process in &self.processes {
            writeln!(f, "{process}")?;
            process.services.iter().try_for_each(|service| service.fmt(f))?;
        }
        self.recent_leaks.iter().try_for_each(|leak| writeln!(f, "{leak}"))
    }
}
