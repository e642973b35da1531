//! Which traits a parcelable or a union can derive.

use std::collections::{HashMap, HashSet};

use crate::model::{Definition, Definitions, Kind, Type, TypeKind};

/// The definitions that lack each trait, by name.
pub struct Derives<'a> {
    not_clone: HashSet<&'a str>,
    not_partial_eq: HashSet<&'a str>,
}

impl<'a> Derives<'a> {
    pub fn new(definitions: &'a Definitions) -> Self {
        let is_descriptor = |kind: &TypeKind| {
            matches!(kind, TypeKind::FileDescriptor | TypeKind::ParcelFileDescriptor)
        };
        Self {
            not_clone: lacking(definitions, "Clone", is_descriptor),
            not_partial_eq: lacking(definitions, "PartialEq", |_| false),
        }
    }

    /// All but `Default`, which may have to be written out.
    pub fn of<'d>(&self, definition: &'d Definition) -> Vec<&'d str> {
        let mut traits = vec!["Debug"];
        traits.extend((!self.not_clone.contains(&*definition.name)).then_some("Clone"));
        traits.extend((!self.not_partial_eq.contains(&*definition.name)).then_some("PartialEq"));
        with_requested(traits, definition)
    }
}

/// Every type has `Default` in one way or another, so asking for it adds nothing.
pub fn with_requested<'d>(mut traits: Vec<&'d str>, definition: &'d Definition) -> Vec<&'d str> {
    for requested in &definition.derives {
        if requested != "Default" && !traits.contains(&&**requested) {
            traits.push(requested);
        }
    }
    traits
}

/// What a user's own type implements cannot be seen from here, so it counts as lacking the trait
/// unless the user asks for the trait on it, or on the type that holds it.
fn lacking<'a>(
    definitions: &'a Definitions,
    name: &str,
    builtin_lacks: impl Fn(&TypeKind) -> bool,
) -> HashSet<&'a str> {
    let mut holders: HashMap<&str, Vec<&str>> = HashMap::new();
    let mut pending = Vec::new();
    for definition in definitions.values().filter(|d| !d.derives.iter().any(|asked| asked == name))
    {
        let is_data = !matches!(definition.kind, Kind::Interface(_) | Kind::Enum(_));
        if is_data && definition.rust_type.is_some() {
            pending.push(&*definition.name);
        }
        for Type { kind, .. } in definition.fields().iter().flat_map(|field| field.ty.walk()) {
            match kind {
                TypeKind::Named(part, _) => holders.entry(part).or_default().push(&definition.name),
                _ if builtin_lacks(kind) => pending.push(&definition.name),
                _ => {}
            }
        }
    }
    let mut lacking = HashSet::new();
    while let Some(name) = pending.pop() {
        if lacking.insert(name) {
            pending.extend(holders.get(name).into_iter().flatten());
        }
    }
    lacking
}
