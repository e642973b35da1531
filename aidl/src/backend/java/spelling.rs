//! AIDL's types and values in Java. Every name is qualified, so none depends on an import.

use super::text;
use crate::model::{Definition, Definitions, JavaType, Kind, Type, TypeKind, Value};

#[derive(Clone, Copy)]
pub struct Spelling<'a>(pub &'a Definitions);

impl<'a> Spelling<'a> {
    pub fn definition(self, ty: &Type) -> Option<&'a Definition> {
        self.0.get(ty.name()?)
    }

    /// An enum is its backing type.
    pub fn kind<'t>(self, ty: &'t Type) -> &'t TypeKind
    where
        'a: 't,
    {
        match self.definition(ty).map(|definition| &definition.kind) {
            Some(Kind::Enum(backing)) => backing,
            _ => &ty.kind,
        }
    }

    pub fn is_interface(self, ty: &Type) -> bool {
        self.definition(ty).is_some_and(|it| matches!(it.kind, Kind::Interface(_)))
    }

    /// As in a declaration.
    pub fn of(self, ty: &Type) -> String {
        let arguments: Vec<_> = match self.kind(ty) {
            TypeKind::Array(element) | TypeKind::FixedArray(element, _) => {
                return self.of(element) + "[]";
            }
            TypeKind::Map(value) => vec!["java.lang.String".into(), self.boxed(value)],
            _ => {
                let parts = ty.parts().iter().chain(ty.erased_element.as_deref());
                parts.map(|part| self.boxed(part)).collect()
            }
        };
        match arguments.is_empty() {
            true => self.class(ty),
            false => format!("{}<{}>", self.class(ty), arguments.join(", ")),
        }
    }

    /// Without type arguments. For an array, that of its innermost element.
    pub fn class(self, ty: &Type) -> String {
        String::from(match self.kind(ty) {
            TypeKind::Array(element) | TypeKind::FixedArray(element, _) => {
                return self.class(element);
            }
            TypeKind::Named(name, _) | TypeKind::Parameter(name) => name,
            TypeKind::Boolean => "boolean",
            TypeKind::Byte => "byte",
            TypeKind::Char => "char",
            TypeKind::Int => "int",
            TypeKind::Long => "long",
            TypeKind::Float => "float",
            TypeKind::Double => "double",
            TypeKind::String => "java.lang.String",
            TypeKind::Binder => "android.os.IBinder",
            TypeKind::FileDescriptor => "java.io.FileDescriptor",
            TypeKind::ParcelFileDescriptor => "android.os.ParcelFileDescriptor",
            TypeKind::ParcelableHolder => "android.os.ParcelableHolder",
            TypeKind::List(_) | TypeKind::Java(JavaType::List) => "java.util.List",
            TypeKind::Map(_) | TypeKind::Java(JavaType::Map) => "java.util.Map",
            TypeKind::Java(JavaType::CharSequence) => "java.lang.CharSequence",
            TypeKind::Java(JavaType::Bundle) => "android.os.Bundle",
            TypeKind::Java(JavaType::PersistableBundle) => "android.os.PersistableBundle",
            TypeKind::Java(JavaType::ComponentName) => "android.content.ComponentName",
            TypeKind::Java(JavaType::Uri) => "android.net.Uri",
            TypeKind::Java(JavaType::Intent) => "android.content.Intent",
            TypeKind::Java(JavaType::Rect) => "android.graphics.Rect",
        })
    }

    /// As a type argument.
    pub fn boxed(self, ty: &Type) -> String {
        match self.kind(ty) {
            TypeKind::Int => "java.lang.Integer".into(),
            TypeKind::Char => "java.lang.Character".into(),
            kind if kind.is_primitive() => format!("java.lang.{}", capitalized(&self.class(ty))),
            _ => self.of(ty),
        }
    }

    /// A new array of the type `array`. Its rows are left null.
    pub fn new_array(self, array: &Type, length: &str) -> String {
        let rows = "[]".repeat(dimensions(array).count() - 1);
        format!("new {}[{length}]{rows}", self.class(array))
    }

    /// What a service is given to fill in, for any `out` argument but an array without a size.
    pub fn empty(self, ty: &Type) -> String {
        match &ty.kind {
            TypeKind::FixedArray(..) => {
                let sizes = dimensions(ty).flatten().map(|size| format!("[{size}]"));
                format!("new {}{}", self.class(ty), sizes.collect::<String>())
            }
            TypeKind::List(_) | TypeKind::Java(JavaType::List) => {
                "new java.util.ArrayList()".into()
            }
            TypeKind::Map(_) | TypeKind::Java(JavaType::Map) => "new java.util.HashMap()".into(),
            _ => format!("new {}()", self.class(ty)),
        }
    }

    /// What Java gives a field that has no initializer.
    pub fn zero(self, ty: &Type) -> String {
        match self.kind(ty) {
            TypeKind::Boolean => "false".into(),
            TypeKind::Int => "0".into(),
            kind if kind.is_primitive() => format!("({}) 0", self.class(ty)),
            _ => "null".into(),
        }
    }

    /// An expression of exactly the type `ty`.
    pub fn value(self, value: &Value, ty: &Type) -> String {
        match (value, self.kind(ty)) {
            (Value::Boolean(value), _) => value.to_string(),
            (Value::Integer(value), TypeKind::Int) => value.to_string(),
            (Value::Integer(value), TypeKind::Long) => format!("{value}L"),
            (Value::Integer(value), TypeKind::Byte) => format!("(byte) {value}"),
            (Value::Integer(value), _) => format!("({}) {value}L", self.class(ty)),
            (Value::Float(value), TypeKind::Float) => format!("{:?}f", *value as f32),
            (Value::Float(value), _) => format!("{value:?}"),
            (Value::Char(unit), _) => text::character(*unit),
            (Value::String(value), _) => text::string(value),
            (Value::Enumerator(name), _) => format!("{}.{name}", ty.name().unwrap_or_default()),
            (Value::Array(items), kind) => {
                let items: Vec<_> = items.iter().map(|it| self.value(it, &ty.parts()[0])).collect();
                let items = items.join(", ");
                match kind {
                    TypeKind::List(_) => format!(
                        "new java.util.ArrayList<{0}>(java.util.Arrays.<{0}>asList({items}))",
                        self.boxed(&ty.parts()[0])
                    ),
                    _ => format!("{} {{{items}}}", self.new_array(ty, "")),
                }
            }
        }
    }
}

/// The size of each dimension of an array, where it has one.
pub fn dimensions(ty: &Type) -> impl Iterator<Item = Option<usize>> {
    std::iter::successors(Some(ty), |ty| ty.parts().first()).map_while(|ty| match ty.kind {
        TypeKind::Array(_) => Some(None),
        TypeKind::FixedArray(_, size) => Some(Some(size)),
        _ => None,
    })
}

/// A name as it follows `get` or `set`.
pub fn capitalized(name: &str) -> String {
    let mut rest = name.chars();
    rest.next().map(|first| first.to_ascii_uppercase()).into_iter().chain(rest).collect()
}
