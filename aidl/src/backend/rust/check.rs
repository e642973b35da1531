//! What is valid AIDL, but has no form in Rust, or none that works.

use std::collections::{BTreeMap, HashSet};

use super::{RustOptions, names};
use crate::diagnostic::Report;
use crate::frontend::is_qualified_name;
use crate::model::{Definition, Kind, Origin, Program, Span, Type, scope_of, simple_name};

pub fn check(program: &Program, options: &RustOptions, report: &Report) {
    check_options(program, options, report);
    warn_of_unmapped(program, options, report);
    for definition in program.definitions.values() {
        check_name(program, definition, report);
        check_variants(definition, report);
        let has_members = !matches!(definition.kind, Kind::Opaque);
        if definition.origin == Origin::Preprocessed
            && has_members
            && options.type_of(definition).is_none()
        {
            let message = format!("the members of `{}` are not known", definition.name);
            let hint = "Rust is generated for imports too: add its folder with `-I` or `--extern`";
            report.error(definition.span, message, hint);
        }
        if let Some(path) = definition.binding("rust_type").filter(|it| !names::is_type(&it.text)) {
            report.error(path.span, "this is no Rust type", "write a path such as `a::Book`");
        }
    }
}

fn check_options(program: &Program, options: &RustOptions, report: &Report) {
    for name in options.types.keys().chain(options.derives.keys()) {
        if !is_qualified_name(name) {
            report.error(None, format!("`{name}` is no AIDL name"), "write `com.example.Book`");
        } else if !program.definitions.contains_key(name) {
            let message = format!("an option names `{name}`, which no file declares or uses");
            report.warning(None, message, "give the name in full, as in `com.example.Book`");
        }
    }
    for path in options.types.values().chain(options.derives.values().flatten()) {
        if !names::is_type(path) {
            report.error(None, format!("`{path}` is no Rust path"), "write `crate::Book`");
        }
    }
    for path in options.modules.values() {
        if !path.strip_prefix("::").unwrap_or(path).split("::").all(names::is_identifier) {
            report.error(None, format!("`{path}` is no Rust module"), "write `other_crate::aidl`");
        }
    }
}

/// A file is warned once of each such type, where it first uses it.
fn warn_of_unmapped(program: &Program, options: &RustOptions, report: &Report) {
    let mut first_uses: BTreeMap<_, Span> = BTreeMap::new();
    let used = program.definitions.values().flat_map(Definition::member_types).flat_map(Type::walk);
    for (name, span) in used.filter_map(|ty| Some((ty.name()?, ty.span))) {
        if options.is_unmapped(&program.definitions[name]) {
            let first = first_uses.entry((span.file(), name)).or_insert(span);
            *first = span.min(*first);
        }
    }
    for ((_, name), span) in first_uses {
        let (state, alternative) = match program.definitions[name].is_missing() {
            true => ("has no file", format!(", or add its file; {}", program.searched_folders)),
            false => ("is only declared", String::new()),
        };
        let path = format!("crate::{}", simple_name(name));
        report.warning(
            span,
            format!("`{name}` {state}, so the calls that carry it will fail"),
            format!("map it to a Rust type with `--map {name}={path}` or `map_type`{alternative}"),
        );
    }
}

/// A nested type is a module beside the items that its outer type generates.
fn check_name(program: &Program, definition: &Definition, report: &Report) {
    let name = simple_name(&definition.name);
    let outer = program.definitions.get(scope_of(&definition.name));
    if outer.is_some_and(|outer| names::items_of(outer).iter().any(|item| item == name))
        || definition.type_parameters.iter().any(|parameter| parameter.name == name)
    {
        let hint = "it must differ from its outer type, from that type's proxy and stub, and from \
                    its own type parameters";
        report.error(definition.span, format!("the name `{name}` is taken"), hint);
    }
}

fn check_variants(definition: &Definition, report: &Report) {
    let Kind::Union(fields) = &definition.kind else { return };
    let mut variants = HashSet::new();
    for field in fields {
        let variant = names::variant(&field.name);
        if !variants.insert(variant.clone()) {
            let message = format!("in Rust, two fields would both be the variant `{variant}`");
            report.error(field.span, message, "rename one");
        }
    }
}
