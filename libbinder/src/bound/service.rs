//! What a bound service implements.

use std::ops::Deref;
use std::sync::Arc;

use super::{ComponentName, Context, Error, Intent};
use crate::service_manager::protocol::IServiceHost;
use crate::{SpIBinder, Strong};

/// One life of a service, from `on_create` to `on_destroy`.
///
/// The callbacks of all services of a [`ServiceHost`](super::ServiceHost) run in order on one
/// thread. Each must return within the manifest's timeout, or the process is killed.
pub trait Service {
    /// The service begins.
    fn on_create(&mut self) {}

    /// Returns the object for all clients of `intent`. It runs once for each distinct intent.
    fn on_bind(&mut self, intent: &Intent) -> Option<SpIBinder>;

    /// The last client of `intent` has left. Return true for [`on_rebind`](Self::on_rebind) when
    /// one comes back. After false, neither runs again for this intent.
    fn on_unbind(&mut self, intent: &Intent) -> bool {
        let _ = intent;
        false
    }

    /// A client of `intent` has come back, and has got the object from `on_bind`.
    fn on_rebind(&mut self, intent: &Intent) {
        let _ = intent;
    }

    /// Somebody called [`Context::start_service`]. `intent` is `None` when a sticky service is
    /// restarted. `start_id` counts up, for [`ServiceContext::stop_self_result`].
    fn on_start_command(&mut self, intent: Option<&Intent>, start_id: i32) -> StartMode {
        let _ = (intent, start_id);
        StartMode::Sticky
    }

    /// The service ends, and is dropped next.
    fn on_destroy(&mut self) {}
}

/// What becomes of a started service if its process dies.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum StartMode {
    /// It is restarted, and `on_start_command` runs without an intent.
    Sticky,
    /// It counts as stopped, and is restarted only for bound clients.
    NotSticky,
    /// It is restarted, and gets this start again, unless [`ServiceContext::stop_self_result`] was
    /// called for it or for a later one.
    Redeliver,
}

/// A service's way to stop itself. It dereferences to the [`Context`] with which the service binds
/// to others: what is still bound there after `on_destroy` is a leak.
#[derive(Clone, Debug)]
pub struct ServiceContext {
    pub(super) context: Arc<Context>,
    pub(super) component: ComponentName,
    pub(super) host: Strong<dyn IServiceHost>,
    /// Tells this life of the service from later ones.
    pub(super) instance: i64,
}

impl ServiceContext {
    /// The service's own component.
    pub fn component(&self) -> &ComponentName {
        &self.component
    }

    /// [`Context::stop_service`] for this service. It does nothing after `on_destroy`.
    pub fn stop_self(&self) -> Result<(), Error> {
        self.stop_self_result(-1).map(drop)
    }

    /// Stops the service only if no start has come after `start_id`, and returns whether it did.
    pub fn stop_self_result(&self, start_id: i32) -> Result<bool, Error> {
        Ok(self.manager().stopSelf(&self.host, self.instance, start_id)?)
    }
}

impl Deref for ServiceContext {
    type Target = Context;

    fn deref(&self) -> &Context {
        &self.context
    }
}
