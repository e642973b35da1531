//! Types that contain themselves, which they can do only by reference.

use std::collections::HashMap;

use crate::diagnostic::Report;
use crate::frontend::options::Options;
use crate::graph::strong_components;
use crate::model::{Definitions, Field, Kind, Type, TypeKind};

pub fn box_recursive_fields(definitions: &mut Definitions, options: &Options, report: &Report) {
    // Nullable fields go first, since boxing one changes nothing on the wire.
    for is_last_resort in [false, true] {
        for (name, position) in fields_on_cycles(definitions, options) {
            let Some(Kind::Parcelable(fields) | Kind::Union(fields)) =
                definitions.get_mut(&name).map(|definition| &mut definition.kind)
            else {
                continue;
            };
            let field = &mut fields[position];
            let can_be_boxed = matches!(field.ty.kind, TypeKind::Named(..));
            if is_last_resort {
                let span = field.ty.span;
                let message = format!("`{name}` contains itself through `{}`", field.name);
                if can_be_boxed {
                    let hint = "it is taken as `@nullable(heap=true)`, as in Java";
                    report.warning(span, message, hint);
                } else {
                    report.error(span, message, "use an array without a fixed size");
                }
            }
            if can_be_boxed && (field.ty.nullable || is_last_resort) {
                (field.is_boxed, field.ty.nullable) = (true, true);
            }
        }
    }
}

/// Each by its definition and its position there.
fn fields_on_cycles(definitions: &Definitions, options: &Options) -> Vec<(String, usize)> {
    let generated: Vec<_> =
        definitions.values().filter(|d| !options.supplied_types.contains(&d.name)).collect();
    let nodes: HashMap<&str, usize> = generated.iter().map(|d| &*d.name).zip(0..).collect();
    let targets = |field: &Field| -> Vec<usize> {
        let mut names = Vec::new();
        if !field.is_boxed {
            held_inline(&field.ty, definitions, &mut names);
        }
        names.into_iter().filter_map(|name| nodes.get(name).copied()).collect()
    };
    let edges: Vec<Vec<usize>> =
        generated.iter().map(|d| d.fields().iter().flat_map(targets).collect()).collect();
    let component = strong_components(&edges);
    let mut found = Vec::new();
    for (node, definition) in generated.iter().enumerate() {
        for (position, field) in definition.fields().iter().enumerate() {
            if targets(field).iter().any(|&target| component[target] == component[node]) {
                found.push((definition.name.clone(), position));
            }
        }
    }
    found
}

fn held_inline<'t>(ty: &'t Type, definitions: &Definitions, names: &mut Vec<&'t str>) {
    match &ty.kind {
        TypeKind::FixedArray(element, _) => held_inline(element, definitions, names),
        TypeKind::Named(name, arguments) => {
            names.push(name);
            if definitions.get(name).is_some_and(|generic| !generic.fields().is_empty()) {
                arguments.iter().for_each(|argument| held_inline(argument, definitions, names));
            }
        }
        _ => {}
    }
}
