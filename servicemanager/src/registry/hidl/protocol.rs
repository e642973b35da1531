//! HIDL's names and callbacks.

use softbinder::{Result, SpIBinder};
use softbinder_abi::hidl::Method;
use softbinder_hidl::{HidlParcel, send};

use crate::registry::names::check_hidl_name;
use crate::registry::protocol::{Protocol, Registration};

pub struct Hidl;

impl Protocol for Hidl {
    fn check_name(&self, name: &str) -> Result<(), String> {
        check_hidl_name(name)
    }

    /// An empty instance stands for all of them.
    fn group_of<'a>(&self, name: &'a str) -> Option<&'a str> {
        name.find('/').map(|slash| &name[..=slash])
    }

    fn on_registration(&self, watcher: &SpIBinder, news: Registration<'_>) -> Result<()> {
        let (interface, instance) = news.name.split_once('/').unwrap_or_default();
        send(watcher, Method::OnRegistration, |data| {
            data.write_hidl_string(interface);
            data.write_hidl_string(instance);
            data.write(&news.is_preexisting)
        })
    }

    fn on_clients(
        &self,
        watcher: &SpIBinder,
        service: &SpIBinder,
        has_clients: bool,
    ) -> Result<()> {
        send(watcher, Method::OnClients, |data| {
            data.write_bare_binder(service);
            data.write(&has_clients)
        })
    }
}
