//! Which events a search may change.

use std::collections::{BTreeMap, BTreeSet};

use softbinder_driver::schedule::{EventName, Journal};
use softbinder_text::Callee;

/// The services and interfaces that the user has named. With none, it admits every event.
pub struct Scope {
    /// Each name, and whether an event has had it.
    wanted: BTreeMap<String, bool>,
    /// The services that were called through a wanted interface. Their deaths do not name it.
    services: BTreeSet<String>,
}

impl Scope {
    pub fn new(names: &[String]) -> Self {
        let wanted = names.iter().map(|name| (name.clone(), false)).collect();
        Self { wanted, services: BTreeSet::new() }
    }

    pub fn learn(&mut self, journal: &Journal) {
        for event in journal.seen.keys() {
            for name in names_of(event) {
                let Some(is_met) = self.wanted.get_mut(name) else { continue };
                *is_met = true;
                self.services.extend(Some(event.service.clone()).filter(|it| !it.is_empty()));
            }
        }
    }

    pub fn admits(&self, event: &EventName) -> bool {
        self.wanted.is_empty()
            || event.interface.is_empty() && self.services.contains(&event.service)
            || names_of(event).any(|name| self.wanted.contains_key(name))
    }

    /// Whether it has admitted nothing so far, because of its names.
    pub fn is_vacant(&self) -> bool {
        !self.wanted.is_empty() && !self.wanted.values().any(|&is_met| is_met)
    }

    /// The names that no event has had.
    pub fn unmet(&self) -> Vec<String> {
        self.wanted.iter().filter(|(_, is_met)| !**is_met).map(|(name, _)| name.clone()).collect()
    }
}

fn names_of(event: &EventName) -> impl Iterator<Item = &str> {
    let names = [&event.service, &event.interface, Callee::short_name(&event.interface)];
    names.into_iter().filter(|name| !name.is_empty())
}
