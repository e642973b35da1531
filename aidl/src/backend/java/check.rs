//! What is valid AIDL, but has no form in Java.

use std::collections::HashSet;

use super::spelling::capitalized;
use super::{data, permissions, wire};
use crate::diagnostic::Report;
use crate::model::{Definition, Definitions, Kind, Span, TypeKind, first_segment, simple_name};

const KEYWORDS: &str = "_ abstract assert boolean break byte case catch char class const continue \
    default do double else enum extends false final finally float for goto if implements import \
    instanceof int interface long native new null package private protected public return short \
    static strictfp super switch synchronized this throw throws transient true try void volatile while";
/// The variables of generated code that a field or a constant could hide, or be hidden by.
const PRIVATE: [&str; 9] =
    ["_tag", "_value", "_NAMES", "_parcel", "_flags", "_default", "_array", "_all", wire::CLASS];

pub fn check(definitions: &Definitions, definition: &Definition, report: &Report) {
    let refuse = |span, what: String, hint| {
        report.error(span, format!("the Java back end cannot express {what}"), hint);
    };
    for ty in definition.member_types() {
        let is_parameter = |kind: &TypeKind| matches!(kind, TypeKind::Parameter(_));
        if ty.walk().any(|part| is_parameter(&part.kind)) {
            let what = "a field whose type has a type parameter".into();
            refuse(ty.span, what, "Java has no `CREATOR` for it: name a type instead");
        }
        let named = ty.walk().filter_map(|part| definitions.get(part.name()?));
        if let Some(mutable) =
            named.filter(|_| data::is_immutable(definition)).find(|it| is_mutable(it))
        {
            let what = format!("an immutable type that holds the mutable `{}`", mutable.name);
            refuse(ty.span, what, "give that type `@JavaOnlyImmutable` too");
        }
    }
    for method in definition.written_methods() {
        let Some(annotation) = permissions::annotation(definition, method) else { continue };
        let names = permissions::constants(annotation);
        if names.is_empty() || !names.iter().flat_map(|name| name.split('.')).all(is_identifier) {
            let what = "a permission that is not the name of a constant".into();
            refuse(
                annotation.span,
                what,
                "write `INTERNET`, or `com.example.Manifest.permission.READ`",
            );
        }
    }
    check_names(definitions, definition, report);
}

fn is_mutable(definition: &Definition) -> bool {
    matches!(definition.kind, Kind::Parcelable(_) | Kind::Union(_) | Kind::Opaque)
        && !definition.is_missing()
        && !data::is_immutable(definition)
}

fn is_identifier(name: &str) -> bool {
    name.starts_with(|c: char| !c.is_ascii_digit())
        && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
}

fn check_names(definitions: &Definitions, definition: &Definition, report: &Report) {
    let refuse = |name: &str, span: Span, hint: &str| {
        report.error(span, format!("the Java name `{name}` is taken"), hint);
    };
    let variables: Vec<_> = (definition.written_constants().iter().map(|it| (&*it.name, it.span)))
        .chain(definition.fields().iter().map(|it| (&*it.name, it.span)))
        .collect();
    let methods = definition.written_methods().flat_map(|method| {
        let arguments = method.arguments.iter().map(|it| (&*it.name, it.span));
        arguments.chain([(&*method.name, method.span)])
    });
    let segments = definition.name.split('.').map(|segment| (segment, definition.span));
    for (name, span) in variables.iter().copied().chain(methods).chain(segments) {
        if KEYWORDS.split_ascii_whitespace().any(|keyword| keyword == name) {
            refuse(name, span, "rename it: it is a keyword of Java");
        }
    }

    let named = definition.member_types().flat_map(|ty| ty.walk().filter_map(|part| part.name()));
    let packages: HashSet<_> =
        named.chain([&*definition.name]).map(first_segment).chain(["android", "java"]).collect();
    let generated = if let Kind::Interface(_) = definition.kind { "DESCRIPTOR" } else { "CREATOR" };
    for &(name, span) in &variables {
        if packages.contains(name) {
            refuse(name, span, "rename it: it would hide the package or the class of that name");
        } else if PRIVATE.contains(&name) || name == generated {
            refuse(name, span, "rename it: the generated class has such a member");
        }
    }
    let is_union = matches!(definition.kind, Kind::Union(_));
    let mut accessors: HashSet<String> = is_union.then(|| "Tag".into()).into_iter().collect();
    if is_union || data::is_immutable(definition) {
        for field in definition.fields() {
            if !accessors.insert(capitalized(&field.name)) {
                refuse(&format!("get{}", capitalized(&field.name)), field.span, "rename the field");
            }
        }
    }

    let classes: &[&str] = match definition.kind {
        Kind::Interface(_) => &["Stub", "Proxy", "Default", "Delegator", wire::CLASS],
        _ if data::is_immutable(definition) => &["Builder", wire::CLASS],
        _ => &[wire::CLASS],
    };
    let nested = definition.nested.iter().filter_map(|name| definitions.get(name));
    for clash in nested.chain([definition]).filter(|it| classes.contains(&simple_name(&it.name))) {
        refuse(simple_name(&clash.name), clash.span, "rename it: a generated class has that name");
    }
}
