//! Constants and default values.

use super::docs;
use super::names;
use super::scope::Scope;
use crate::backend::writer::{Writer, emit};
use crate::model::{Type, TypeKind, Value};

/// The longest array for which the standard library implements `Default`.
const LONGEST_DEFAULT_ARRAY: usize = 32;

pub const VINTF: &str = "::softbinder::Stability::Vintf";

pub fn constants(out: &mut Writer, scope: &Scope<'_>) {
    for constant in &scope.definition.constants {
        let ty = Type::from(constant.ty.clone());
        let value = match &constant.value {
            Value::String(text) => format!("{text:?}"),
            number => literal(scope, number, &ty),
        };
        docs::write(out, constant.doc.as_deref());
        let (name, ty) = (names::constant(&constant.name), scope.borrowed(&ty, "&"));
        emit!(out, "pub const {name}: {ty} = {value};");
    }
}

pub fn literal(scope: &Scope<'_>, value: &Value, ty: &Type) -> String {
    let literal = match (value, &ty.kind) {
        (Value::Boolean(value), _) => value.to_string(),
        (Value::Integer(value), _) => value.to_string(),
        (Value::Float(value), TypeKind::Float) => format!("{:?}", *value as f32),
        (Value::Float(value), _) => format!("{value:?}"),
        (Value::Char(unit), _) => match char::from_u32((*unit).into()) {
            Some(character) => format!("{character:?} as u16"),
            None => format!("{unit:#X}"),
        },
        (Value::String(text), _) => format!("{text:?}.into()"),
        (Value::Enumerator(name), _) => {
            format!("{}::{}", scope.non_null(ty), names::enumerator(name))
        }
        (Value::Array(items), kind) => {
            let element = &ty.parts()[0];
            let item = |item: &Value| match (item, &element.kind) {
                (Value::Integer(byte), TypeKind::Byte) => (*byte as u8).to_string(),
                _ => literal(scope, item, element),
            };
            let vec = if matches!(kind, TypeKind::Array(_)) { "vec!" } else { "" };
            format!("{vec}[{}]", items.iter().map(item).collect::<Vec<_>>().join(", "))
        }
    };
    if ty.nullable { format!("Some({literal})") } else { literal }
}

/// The value that a type starts with, if `Default::default()` does not give it.
pub fn special_default(scope: &Scope<'_>, ty: &Type) -> Option<String> {
    match &ty.kind {
        TypeKind::FixedArray(element, size) if !ty.nullable => {
            let is_long = *size > LONGEST_DEFAULT_ARRAY;
            let element = special_default(scope, element)
                .or_else(|| is_long.then(|| format!("{}::default()", scope.default)))?;
            Some(format!("::std::array::from_fn(|_| {element})"))
        }
        TypeKind::ParcelableHolder if scope.definition.is_vintf => {
            Some(format!("::softbinder::ParcelableHolder::new({VINTF})"))
        }
        _ => None,
    }
}

pub fn default(scope: &Scope<'_>, ty: &Type) -> String {
    special_default(scope, ty).unwrap_or_else(|| format!("{}::default()", scope.default))
}
