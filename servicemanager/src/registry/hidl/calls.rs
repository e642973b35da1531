//! The arguments and results of the manager's methods.

use std::sync::Arc;

use softbinder::{Parcel, Result, SpIBinder, Status, StatusCode};
use softbinder_abi::hidl::{HEADER_SIZE, MANAGER_CHAIN, Method, header};
use softbinder_hidl::{HidlParcel, Object, call};

use super::{Manager, full_name};
use crate::lease::Caller;

/// `InstanceDebugInfo`: two strings, a pid, a vector of pids and an architecture.
const INFO_SIZE: usize = 64;
const PID_OFFSET: usize = 2 * HEADER_SIZE;
const CLIENTS_OFFSET: usize = PID_OFFSET + 8;

pub struct Calls(pub Arc<Manager>);

impl Object for Calls {
    fn chain(&self) -> &[&str] {
        &MANAGER_CHAIN
    }

    fn serve(&self, method: Method, data: &Parcel, reply: &mut Parcel) -> Result<()> {
        let (manager, registry) = (&self.0, &self.0.registry);
        let text = || data.read_hidl_string();
        match method {
            Method::Get => {
                let found = registry.find(&full_name(text()?, text()?));
                reply.write_hidl_binder(found.service.as_ref());
            }
            Method::GetTransport => reply.write(&(manager.transport(text()?, text()?) as u32))?,
            Method::List => {
                let table = registry.table();
                reply.write_hidl_strings(
                    &table.services().map(|(name, _)| name).collect::<Vec<_>>(),
                );
            }
            Method::ListByInterface => reply.write_hidl_strings(&manager.added_instances(text()?)),
            Method::ListManifestByInterface => {
                reply.write_hidl_strings(&manager.declared_instances(text()?));
            }
            Method::DebugDump => self.write_debug_dump(reply),
            // Only `lshal` would show them.
            Method::RegisterPassthroughClient => {}
            _ => {
                let outcome = self.change(method, data);
                // The caller learns no more than `false`, and libgbinder does not look at that.
                if let Err(error) = &outcome
                    && (method != Method::TryUnregister || error.transaction_error().is_some())
                {
                    let (pid, name) = (Caller::current().pid, method.signature().name);
                    tracing::warn!("the {name} of pid {pid} on hwbinder failed: {error}");
                }
                reply.write(&outcome.unwrap_or(false))?;
            }
        }
        Ok(())
    }
}

impl Calls {
    /// Serves a method whose result is `success`.
    fn change(&self, method: Method, data: &Parcel) -> Result<bool> {
        let (manager, registry) = (&self.0, &self.0.registry);
        let text = || data.read_hidl_string();
        let binder = || -> Result<SpIBinder> {
            let null =
                || Status::transaction_failed(StatusCode::UnexpectedNull, "an object is null");
            data.read_bare_binder()?.ok_or_else(null)
        };
        match method {
            Method::Add => {
                let (instance, service) = (text()?, binder()?);
                // The caller's own thread answers this, while it waits.
                let chain = call(&service, Method::InterfaceChain, |_| Ok(()))?;
                manager.add(instance, &service, &chain.read_hidl_strings()?)?;
            }
            Method::AddWithChain => manager.add(text()?, &binder()?, &data.read_hidl_strings()?)?,
            Method::RegisterForNotifications => {
                registry.watch(&full_name(text()?, text()?), &binder()?)?;
            }
            Method::UnregisterForNotifications => {
                let (interface, instance, watcher) = (text()?, text()?, binder()?);
                let is_meant = |name: &str| {
                    let (of, named) = name.split_once('/').unwrap_or_default();
                    interface.is_empty()
                        || of == interface && (instance.is_empty() || named == instance)
                };
                return Ok(registry.table().unwatch_all(&watcher, is_meant));
            }
            Method::RegisterClientCallback => {
                let (name, service, watcher) = (full_name(text()?, text()?), binder()?, binder()?);
                registry.table().watch_clients(Caller::current(), &name, &service, &watcher)?;
            }
            Method::UnregisterClientCallback => {
                let (service, watcher) = (data.read_bare_binder()?, binder()?);
                return Ok(registry.table().unwatch_clients(service.as_ref(), &watcher));
            }
            Method::TryUnregister => manager.try_unregister(text()?, text()?, &binder()?)?,
            _ => return Err(StatusCode::UnknownTransaction.into()),
        }
        Ok(true)
    }

    fn write_debug_dump(&self, reply: &mut Parcel) {
        let table = self.0.registry.table();
        let services = table.services().filter_map(|(name, service)| {
            Some((<[&str; 2]>::from(name.split_once('/')?), service.lease.holder.pid))
        });
        let services: Vec<_> = services.collect();
        let info = |(names, pid): &([&str; 2], i32)| {
            let mut info = [0; INFO_SIZE];
            info[..PID_OFFSET]
                .copy_from_slice(names.map(|it| header(it.len() as u32)).as_flattened());
            info[PID_OFFSET..][..4].copy_from_slice(&pid.to_ne_bytes());
            info
        };
        let infos: Vec<_> = services.iter().map(info).collect();
        let items = reply.write_hidl_vec(infos.len(), infos.as_flattened());
        for (([interface, instance], _), start) in services.iter().zip((0..).step_by(INFO_SIZE)) {
            reply.write_hidl_text(interface, (items, start));
            reply.write_hidl_text(instance, (items, start + HEADER_SIZE));
            reply.write_buffer(&[], Some((items, start + CLIENTS_OFFSET)));
        }
    }
}
