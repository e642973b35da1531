//! `android.hidl.manager` 1.0 to 1.2: the object at handle 0 of `hwbinder`.
//!
//! A service is in the table once for each of its interfaces, as `interface/instance`.

mod calls;
mod protocol;

use std::sync::Arc;
use std::time::Duration;

use softbinder::{Connection, ExceptionCode, Result, SpIBinder, Status};
use softbinder_abi::hidl::{BASE, InterfaceName, MANAGER_CHAIN};

use super::Registry;
use crate::lease::Caller;
use crate::manifest::Declarations;
use crate::process::Launcher;
use crate::vintf::{Format, Vintf};
use crate::worker::Worker;
use protocol::Hidl;

const MAX_CHAIN_LEN: usize = 32;
const OWN_INSTANCE: &str = "default";

/// Takes handle 0 of `connection`.
pub fn start(
    connection: &Connection,
    vintf: Option<Vintf>,
    launcher: &Arc<Launcher>,
    client_poll_interval: Duration,
) -> Result<Vec<Worker>> {
    let (registry, workers) = Registry::start(
        connection,
        &Hidl,
        Declarations::default(),
        launcher,
        client_poll_interval,
    )?;
    let manager = Arc::new(Manager { registry, vintf });
    let object = softbinder_hidl::new_object(calls::Calls(Arc::clone(&manager)));
    connection.become_context_manager(&object)?;
    manager.add(OWN_INSTANCE, &object, &MANAGER_CHAIN)?;
    Ok(workers)
}

struct Manager {
    registry: Registry,
    vintf: Option<Vintf>,
}

#[derive(Clone, Copy)]
enum Transport {
    Empty = 0,
    HwBinder = 1,
    Passthrough = 2,
}

fn full_name(interface: &str, instance: &str) -> String {
    format!("{interface}/{instance}")
}

impl Manager {
    fn add(&self, instance: &str, service: &SpIBinder, chain: &[&str]) -> Result<()> {
        let refuse = |why: String| Err(Status::exception(ExceptionCode::IllegalArgument, why));
        if !(1..=MAX_CHAIN_LEN).contains(&chain.len()) {
            return refuse(format!(
                "a service has 1 to {MAX_CHAIN_LEN} interfaces, not {}",
                chain.len()
            ));
        }
        let names: Vec<_> = chain.iter().map(|interface| full_name(interface, instance)).collect();
        let (caller, mut table) = (Caller::current(), self.registry.table());
        names.iter().try_for_each(|name| table.check_name(name))?;
        if instance.is_empty() || chain.iter().any(|interface| interface.contains('/')) {
            return refuse(format!("{:?} is not an interface and an instance", names[0]));
        }

        let replaced = table.service(&names[0]).filter(|old| *old != service).cloned();
        table.add(caller, &names[0], service, 0)?;
        // Or the old one would live on under its later versions.
        replaced.inspect(|old| table.remove_object(old, |name| is_of(name, instance)));
        for (name, &interface) in names.iter().zip(chain).skip(1) {
            // Unrelated services of several uids share a name such as `IBase/default`.
            table
                .add(caller, name, service, 0)
                .or_else(|it| (interface == BASE).then_some(()).ok_or(it))?;
        }
        Ok(())
    }

    fn try_unregister(&self, interface: &str, instance: &str, service: &SpIBinder) -> Result<()> {
        let mut table = self.registry.table();
        table.remove_if_unused(Caller::current(), &full_name(interface, instance), service)?;
        table.remove_object(service, |name| is_of(name, instance));
        Ok(())
    }

    fn added_instances(&self, interface: &str) -> Vec<String> {
        let table = self.registry.table();
        let names = table.services().filter_map(|(name, _)| name.split_once('/'));
        names.filter(|(of, _)| *of == interface).map(|(_, instance)| instance.to_owned()).collect()
    }

    /// The instances that the VINTF files have of `interface` or of a later minor version.
    fn declared(&self, interface: &str) -> Option<impl Iterator<Item = (&str, Transport)>> {
        let wanted = InterfaceName::parse(interface);
        Some(self.vintf.as_ref()?.instances().filter_map(move |declared| {
            let Format::Hidl { is_passthrough, .. } = declared.format else { return None };
            let (interface, instance) = declared.name.split_once('/')?;
            let transport =
                if is_passthrough { Transport::Passthrough } else { Transport::HwBinder };
            InterfaceName::parse(interface)?.extends(wanted?).then_some((instance, transport))
        }))
    }

    /// Without VINTF files, what has been added counts as declared.
    fn declared_instances(&self, interface: &str) -> Vec<String> {
        let Some(declared) = self.declared(interface) else {
            return self.added_instances(interface);
        };
        let mut instances: Vec<_> = declared.map(|(instance, _)| instance.to_owned()).collect();
        instances.sort();
        instances.dedup();
        instances
    }

    /// libhidl neither adds nor gets a service that has no transport. So without VINTF files, all
    /// have one.
    fn transport(&self, interface: &str, instance: &str) -> Transport {
        match self.declared(interface) {
            Some(mut declared) if !MANAGER_CHAIN.contains(&interface) => declared
                .find(|(name, _)| *name == instance)
                .map_or(Transport::Empty, |(_, transport)| transport),
            _ => Transport::HwBinder,
        }
    }
}

fn is_of(name: &str, instance: &str) -> bool {
    name.split_once('/').is_some_and(|(_, found)| found == instance)
}
