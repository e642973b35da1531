//! How a type is written in Rust, inside the module of one definition.

use std::collections::HashSet;

use super::{RustOptions, names};
use crate::model::simple_name;
use crate::model::{Definition, Definitions, Kind, Type, TypeKind};

pub struct Scope<'a> {
    pub definition: &'a Definition,
    /// The definition's own name in Rust.
    pub name: String,
    definitions: &'a Definitions,
    options: &'a RustOptions,
    derives: Vec<&'a str>,
    constants: HashSet<&'a str>,
    // The prelude's names, in full where an AIDL type of the same name hides them.
    pub boxed: &'static str,
    pub default: &'static str,
    pub option: &'static str,
    pub sized: &'static str,
    string: &'static str,
    vec: &'static str,
}

impl<'a> Scope<'a> {
    pub fn new(
        definitions: &'a Definitions,
        options: &'a RustOptions,
        definition: &'a Definition,
        derives: Vec<&'a str>,
        is_child: impl Fn(&str) -> bool,
    ) -> Self {
        let own_name = simple_name(&definition.name);
        let prelude = |path: &'static str| {
            let short = path.rsplit(':').next().unwrap_or(path);
            let is_parameter = definition.type_parameters.iter().any(|it| it.name == short);
            if own_name == short || is_child(short) || is_parameter { path } else { short }
        };
        Self {
            definition,
            name: names::type_name(own_name),
            definitions,
            options,
            derives,
            constants: definition.constants.iter().map(|constant| &*constant.name).collect(),
            boxed: prelude("::std::boxed::Box"),
            default: prelude("::std::default::Default"),
            option: prelude("::std::option::Option"),
            sized: prelude("::std::marker::Sized"),
            string: prelude("::std::string::String"),
            vec: prelude("::std::vec::Vec"),
        }
    }

    /// In a pattern, the name of a constant would match against it instead of binding.
    pub fn argument_name(&self, name: &str) -> String {
        if self.constants.contains(name) { format!("_aidl_{name}") } else { names::argument(name) }
    }

    /// `traits`, then the definition's own. Every type has `Default` in one way or another, so
    /// asking for it adds nothing.
    pub fn derives(&self, traits: &[&'a str]) -> Vec<&'a str> {
        let mut traits = traits.to_vec();
        for &name in &self.derives {
            if name != "Default" && !traits.contains(&name) {
                traits.push(name);
            }
        }
        traits
    }

    /// The way to a definition's module, ending in `::` unless it is this one. Within the generated
    /// file it is relative, so that the file can be included anywhere.
    pub fn module_path(&self, name: &str) -> String {
        let own = self.definition.name.split('.');
        let shared = own.clone().zip(name.split('.')).take_while(|(a, b)| a == b).count();
        let (mut path, shared) = match self.options.module_of(&self.definitions[name]) {
            Some(root) => (format!("{root}::"), 0),
            None => ("super::".repeat(own.count() - shared), shared),
        };
        for segment in name.split('.').skip(shared) {
            path.extend([&names::type_name(segment), "::"]);
        }
        path
    }

    pub fn path(&self, name: &str) -> String {
        let mapped = self.options.type_of(&self.definitions[name]).cloned();
        mapped.unwrap_or_else(|| self.module_path(name) + &names::type_name(simple_name(name)))
    }

    fn kind_of(&self, ty: &Type) -> Option<&Kind> {
        Some(&self.definitions[ty.name()?].kind)
    }

    /// The name of a type without a Rust side, if `ty` mentions one.
    pub fn unmapped_in<'t>(&self, ty: &'t Type) -> Option<&'t str> {
        ty.walk()
            .filter_map(Type::name)
            .find(|&name| self.options.is_unmapped(&self.definitions[name]))
    }

    pub fn is_copy(&self, ty: &Type) -> bool {
        ty.kind.is_primitive() || matches!(self.kind_of(ty), Some(Kind::Enum(_)))
    }

    /// Whether a value must exist to be had. Where one is needed up front, `None` stands for it.
    pub fn lacks_default(&self, ty: &Type) -> bool {
        use TypeKind::*;
        !ty.nullable
            && (matches!(ty.kind, Binder | FileDescriptor | ParcelFileDescriptor)
                || matches!(self.kind_of(ty), Some(Kind::Interface(_))))
    }

    /// The type as a result or an `inout` argument.
    pub fn owned(&self, ty: &Type) -> String {
        self.optional(ty.nullable, self.non_null(ty))
    }

    /// The type as an `in` argument. `reference` is `&`, or that with a lifetime.
    pub fn borrowed(&self, ty: &Type, reference: &str) -> String {
        let target = match &ty.kind {
            _ if self.is_copy(ty) => return self.owned(ty),
            TypeKind::String => "str".into(),
            TypeKind::Array(element) | TypeKind::List(element) => {
                format!("[{}]", self.element(element))
            }
            _ => self.non_null(ty),
        };
        self.optional(ty.nullable, [reference, &target].concat())
    }

    /// The type with `None` allowed wherever a default value needs it.
    pub fn with_default(&self, ty: &Type) -> Type {
        match &ty.kind {
            TypeKind::FixedArray(element, size) if !ty.nullable => {
                TypeKind::FixedArray(Box::new(self.with_default(element)), *size).into()
            }
            _ => Type { nullable: ty.nullable || self.lacks_default(ty), ..ty.clone() },
        }
    }

    pub fn optional(&self, is_optional: bool, ty: String) -> String {
        if is_optional { format!("{}<{ty}>", self.option) } else { ty }
    }

    fn element(&self, ty: &Type) -> String {
        if ty.kind == TypeKind::Byte { "u8".into() } else { self.owned(ty) }
    }

    pub fn non_null(&self, ty: &Type) -> String {
        match &ty.kind {
            TypeKind::Boolean => "bool".into(),
            TypeKind::Byte => "i8".into(),
            TypeKind::Char => "u16".into(),
            TypeKind::Int => "i32".into(),
            TypeKind::Long => "i64".into(),
            TypeKind::Float => "f32".into(),
            TypeKind::Double => "f64".into(),
            TypeKind::String => self.string.into(),
            TypeKind::Binder => "::softbinder::SpIBinder".into(),
            TypeKind::FileDescriptor => "::softbinder::FileDescriptor".into(),
            TypeKind::ParcelFileDescriptor => "::softbinder::ParcelFileDescriptor".into(),
            TypeKind::ParcelableHolder => "::softbinder::ParcelableHolder".into(),
            TypeKind::Java(java) => format!("::softbinder::java::{java:?}"),
            TypeKind::Array(element) | TypeKind::List(element) => {
                format!("{}<{}>", self.vec, self.element(element))
            }
            TypeKind::FixedArray(element, size) => format!("[{}; {size}]", self.element(element)),
            TypeKind::Map(value) => {
                format!("::std::collections::BTreeMap<{}, {}>", self.string, self.owned(value))
            }
            TypeKind::Parameter(name) => names::type_name(name),
            TypeKind::Named(name, arguments) => self.named(&self.definitions[name], arguments),
        }
    }

    fn named(&self, definition: &Definition, arguments: &[Type]) -> String {
        let path = self.path(&definition.name);
        if let Kind::Interface(_) = definition.kind {
            return format!("::softbinder::Strong<dyn {path}>");
        }
        // A user who maps to `Vec<Book>` has chosen the arguments.
        if arguments.is_empty() || self.options.is_unmapped(definition) || path.ends_with('>') {
            return path;
        }
        let arguments = arguments.iter().map(|argument| self.owned(&self.with_default(argument)));
        format!("{path}<{}>", arguments.collect::<Vec<_>>().join(", "))
    }
}
