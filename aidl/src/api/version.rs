//! One version of an API, with the lookups that a comparison needs.

use std::collections::{HashMap, HashSet};

use crate::frontend::Options;
use crate::model::{Definition, Definitions, Kind, Type, Value};

pub struct Version<'a> {
    pub definitions: &'a Definitions,
    /// The inputs as the user named them.
    pub label: String,
    /// By the names of the enum and of the enumerator.
    enumerators: HashMap<(&'a str, &'a str), &'a Value>,
    enums_with_zero: HashSet<&'a str>,
}

impl<'a> Version<'a> {
    pub fn new(definitions: &'a Definitions, options: &Options) -> Self {
        let enums = definitions.values().filter(|it| matches!(it.kind, Kind::Enum(_)));
        let enumerators: HashMap<_, _> = enums
            .flat_map(|of| of.constants.iter().map(|it| ((&*of.name, &*it.name), &it.value)))
            .collect();
        let zeros = enumerators.iter().filter(|(_, value)| ***value == Value::Integer(0));
        let paths = options.sources.iter().chain(options.texts.iter().map(|(path, _)| path));
        Self {
            definitions,
            label: paths.map(|path| path.to_string_lossy()).collect::<Vec<_>>().join(", "),
            enums_with_zero: zeros.map(|((name, _), _)| *name).collect(),
            enumerators,
        }
    }

    /// `None` for a type that has no file, or that the inputs do not use.
    pub fn get(&self, name: &str) -> Option<&'a Definition> {
        self.definitions.get(name).filter(|definition| !definition.is_missing())
    }

    pub fn definition_of(&self, ty: &Type) -> Option<&'a Definition> {
        self.definitions.get(ty.name()?)
    }

    pub fn enumerator(&self, ty: &Type, name: &str) -> Option<Value> {
        let of = &*self.definition_of(ty)?.name;
        self.enumerators.get(&(of, name)).map(|&value| value.clone())
    }

    pub fn has_zero(&self, enumeration: &Definition) -> bool {
        self.enums_with_zero.contains(&*enumeration.name)
    }
}
