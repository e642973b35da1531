//! The declared processes, and the way from an intent to one of their services.

use std::collections::BTreeMap;
use std::ops::{Index, IndexMut};

use softbinder::bound::{Error, Intent};

use super::apps::InstallationId;
use super::process::Process;
use super::resolve::resolve;
use super::service::Service;

/// In the order of their declaration.
#[derive(Default)]
pub struct Processes {
    by_id: BTreeMap<ProcessId, Process>,
    last_id: u64,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct ProcessId(u64);

/// Where a service is.
#[derive(Clone, Copy)]
pub struct Slot {
    pub process: ProcessId,
    pub service: usize,
}

impl Processes {
    pub fn add(&mut self, process: Process) {
        self.last_id += 1;
        self.by_id.insert(ProcessId(self.last_id), process);
    }

    pub fn remove_installation(&mut self, id: InstallationId) {
        let gone = self.by_id.extract_if(.., |_, process| process.installation == Some(id));
        gone.for_each(|(_, process)| process.remove());
    }

    pub fn has(&self, slot: Slot) -> bool {
        self.by_id.contains_key(&slot.process)
    }

    pub fn iter(&self) -> impl Iterator<Item = &Process> {
        self.by_id.values()
    }

    pub fn iter_mut(&mut self) -> impl Iterator<Item = &mut Process> {
        self.by_id.values_mut()
    }

    pub fn hosted_by(&self, pid: i32) -> impl Iterator<Item = &Process> {
        self.iter().filter(move |process| process.host_pid() == Some(pid))
    }

    pub fn position(&self, fits: impl Fn(&Process) -> bool) -> Option<ProcessId> {
        self.by_id.iter().find(|(_, process)| fits(process)).map(|(id, _)| *id)
    }

    /// Several installations may have the package. The `preferred` one comes first, then the
    /// daemon's manifest, then the oldest.
    pub fn find(&self, target: &Intent, preferred: Option<InstallationId>) -> Result<Slot, Error> {
        let in_package = |it: &Service| Some(it.spec.component.package()) == target.package();
        let candidates = self.iter().filter(|it| it.services.iter().any(in_package));
        let scope = candidates.map(|it| it.installation).min_by_key(|it| (*it != preferred, *it));

        let processes = self.by_id.iter().filter(|(_, it)| Some(it.installation) == scope);
        let services = processes.flat_map(|(&process, it)| {
            let slots = (0..).map(move |service| Slot { process, service });
            slots.zip(it.services.iter().map(|service| &service.spec))
        });
        resolve(target, services)
    }
}

impl Index<ProcessId> for Processes {
    type Output = Process;

    fn index(&self, id: ProcessId) -> &Process {
        &self.by_id[&id]
    }
}

impl IndexMut<ProcessId> for Processes {
    fn index_mut(&mut self, id: ProcessId) -> &mut Process {
        self.by_id.get_mut(&id).expect("a process's slots go with it")
    }
}

impl Index<Slot> for Processes {
    type Output = Service;

    fn index(&self, slot: Slot) -> &Service {
        &self[slot.process].services[slot.service]
    }
}

impl IndexMut<Slot> for Processes {
    fn index_mut(&mut self, slot: Slot) -> &mut Service {
        &mut self[slot.process].services[slot.service]
    }
}
