//! AIDL's types in C++, and the calls that put them in a parcel.

use super::names;
use crate::model::{Definitions, Field, Kind, Type, TypeKind};

/// Spells types, with every name in full so that no member can hide it.
#[derive(Clone, Copy)]
pub struct Spelling<'a>(pub &'a Definitions);

impl<'a> Spelling<'a> {
    /// As a result, a local or an element.
    pub fn of(self, ty: &Type) -> String {
        self.with_bytes(ty, &|element| element.kind == TypeKind::Byte)
    }

    pub fn of_field(self, field: &Field) -> String {
        if field.is_boxed {
            return format!("std::unique_ptr<{}>", self.non_null(&field.ty));
        }
        self.of(&field.ty)
    }

    pub fn non_null(self, ty: &Type) -> String {
        self.of(&ty.kind.clone().into())
    }

    /// The elements for which `is_byte` holds are spelled `uint8_t`.
    fn with_bytes(self, ty: &Type, is_byte: &dyn Fn(&Type) -> bool) -> String {
        let element =
            |it| if is_byte(it) { "uint8_t".into() } else { self.with_bytes(it, is_byte) };
        let plain = match &ty.kind {
            // These three have a null of their own.
            TypeKind::Binder => return "::ndk::SpAIBinder".into(),
            TypeKind::ParcelFileDescriptor => return "::ndk::ScopedFileDescriptor".into(),
            TypeKind::Named(name, _) if matches!(self.0[name].kind, Kind::Interface(_)) => {
                return format!("std::shared_ptr<{}>", names::qualified(self.0, &self.0[name]));
            }
            TypeKind::Named(name, arguments) => {
                let class = names::qualified(self.0, &self.0[name]);
                let arguments: Vec<_> = arguments.iter().map(|it| self.of(it)).collect();
                if arguments.is_empty() {
                    class
                } else {
                    format!("{class}<{}>", arguments.join(", "))
                }
            }
            TypeKind::Boolean => "bool".into(),
            TypeKind::Byte => "int8_t".into(),
            TypeKind::Char => "char16_t".into(),
            TypeKind::Int => "int32_t".into(),
            TypeKind::Long => "int64_t".into(),
            TypeKind::Float => "float".into(),
            TypeKind::Double => "double".into(),
            TypeKind::String => "std::string".into(),
            TypeKind::ParcelableHolder => "::ndk::AParcelableHolder".into(),
            TypeKind::Array(it) | TypeKind::List(it) => format!("std::vector<{}>", element(it)),
            TypeKind::FixedArray(it, size) => format!("std::array<{}, {size}>", element(it)),
            TypeKind::Parameter(name) => names::identifier(name),
            // `check` lets no other of Java's types through.
            TypeKind::Java(_) => "::aidl::android::os::PersistableBundle".into(),
            TypeKind::Map(_) | TypeKind::FileDescriptor => unreachable!("`check` refuses these"),
        };
        if ty.nullable { format!("std::optional<{plain}>") } else { plain }
    }

    /// The type that a number or an enum is stored as.
    pub fn number(self, ty: &'a Type) -> Option<&'a TypeKind> {
        match &ty.kind {
            TypeKind::Named(name, _) => match &self.0[name].kind {
                Kind::Enum(backing) => Some(backing),
                _ => None,
            },
            kind => kind.is_primitive().then_some(kind),
        }
    }

    /// Keeps the layout of a `@FixedSize` type the same on 32-bit machines.
    pub fn alignment(self, ty: &'a Type) -> &'static str {
        let is_wide = |part| matches!(self.number(part), Some(TypeKind::Long | TypeKind::Double));
        if ty.walk().any(is_wide) { "alignas(8) " } else { "" }
    }

    /// A call that writes `value` to `parcel`.
    pub fn write(self, parcel: &str, ty: &Type, value: &str) -> String {
        let call = |value| format!("::ndk::AParcel_write{}Data({parcel}, {value})", nullable(ty));
        if !self.is_packed(ty) {
            return call(value);
        }
        let (bytes, copy) = (self.as_bytes(ty), copy(ty, "_aidl_bytes", "_aidl_enums"));
        let write = call("_aidl_bytes");
        format!(
            "[&](const auto& _aidl_enums) {{ {bytes} _aidl_bytes; {copy} return {write}; }}({value})"
        )
    }

    /// A call that reads from `parcel` into `pointer`.
    pub fn read(self, parcel: &str, ty: &Type, pointer: &str) -> String {
        let call =
            |pointer| format!("::ndk::AParcel_read{}Data({parcel}, {pointer})", nullable(ty));
        if !self.is_packed(ty) {
            return call(pointer);
        }
        let (bytes, copy) = (self.as_bytes(ty), copy(ty, "_aidl_enums", "_aidl_bytes"));
        let read = call("&_aidl_bytes");
        format!(
            "[&](auto& _aidl_enums) {{ {bytes} _aidl_bytes{{}}; const binder_status_t _aidl_read = {read}; {copy} return _aidl_read; }}(*{pointer})"
        )
    }

    /// Android's C++ helpers give each enum of a fixed-size array four bytes, where Java and Rust
    /// pack those that are backed by a byte. So such an array travels as a copy that holds bytes.
    pub fn is_packed(self, ty: &Type) -> bool {
        let is_fixed = |ty: &Type| matches!(ty.kind, TypeKind::FixedArray(..));
        let element =
            std::iter::successors(Some(ty), |it| it.parts().first().filter(|_| is_fixed(it)));
        is_fixed(ty) && element.last().is_some_and(|it| self.is_byte_enum(it))
    }

    fn is_byte_enum(self, ty: &Type) -> bool {
        ty.kind != TypeKind::Byte && self.number(ty) == Some(&TypeKind::Byte)
    }

    fn as_bytes(self, ty: &Type) -> String {
        self.with_bytes(ty, &|element| self.is_byte_enum(element))
    }
}

/// A statement that copies one packed array to its twin.
fn copy(ty: &Type, to: &str, from: &str) -> String {
    if ty.nullable {
        return format!(
            "if ({from}) std::memcpy({to}.emplace().data(), {from}->data(), sizeof *{from}); else {to}.reset();"
        );
    }
    format!("std::memcpy({to}.data(), {from}.data(), sizeof {from});")
}

fn nullable(ty: &Type) -> &'static str {
    if ty.nullable { "Nullable" } else { "" }
}
