//! The manager of bound services.
//!
//! Each call changes what is wanted of a [`service`]. Its [`process`] then works out the one next
//! thing to do: launch, run a lifecycle callback, or exit. A process has one callback under way at a
//! time, so they run in order, and a hang or a crash is blamed on the right one.

mod intent_record;
mod manager;
mod process;
mod resolve;
mod service;

use std::io::{self, Write};
use std::sync::{Arc, Mutex};
use std::time::Instant;

use softbinder::__services::{
    BnBoundServiceManager, IBinding, IBoundServiceManager, IServiceHost, WireIntent,
};
use softbinder::bound::Intent;
use softbinder::{BinderFeatures, Interface, Result, SpIBinder, Strong};

use crate::dump::Dumps;
use crate::lease::Caller;
use crate::lock;
use crate::manifest::ProcessSpec;
use crate::process::Launcher;
use crate::worker::Worker;
use manager::{Departure, Manager};
use service::Answer;

pub fn start(
    processes: Vec<ProcessSpec>,
    launcher: &Arc<Launcher>,
) -> io::Result<(Strong<dyn IBoundServiceManager>, Worker)> {
    let (manager, worker) =
        Worker::start("bound", |inbox| Manager::new(processes, launcher, inbox))?;
    let front = Front { manager, dumps: Dumps::default() };
    Ok((BnBoundServiceManager::new_binder(front, BinderFeatures::default()), worker))
}

/// The manager's Binder object.
struct Front {
    manager: Arc<Mutex<Manager>>,
    dumps: Dumps,
}

impl Front {
    fn change<T>(&self, change: impl FnOnce(&mut Manager, Instant) -> T) -> T {
        let mut manager = lock(&self.manager);
        let now = Instant::now();
        let outcome = change(&mut manager, now);
        manager.advance(now);
        outcome
    }
}

impl Interface for Front {
    fn dump(&self, out: &mut dyn Write, _args: &[String]) -> Result<()> {
        self.dumps.write(&self.manager, out)
    }
}

impl IBoundServiceManager for Front {
    fn bind(
        &self,
        binding: &Strong<dyn IBinding>,
        intent: &WireIntent,
        auto_create: bool,
        place: &str,
    ) -> Result<String> {
        let request = manager::BindRequest {
            caller: Caller::current(),
            object: binding,
            intent: Intent::from_wire(intent)?,
            auto_create,
            place,
        };
        self.change(|manager, now| manager.bind(request, now))
    }

    fn unbind(&self, binding: &Strong<dyn IBinding>, leaked: bool) -> Result<()> {
        let departure = if leaked { Departure::Leaked } else { Departure::Unbound };
        self.change(|manager, _| manager.unbind(binding, departure));
        Ok(())
    }

    fn start(&self, intent: &WireIntent) -> Result<String> {
        let intent = Intent::from_wire(intent)?;
        Ok(self.change(|manager, now| manager.start(Caller::current(), intent, now))?)
    }

    fn stop(&self, intent: &WireIntent) -> Result<bool> {
        let intent = Intent::from_wire(intent)?;
        Ok(self.change(|manager, _| manager.stop(Caller::current(), &intent))?)
    }

    fn explain(&self, binding: &Strong<dyn IBinding>) -> Result<String> {
        Ok(lock(&self.manager).explain(binding))
    }

    fn attach(
        &self,
        host: &Strong<dyn IServiceHost>,
        token: Option<&str>,
        components: &[String],
    ) -> Result<()> {
        self.change(|manager, now| manager.attach(Caller::current(), host, token, components, now))
    }

    fn detach(&self, host: &Strong<dyn IServiceHost>) -> Result<()> {
        self.change(|manager, now| manager.process_of(host).map(|process| process.lose_host(now)));
        Ok(())
    }

    fn finished(
        &self,
        host: &Strong<dyn IServiceHost>,
        bound: Option<&SpIBinder>,
        again: bool,
    ) -> Result<()> {
        let answer = Answer { bound: bound.cloned(), again };
        self.change(|manager, _| {
            manager.process_of(host).map(|process| process.finish_step(answer))
        });
        Ok(())
    }

    fn stopSelf(
        &self,
        host: &Strong<dyn IServiceHost>,
        instance: i64,
        start_id: i32,
    ) -> Result<bool> {
        let start_id = Some(start_id).filter(|id| *id >= 0);
        Ok(self.change(|manager, _| {
            let mut services = manager.process_of(host).into_iter().flat_map(|at| &mut at.services);
            services.any(|service| service.stop_self(instance, start_id))
        }))
    }
}
