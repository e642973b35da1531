//! The headers and the source file of one top-level type.

use std::collections::BTreeSet;

use super::interface::{Classes, IF_PLATFORM};
use super::layout::Layout;
use super::parcelable::{self, Data};
use super::spelling::Spelling;
use super::{enums, names, outer, own_header, union, values};
use crate::backend::NOTICE;
use crate::backend::writer::{Writer, emit};
use crate::model::{Definition, Definitions, Kind, Type, TypeKind};

/// Code written against Google's output counts on these being included.
const ENUM_INCLUDES: &str = "array cstdint string android/binder_enums.h";
const CLASS_INCLUDES: &str = "cstdint cstdio cstdlib cstring memory optional string vector \
    android/binder_interface_utils.h android/binder_parcel_utils.h \
    android/binder_parcelable_utils.h android/binder_to_string.h";
const UNION_INCLUDES: &str = "new type_traits utility variant";
const SENSITIVE_INCLUDES: &str =
    "android/binder_ibinder_platform.h android/binder_parcel_platform.h";

pub struct Unit<'a> {
    spelling: Spelling<'a>,
    layout: &'a Layout,
    top_level: &'a Definition,
    /// The type, and all that are nested in it.
    types: Vec<&'a Definition>,
}

impl<'a> Unit<'a> {
    pub fn new(definitions: &'a Definitions, layout: &'a Layout, name: &str) -> Self {
        let top_level = &definitions[name];
        let mut unit = Self { spelling: Spelling(definitions), layout, top_level, types: vec![] };
        let mut pending = vec![top_level];
        while let Some(definition) = pending.pop() {
            unit.types.push(definition);
            pending.extend(unit.nested(definition));
        }
        unit
    }

