//! One distinct intent of a service: its clients, and the object that they share.

use softbinder::__services::IBinding;
use softbinder::bound::{ComponentName, Error, ErrorKind, Intent};
use softbinder::{SpIBinder, Strong};

use crate::lease::Lease;
use crate::log_undelivered;

pub struct Binding {
    pub object: Strong<dyn IBinding>,
    pub auto_create: bool,
    /// Whether the client is an Android app, and so expects what Android does.
    pub is_of_app: bool,
    /// The file and line that bound it.
    pub place: String,
    pub standing: Standing,
    pub lease: Lease,
}

/// What a client has been told.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Standing {
    Waiting,
    Connected,
    /// `on_bind` returned nothing. Only a new life of the service can change that.
    Refused,
}

impl Binding {
    pub fn fail(&self, error: &Error) {
        log_undelivered(self.object.failed(error.kind() as i32, &error.to_string()));
    }

    /// Says that the service is about to be destroyed.
    pub fn stop(&self) {
        if self.is_of_app {
            log_undelivered(self.object.stopped());
        }
    }
}

/// How far the current life of the service has got with an intent.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Phase {
    /// `on_bind` is due.
    New,
    /// `on_bind` is running.
    Asked,
    InUse,
    /// `on_unbind` is due, even if a client has come back since.
    Deserted,
    /// `on_rebind` is due once there is a client.
    AwaitsRebind,
    /// The service hears no more of this intent. Clients still get its object.
    Retired,
}

pub struct IntentRecord {
    pub intent: Intent,
    pub bindings: Vec<Binding>,
    pub phase: Phase,
    /// The result of `on_bind`, from [`Phase::InUse`] on.
    pub object: Option<SpIBinder>,
}

impl IntentRecord {
    pub fn new(intent: Intent) -> Self {
        Self { intent, bindings: Vec::new(), phase: Phase::New, object: None }
    }

    pub fn has_clients(&self) -> bool {
        !self.bindings.is_empty()
    }

    /// Gives the waiting clients the result of `on_bind`, if it is there.
    pub fn connect(&mut self, component: &ComponentName) {
        if matches!(self.phase, Phase::New | Phase::Asked) {
            return;
        }
        for binding in self.bindings.iter_mut().filter(|it| it.standing == Standing::Waiting) {
            binding.standing = match &self.object {
                Some(object) => {
                    log_undelivered(binding.object.connected(&component.to_string(), object));
                    Standing::Connected
                }
                None => {
                    let message = format!("on_bind of {component} returned no binder");
                    binding.fail(&Error::new(ErrorKind::NoBinder, message));
                    Standing::Refused
                }
            };
        }
    }

    /// Makes every client wait again. Those that were waiting already hear of `failure`.
    pub fn disconnect(&mut self, failure: Option<&Error>) {
        for binding in &mut self.bindings {
            match (std::mem::replace(&mut binding.standing, Standing::Waiting), failure) {
                (Standing::Connected, _) => log_undelivered(binding.object.disconnected()),
                (Standing::Waiting, Some(error)) => binding.fail(error),
                _ => {}
            }
        }
    }
}
