//! VINTF manifests and their fragments: the XML files in which a device declares its HALs.

mod document;
mod hal;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::net::SocketAddr;
use std::path::Path;

use document::Text;
use hal::Hal;

/// What is wrong with a file, as `file:line: reason`.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct VintfError(String);

/// What some files declare together.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Vintf {
    instances: BTreeMap<String, VintfInstance>,
}

/// One declared instance of a HAL.
#[derive(Clone, Debug, PartialEq)]
pub struct VintfInstance {
    /// Such as `android.hardware.power.IPower/default` or `android.hardware.nfc@1.0::INfc/default`.
    pub name: String,
    /// The version of an AIDL interface. HIDL has its version in the name.
    pub version: Option<u32>,
    /// Where it is declared, as `file:line`.
    pub place: String,
    pub(crate) format: Format,
    pub(crate) package: String,
    pub(crate) apex: Option<String>,
    pub(crate) address: Option<SocketAddr>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Format {
    Aidl,
    Hidl { major: u32, is_passthrough: bool },
    Native,
}

impl VintfInstance {
    /// False for HIDL and native HALs.
    pub fn is_aidl(&self) -> bool {
        self.format == Format::Aidl
    }

    pub(crate) fn is_hidl(&self) -> bool {
        matches!(self.format, Format::Hidl { .. })
    }
}

impl Vintf {
    /// Reads the files in their order, which matters for `override="true"`.
    pub fn load(paths: &[impl AsRef<Path>]) -> Result<Self, VintfError> {
        let mut vintf = Self::default();
        for path in paths {
            vintf.add(&Text::read(path.as_ref())?)?;
        }
        Ok(vintf)
    }

    /// Every instance, sorted by name.
    pub fn instances(&self) -> impl Iterator<Item = &VintfInstance> {
        self.instances.values()
    }

    pub(crate) fn get(&self, name: &str) -> Option<&VintfInstance> {
        self.instances.get(name)
    }

    fn add(&mut self, text: &Text) -> Result<(), VintfError> {
        let document = text.parse()?;
        for element in document.manifest()?.children("hal") {
            let hal = Hal::read(element)?;
            if hal.is_override {
                self.instances.retain(|_, earlier| !hal.replaces(earlier));
            }
            hal.instances.into_iter().try_for_each(|instance| self.insert(instance))?;
        }
        Ok(())
    }

    /// A repeat is harmless, as when an APEX carries a copy of its service's fragment.
    fn insert(&mut self, new: VintfInstance) -> Result<(), VintfError> {
        let first = self.instances.entry(new.name.clone()).or_insert_with(|| new.clone());
        match (new.version, first.version) {
            (Some(here), Some(there)) if here != there => Err(VintfError(format!(
                "{}: {} has version {here} here, and version {there} at {}",
                new.place, new.name, first.place
            ))),
            _ => Ok(()),
        }
    }
}
