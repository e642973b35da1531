//! Adding, finding and listing services.

use std::time::Duration;

use super::protocol::{DUMP_FLAG_PRIORITY_ALL, DUMP_FLAG_PRIORITY_DEFAULT};
use super::wait::Missing;
use crate::timeout::Deadline;
use crate::warning;
use crate::{Connection, FromIBinder, Result, SpIBinder, Status, StatusCode, Strong};

/// How long [`Connection::get_service`] waits, as on Android.
pub(super) const GET_TIMEOUT: Duration = Duration::from_secs(5);

/// A service's name and the process that added it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ServiceDebugInfo {
    /// The name.
    pub name: String,
    /// The pid of the process that added it.
    pub pid: i32,
}

/// # Services by name
impl Connection {
    /// Offers `service` under `name` until its process ends.
    ///
    /// A name has 1 to 127 of `A-Z a-z 0-9 _ - . /`. One that is in use can be replaced only by
    /// the uid that added it, or by root.
    pub fn add_service(&self, name: &str, service: impl AsRef<SpIBinder>) -> Result<()> {
        let manager = self.service_manager()?;
        manager.addService(name, service.as_ref(), false, DUMP_FLAG_PRIORITY_DEFAULT)?;
        if !service.as_ref().is_remote() {
            self.expect_thread_pool_for(name);
        }
        Ok(())
    }

    /// The service under `name`, if it is there now. Starts nothing.
    pub fn check_service(&self, name: &str) -> Result<Option<SpIBinder>> {
        Ok(self.service_manager()?.checkService(name)?.inspect(|found| found.set_label(name)))
    }

    /// As [`wait_for_service`](Self::wait_for_service), but gives `None` after five seconds.
    pub fn get_service(&self, name: &str) -> Result<Option<SpIBinder>> {
        Ok(self.await_service_by(name, Deadline::after(GET_TIMEOUT))?.ok())
    }

    /// Waits until there is a service under `name`, and starts it if it is declared with a command.
    /// A wait of more than a few seconds gives a warning, with the reason if one is known.
    pub fn wait_for_service(&self, name: &str) -> Result<SpIBinder> {
        let what = format!("the service {name:?}; `softbinder service list` shows all");
        let found =
            warning::if_slow(what, || self.await_service(name, Deadline::after(Duration::MAX)));
        found?.map_err(|missing| not_found(name, &missing))
    }

    /// As [`wait_for_service`](Self::wait_for_service), but gives [`StatusCode::TimedOut`] after
    /// `timeout`.
    pub fn wait_for_service_timeout(&self, name: &str, timeout: Duration) -> Result<SpIBinder> {
        self.await_service_by(name, Deadline::after(timeout))?.map_err(|missing| {
            let message =
                format!("no service named {name:?} was added within {timeout:?}{missing}");
            Status::transaction_failed(StatusCode::TimedOut, message)
        })
    }

    /// [`check_service`](Self::check_service) for an `I`. A miss gives
    /// [`StatusCode::NameNotFound`], and an object of another interface [`StatusCode::BadType`].
    pub fn check_interface<I: FromIBinder + ?Sized>(&self, name: &str) -> Result<Strong<I>> {
        self.check_service(name)?
            .ok_or_else(|| not_found(name, &Missing::default()))?
            .into_interface()
    }

    /// [`get_service`](Self::get_service) for an `I`, with the errors of
    /// [`check_interface`](Self::check_interface). A service that does not answer within the five
    /// seconds gives [`StatusCode::TimedOut`].
    pub fn get_interface<I: FromIBinder + ?Sized>(&self, name: &str) -> Result<Strong<I>> {
        self.get_interface_by(name, Deadline::after(GET_TIMEOUT))
    }

    pub(super) fn get_interface_by<I: FromIBinder + ?Sized>(
        &self,
        name: &str,
        deadline: Deadline,
    ) -> Result<Strong<I>> {
        let found = self.await_service_by(name, deadline)?;
        found.map_err(|missing| not_found(name, &missing))?.into_interface_by(deadline)
    }

    /// [`wait_for_service`](Self::wait_for_service) for an `I`.
    pub fn wait_for_interface<I: FromIBinder + ?Sized>(&self, name: &str) -> Result<Strong<I>> {
        let service = self.wait_for_service(name)?;
        let what =
            format!("the service {name:?} to name its interface; `softbinder state` shows why");
        warning::if_slow(what, || service.into_interface())
    }

    /// [`wait_for_service_timeout`](Self::wait_for_service_timeout) for an `I`.
    pub fn wait_for_interface_timeout<I: FromIBinder + ?Sized>(
        &self,
        name: &str,
        timeout: Duration,
    ) -> Result<Strong<I>> {
        let deadline = Deadline::after(timeout);
        self.wait_for_service_timeout(name, timeout)?.into_interface_by(deadline)
    }

    /// The names of all services, sorted.
    pub fn list_services(&self) -> Result<Vec<String>> {
        self.service_manager()?.listServices(DUMP_FLAG_PRIORITY_ALL)
    }

    /// Each service's name with the process that added it.
    pub fn service_debug_info(&self) -> Result<Vec<ServiceDebugInfo>> {
        let services = self.service_manager()?.getServiceDebugInfo()?.into_iter();
        Ok(services.map(|info| ServiceDebugInfo { name: info.name, pid: info.debugPid }).collect())
    }

    /// Whether the manifest declares `name`, such as `com.example.ILight/default`.
    pub fn is_declared(&self, name: &str) -> Result<bool> {
        self.service_manager()?.isDeclared(name)
    }

    /// The declared instances of `interface`: `["default"]` for `com.example.ILight`.
    pub fn get_declared_instances(&self, interface: &str) -> Result<Vec<String>> {
        self.service_manager()?.getDeclaredInstances(interface)
    }
}

fn not_found(name: &str, missing: &Missing) -> Status {
    let message =
        format!("no service is named {name:?}{missing}; `softbinder service list` shows all");
    Status::transaction_failed(StatusCode::NameNotFound, message)
}
