//! What the table of names must know of the language that its clients speak.

use softbinder::__services::{IClientCallback, IServiceCallback};
use softbinder::{Result, SpIBinder};

use super::names::{check_legacy_name, check_name};

pub trait Protocol: Sync {
    /// Says why `name` cannot be a service's.
    fn check_name(&self, name: &str) -> Result<(), String>;

    /// The name whose watchers hear of `name` too, and of every other that begins with it.
    fn group_of<'a>(&self, name: &'a str) -> Option<&'a str>;

    fn on_registration(&self, watcher: &SpIBinder, news: Registration<'_>) -> Result<()>;

    fn on_clients(&self, watcher: &SpIBinder, service: &SpIBinder, has_clients: bool)
    -> Result<()>;
}

#[derive(Clone, Copy)]
pub struct Registration<'a> {
    pub name: &'a str,
    pub service: &'a SpIBinder,
    /// Whether the service was there before the watcher.
    pub is_preexisting: bool,
}

pub enum Aidl {
    /// Android 9 and 10.
    Legacy,
    Current,
}

impl Protocol for Aidl {
    fn check_name(&self, name: &str) -> Result<(), String> {
        match self {
            Self::Legacy => check_legacy_name(name),
            Self::Current => check_name(name),
        }
    }

    fn group_of<'a>(&self, _name: &'a str) -> Option<&'a str> {
        None
    }

    fn on_registration(&self, watcher: &SpIBinder, news: Registration<'_>) -> Result<()> {
        watcher.as_interface::<dyn IServiceCallback>().onRegistration(news.name, news.service)
    }

    fn on_clients(
        &self,
        watcher: &SpIBinder,
        service: &SpIBinder,
        has_clients: bool,
    ) -> Result<()> {
        watcher.as_interface::<dyn IClientCallback>().onClients(service, has_clients)
    }
}
