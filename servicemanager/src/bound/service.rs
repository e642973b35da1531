//! One declared service: what is wanted of it, and which of its callbacks comes next.

use std::fmt;

use softbinder::__services::{IBinding, IServiceHost};
use softbinder::bound::{Error, ErrorKind, Intent};
use softbinder::{Result, SpIBinder, Strong};

use super::apps::AppGuard;
use super::intent_record::{Binding, IntentRecord, Phase};
use super::starts::{AfterDeath, MAX_STARTS, Start, Starts};
use crate::manifest::ServiceSpec;

const MAX_INTENTS: usize = 1024;

pub struct Service {
    pub spec: ServiceSpec,
    /// `None` for a service of softbinder's own manifest.
    pub app: Option<AppGuard>,
    pub starts: Starts,
    intents: Vec<IntentRecord>,
    life: Option<Life>,
}

/// From the order to create the service until it is destroyed or lost.
struct Life {
    instance: i64,
    /// Nothing wanted it at some moment. It is destroyed, and later clients get a new one.
    ending: bool,
}

/// A lifecycle callback.
pub enum Step {
    Create(i64),
    Bind(Intent),
    Rebind(Intent),
    Unbind(Intent),
    Start(Start),
    Destroy,
}

/// What a callback returned.
pub enum Answer {
    /// The arguments of `IBoundServiceManager.finished`.
    Finished {
        bound: Option<SpIBinder>,
        again: bool,
    },
    Redeliver,
}

impl Service {
    pub fn new(spec: ServiceSpec, app: Option<AppGuard>) -> Self {
        Self { spec, app, starts: Starts::default(), intents: Vec::new(), life: None }
    }

    pub fn is_alive(&self) -> bool {
        self.life.is_some()
    }

    pub fn is_wanted(&self) -> bool {
        self.starts.need_service() || self.bindings().any(|binding| binding.auto_create)
    }

    pub fn bindings(&self) -> impl Iterator<Item = &Binding> {
        self.intents.iter().flat_map(|record| &record.bindings)
    }

    pub fn binding_mut(&mut self, object: &Strong<dyn IBinding>) -> Option<&mut Binding> {
        let mut bindings = self.intents.iter_mut().flat_map(|record| &mut record.bindings);
        bindings.find(|binding| binding.object == *object)
    }

    pub fn bind(&mut self, intent: Intent, binding: Binding) -> Result<(), Error> {
        if let Some(record) = self.record(&intent) {
            record.bindings.push(binding);
            return Ok(());
        }
        if self.intents.len() >= MAX_INTENTS {
            let is_idle = |record: &IntentRecord| {
                !record.has_clients()
                    && matches!(record.phase, Phase::Retired | Phase::AwaitsRebind)
            };
            let oldest = self.intents.iter().position(is_idle);
            self.intents.remove(oldest.ok_or_else(|| self.full(MAX_INTENTS, "intents in use"))?);
        }
        self.intents.push(IntentRecord { bindings: vec![binding], ..IntentRecord::new(intent) });
        Ok(())
    }

    pub fn unbind(&mut self, object: &Strong<dyn IBinding>) -> Option<Binding> {
        self.intents.iter_mut().find_map(|record| {
            let index = record.bindings.iter().position(|binding| binding.object == *object)?;
            Some(record.bindings.remove(index))
        })
    }

    pub fn start(&mut self, intent: Intent) -> Result<(), Error> {
        if self.starts.is_full() {
            return Err(self.full(MAX_STARTS, "starts that wait for on_start_command"));
        }
        self.starts.add(Some(intent));
        Ok(())
    }

    pub fn stop_self(&mut self, instance: i64, start_id: Option<i32>) -> bool {
        self.life.as_ref().is_some_and(|life| life.instance == instance && !life.ending)
            && match start_id {
                Some(id) => self.starts.stop_after(id),
                None => self.starts.stop(),
            }
    }

    /// Draws the conclusions from the last change that need no callback.
    pub fn reconcile(&mut self) {
        self.intents.retain(|record| record.has_clients() || record.phase != Phase::New);
        let is_wanted = self.is_wanted();
        let Some(life) = &mut self.life else { return };
        if !is_wanted && !life.ending {
            life.ending = true;
            // As on Android, the next life numbers its starts from 1.
            self.starts = Starts::default();
            self.intents.iter().flat_map(|record| &record.bindings).for_each(Binding::stop);
        }
        for record in &mut self.intents {
            if record.phase == Phase::InUse && (life.ending || !record.has_clients()) {
                record.phase = Phase::Deserted;
            }
            match life.ending {
                true => record.disconnect(None),
                false => record.connect(&self.spec.component),
            }
        }
    }

