//! `FixedSize`, which lets a type go through a message queue.

use std::collections::{HashMap, HashSet};

use super::scope::Scope;
use super::{RustOptions, names};
use crate::backend::writer::Writer;
use crate::model::{Definition, Definitions, Kind, Type};

/// Enums, and the `@FixedSize` types that hold nothing generic, mapped, nullable or unknown.
pub fn message_types<'a>(definitions: &'a Definitions, options: &RustOptions) -> HashSet<&'a str> {
    let parts = |it: &'a Definition| it.member_types().flat_map(Type::walk);
    let may_be_one = |it: &&'a Definition| {
        (it.is_fixed_size() || matches!(it.kind, Kind::Enum(_)))
            && it.type_parameters.is_empty()
            && options.type_of(it).is_none()
            && parts(it).all(|part| !part.nullable)
    };
    let mut found: HashSet<&str> =
        definitions.values().filter(may_be_one).map(|it| &*it.name).collect();
    let mut holders: HashMap<&str, Vec<&str>> = HashMap::new();
    for &holder in &found {
        for part in parts(&definitions[holder]).filter_map(Type::name) {
            holders.entry(part).or_default().push(holder);
        }
    }
    let mut lacking: Vec<_> = holders.keys().copied().filter(|it| !found.contains(it)).collect();
    while let Some(name) = lacking.pop() {
        lacking
            .extend(holders.get(name).into_iter().flatten().filter(|&holder| found.remove(holder)));
    }
    found
}

pub fn implement(out: &mut Writer, scope: &Scope<'_>) {
    let fields = scope.definition.fields().iter().map(|it| (&it.name, scope.owned(&it.ty)));
    let (keyword, members): (_, Vec<_>) = match &scope.definition.kind {
        Kind::Enum(backing) => {
            ("struct", vec![format!("0: {}", scope.owned(&backing.clone().into()))])
        }
        Kind::Union(_) => {
            let variant = |(tag, (name, ty)): (_, (&String, _))| {
                format!("{tag} => {}({ty})", names::variant(name))
            };
            ("union", fields.enumerate().map(variant).collect())
        }
        _ => ("struct", fields.map(|(name, ty)| format!("{}: {ty}", names::field(name))).collect()),
    };
    out.gap();
    out.list(&format!("::softbinder::fixed_size!({keyword} {} {{", scope.name), &members, "});");
}
