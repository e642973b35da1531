//! The Java back end: the classes and members that code for Google's compiler expects.
//!
//! The code calls only Android's classes, so it compiles for a device too.

mod check;
mod data;
mod enums;
mod interface;
mod parcelable;
mod permissions;
mod proxy;
mod spelling;
mod stub;
mod text;
mod union;
mod wire;

use std::path::PathBuf;

use self::spelling::Spelling;
use self::wire::Wire;
use super::NOTICE;
use super::output::GeneratedFile;
use super::writer::{Writer, emit};
use crate::diagnostic::Report;
use crate::model::{Definition, Definitions, Kind, Origin, Program};

/// Where Java is written, and for which devices.
#[derive(Clone, Debug, Default)]
pub struct JavaOptions {
    /// The folder for `com/example/IFoo.java` and the like.
    pub output: PathBuf,
    /// From 33 on, a service refuses a request that has bytes left over.
    pub min_sdk_version: Option<u32>,
    /// Whether a `Stub` can name its transaction codes.
    pub transaction_names: bool,
}

/// One file for each input that is more than a declaration. Imports come from the class path.
pub(super) fn generate(
    program: &Program,
    options: &JavaOptions,
    report: &Report,
) -> Vec<GeneratedFile> {
    let definitions = &program.definitions;
    let inputs = || definitions.values().filter(|it| it.origin == Origin::Input && has_class(it));
    inputs().for_each(|definition| check::check(definitions, definition, report));
    if report.has_errors() {
        return Vec::new();
    }
    let file = |root: &Definition| {
        let path = options.output.join(root.name.replace('.', "/") + ".java");
        GeneratedFile::source(path, File::text_of(root, definitions, options))
    };
    inputs().filter(|definition| definition.outer.is_none()).map(file).collect()
}

/// Whether it is the compiler that writes the class, and not the user.
fn has_class(definition: &Definition) -> bool {
    !matches!(definition.kind, Kind::Opaque)
}

/// A source file in the making.
struct File<'a> {
    out: Writer,
    wire: Wire<'a>,
    spelling: Spelling<'a>,
    options: &'a JavaOptions,
}

impl<'a> File<'a> {
    fn text_of(
        root: &Definition,
        definitions: &'a Definitions,
        options: &'a JavaOptions,
    ) -> String {
        let spelling = Spelling(definitions);
        let wire = Wire::new(spelling, &root.name);
        let mut file = Self { out: Writer::default(), wire, spelling, options };
        emit!(file.out, "{NOTICE}");
        if !root.package.is_empty() {
            emit!(file.out, "package {};", root.package);
        }
        file.out.gap();
        file.open_class(root);
        file.wire.finish(&mut file.out);
        emit!(file.out, "}}");
        file.out.finish()
    }

    /// All of a class but its last brace.
    fn open_class(&mut self, definition: &Definition) {
        text::preamble(&mut self.out, definition.doc.as_deref(), &definition.annotations);
        if definition.outer.is_none() {
            // Raw and deprecated types are the AIDL file's choice, and its users cannot edit this one.
            let lints = r#""deprecation", "removal", "rawtypes", "unchecked", "this-escape""#;
            emit!(self.out, "@SuppressWarnings({{{lints}}})");
        }
        match &definition.kind {
            Kind::Interface(it) => interface::open(self, definition, it),
            Kind::Parcelable(fields) => parcelable::open(self, definition, fields),
            Kind::Union(fields) => union::open(self, definition, fields),
            Kind::Enum(backing) => enums::open(self, definition, backing),
            Kind::Opaque => unreachable!("only types with a class are written"),
        }
        let definitions = self.spelling.0;
        for nested in definition.nested.iter().filter_map(|name| definitions.get(name)) {
            if has_class(nested) {
                self.out.gap();
                self.open_class(nested);
                emit!(self.out, "}}");
            }
        }
    }

    fn constants(&mut self, definition: &Definition) {
        for constant in &definition.constants {
            let ty = match &definition.kind {
                Kind::Enum(backing) => backing.clone().into(),
                _ => constant.ty.clone().into(),
            };
            let (spelled, value) =
                (self.spelling.of(&ty), self.spelling.value(&constant.value, &ty));
            text::preamble(&mut self.out, constant.doc.as_deref(), &constant.annotations);
            emit!(self.out, "public static final {spelled} {} = {value};", constant.name);
        }
    }
}
