//! What is valid AIDL, but has no form in C++.

use std::collections::{HashMap, HashSet};

use super::spelling::Spelling;
use super::{is_generated, names, outer, own_header};
use crate::diagnostic::Report;
use crate::model::{
    Definition, Definitions, JavaType, Kind, Type, TypeKind, scope_of, simple_name,
};
use crate::source::{Span, is_invisible_control};

pub fn check(definitions: &Definitions, report: &Report) {
    // The names in each namespace and in each class, by the AIDL name of the package or the type.
    let mut scopes: HashMap<&str, HashSet<String>> = HashMap::new();
    for definition in definitions.values() {
        let segments = definition.name.match_indices('.').map(|(dot, _)| &definition.name[..dot]);
        for package in segments.filter(|&name| !definitions.contains_key(name)) {
            let taken = scopes.entry(scope_of(package)).or_default();
            taken.insert(names::identifier(simple_name(package)));
        }
    }
    // An outer type sorts before those nested in it, so its own members claim their names first.
    for definition in definitions.values().filter(|definition| is_generated(definition)) {
        for ty in definition.member_types() {
            if let Some((what, hint)) = ty.walk().find_map(|part| obstacle(definitions, part)) {
                report.error(ty.span, format!("the NDK back end cannot express {what}"), hint);
            }
            if Spelling(definitions).is_packed(ty) {
                report.warning(
                    ty.span,
                    "C++ from Google's compiler sends a fixed-size array of `byte` enums in another layout, and neither side notices",
                    "this code agrees with Java and Rust; to agree with that C++ too, use `byte[N]`, an array without a size, or `@Backing(type=\"int\")`",
                );
            }
        }
        let span = definition.span;
        if let Some((what, hint)) = misplaced(definitions, definition) {
            report.error(span, format!("the NDK back end cannot express {what}"), hint);
        }
        let neighbours = scopes.entry(scope_of(&definition.name)).or_default();
        let classes = names::classes(definition);
        claim(neighbours, classes.iter().map(|class| (class.clone(), span)), report);

        let members = scopes.entry(&definition.name).or_default();
        if !matches!(definition.kind, Kind::Enum(_)) {
            members.insert(names::class(definition));
        }
        members.extend(names::generated_members(definition).into_iter().map(String::from));
        claim(members, member_names(definition), report);
    }
}

fn claim(
    taken: &mut HashSet<String>,
    names: impl IntoIterator<Item = (String, Span)>,
    report: &Report,
) {
    for (name, span) in names {
        if name.starts_with(names::PRIVATE_PREFIX) || !taken.insert(name.clone()) {
            let hint = "rename it: in C++, types, members and generated names share one scope";
            return report.error(span, format!("the C++ name `{name}` is taken"), hint);
        }
    }
}

fn member_names(definition: &Definition) -> Vec<(String, Span)> {
    let spell = |name: &str| match definition.kind {
        Kind::Enum(_) => names::identifier(name),
        _ => names::member(definition, name),
    };
    let methods = || definition.written_methods().map(|it| (&it.name, it.span));
    let members = (definition.written_constants().iter().map(|it| (&it.name, it.span)))
        .chain(definition.fields().iter().map(|it| (&it.name, it.span)))
        .chain(methods());
    (definition.type_parameters.iter().map(|it| (names::identifier(&it.name), it.span)))
        .chain(methods().map(|(name, span)| (format!("TRANSACTION_{name}"), span)))
        .chain(members.map(|(name, span)| (spell(name), span)))
        .collect()
}

