//! `IServiceManager` with the codes and replies of the connection's version of Android.

use softbinder_abi::android::{LookupResult, Method, SERVICE_MANAGER};

use super::protocol::{
    BnServiceManager, ConnectionInfo, IClientCallback, IServiceCallback, IServiceManager,
    Qpr1Service, Service, ServiceDebugInfo, ServiceWithMetadata,
};
use crate::dialect::Dialect;
use crate::{
    BinderFeatures, Connection, Deserialize, ExceptionCode, Interface, Parcel, Result, SpIBinder,
    Status, StatusCode, Strong,
};

/// No StrictMode policy, and no work source. Android 9's token has only the first word.
const LEGACY_TOKEN_PREFIX: [i32; 2] = [0, -1];

impl Connection {
    /// Android 16's interface to the servicemanager, whichever version this connection speaks.
    #[doc(hidden)]
    pub fn service_manager(&self) -> Result<Strong<dyn IServiceManager>> {
        let client = Client { manager: self.context_object()?, dialect: self.dialect() };
        Ok(BnServiceManager::new_binder(client, BinderFeatures::default()))
    }

    /// Whether the servicemanager can call back when a service is added.
    pub(super) fn has_service_notifications(&self) -> bool {
        self.dialect().version.code(Method::RegisterForNotifications).is_some()
    }
}

struct Client {
    manager: SpIBinder,
    dialect: Dialect,
}

impl Client {
    fn is_legacy(&self) -> bool {
        self.dialect.version.is_legacy()
    }

    fn has(&self, method: Method) -> bool {
        self.dialect.version.code(method).is_some()
    }

    /// Makes a call, and has `read` take what follows the reply's exception header. To another
    /// version the code means another method, so a reply that does not fit exactly is an error.
    fn call<T>(
        &self,
        method: Method,
        write: impl FnOnce(&mut Parcel) -> Result<()>,
        read: impl FnOnce(&Parcel) -> Result<T>,
    ) -> Result<T> {
        let call = || {
            let reply = self.exchange(method, write)?;
            if !self.is_legacy() {
                reply.read_exception().map_err(|thrown| self.explain_exception(thrown, &reply))?;
            }
            let value = read(&reply).map_err(|error| self.add_hint(&error))?;
            match reply.remaining() {
                0 => Ok(value),
                left => Err(self.add_hint(&Status::transaction_failed(
                    StatusCode::BadValue,
                    format!("the reply has {left} bytes too many"),
                ))),
            }
        };
        let name = || format!("IServiceManager.{}", method.name()).into();
        call().map_err(|error| self.manager.blame(error, name()))
    }

    fn exchange(
        &self,
        method: Method,
        write: impl FnOnce(&mut Parcel) -> Result<()>,
    ) -> Result<Parcel> {
        let version = self.dialect.version;
        let code = version.code(method).ok_or_else(|| {
            let since = method.since();
            let message = format!("it came with Android {since}, and this is Android {version}");
            Status::transaction_failed(StatusCode::UnknownTransaction, message)
        })?;
        let mut data = self.manager.prepare_transact();
        if self.is_legacy() {
            let prefix = &LEGACY_TOKEN_PREFIX[..version.token_words()];
            prefix.iter().try_for_each(|word| data.write(word))?;
            data.write(SERVICE_MANAGER)?;
        } else {
            data.write_interface_token(SERVICE_MANAGER)?;
        }
        write(&mut data)?;
        // A manager in this very connection is called without a proxy, which would do this.
        data.translate_binders(self.dialect);
        self.manager.exchange(code, data, 0).map_err(|error| {
            let is_unexplained = error.delivery_failure().is_none() && error.message().is_empty();
            let may_end_list = method == Method::ListServices && self.is_legacy();
            if is_unexplained && !(may_end_list && is_end_of_list(&error)) {
                return self.add_hint(&error);
            }
            error
        })
    }

    /// Android throws these two when the arguments are not those that it expected.
    fn explain_exception(&self, thrown: Status, reply: &Parcel) -> Status {
        let is_misfit = thrown == ExceptionCode::BadParcelable
            || thrown == ExceptionCode::NullPointer
            || thrown.transaction_error().is_some();
        if is_misfit && !reply.is_from_softbinder() { self.add_hint(&thrown) } else { thrown }
    }

    fn add_hint(&self, error: &Status) -> Status {
        let message = match error.message() {
            "" => self.dialect.hint_at_version(),
            message => format!("{message}; {}", self.dialect.hint_at_version()),
        };
        match error.transaction_error() {
            Some(code) => Status::transaction_failed(code, message),
            None => Status::exception(error.exception_code(), message),
        }
    }

    fn ask<T: Deserialize>(&self, method: Method, name: &str) -> Result<T> {
        self.call(method, |data| data.write(name), Parcel::read)
    }

    /// Calls a method that takes a name and binders, and returns nothing.
    fn tell(&self, method: Method, name: &str, binders: &[&SpIBinder]) -> Result<()> {
        let write = |data: &mut Parcel| {
            data.write(name)?;
            binders.iter().try_for_each(|binder| data.write(*binder))
        };
        self.call(method, write, |_| Ok(()))
    }

    fn look_up(&self, method: Method, name: &str) -> Result<Option<SpIBinder>> {
        if !self.is_legacy() {
            return self.ask(method, name);
        }
        let read = |reply: &Parcel| match reply.remaining() {
            // A miss is a lone zero.
            4 => reply.read::<i32>().map(|_| None),
            _ => reply.read_bare_binder(),
        };
        self.call(method, |data| data.write(name), read)
    }

