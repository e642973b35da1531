//! Definitions with every name resolved, every constant computed and every rule checked.
//!
//! This is all that a back end knows of the files. Each item has the place of its name, and the
//! annotations that were written before it.
//!
//! Internal: softbinder's own tools decode parcels with it, and it may change in any release.

#![allow(missing_docs)]

mod annotations;
mod interface;
mod names;
mod types;

use std::collections::BTreeMap;
use std::path::PathBuf;

pub use self::annotations::{Annotation, Annotations};
pub use self::interface::{Argument, Carried, Direction, Interface, Method, Returned};
pub use self::names::{first_segment, qualify, scope_of, simple_name};
pub use self::types::{JavaType, Type, TypeKind, Value};
pub use crate::source::Span;

/// What the front end hands to a back end.
#[derive(Debug, Default)]
pub struct Program {
    /// The inputs, and every type that they use.
    pub definitions: Definitions,
    /// By `Span::file`.
    pub paths: Vec<PathBuf>,
    /// The end of every hint about a type that was not found.
    pub searched_folders: String,
}

/// All definitions by qualified name, nested ones too. Every [`TypeKind::Named`] is in it.
pub type Definitions = BTreeMap<String, Definition>;

#[derive(Clone, Debug)]
pub struct Definition {
    /// Qualified, as in `com.example.IFoo.Inner`.
    pub name: String,
    /// For a type without a file, a place where it is used.
    pub span: Span,
    pub doc: Option<String>,
    pub annotations: Annotations,
    pub origin: Origin,
    pub kind: Kind,
    /// What the `package` line of its file says. Empty for a type without a file.
    pub package: String,
    /// The type in whose body it is declared.
    pub outer: Option<String>,
    /// The types declared in its body, in their order. A union's `Tag` comes first.
    pub nested: Vec<String>,
    pub type_parameters: Vec<TypeParameter>,
    /// For an enum, its enumerators.
    pub constants: Vec<Constant>,
    pub bindings: Vec<Binding>,
    /// It has `@VintfStability`, or a type around it has.
    pub is_vintf: bool,
}

/// Why a definition is in the program.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Origin {
    Input,
    Import,
    /// An import from this folder, whose code another build generates.
    External(PathBuf),
    /// Known only from a list of declarations, which leaves out fields and methods.
    Preprocessed,
    /// No file declares it, or its file has errors. It is [`Kind::Opaque`], but may not even be a
    /// parcelable.
    Missing,
}

#[derive(Clone, Debug)]
pub enum Kind {
    Interface(Interface),
    /// Travels as a null marker, a byte size that counts itself, and the fields.
    Parcelable(Vec<Field>),
    /// Travels as a null marker, the index of the field, and that field.
    Union(Vec<Field>),
    /// Travels as its backing type: `Byte`, `Int` or `Long`.
    Enum(TypeKind),
    /// Only declared, or its file is missing: AIDL does not say what its bytes are.
    Opaque,
}

#[derive(Clone, Debug)]
pub struct TypeParameter {
    pub name: String,
    pub span: Span,
    pub annotations: Annotations,
}

/// Where a language has the hand-written code of a declared parcelable: `ndk_header "a/Book.h"`.
#[derive(Clone, Debug)]
pub struct Binding {
    pub keyword: String,
    pub text: String,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Field {
    pub name: String,
    pub span: Span,
    pub doc: Option<String>,
    pub annotations: Annotations,
    pub ty: Type,
    pub default: Option<Value>,
    /// Held by reference, for `@nullable(heap=true)` or because its type contains this one.
    pub is_boxed: bool,
}

#[derive(Clone, Debug)]
pub struct Constant {
    pub name: String,
    pub span: Span,
    pub doc: Option<String>,
    pub annotations: Annotations,
    pub ty: TypeKind,
    pub value: Value,
}

impl Definition {
    pub(crate) fn missing(name: &str, span: Span) -> Self {
        Self {
            name: name.to_owned(),
            span,
            doc: None,
            annotations: Annotations::default(),
            origin: Origin::Missing,
            kind: Kind::Opaque,
            package: String::new(),
            outer: None,
            nested: Vec::new(),
            type_parameters: Vec::new(),
            constants: Vec::new(),
            bindings: Vec::new(),
            is_vintf: false,
        }
    }

    pub fn is_missing(&self) -> bool {
        self.origin == Origin::Missing
    }

    pub fn is_fixed_size(&self) -> bool {
        self.annotations.has("FixedSize")
    }

    pub fn binding(&self, keyword: &str) -> Option<&Binding> {
        self.bindings.iter().rfind(|binding| binding.keyword == keyword)
    }

    /// Those of a parcelable or a union, and none otherwise.
    pub fn fields(&self) -> &[Field] {
        match &self.kind {
            Kind::Parcelable(fields) | Kind::Union(fields) => fields,
            _ => &[],
        }
    }

    /// Those of an interface, and none otherwise.
    pub fn methods(&self) -> &[Method] {
        match &self.kind {
            Kind::Interface(interface) => &interface.methods,
            _ => &[],
        }
    }

    /// Without the methods that versioning adds.
    pub fn written_methods(&self) -> impl Iterator<Item = &Method> {
        self.methods().iter().filter(|method| method.answer.is_none())
    }

    /// Without the constants that versioning adds, which come last.
    pub fn written_constants(&self) -> &[Constant] {
        let added = self.methods().iter().filter(|method| method.answer.is_some()).count();
        &self.constants[..self.constants.len() - added]
    }

    /// The type of each field, result and argument, in the order of the file.
    pub fn member_types(&self) -> impl Iterator<Item = &Type> {
        let of_fields = self.fields().iter().map(|field| &field.ty);
        of_fields.chain(self.written_methods().flat_map(Method::types))
    }
}
