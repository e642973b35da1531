//! Hearing of services as they are added.

use std::fmt;

use super::protocol::{BnServiceCallback, IServiceCallback, IServiceManager};
use crate::{BinderFeatures, Connection, Interface, Result, SpIBinder, Strong};

/// Keeps a callback of [`Connection::register_for_notifications`] registered until it is dropped.
#[must_use = "dropping it ends the notifications"]
pub struct ServiceWatch {
    manager: Strong<dyn IServiceManager>,
    name: String,
    callback: Strong<dyn IServiceCallback>,
}

impl Connection {
    /// Calls `on_added` with the service under `name`, if there is one, and with each that is
    /// added later. It runs on the thread pool, which this starts.
    pub fn register_for_notifications(
        &self,
        name: &str,
        on_added: impl Fn(SpIBinder) + Send + Sync + 'static,
    ) -> Result<ServiceWatch> {
        self.start_thread_pool()?;
        let manager = self.service_manager()?;
        let callback = BnServiceCallback::new_binder(OnAdded(on_added), BinderFeatures::default());
        manager.registerForNotifications(name, &callback)?;
        Ok(ServiceWatch { manager, name: name.to_owned(), callback })
    }
}

impl Drop for ServiceWatch {
    fn drop(&mut self) {
        // It fails only if the servicemanager is gone, and the registration with it.
        _ = self.manager.unregisterForNotifications(&self.name, &self.callback);
    }
}

impl fmt::Debug for ServiceWatch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("ServiceWatch").field(&self.name).finish()
    }
}

struct OnAdded<F>(F);

impl<F: Send + Sync + 'static> Interface for OnAdded<F> {}

impl<F: Fn(SpIBinder) + Send + Sync + 'static> IServiceCallback for OnAdded<F> {
    fn onRegistration(&self, name: &str, service: &SpIBinder) -> Result<()> {
        service.set_label(name);
        (self.0)(service.clone());
        Ok(())
    }
}
