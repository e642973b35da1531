//! `android.os.IServiceManager`: the object at handle 0.

mod advisor;
mod commands;
mod declared;
mod entry;
mod failures;
pub mod hidl;
mod layout;
mod mismatch;
mod names;
mod protocol;
mod table;
mod version_check;
mod versioned;

use std::io::{self, Write};
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Duration;

use softbinder::__services::{
    ConnectionInfo, IClientCallback, IServiceCallback, IServiceManager, Service, ServiceDebugInfo,
    ServiceWithMetadata,
};
use softbinder::{
    Connection, ExceptionCode, Interface, Result, SpIBinder, Stability, Status, Strong,
};
use softbinder_abi::android::Version;

use crate::dump::Dumps;
use crate::lease::Caller;
use crate::lock;
use crate::manifest::Declarations;
use crate::process::Launcher;
use crate::worker::Worker;
use advisor::{Advisor, Waits};
use commands::Commands;
use declared::Declared;
use failures::Failures;
pub use names::{check_hidl_name, check_name};
use protocol::{Aidl, Protocol};
use table::Table;
use version_check::VersionChecks;
use versioned::Versioned;

pub fn start(
    connection: &Connection,
    declarations: Declarations,
    launcher: &Arc<Launcher>,
    client_poll_interval: Duration,
) -> io::Result<(SpIBinder, Vec<Worker>)> {
    let version = Version::new(connection.android_version()).expect("it speaks a known version");
    let protocol = if version.is_legacy() { &Aidl::Legacy } else { &Aidl::Current };
    let (registry, workers) =
        Registry::start(connection, protocol, declarations, launcher, client_poll_interval)?;
    let advisor = Advisor(Arc::clone(&registry.waits));
    Ok((SpIBinder::new(Versioned::new(version, registry, advisor)), workers))
}

/// Android 16's interface, which has the methods of every earlier version.
pub struct Registry {
    table: Arc<Mutex<Table>>,
    declared: Arc<Declared>,
    commands: Arc<Commands>,
    waits: Arc<Mutex<Waits>>,
    failures: Failures,
    version_checks: VersionChecks,
    dumps: Dumps,
}

impl Registry {
    fn start(
        connection: &Connection,
        protocol: &'static dyn Protocol,
        declarations: Declarations,
        launcher: &Arc<Launcher>,
        client_poll_interval: Duration,
    ) -> io::Result<(Self, Vec<Worker>)> {
        let Declarations { instances, vintf, failure_report } = declarations;
        let new_table =
            |inbox| Table::new(connection.clone(), protocol, client_poll_interval, inbox);
        let (table, table_worker) = Worker::start("registry", new_table)?;

        let failures = Failures(failure_report);
        let declared = Arc::new(Declared::new(instances, vintf));
        let commands = Arc::new(Commands::new(Arc::clone(launcher), failures.clone()));
        let new_waits =
            |inbox| Waits::new(table.clone(), declared.clone(), commands.clone(), inbox);
        let (waits, waits_worker) = Worker::start("waits", new_waits)?;

        let (version_checks, dumps) = Default::default();
        let registry = Self { table, declared, commands, waits, failures, version_checks, dumps };
        Ok((registry, vec![table_worker, waits_worker]))
    }

    fn table(&self) -> MutexGuard<'_, Table> {
        lock(&self.table)
    }

    fn find(&self, name: &str) -> ServiceWithMetadata {
        let found = self.table().find(name);
        if found.service.is_none() {
            lock(&self.waits).note_miss(Caller::current().pid, name);
        }
        found
    }

    fn find_or_start(&self, name: &str) -> Result<ServiceWithMetadata> {
        let found = self.find(name);
        if found.service.is_none()
            && let Some(command) = self.declared.command(name)
        {
            self.commands.start(name, command)?;
        }
        Ok(found)
    }

    fn watch(&self, name: &str, callback: &SpIBinder) -> Result<()> {
        let (caller, mut table) = (Caller::current(), self.table());
        table.watch(caller, name, callback)?;
        let is_missing = !table.has_service(name) && !table.is_group(name);
        drop(table);
        if is_missing {
            lock(&self.waits).note_miss(caller.pid, name);
        }
        Ok(())
    }

    fn require_declared(&self, pid: i32, name: &str) -> Result<()> {
        self.table().check_name(name)?;
        self.declared.admit(pid, name).map_err(|refusal| {
            self.failures.report(&refusal);
            Status::exception(ExceptionCode::IllegalArgument, refusal)
        })
    }
}

