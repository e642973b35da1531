//! The manager of bound services.
//!
//! Each call changes what is wanted of a [`service`]. Its [`process`] then works out the one next
//! thing to do: launch, run a lifecycle callback, or exit. A process has one callback under way at a
//! time, so they run in order, and a hang or a crash is blamed on the right one.

mod app_front;
mod apps;
mod back_off;
mod intent_record;
mod manager;
mod process;
mod processes;
mod resolve;
mod service;
mod starter;
mod starts;

use std::io::Write;
use std::sync::{Arc, Mutex};

use softbinder::__services::{
    BnAppManager, BnBoundServiceManager, IBinding, IBoundServiceManager, IServiceHost, WireIntent,
};
use softbinder::{BinderFeatures, Connection, Interface, Result, SpIBinder, Strong};

use crate::dump::Dumps;
use crate::lease::Caller;
use crate::manifest::ProcessSpec;
use crate::process::Launcher;
use crate::worker::Worker;
use app_front::AppFront;
use manager::{Departure, Manager, Shared};
use resolve::Request;
use service::Answer;

/// Manages `processes`, and the apps that are installed through the extension of `registry`.
pub fn serve(
    connection: &Connection,
    registry: &SpIBinder,
    processes: Vec<ProcessSpec>,
    launcher: &Arc<Launcher>,
) -> Result<Worker> {
    let has_services = !processes.is_empty();
    let (manager, worker) =
        Worker::start("bound", |inbox| Manager::new(processes, launcher, inbox))?;
    let manager = Shared(manager);
    let front = Front { manager: manager.clone(), dumps: Dumps::default() };
    let front = BnBoundServiceManager::new_binder(front, BinderFeatures::default());
    let apps = AppFront { manager, unpublished: Mutex::new(Some((connection.clone(), front))) };
    if has_services {
        apps.publish()?;
    }
    registry
        .set_extension(&BnAppManager::new_binder(apps, BinderFeatures::default()).as_binder())?;
    Ok(worker)
}

/// The manager's Binder object.
struct Front {
    manager: Shared,
    dumps: Dumps,
}

impl Front {
    fn finish(&self, host: &Strong<dyn IServiceHost>, answer: Answer) -> Result<()> {
        self.manager.change(|manager, _| manager.process_of(host).map(|it| it.finish_step(answer)));
        Ok(())
    }
}

impl Interface for Front {
    fn dump(&self, out: &mut dyn Write, _args: &[String]) -> Result<()> {
        self.dumps.write(&self.manager.0, out)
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
            request: Request::from_wire(intent)?,
            auto_create,
            place,
        };
        self.manager.change(|manager, now| manager.bind(request, now))
    }

    fn unbind(&self, binding: &Strong<dyn IBinding>, leaked: bool) -> Result<()> {
        let departure = if leaked { Departure::Leaked } else { Departure::Unbound };
        self.manager.change(|manager, _| manager.unbind(binding, departure));
        Ok(())
    }

    fn start(&self, intent: &WireIntent) -> Result<String> {
        let request = Request::from_wire(intent)?;
        Ok(self.manager.change(|manager, now| manager.start(Caller::current(), request, now))?)
    }

    fn stop(&self, intent: &WireIntent) -> Result<bool> {
        let request = Request::from_wire(intent)?;
        Ok(self.manager.change(|manager, _| manager.stop(Caller::current(), &request))?)
    }

    fn explain(&self, binding: &Strong<dyn IBinding>) -> Result<String> {
        Ok(self.manager.lock().explain(binding))
    }

    fn attach(
        &self,
        host: &Strong<dyn IServiceHost>,
        token: Option<&str>,
        components: &[String],
    ) -> Result<()> {
        self.manager
            .change(|manager, now| manager.attach(Caller::current(), host, token, components, now))
    }

    fn detach(&self, host: &Strong<dyn IServiceHost>) -> Result<()> {
        self.manager
            .change(|manager, now| manager.process_of(host).map(|process| process.lose_host(now)));
        Ok(())
    }

    fn finished(
        &self,
        host: &Strong<dyn IServiceHost>,
        bound: Option<&SpIBinder>,
        again: bool,
    ) -> Result<()> {
        self.finish(host, Answer::Finished { bound: bound.cloned(), again })
    }

    fn finishedToRedeliver(&self, host: &Strong<dyn IServiceHost>) -> Result<()> {
        self.finish(host, Answer::Redeliver)
    }

    fn stopSelf(
        &self,
        host: &Strong<dyn IServiceHost>,
        instance: i64,
        start_id: i32,
    ) -> Result<bool> {
        let start_id = Some(start_id).filter(|id| *id >= 0);
        Ok(self.manager.change(|manager, _| {
            let mut services = manager.process_of(host).into_iter().flat_map(|at| &mut at.services);
            services.any(|service| service.stop_self(instance, start_id))
        }))
    }
}
