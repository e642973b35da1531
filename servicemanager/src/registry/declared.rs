//! The instances that are declared: by VINTF files, or else by the manifest.

use std::collections::HashSet;
use std::net::SocketAddr;
use std::sync::Mutex;

use crate::lock;
use crate::manifest::{CommandLine, InstanceSpec};
use crate::nearest::nearest;
use crate::vintf::{Vintf, VintfInstance};

/// The most names that get a warning for lack of a VINTF file.
const MAX_WARNINGS: usize = 256;

pub struct Declared {
    instances: Vec<InstanceSpec>,
    vintf: Option<Vintf>,
    warned: Mutex<HashSet<String>>,
}

impl Declared {
    pub fn new(instances: Vec<InstanceSpec>, vintf: Option<Vintf>) -> Self {
        Self { instances, vintf, warned: Mutex::default() }
    }

    pub fn names(&self) -> Vec<&str> {
        match &self.vintf {
            Some(vintf) => {
                vintf.instances().filter(|it| !it.is_hidl()).map(|it| &*it.name).collect()
            }
            None => self.instances.iter().map(|it| &*it.name).collect(),
        }
    }

    pub fn contains(&self, name: &str) -> bool {
        match self.vintf {
            Some(_) => self.in_vintf(name).is_some(),
            None => self.in_manifest(name).is_some(),
        }
    }

    pub fn in_vintf(&self, name: &str) -> Option<&VintfInstance> {
        self.vintf.as_ref()?.get(name).filter(|instance| !instance.is_hidl())
    }

    fn in_manifest(&self, name: &str) -> Option<&InstanceSpec> {
        self.instances.iter().find(|instance| instance.name == name)
    }

    pub fn command(&self, name: &str) -> Option<&CommandLine> {
        self.in_manifest(name)?.command.as_ref()
    }

    pub fn apex(&self, name: &str) -> Option<&str> {
        let of_manifest = self.in_manifest(name).and_then(|instance| instance.apex.as_deref());
        of_manifest.or_else(|| self.in_vintf(name)?.apex.as_deref())
    }

    pub fn address(&self, name: &str) -> Option<SocketAddr> {
        self.in_manifest(name).and_then(|it| it.address).or_else(|| self.in_vintf(name)?.address)
    }

    /// Says why `pid` may not add an object that must be declared. Without VINTF files, it may.
    pub fn admit(&self, pid: i32, name: &str) -> Result<(), String> {
        if self.contains(name) {
            return Ok(());
        }
        if self.vintf.is_none() {
            let mut warned = lock(&self.warned);
            if warned.len() < MAX_WARNINGS && warned.insert(name.to_owned()) {
                tracing::warn!(
                    "pid {pid} added {name:?} with VINTF stability, which a device refuses unless \
                     its VINTF manifest declares it; check that with --vintf FILE"
                );
            }
            return Ok(());
        }
        let refusal = format!("pid {pid} may not add {name:?}: no VINTF file declares it");
        Err(match nearest(name, self.names().into_iter()).and_then(|it| self.in_vintf(it)) {
            Some(near) => format!("{refusal}; the nearest is {:?} ({})", near.name, near.place),
            None => format!("{refusal}, or any other instance"),
        })
    }
}