impl Interface for Registry {
    fn dump(&self, out: &mut dyn Write, _args: &[String]) -> Result<()> {
        self.dumps.write(&self.table, out)
    }
}

impl IServiceManager for Registry {
    fn getService(&self, name: &str) -> Result<Option<SpIBinder>> {
        Ok(self.find_or_start(name)?.service)
    }

    fn getService2(&self, name: &str) -> Result<Service> {
        self.find_or_start(name).map(Service::ServiceWithMetadata)
    }

    fn checkService(&self, name: &str) -> Result<Option<SpIBinder>> {
        Ok(self.find(name).service)
    }

    fn checkService2(&self, name: &str) -> Result<Service> {
        Ok(Service::ServiceWithMetadata(self.find(name)))
    }

    /// Only Android has isolated uids, so there is nobody to keep out.
    fn addService(
        &self,
        name: &str,
        service: &SpIBinder,
        _isolated: bool,
        flags: i32,
    ) -> Result<()> {
        let caller = Caller::current();
        if service.stability() == Stability::Vintf {
            self.require_declared(caller.pid, name)?;
        }
        self.table().add(caller, name, service, flags)?;
        self.commands.note_added(caller.pid, name);
        if let Some(instance) = self.declared.in_vintf(name) {
            self.version_checks.begin(caller.pid, service, instance);
        }
        Ok(())
    }

    fn listServices(&self, priorities: i32) -> Result<Vec<String>> {
        let table = self.table();
        let chosen = table.services().filter(|(_, service)| service.flags & priorities != 0);
        Ok(chosen.map(|(name, _)| name.to_owned()).collect())
    }

    fn registerForNotifications(
        &self,
        name: &str,
        callback: &Strong<dyn IServiceCallback>,
    ) -> Result<()> {
        self.watch(name, callback.as_ref())
    }

    fn unregisterForNotifications(
        &self,
        name: &str,
        callback: &Strong<dyn IServiceCallback>,
    ) -> Result<()> {
        self.table().unwatch(name, callback.as_ref())
    }

    fn isDeclared(&self, name: &str) -> Result<bool> {
        Ok(self.declared.contains(name))
    }

    fn getDeclaredInstances(&self, descriptor: &str) -> Result<Vec<String>> {
        let names = self.declared.names().into_iter().filter_map(|name| name.split_once('/'));
        Ok(names.filter(|(of, _)| *of == descriptor).map(|(_, name)| name.to_owned()).collect())
    }

    fn updatableViaApex(&self, name: &str) -> Result<Option<String>> {
        Ok(self.declared.apex(name).map(str::to_owned))
    }

    fn getUpdatableNames(&self, apex: &str) -> Result<Vec<String>> {
        let names = self.declared.names().into_iter();
        Ok(names.filter(|name| self.declared.apex(name) == Some(apex)).map(str::to_owned).collect())
    }

    fn getConnectionInfo(&self, name: &str) -> Result<Option<ConnectionInfo>> {
        let address = self.declared.address(name);
        Ok(address
            .map(|at| ConnectionInfo { ipAddress: at.ip().to_string(), port: at.port().into() }))
    }

    fn registerClientCallback(
        &self,
        name: &str,
        service: &SpIBinder,
        callback: &Strong<dyn IClientCallback>,
    ) -> Result<()> {
        self.table().watch_clients(Caller::current(), name, service, callback.as_ref())
    }

    fn tryUnregisterService(&self, name: &str, service: &SpIBinder) -> Result<()> {
        let caller = Caller::current();
        self.table().remove_if_unused(caller, name, service)?;
        self.commands.note_removed(caller.pid);
        Ok(())
    }

    fn getServiceDebugInfo(&self) -> Result<Vec<ServiceDebugInfo>> {
        let table = self.table();
        let pids = table.services().map(|(name, service)| (name.into(), service.lease.holder.pid));
        Ok(pids.map(|(name, pid)| ServiceDebugInfo { name, debugPid: pid }).collect())
    }
}