/// What is wrong with where a type is declared, and a hint.
fn misplaced(definitions: &Definitions, definition: &Definition) -> Option<(String, &'static str)> {
    let name = &definition.name;
    let direct = outer(definitions, name);
    if let Some(generic) = direct.filter(|outer| !outer.type_parameters.is_empty()) {
        let is_tag = matches!(generic.kind, Kind::Union(_)) && simple_name(name) == "Tag";
        return (!is_tag).then(|| ("a type nested in a generic one".into(), "move it out"));
    }
    let is_nested = |outer: &Definition| !matches!(outer.kind, Kind::Enum(_));
    if direct.is_some_and(is_nested) && is_generated(definition) {
        return None;
    }
    let mut prefixes = name.match_indices('.').map(|(dot, _)| &name[..dot]);
    let class = prefixes.find(|&prefix| definitions.get(prefix).is_some_and(is_generated))?;
    Some((format!("`{name}` inside the generated class `{class}`"), "give it another package"))
}

/// What is wrong with a type itself, whatever its parts are, and a hint.
fn obstacle(definitions: &Definitions, ty: &Type) -> Option<(String, &'static str)> {
    const USE_PARCELABLES: &str = "use an array of parcelables, or a `PersistableBundle`";
    let (what, hint) = match &ty.kind {
        TypeKind::Java(JavaType::PersistableBundle) => return None,
        TypeKind::Java(JavaType::Map) => ("a raw `Map`", USE_PARCELABLES),
        TypeKind::Map(_) => ("a `Map`", USE_PARCELABLES),
        TypeKind::Java(JavaType::List) => ("a raw `List`", "use `T[]`, or `List<T>` for objects"),
        TypeKind::Java(JavaType::CharSequence) => ("a `CharSequence`", "use `String`"),
        TypeKind::Java(java) => {
            return Some((format!("Java's `{java:?}`"), "define a parcelable with its fields"));
        }
        TypeKind::FileDescriptor => ("a `FileDescriptor`", "use `ParcelFileDescriptor`"),
        TypeKind::Array(element) | TypeKind::List(element) | TypeKind::FixedArray(element, _) => {
            match element.kind {
                TypeKind::Parameter(_) if ty.nullable => {
                    ("a nullable array or list of a type parameter", "remove `@nullable`")
                }
                _ if element.nullable && !ty.nullable && matches!(ty.kind, TypeKind::List(_)) => {
                    ("null elements in a list that is never null", "make the list `@nullable`")
                }
                _ => return None,
            }
        }
        TypeKind::Named(name, arguments) => {
            return named_obstacle(definitions, &definitions[name], arguments);
        }
        _ => return None,
    };
    Some((what.into(), hint))
}

fn named_obstacle(
    definitions: &Definitions,
    definition: &Definition,
    arguments: &[Type],
) -> Option<(String, &'static str)> {
    let name = &definition.name;
    if definition.is_missing() {
        let hint = "add its file, or the folder that its package starts in with `-I`";
        return Some((format!("`{name}`, which has no file"), hint));
    }
    if !is_generated(definition) {
        let is_path = |path: &str| {
            let ends_it = |c| matches!(c, '<' | '>' | '"' | '\\' | '?') || is_invisible_control(c);
            !path.is_empty() && !path.contains(ends_it)
        };
        let hint = "write its class yourself, and declare it with `ndk_header \"path/of.h\"`";
        return match own_header(definition) {
            None => Some((format!("`{name}`, which is only declared"), hint)),
            Some(path) if !is_path(path) => {
                Some((format!("`{name}`, whose `ndk_header` is no path"), hint))
            }
            Some(_) => misplaced(definitions, definition),
        };
    }
    if outer(definitions, name).is_some_and(|outer| !outer.type_parameters.is_empty()) {
        return Some(("the `Tag` of a generic union".into(), "use an enum of your own"));
    }
    // A `byte` is an `int8_t` by itself, but a `uint8_t` in an array.
    let is_parameter = |part: &Type| matches!(part.kind, TypeKind::Parameter(_));
    let wraps_parameter = |ty: &Type| ty.walk().skip(1).any(is_parameter);
    let has_byte = arguments.iter().any(|argument| argument.kind == TypeKind::Byte);
    (has_byte && definition.fields().iter().any(|field| wraps_parameter(&field.ty)))
        .then(|| (format!("`byte` as a type argument of `{name}`"), "use `int`"))
}