    fn look_up_union(&self, method: Method, name: &str) -> Result<Service> {
        if self.dialect.version.lookup_result(method) != Some(LookupResult::Union) {
            return self.ask(method, name);
        }
        Ok(match self.ask(method, name)? {
            Qpr1Service::Binder(service) => without_metadata(service),
            Qpr1Service::Accessor(accessor) => Service::Accessor(accessor),
        })
    }

    /// The C servicemanager gives one name for each call.
    fn list_one_by_one(&self, priorities: i32) -> Result<Vec<String>> {
        let mut names = Vec::new();
        for index in 0..i32::MAX {
            let write = |data: &mut Parcel| data.write(&index).and(data.write(&priorities));
            match self.call(Method::ListServices, write, Parcel::read) {
                Ok(name) => names.push(name),
                Err(error) if is_end_of_list(&error) => break,
                Err(error) => return Err(error),
            }
        }
        names.sort();
        Ok(names)
    }
}

fn is_end_of_list(error: &Status) -> bool {
    *error == StatusCode::PermissionDenied && error.message().is_empty()
}

fn without_metadata(service: Option<SpIBinder>) -> Service {
    Service::ServiceWithMetadata(ServiceWithMetadata { service, isLazyService: false })
}

impl Interface for Client {}

impl IServiceManager for Client {
    fn getService(&self, name: &str) -> Result<Option<SpIBinder>> {
        self.look_up(Method::GetService, name)
    }

    fn getService2(&self, name: &str) -> Result<Service> {
        match self.has(Method::GetService2) {
            true => self.look_up_union(Method::GetService2, name),
            false => self.getService(name).map(without_metadata),
        }
    }

    fn checkService(&self, name: &str) -> Result<Option<SpIBinder>> {
        if self.has(Method::CheckService) {
            return self.look_up(Method::CheckService, name);
        }
        Ok(match self.look_up_union(Method::CheckService2, name)? {
            Service::ServiceWithMetadata(found) => found.service,
            // Android 16's `checkService` has no result for a service behind a socket either.
            Service::Accessor(_) => None,
        })
    }

    fn checkService2(&self, name: &str) -> Result<Service> {
        match self.has(Method::CheckService2) {
            true => self.look_up_union(Method::CheckService2, name),
            false => self.checkService(name).map(without_metadata),
        }
    }

    fn addService(
        &self,
        name: &str,
        service: &SpIBinder,
        allow_isolated: bool,
        flags: i32,
    ) -> Result<()> {
        let write = |data: &mut Parcel| {
            data.write(name)?;
            if self.is_legacy() {
                data.write_bare_binder(service)
            } else {
                data.write(service)?
            }
            data.write(&allow_isolated)?;
            data.write(&flags)
        };
        if self.is_legacy() {
            return self.call(Method::AddService, write, Parcel::read::<i32>).map(drop);
        }
        if self.call(Method::AddService, write, |reply| Ok(reply.is_from_softbinder()))? {
            return Ok(());
        }
        // An older servicemanager can take the call for `registerForNotifications`, ignore the
        // rest and report success. Only one with our codes answers this call as well.
        match self.listServices(0) {
            Err(error) if error != ExceptionCode::Security => {
                let message = format!("the servicemanager took {name:?} but cannot list it");
                let doubt = Status::transaction_failed(StatusCode::BadValue, message);
                let doubt =
                    if error.delivery_failure().is_some() { error } else { self.add_hint(&doubt) };
                Err(self.manager.blame(doubt, "IServiceManager.addService".into()))
            }
            _ => Ok(()),
        }
    }

    fn listServices(&self, priorities: i32) -> Result<Vec<String>> {
        if self.is_legacy() {
            return self.list_one_by_one(priorities);
        }
        self.call(Method::ListServices, |data| data.write(&priorities), Parcel::read)
    }

    fn registerForNotifications(
        &self,
        name: &str,
        callback: &Strong<dyn IServiceCallback>,
    ) -> Result<()> {
        self.tell(Method::RegisterForNotifications, name, &[callback.as_ref()])
    }

    fn unregisterForNotifications(
        &self,
        name: &str,
        callback: &Strong<dyn IServiceCallback>,
    ) -> Result<()> {
        self.tell(Method::UnregisterForNotifications, name, &[callback.as_ref()])
    }

    fn isDeclared(&self, name: &str) -> Result<bool> {
        self.ask(Method::IsDeclared, name)
    }

    fn getDeclaredInstances(&self, descriptor: &str) -> Result<Vec<String>> {
        self.ask(Method::GetDeclaredInstances, descriptor)
    }

    fn updatableViaApex(&self, name: &str) -> Result<Option<String>> {
        self.ask(Method::UpdatableViaApex, name)
    }

    fn getUpdatableNames(&self, apex: &str) -> Result<Vec<String>> {
        self.ask(Method::GetUpdatableNames, apex)
    }

    fn getConnectionInfo(&self, name: &str) -> Result<Option<ConnectionInfo>> {
        self.ask(Method::GetConnectionInfo, name)
    }

    fn registerClientCallback(
        &self,
        name: &str,
        service: &SpIBinder,
        callback: &Strong<dyn IClientCallback>,
    ) -> Result<()> {
        self.tell(Method::RegisterClientCallback, name, &[service, callback.as_ref()])
    }

    fn tryUnregisterService(&self, name: &str, service: &SpIBinder) -> Result<()> {
        self.tell(Method::TryUnregisterService, name, &[service])
    }

    fn getServiceDebugInfo(&self) -> Result<Vec<ServiceDebugInfo>> {
        self.call(Method::GetServiceDebugInfo, |_| Ok(()), Parcel::read)
    }
}
