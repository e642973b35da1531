//! The Rust back end: one file, with a module for each package and for each type.
//!
//! The source is written as text. Formatting a token stream instead would put `syn` and
//! `prettyplease` ahead of every user's build script.

mod asynchronous;
mod check;
mod derives;
mod docs;
mod enums;
mod interface;
mod method;
mod names;
mod options;
mod queues;
mod scope;
mod structure;
mod unmapped;
mod values;

use std::collections::{BTreeMap, HashSet};

use self::derives::Derives;
pub use self::options::RustOptions;
use self::scope::Scope;
use super::NOTICE;
use super::writer::{Writer, emit};
use crate::diagnostic::Report;
use crate::model::{Definition, Definitions, Kind, Program};

pub const STABLE_PARCELABLE: &str = "RustOnlyStableParcelable";

/// AIDL's own spelling and documentation are not the user's to fix.
const ATTRIBUTES: &str = "#[allow(nonstandard_style, deprecated, unused, async_fn_in_trait)]
    #[allow(missing_docs, missing_debug_implementations, missing_copy_implementations)]
    #[allow(unreachable_pub, unused_qualifications, unnameable_types, private_interfaces)]
    #[allow(clippy::all, clippy::pedantic, clippy::nursery, clippy::restriction, rustdoc::all)]";

#[derive(Default)]
struct Module<'a> {
    definition: Option<&'a Definition>,
    children: BTreeMap<&'a str, Module<'a>>,
}

struct Emitter<'a> {
    definitions: &'a Definitions,
    options: &'a RustOptions,
    derives: Derives<'a>,
    message_types: HashSet<&'a str>,
    out: Writer,
}

pub fn generate(program: &Program, options: &RustOptions, report: &Report) -> String {
    let definitions = &program.definitions;
    check::check(program, options, report);
    let derives = Derives::choose(definitions, options, report);
    if report.has_errors() {
        return String::new();
    }
    let mut root = Module::default();
    let is_generated =
        |it: &&Definition| options.type_of(it).is_none() && options.module_of(it).is_none();
    for definition in definitions.values().filter(is_generated) {
        let segments = definition.name.split('.');
        let module =
            segments.fold(&mut root, |outer, name| outer.children.entry(name).or_default());
        module.definition = Some(definition);
    }
    let message_types = queues::message_types(definitions, options);
    let mut emitter =
        Emitter { definitions, options, derives, message_types, out: Writer::default() };
    emit!(emitter.out, "{NOTICE}");
    for (name, module) in &root.children {
        emit!(emitter.out, "\n{ATTRIBUTES}");
        emitter.module(name, module);
    }
    emitter.out.finish()
}

impl Emitter<'_> {
    fn module(&mut self, name: &str, module: &Module<'_>) {
        emit!(self.out, "pub mod {} {{", names::type_name(name));
        if let Some(definition) = module.definition {
            let is_child = |name: &str| module.children.contains_key(name);
            let derives = self.derives.of(definition);
            self.definition(&Scope::new(
                self.definitions,
                self.options,
                definition,
                derives,
                is_child,
            ));
        }
        for (name, child) in &module.children {
            self.out.gap();
            self.module(name, child);
        }
        emit!(self.out, "}}");
    }

    fn definition(&mut self, scope: &Scope<'_>) {
        let (out, definition) = (&mut self.out, scope.definition);
        if !matches!(definition.kind, Kind::Enum(_)) {
            values::constants(out, scope);
            out.gap();
        }
        docs::write(out, definition.doc.as_deref());
        match &definition.kind {
            Kind::Interface(interface) => {
                interface::emit(out, scope, interface, self.options.is_async)
            }
            Kind::Parcelable(_) => structure::parcelable(out, scope),
            Kind::Union(_) => structure::union(out, scope),
            Kind::Enum(backing) => enums::emit(out, scope, backing),
            Kind::Opaque => unmapped::emit(out, scope),
        }
        if self.message_types.contains(&*definition.name) {
            queues::implement(out, scope);
        }
    }
}
