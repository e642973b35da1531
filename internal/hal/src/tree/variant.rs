//! The properties of a module as it is built here.

use std::collections::HashSet;
use std::ops::Deref;

use anyhow::Result;

use super::{Module, Tree};
use crate::blueprint::{ARCH, Properties};

const HOST_TARGETS: &[&str] =
    &["host", "linux", "host_linux", "glibc", "linux_glibc", "not_windows"];
const DEVICE_TARGETS: &[&str] = &["android", "linux"];

/// A module with its defaults and its sections for this machine.
pub struct Variant<'a> {
    pub module: &'a Module,
    pub tree: &'a Tree,
    properties: Properties,
}

impl Deref for Variant<'_> {
    type Target = Properties;

    fn deref(&self) -> &Properties {
        &self.properties
    }
}

impl<'a> Variant<'a> {
    /// The host's variant if the module has one, and else the device's.
    pub fn of(module: &'a Module, tree: &'a Tree) -> Result<Self> {
        let mut this = Self { module, tree, properties: with_defaults(module, tree)? };
        let is_for_host = this.is_set("host_supported")? || module.kind.contains("_host");
        this.apply(&["arch", ARCH])?;
        this.apply(&["multilib", "lib64"])?;
        for target in if is_for_host { HOST_TARGETS } else { DEVICE_TARGETS } {
            this.apply(&["target", target])?;
            this.apply(&["target", &format!("{target}_{ARCH}")])?;
        }
        if this.is_vendors()? {
            this.apply(&["target", "vendor"])?;
        }
        Ok(this)
    }

    pub fn is_set(&self, key: &str) -> Result<bool> {
        Ok(self.flag(key)? == Some(true))
    }

    pub fn is_vendors(&self) -> Result<bool> {
        Ok(self.is_set("vendor")? || self.is_set("proprietary")? || self.is_set("soc_specific")?)
    }

    pub fn is_enabled(&self) -> Result<bool> {
        Ok(self.flag("enabled")? != Some(false))
    }

    /// Adds the properties of a section, if the module has it.
    pub fn apply(&mut self, path: &[&str]) -> Result<()> {
        if let Some(section) = self.properties.section(path)?.cloned() {
            self.properties.overlay(section);
        }
        Ok(())
    }
}

/// As in Soong, each of the defaults counts once, and one that is named earlier wins.
fn with_defaults(module: &Module, tree: &Tree) -> Result<Properties> {
    let (mut merged, mut seen, mut pending) = (Properties::default(), HashSet::new(), vec![module]);
    while let Some(next) = pending.pop() {
        if !seen.insert(next.id) {
            continue;
        }
        let mut beneath = unconfigured(&next.properties)?;
        for name in beneath.strings("defaults")?.into_iter().rev() {
            pending.push(tree.need(name, next.folder())?);
        }
        beneath.overlay(merged);
        merged = beneath;
    }
    Ok(merged)
}

/// The properties for a product that sets none of the `soong_config_variables`.
fn unconfigured(written: &Properties) -> Result<Properties> {
    let mut properties = written.clone();
    if let Some(variables) = written.section(&["soong_config_variables"])? {
        for name in variables.keys() {
            let unset = variables.section(&[name, "conditions_default"])?;
            properties.overlay(unset.cloned().unwrap_or_default());
        }
    }
    Ok(properties)
}