    fn nested(&self, definition: &Definition) -> Vec<&'a Definition> {
        let names = self.layout.nested.get(&definition.name).into_iter().flatten();
        names.map(|name| &self.spelling.0[name]).collect()
    }

    /// Each with its path, as `#include` gives it.
    pub fn headers(&self) -> Vec<(String, String)> {
        let path = names::header(self.top_level);
        let mut headers = vec![(path.clone(), self.header())];
        if let Kind::Interface(interface) = &self.top_level.kind {
            let classes = Classes::new(self.spelling, self.top_level, interface);
            let mut add = |class: &str, declare: &dyn Fn(&mut Writer)| {
                let mut out = Writer::default();
                emit!(out, "{NOTICE}\n\n#pragma once\n\n#include <{path}>");
                in_namespace(&mut out, &names::namespace(self.top_level), declare);
                headers.push((names::header_beside(self.top_level, class), finish(out)));
            };
            add(&classes.names.stub, &|out| classes.declare_stub(out));
            add(&classes.names.proxy, &|out| classes.declare_proxy(out));
        }
        headers
    }

    /// The `Bn` and `Bp` headers of a type that is no interface, which Android's build files list.
    pub fn placeholders(&self) -> Vec<(String, String)> {
        if let Kind::Interface(_) = self.top_level.kind {
            return Vec::new();
        }
        let names::InterfaceNames { stub, proxy, .. } = names::InterfaceNames::new(self.top_level);
        let text = format!("{NOTICE}\n\n#error \"{} is no interface\"\n", self.top_level.name);
        [stub, proxy]
            .map(|class| (names::header_beside(self.top_level, &class), text.clone()))
            .into()
    }

    fn header(&self) -> String {
        let (definitions, place) = (self.spelling.0, &self.layout.headers[&self.top_level.name]);
        let include = |out: &mut Writer, name: &String| {
            emit!(out, "#include <{}>", names::header(&definitions[name]));
        };
        let mut out = Writer::default();
        emit!(out, "{NOTICE}\n\n#pragma once\n");
        let include_all = |out: &mut Writer, paths: BTreeSet<&str>| {
            paths.iter().for_each(|path| out.verbatim(&format!("#include <{path}>")));
        };
        include_all(&mut out, self.library_includes());
        if self.types.iter().any(|it| matches!(it.kind, Kind::Interface(_))) {
            emit!(out, "{IF_PLATFORM}\n#include <android/binder_stability.h>\n#endif");
        }
        // These may count on all of the above, as they can on Android.
        include_all(&mut out, self.own_includes());
        place.included.iter().for_each(|name| include(&mut out, name));
        for other in place.declared.iter().map(|name| &definitions[name]) {
            in_namespace(&mut out, &names::namespace(other), |out| announce(out, other));
        }

        // The `Tag` of a generic union is a different type for each type argument.
        let is_generic = |it: &Definition| !it.type_parameters.is_empty();
        let is_plain_enum = |it: &&Definition| {
            matches!(it.kind, Kind::Enum(_))
                && !outer(definitions, &it.name).is_some_and(is_generic)
        };
        let enums: Vec<_> = self.types.iter().copied().filter(is_plain_enum).collect();
        in_namespace(&mut out, &names::namespace(self.top_level), |out| {
            if let Kind::Interface(_) = self.top_level.kind {
                announce(out, self.top_level);
            }
            self.declare(out, self.top_level);
            enums.iter().for_each(|it| enums::to_string(out, self.spelling, it));
            self.types.iter().filter(|it| is_generic(it)).for_each(|it| self.define(out, it));
        });
        if !enums.is_empty() {
            in_namespace(&mut out, "ndk::internal", |out| {
                enums.iter().for_each(|it| enums::range(out, self.spelling, it));
            });
        }
        if let Some(next) = &place.next {
            emit!(out, "\n// It comes after this header, with which it forms a cycle.");
            include(&mut out, next);
        }
        finish(out)
    }

    fn used_types(&self) -> impl Iterator<Item = &'a Type> {
        self.types.iter().flat_map(|&it| it.member_types()).flat_map(Type::walk)
    }

    /// The headers of the user's own classes.
    fn own_includes(&self) -> BTreeSet<&'a str> {
        self.used_types().filter_map(|ty| own_header(&self.spelling.0[ty.name()?])).collect()
    }

    /// The standard headers, and Binder's.
    fn library_includes(&self) -> BTreeSet<&'a str> {
        let mut paths = BTreeSet::new();
        for &definition in &self.types {
            let lists: &[&str] = match &definition.kind {
                Kind::Enum(_) => &[ENUM_INCLUDES],
                Kind::Union(_) => &[CLASS_INCLUDES, UNION_INCLUDES],
                Kind::Interface(it) if it.is_sensitive => &[CLASS_INCLUDES, SENSITIVE_INCLUDES],
                _ => &[CLASS_INCLUDES],
            };
            paths.extend(lists.iter().flat_map(|list| list.split_ascii_whitespace()));
        }
        if self.used_types().any(|ty| matches!(ty.kind, TypeKind::Java(_))) {
            paths.insert("android/persistable_bundle_aidl.h");
        }
        paths
    }

    fn declare(&self, out: &mut Writer, definition: &'a Definition) {
        out.gap();
        values::doc(out, definition.doc.as_deref());
        let base = match &definition.kind {
            Kind::Enum(backing) => return enums::declare(out, self.spelling, definition, backing),
            Kind::Interface(_) => " : public ::ndk::ICInterface",
            _ => "",
        };
        let (template, class) = (parcelable::template(definition), names::class(definition));
        emit!(out, "{template}class {class}{base} {{\npublic:");
        let nested = self.nested(definition);
        nested.iter().for_each(|inner| announce(out, inner));
        nested.iter().for_each(|inner| self.declare(out, inner));
        if !nested.is_empty() {
            out.gap();
        }
        values::constants(out, self.spelling, definition);
        let Kind::Interface(interface) = &definition.kind else {
            let data = Data::new(self.spelling, definition);
            match definition.kind {
                Kind::Union(_) => union::declare(out, &data),
                _ => parcelable::declare(out, &data),
            }
            return emit!(out, "}};");
        };
        let classes = Classes::new(self.spelling, definition, interface);
        classes.declare_members(out);
        emit!(out, "}};");
        classes.declare_default(out);
        // Those of a top-level interface have headers of their own.
        if definition.name != self.top_level.name {
            classes.declare_stub(out);
            classes.declare_proxy(out);
        }
    }

    /// The methods of all but the generic types, without a notice at the top.
    pub fn source(&self) -> String {
        let mut out = Writer::default();
        emit!(out, "\n#include <{}>", names::header(self.top_level));
        if let Kind::Interface(_) = self.top_level.kind {
            let classes = names::InterfaceNames::new(self.top_level);
            for class in [classes.stub, classes.proxy] {
                emit!(out, "#include <{}>", names::header_beside(self.top_level, &class));
            }
        }
        in_namespace(&mut out, &names::namespace(self.top_level), |out| {
            let plain = self.types.iter().filter(|it| it.type_parameters.is_empty());
            plain.for_each(|definition| self.define(out, definition));
        });
        finish(out)
    }

    fn define(&self, out: &mut Writer, definition: &'a Definition) {
        match &definition.kind {
            Kind::Interface(it) => Classes::new(self.spelling, definition, it).define(out),
            Kind::Parcelable(_) => parcelable::define(out, &Data::new(self.spelling, definition)),
            Kind::Union(_) => union::define(out, &Data::new(self.spelling, definition)),
            Kind::Enum(_) | Kind::Opaque => {}
        }
    }
}

/// Declares a class ahead of its definition. An enum needs nothing, so it can always come first.
fn announce(out: &mut Writer, definition: &Definition) {
    match definition.kind {
        Kind::Enum(_) => return,
        Kind::Interface(_) => {
            emit!(out, "class {};", names::InterfaceNames::new(definition).delegator);
        }
        _ => {}
    }
    emit!(out, "{}class {};", parcelable::template(definition), names::class(definition));
}

fn in_namespace(out: &mut Writer, namespace: &str, body: impl FnOnce(&mut Writer)) {
    out.gap();
    out.verbatim(&format!("namespace {namespace} {{"));
    body(out);
    out.verbatim(&format!("\n}}  // namespace {namespace}"));
}

/// The writer indents by brackets alone, whereas access labels stand out by half a step.
fn finish(out: Writer) -> String {
    let outdent =
        |text: String, label| text.replace(&format!("  {label}\n"), &format!("{label}\n"));
    ["public:", "protected:", "private:"].into_iter().fold(out.finish(), outdent)
}
