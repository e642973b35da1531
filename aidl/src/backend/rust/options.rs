//! What the user chooses for Rust, and what that makes of a definition.

use std::collections::BTreeMap;
use std::path::PathBuf;

use crate::model::{Definition, Kind, Origin};

#[derive(Clone, Debug, Default)]
pub struct RustOptions {
    /// Rust types, by qualified AIDL name.
    pub types: BTreeMap<String, String>,
    /// Paths of derive macros, by qualified AIDL name.
    pub derives: BTreeMap<String, Vec<String>>,
    /// The module in which another crate has generated the types of an import folder.
    pub modules: BTreeMap<PathBuf, String>,
    pub is_async: bool,
}

impl RustOptions {
    /// The user's own type, which stands in for a generated one.
    pub(super) fn type_of<'a>(&'a self, definition: &'a Definition) -> Option<&'a String> {
        let written = definition.binding("rust_type").map(|binding| &binding.text);
        self.types.get(&definition.name).or(written)
    }

    /// Where another crate has the generated modules, this one's among them.
    pub(super) fn module_of(&self, definition: &Definition) -> Option<&String> {
        match (&definition.origin, &definition.kind) {
            // Another crate's stand-in is of no use here.
            (_, Kind::Opaque) => None,
            (Origin::External(folder), _) => self.modules.get(folder),
            _ => None,
        }
    }

    pub(super) fn derives_of(&self, definition: &Definition) -> &[String] {
        self.derives.get(&definition.name).map_or(&[], Vec::as_slice)
    }

    /// Neither AIDL nor the user says how it travels.
    pub(super) fn is_unmapped(&self, definition: &Definition) -> bool {
        matches!(definition.kind, Kind::Opaque) && self.type_of(definition).is_none()
    }
}