    /// The callback that is due, which now counts as under way. `instance` numbers a new life.
    pub fn next_step(&mut self, instance: i64) -> Option<Step> {
        let Some(&Life { ending, .. }) = self.life.as_ref() else {
            self.life = Some(self.is_wanted().then_some(Life { instance, ending: false })?);
            return Some(Step::Create(instance));
        };
        let for_intent = self.intents.iter_mut().find_map(|record| {
            let (phase, step): (_, fn(Intent) -> Step) = match record.phase {
                Phase::Deserted => (Phase::Retired, Step::Unbind),
                _ if ending || !record.has_clients() => return None,
                Phase::New => (Phase::Asked, Step::Bind),
                Phase::AwaitsRebind => (Phase::InUse, Step::Rebind),
                Phase::Asked | Phase::InUse | Phase::Retired => return None,
            };
            record.phase = phase;
            Some(step(record.intent.clone()))
        });
        for_intent.or_else(|| match ending {
            true => Some(Step::Destroy),
            false => self.starts.next().map(Step::Start),
        })
    }

    pub fn finish(&mut self, step: Step, answer: Answer) {
        let (bound, again, after_death) = match answer {
            Answer::Finished { bound, again: true } => (bound, true, AfterDeath::Restart),
            Answer::Finished { bound, again: false } => (bound, false, AfterDeath::Nothing),
            Answer::Redeliver => (None, false, AfterDeath::Redeliver),
        };
        match step {
            Step::Bind(intent) => {
                if let Some(record) = self.record(&intent) {
                    (record.phase, record.object) = (Phase::InUse, bound);
                }
            }
            Step::Unbind(intent) => {
                if let Some(record) = self.record(&intent).filter(|_| again) {
                    record.phase = Phase::AwaitsRebind;
                }
            }
            Step::Start(_) if self.life.as_ref().is_some_and(|life| life.ending) => {}
            Step::Start(start) => self.starts.finish(start, after_death),
            Step::Destroy => self.end_life(None),
            Step::Create(_) | Step::Rebind(_) => {}
        }
    }

    /// The service's process has failed.
    pub fn lose(&mut self, failure: &Error) {
        // A client that only waits for a service is not concerned by its neighbour's failure.
        self.end_life(Some(failure).filter(|_| self.is_alive() || self.is_wanted()));
        self.starts.restart_if_sticky();
    }

    /// The service exists no more, which all its clients hear.
    pub fn remove(mut self) {
        let message = format!("{} was uninstalled", self.spec.component);
        let error = Error::new(ErrorKind::UnknownService, message);
        self.end_life(None);
        self.bindings().for_each(|binding| binding.fail(&error));
    }

    fn end_life(&mut self, failure: Option<&Error>) {
        self.life = None;
        for record in &mut self.intents {
            record.disconnect(failure);
            (record.phase, record.object) = (Phase::New, None);
        }
    }

    fn record(&mut self, intent: &Intent) -> Option<&mut IntentRecord> {
        self.intents.iter_mut().find(|record| record.intent.filter_equals(intent))
    }

    fn full(&self, limit: usize, things: &str) -> Error {
        let component = &self.spec.component;
        Error::new(
            ErrorKind::Other,
            format!("{component} has reached the limit of {limit} {things}"),
        )
    }
}

/// The service's part of the dump.
impl fmt::Display for Service {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let state = match &self.life {
            None => "not running",
            Some(life) if life.ending => "ending",
            Some(_) => "running",
        };
        let started = if self.starts.is_started() { ", started" } else { "" };
        writeln!(f, "  service {}: {state}{started}", self.spec.component)?;
        for Binding { lease, place, standing, auto_create, .. } in self.bindings() {
            let flag = if *auto_create { ", BIND_AUTO_CREATE" } else { "" };
            writeln!(f, "    pid {} bound at {place}: {standing:?}{flag}", lease.holder.pid)?;
        }
        Ok(())
    }
}

impl Step {
    pub fn name(&self) -> &'static str {
        match self {
            Self::Create(_) => "on_create",
            Self::Bind(_) => "on_bind",
            Self::Rebind(_) => "on_rebind",
            Self::Unbind(_) => "on_unbind",
            Self::Start(..) => "on_start_command",
            Self::Destroy => "on_destroy",
        }
    }

    pub fn send(&self, host: &dyn IServiceHost, component: &str) -> Result<()> {
        match self {
            Self::Create(instance) => host.create(component, *instance),
            Self::Bind(intent) => host.bind(component, &intent.to_wire()),
            Self::Rebind(intent) => host.rebind(component, &intent.to_wire()),
            Self::Unbind(intent) => host.unbind(component, &intent.to_wire()),
            Self::Start(Start { intent, id, flags }) => {
                let intent = intent.as_ref().map(Intent::to_wire);
                match flags {
                    0 => host.start(component, intent.as_ref(), *id),
                    _ => host.startAgain(component, intent.as_ref(), *id, *flags),
                }
            }
            Self::Destroy => host.destroy(component),
        }
    }
}
