//! Carries the manager's calls from the thread pool to the one thread that runs services.

use std::sync::mpsc;

use super::{ComponentName, Intent};
use crate::service_manager::protocol::{IServiceHost, WireIntent};
use crate::{Interface, Result};

pub(super) enum Request {
    Create(ComponentName, i64),
    Call(ComponentName, Callback),
    Exit,
    ManagerDied,
}

/// A callback of a service that exists.
pub(super) enum Callback {
    Bind(Intent),
    Rebind(Intent),
    Unbind(Intent),
    Start(Option<Intent>, i32),
    Destroy,
}

pub(super) struct Orders(pub mpsc::Sender<Request>);

impl Orders {
    fn send(&self, request: Request) -> Result<()> {
        // A host that has ended has also detached, so the manager expects no answer.
        _ = self.0.send(request);
        Ok(())
    }

    fn call(&self, component: &str, callback: Callback) -> Result<()> {
        self.send(Request::Call(component.into(), callback))
    }
}

impl Interface for Orders {}

impl IServiceHost for Orders {
    fn create(&self, component: &str, instance: i64) -> Result<()> {
        self.send(Request::Create(component.into(), instance))
    }

    fn bind(&self, component: &str, intent: &WireIntent) -> Result<()> {
        self.call(component, Callback::Bind(Intent::from_wire(intent)?))
    }

    fn rebind(&self, component: &str, intent: &WireIntent) -> Result<()> {
        self.call(component, Callback::Rebind(Intent::from_wire(intent)?))
    }

    fn unbind(&self, component: &str, intent: &WireIntent) -> Result<()> {
        self.call(component, Callback::Unbind(Intent::from_wire(intent)?))
    }

    fn start(&self, component: &str, intent: Option<&WireIntent>, start_id: i32) -> Result<()> {
        self.call(component, Callback::Start(intent.map(Intent::from_wire).transpose()?, start_id))
    }

    fn startAgain(
        &self,
        component: &str,
        intent: Option<&WireIntent>,
        start_id: i32,
        _flags: i32,
    ) -> Result<()> {
        self.start(component, intent, start_id)
    }

    fn destroy(&self, component: &str) -> Result<()> {
        self.call(component, Callback::Destroy)
    }

    fn exit(&self) -> Result<()> {
        self.send(Request::Exit)
    }
}
